//! From the profile to an estimate of the parameter and its uncertainty.

use std::f64::consts::SQRT_2;

use super::curve::{ProfileCurve, Sample, Station, blend};
use crate::slices::accumulate;
use crate::{Error, Result};

const DRAWS: usize = 400;
/// The fall in log-likelihood that a 1% likelihood ratio test allows.
const PLAUSIBLE_DROP: f64 = 3.317;
const MOST_SAMPLES: usize = 100_000;
const SAMPLES_SHOWN: usize = 48;

/// The outcome of a search for an irregular parameter.
#[derive(Debug, Clone, Default)]
pub struct Profile {
    /// The estimate.
    pub estimate: f64,
    /// Values, with the penalised criterion less its maximum.
    pub curve: Vec<[f64; 2]>,
    /// That maximum.
    pub top: f64,
    /// The values at which the model was fitted.
    pub fitted: Vec<f64>,
    /// Evenly spaced quantiles of the parameter, in ascending order.
    pub draws: Vec<f64>,
    /// The coefficients that change with it, by their place in the fit's matrices.
    pub places: Vec<usize>,
    /// For each of them and each draw, how the estimate there differs from the reported one.
    pub shifts: Vec<Vec<f64>>,
    /// For each draw, the factor on the standard error of the component's first coefficient.
    pub spreads: Vec<f64>,
    /// The likelihood ratio statistic against the model without the component.
    pub statistic: f64,
    /// Its p-value, with allowance for the search.
    pub p_value: f64,
    /// The span of the log values tried, and the number of candidates or zero.
    pub(super) extent: (f64, usize),
    /// If the search left out other terms, the Wald statistic of the coefficient without them.
    pub(super) wald_alone: Option<f64>,
}

/// The chance that a χ² statistic on one degree of freedom is this large somewhere in a search:
/// by Bonferroni's bound for so many `candidates`, or with none, over a `span` of log radii by the
/// approximation of Miller and Siegmund (1982), with time the area of the disc.
pub fn search_p_value(statistic: f64, span: f64, candidates: usize) -> f64 {
    let tests = if candidates > 0 { candidates as f64 } else { 1.0 + span * statistic.max(1.0) };
    let chance =
        if statistic > 1400.0 { 0.0 } else { puruspe::erfc(statistic.max(0.0).sqrt() / SQRT_2) };
    if chance == 0.0 { 0.0 } else { (tests * chance).min(1.0) }
}

/// The items at the middles of `count` equal shares of the weight.
fn quantiles<T: Copy>(weighted: &[(T, f64)], count: usize) -> Vec<T> {
    let mut running: Vec<f64> = weighted.iter().map(|(_, weight)| *weight).collect();
    accumulate(&mut running);
    let item = |share: usize| {
        let level = running[running.len() - 1] * (share as f64 + 0.5) / count as f64;
        weighted[running.partition_point(|&sum| sum < level)].0
    };
    (0..count).map(item).collect()
}

fn highest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

impl Profile {
    /// With the draws at these `stations`.
    fn of_draws(stations: &[Station], reported: &Station) -> Self {
        let shifts = |index: usize| {
            stations
                .iter()
                .map(|station| station.coefficients[index] - reported.coefficients[index])
                .collect()
        };
        let spread = |station: &Station| {
            (reported.information.max(1e-12) / station.information.max(1e-12)).sqrt()
        };
        Self {
            estimate: reported.log_value.exp(),
            draws: stations.iter().map(|station| station.log_value.exp()).collect(),
            shifts: (0..reported.coefficients.len()).map(shifts).collect(),
            spreads: stations.iter().map(spread).collect(),
            ..Self::default()
        }
    }

    pub(super) fn set_statistic(&mut self, statistic: f64) {
        (self.statistic, self.p_value) =
            (statistic, search_p_value(statistic, self.extent.0, self.extent.1));
    }

    /// Keeps the shifts of the coefficients that have a place.
    pub(super) fn keep_places(&mut self, places: &[Option<usize>]) {
        let shifts = places.iter().zip(std::mem::take(&mut self.shifts));
        (self.places, self.shifts) =
            shifts.filter_map(|(&place, shifts)| Some((place?, shifts))).unzip();
    }

    /// Half the interquartile range of the parameter's logarithm.
    pub(super) fn log_spread(&self) -> f64 {
        (self.draws[3 * DRAWS / 4] / self.draws[DRAWS / 4]).ln() / 2.0
    }

    /// The best of a few candidates, which are `values`.
    pub(super) fn of_candidates(stations: &[Station], values: &[f64], dispersion: f64) -> Self {
        let top = highest(stations.iter().map(|station| station.height));
        let best = stations.iter().position(|station| station.height == top).unwrap_or(0);
        let weight = |station: &Station| ((station.height - top) / dispersion).exp();
        let chosen = quantiles(&stations.iter().map(weight).enumerate().collect::<Vec<_>>(), DRAWS);
        let drawn: Vec<Station> = chosen.iter().map(|&index| stations[index].clone()).collect();
        Self {
            estimate: values[best],
            curve: values
                .iter()
                .zip(stations)
                .map(|(&value, station)| [value, station.height - top])
                .collect(),
            top,
            fitted: values.to_vec(),
            draws: chosen.iter().map(|&index| values[index]).collect(),
            ..Self::of_draws(&drawn, &stations[best])
        }
    }

    /// The mean of the central half of a continuous range. Unlike the median it moves smoothly when
    /// two peaks trade weight, and unlike the mean it ignores a small distant one. If it falls in
    /// a trough between peaks, the nearest plausible value takes its place.
    pub(super) fn of_curve(curve: &ProfileCurve, main: Option<usize>) -> Result<Self> {
        let peaks: Vec<f64> =
            curve.intervals().map(|interval| curve.peak(interval).height).collect();
        let threshold = curve.threshold(highest(peaks.iter().copied()));
        let mut weighted: Vec<((usize, Sample), f64)> = Vec::new();
        for interval in curve.intervals().filter(|&interval| peaks[interval] > threshold) {
            let samples = curve.samples(interval, MOST_SAMPLES);
            let width = curve.width(interval) / samples.len() as f64;
            weighted.extend(samples.map(|sample| ((interval, sample), width)));
        }
        let top = highest(weighted.iter().map(|((_, sample), _)| sample.height));
        if !top.is_finite() {
            return Err(Error::Invalid(
                "The fit diverges during the search. Give the radius.".into(),
            ));
        }
        for ((_, sample), weight) in &mut weighted {
            *weight *= ((sample.height - top) / curve.dispersion).exp();
        }
        let chosen = quantiles(&weighted, DRAWS);
        let central = &chosen[DRAWS / 4..3 * DRAWS / 4];
        let centre =
            central.iter().map(|(_, sample)| sample.log_value).sum::<f64>() / central.len() as f64;
        let plausible = top - curve.dispersion * PLAUSIBLE_DROP;
        let gap = |(_, sample): &(usize, Sample)| (sample.log_value - centre).abs();
        let candidates = chosen.iter().copied().chain([curve.locate(centre)]);
        let nearest = candidates
            .filter(|(_, sample)| sample.height >= plausible)
            .min_by(|a, b| gap(a).total_cmp(&gap(b)));
        let reported = interpolate(curve, nearest.unwrap_or(chosen[DRAWS / 2]), main);
        let shown = curve.intervals().flat_map(|interval| curve.samples(interval, SAMPLES_SHOWN));
        let mut shown: Vec<[f64; 2]> = (shown.chain(chosen.iter().map(|(_, sample)| *sample)))
            .map(|sample| [sample.log_value.exp(), (sample.height - top).min(0.0)])
            .collect();
        shown.sort_by(|a, b| a[0].total_cmp(&b[0]));
        shown.dedup_by_key(|point| point[0]);
        let drawn: Vec<Station> =
            chosen.into_iter().map(|place| interpolate(curve, place, main)).collect();
        let fitted = curve.stations.iter().map(|station| station.log_value.exp()).collect();
        Ok(Self { curve: shown, top, fitted, ..Self::of_draws(&drawn, &reported) })
    }
}

fn interpolate(
    curve: &ProfileCurve,
    (interval, sample): (usize, Sample),
    main: Option<usize>,
) -> Station {
    let (left, right) = (&curve.stations[interval], &curve.stations[interval + 1]);
    let fraction = (sample.log_value - left.log_value) / curve.width(interval);
    let ends = left.coefficients.iter().zip(&right.coefficients);
    let mut coefficients: Vec<f64> = ends.map(|(&from, &to)| blend(from, to, fraction)).collect();
    main.into_iter().for_each(|main| coefficients[main] = sample.coefficient);
    Station {
        log_value: sample.log_value,
        coefficients,
        information: sample.information,
        ..left.clone()
    }
}
