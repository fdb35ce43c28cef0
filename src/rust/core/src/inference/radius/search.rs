//! Which radii to fit.

use rayon::prelude::*;

use super::curve::{Curve, Station};
use super::pair_counts::PairCounts;
use super::posterior::RELEVANT_DROP;
use super::{Profile, RadiusChoice};
use crate::geometry::nearest_distances;
use crate::inference::Data;
use crate::inference::fitter::{Fitter, INTERIM_TOLERANCE};
use crate::inference::newton::{Estimate, Goal, maximise};
use crate::inference::objective::Objective;
use crate::inference::trend::Trend;
use crate::interaction::Interaction;
use crate::{Error, Result};

/// The ratio of successive radii in the scan. A peak's flanks fall only like r² and 1/r².
const SCAN_RATIO: f64 = 1.45;
const SCAN_NODES_PER_REACH: f64 = 3.0;
/// The scan goes to this many typical spacings, and further only while the profile rises.
const SCAN_SPACINGS: f64 = 3.0;
const MAX_REFINEMENTS: usize = 18;

/// A station, and the estimate to restart from near it.
type Visit = (Station, Estimate);

/// The median distance from a point to its nearest distinct neighbour.
fn typical_spacing(data: &Data) -> Result<f64> {
    let patterns: Vec<_> = data.patterns().collect();
    let mut distances: Vec<f64> = (patterns.par_iter())
        .flat_map_iter(|pattern| nearest_distances(&pattern.points).into_iter().take(pattern.used))
        .filter(|distance| distance.is_finite() && *distance > 0.0)
        .collect();
    if distances.is_empty() {
        return Err(Error::Invalid(
            "No pattern has two distinct points to tell the radius.".into(),
        ));
    }
    let middle = distances.len() / 2;
    Ok(*distances.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn radius_per_reach(fitter: &Fitter) -> f64 {
    match fitter.settings.interaction {
        Interaction::Pairwise(_) => 1.0,
        kernel => kernel.with_radius(1.0).reach().recip(),
    }
}

/// The radii to scan: from where about three pairs would lie by chance to half the window.
fn ladder(fitter: &Fitter, spacing: f64, most: f64) -> Result<Vec<f64>> {
    let diagonals = fitter.data.strata.iter().map(|stratum| stratum.domain.frame().diagonal());
    let (hard_core, largest) = (
        fitter.settings.interaction.pair().hard_core,
        most.min(diagonals.fold(0.0, f64::max) / 2.0),
    );
    let smallest = spacing * (9.0 / fitter.data.used() as f64).sqrt().min(0.3);
    let smallest = smallest.min(largest / SCAN_RATIO).max(1.01 * hard_core);
    if smallest >= largest {
        return Err(Error::Invalid("The hard core leaves no room for a larger radius.".into()));
    }
    let rungs = std::iter::successors(Some(smallest), |radius| Some(radius * SCAN_RATIO));
    let inner = rungs.skip(1).take_while(|&radius| radius < largest / 1.1);
    Ok([smallest]
        .into_iter()
        .chain(inner)
        .chain([largest])
        .map(|reach| reach * radius_per_reach(fitter))
        .collect())
}

fn visit(
    fitter: &Fitter,
    trend: &Trend,
    radius: f64,
    mut estimate: Estimate,
    rough: bool,
) -> Result<Visit> {
    let interaction = fitter.settings.interaction.with_radius(radius);
    let (step, tolerance) = if rough {
        (interaction.reach() / SCAN_NODES_PER_REACH, 1.0 + 1e-4 * fitter.data.used() as f64)
    } else {
        (fitter.step(&interaction.into()), INTERIM_TOLERANCE)
    };
    let objective = Objective::new(trend, &interaction.into(), step, fitter.monitor)?;
    let limits = fitter.limits(interaction);
    let goal = Goal { limits: vec![limits], tune_smoothing: false, tolerance };
    let optimum = maximise(&objective, &mut estimate, goal)?;
    let last = objective.strength_index();
    let (observed, at) = (objective.observed_statistics[0], &optimum.evaluation);
    let strength_is_free = limits[0] < estimate.strength() && estimate.strength() < limits[1];
    let station = Station {
        log_radius: radius.ln(),
        value: optimum.penalised_value,
        coefficients: estimate.parameters[trend.spline_size()..].to_vec(),
        information: at.border[at.border.len() - 1][last],
        observed_statistic: observed,
        // The evaluation predates the last step, which makes the two equal.
        expected_statistic: if strength_is_free { observed } else { at.expected_statistics[0] },
        rough,
    };
    Ok((station, estimate))
}

/// Fits rising radii roughly, at least up to `enough`. Leaves the best one's estimate in the
/// fitter, and returns its index.
fn scan(
    fitter: &mut Fitter,
    radii: &[f64],
    spacing: f64,
    enough: f64,
) -> Result<(Vec<Station>, usize)> {
    let trend = fitter.trend(spacing / SCAN_NODES_PER_REACH)?;
    let (mut stations, mut best, mut start) = (Vec::<Station>::new(), 0, fitter.estimate.clone());
    for (index, &radius) in radii.iter().enumerate() {
        let (station, estimate) = visit(fitter, &trend, radius, start, true)?;
        if index == 0 || station.value > stations[best].value {
            (best, fitter.estimate) = (index, estimate.clone());
        }
        stations.push(station);
        start = estimate;
        // A kernel too long for the data only gets worse, and slow and ill-conditioned too.
        let collapsed = matches!(fitter.settings.interaction, Interaction::Determinantal(_))
            && enough.is_finite()
            && stations[index].value < stations[0].value - 4.0 * RELEVANT_DROP;
        if (radius >= enough || collapsed) && best < index {
            break;
        }
    }
    Ok((stations, best))
}

/// The next radius to fit: in the highest interval that matters and is not yet accurate.
fn next_log_radius(curve: &Curve) -> Option<f64> {
    let mut peaks: Vec<_> =
        curve.intervals().map(|interval| (interval, curve.peak(interval))).collect();
    peaks.sort_by(|a, b| b.1.value.total_cmp(&a.1.value));
    let threshold = peaks[0].1.value - RELEVANT_DROP;
    peaks.iter().take_while(|(_, peak)| peak.value > threshold).find_map(|&(interval, peak)| {
        let ends = &curve.stations[interval..interval + 2];
        if curve.needs_splitting(interval) {
            let margin = curve.width(interval) / 5.0;
            return Some(
                peak.log_radius.clamp(ends[0].log_radius + margin, ends[1].log_radius - margin),
            );
        }
        ends.iter().find(|station| station.rough).map(|station| station.log_radius)
    })
}

fn refine(fitter: &mut Fitter, trend: &Trend, curve: &mut Curve) -> Result<()> {
    let mut top = f64::NEG_INFINITY;
    for _ in 0..MAX_REFINEMENTS {
        let Some(log_radius) = next_log_radius(curve) else { break };
        let (mut station, estimate) =
            visit(fitter, trend, log_radius.exp(), fitter.estimate.clone(), false)?;
        if station.value > top {
            (top, fitter.estimate) = (station.value, estimate);
        }
        station.log_radius = log_radius;
        match curve.stations.binary_search_by(|other| other.log_radius.total_cmp(&log_radius)) {
            Ok(index) => curve.stations[index] = station,
            Err(index) => curve.stations.insert(index, station),
        }
    }
    Ok(())
}

/// Finds the radius unless it is given, and leaves the fitter ready for the fit there.
pub fn search(fitter: &mut Fitter) -> Result<Option<Profile>> {
    let (settings, data) = (fitter.settings, fitter.data);
    let (radii, spacing, enough) = match &settings.radius {
        RadiusChoice::Given => return Ok(None),
        RadiusChoice::Among(radii) => (radii.clone(), typical_spacing(data)?, f64::INFINITY),
        RadiusChoice::UpTo(most) => {
            let spacing = typical_spacing(data)?;
            (
                ladder(fitter, spacing, *most)?,
                spacing,
                SCAN_SPACINGS * spacing * radius_per_reach(fitter),
            )
        }
    };
    fitter.fit_knots_for(Interaction::default())?;
    let (mut stations, best) = scan(fitter, &radii, spacing, enough)?;

    let interaction = settings.interaction.with_radius(radii[best]);
    fitter.fit_knots_for(interaction)?;
    let trend = fitter.trend(fitter.step(&interaction.into()))?;
    let exact = |radius: f64| {
        visit(fitter, &trend, radius, fitter.estimate.clone(), false).map(|(station, _)| station)
    };
    if let RadiusChoice::Among(_) = settings.radius {
        let stations: Vec<Station> =
            radii.iter().map(|&radius| exact(radius)).collect::<Result<_>>()?;
        return Ok(Some(Profile::of_candidates(&stations, &radii)));
    }

    // The new smoothing moves the whole profile up or down.
    let anchor = exact(radii[best])?;
    let shift = anchor.value - stations[best].value;
    stations.iter_mut().for_each(|station| station.value += shift);
    stations[best] = anchor;
    let range = [stations[0].log_radius, stations[stations.len() - 1].log_radius];
    let jumps = interaction.pair().shape.is_some_and(|shape| shape.counts_pairs());
    let counts = jumps.then(|| PairCounts::new(data, range, fitter.monitor)).transpose()?;
    let mut curve = Curve { stations, counts, limits: fitter.limits(interaction) };
    refine(fitter, &trend, &mut curve)?;
    Ok(Some(Profile::of_curve(&curve)))
}
