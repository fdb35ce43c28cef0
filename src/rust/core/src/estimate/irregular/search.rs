//! Which values of the irregular parameters to fit.

use super::candidates::{Candidates, Spacing};
use super::curve::{ProfileCurve, RELEVANT_DROP, Station};
use super::pair_counts::PairCounts;
use super::posterior::{Profile, search_p_value};
use super::probe::Probe;
use crate::Result;
use crate::estimate::fitter::Fitter;
use crate::estimate::settings::{Irregular, Search, Sign};
use crate::estimate::unknowns::Estimate;
use crate::model::Component;
use crate::model::determinantal::Kernel;

/// The most values to add between those of the scan.
const MAX_REFINEMENTS: usize = 14;
/// A profile that is no higher than this share of those from noise gets only so many exact fits.
const PLAIN_NOISE: (f64, usize) = (0.3, 4);
const MAX_ROUNDS: usize = 4;
/// A change in a log radius too small to matter to the other parameters.
const SMALL_MOVE: f64 = 0.02;
/// The level at which an interaction counts as found.
pub const SIGNIFICANCE: f64 = 0.05;

/// The search for one parameter.
struct Searcher<'a> {
    irregular: &'a Irregular,
    /// The component as it was asked for.
    asked: &'a Component,
    spacing: Spacing,
    pair_dispersion: f64,
    /// The fits so far in ascending order, and the best of them.
    stations: Vec<Station>,
    best: usize,
    profile: Option<Profile>,
}

fn best_station(stations: &[Station]) -> usize {
    (0..stations.len()).fold(0, |best, index| {
        if stations[index].height > stations[best].height { index } else { best }
    })
}

impl Searcher<'_> {
    fn is_kernel(&self) -> bool {
        Kernel::of(self.asked).is_some()
    }

    fn component(&self, fitter: &Fitter) -> Component {
        let current = &fitter.estimate.components[self.irregular.components[0]];
        if current.kind == self.asked.kind { current } else { self.asked }.clone()
    }

    /// Fits rising values roughly, and returns the fitter's estimate at the best.
    fn scan_for(&mut self, fitter: &Fitter, sign: Sign) -> Result<Estimate> {
        let mut component = self.component(fitter);
        let (size, both) =
            (component.size(), component.coefficients.iter_mut().zip(&self.asked.coefficients));
        for (rank, (coefficient, asked)) in both.enumerate() {
            coefficient.limits = match (sign, asked.limits) {
                (_, slope) if rank >= size => slope,
                (Sign::Attraction, Some([_, high])) if high > 0.0 => Some([0.0, high]),
                (Sign::Repulsion | Sign::RepulsionFirst, Some([low, _])) => Some([low, 0.0]),
                (Sign::Both, Some(_))
                    if self.asked.irregular.contains_key(&self.irregular.name) =>
                {
                    coefficient.limits
                }
                (_, limits) => limits,
            };
            coefficient.value = asked.value;
        }
        let attracts = component.coefficients[..size].iter().any(|coefficient| {
            coefficient.limits.map_or(coefficient.value, |[_, high]| high) > 0.0
        });
        let Candidates { values, enough } = match &self.irregular.search {
            Search::UpTo(most) => {
                self.spacing.candidates(&component, &self.irregular.name, *most, attracts)?
            }
            Search::Among(values) => Candidates { values: values.clone(), enough: f64::INFINITY },
            _ => unreachable!("no other has a profile"),
        };
        let probe = Probe::new(fitter, self.irregular, component, true)?;
        let (mut estimate, mut at_best) = (probe.start.clone(), probe.start.clone());
        self.stations.clear();
        for (index, &value) in values.iter().enumerate() {
            self.stations.push(probe.visit(value, &mut estimate)?);
            self.best = best_station(&self.stations);
            if self.best == index {
                at_best = estimate.clone();
            }
            // A kernel too long for the data only gets worse, and slow and ill-conditioned too.
            let fall = self.stations[self.best].height - self.stations[index].height;
            let collapsed = self.is_kernel()
                && enough.is_finite()
                && fall > 4.0 * self.pair_dispersion * RELEVANT_DROP;
            if (value >= enough || collapsed) && self.best < index {
                break;
            }
        }
        Ok(probe.merged(&at_best))
    }

    /// The span of the log values in `stations`, and the number of candidates or zero.
    fn extent(&self, stations: &[Station]) -> (f64, usize) {
        let candidates =
            if let Search::Among(values) = &self.irregular.search { values.len() } else { 0 };
        (stations[stations.len() - 1].log_value - stations[0].log_value, candidates)
    }

    fn p_value(&self, stations: &[Station], statistic: f64) -> f64 {
        let (span, candidates) = self.extent(stations);
        search_p_value(statistic, span, candidates)
    }

    /// Whether a scan for repulsion shows evidence of attraction alone. Where there are more pairs
    /// than expected it holds the coefficient at zero, and the score test judges them.
    fn shows_only_attraction(&self) -> bool {
        let repulsion = 2.0 * (self.stations[self.best].height - self.stations[0].height)
            / self.pair_dispersion;
        let excess = |station: &Station| {
            (station.observed - station.expected).max(0.0).powi(2)
                / station.information.max(station.observed).max(1.0)
        };
        let attraction =
            self.stations.iter().map(excess).fold(0.0, f64::max) / self.pair_dispersion;
        self.p_value(&self.stations, repulsion) > SIGNIFICANCE
            && self.p_value(&self.stations, attraction) < SIGNIFICANCE
    }

    fn scan(&mut self, fitter: &mut Fitter) -> Result<()> {
        let mut estimate = self.scan_for(fitter, self.irregular.sign)?;
        if self.irregular.sign == Sign::RepulsionFirst && self.shows_only_attraction() {
            estimate = self.scan_for(fitter, Sign::Attraction)?;
        }
        fitter.estimate = estimate;
        Ok(())
    }

    /// Adds exact fits until the profile is accurate, and returns the estimate at the best.
    fn refine(
        &self,
        probe: &Probe,
        curve: &mut ProfileCurve,
        mut best: (f64, Estimate),
    ) -> Result<Estimate> {
        let most = curve.stations.len() + MAX_REFINEMENTS;
        for fits in 0.. {
            let statistic = 2.0 * (best.0 - curve.stations[0].height) / curve.dispersion;
            let is_noise = fits >= PLAIN_NOISE.1
                && !self.asked.irregular.contains_key("h")
                && self.p_value(&curve.stations, statistic) > PLAIN_NOISE.0;
            let next = (!is_noise && curve.stations.len() < most).then(|| curve.next_log_value());
            let Some(log_value) = next.flatten() else { break };
            let mut estimate = best.1.clone();
            probe.start_coefficient(&mut estimate, curve.locate(log_value).1.coefficient);
            let station = Station { log_value, ..probe.visit(log_value.exp(), &mut estimate)? };
            if station.height > best.0 {
                best = (station.height, estimate);
            }
            match curve.stations.binary_search_by(|other| other.log_value.total_cmp(&log_value)) {
                Ok(index) => curve.stations[index] = station,
                Err(index) => curve.stations.insert(index, station),
            }
        }
        Ok(best.1)
    }

    /// Finds the exact profile, and returns the fitter's estimate at its centre.
    fn profile(&mut self, fitter: &Fitter) -> Result<Estimate> {
        let (target, component) = (self.irregular.components[0], self.component(fitter));
        let probe = Probe::new(fitter, self.irregular, component.clone(), false)?;
        let exact = |value: f64| {
            let mut estimate = probe.start.clone();
            probe.visit(value, &mut estimate).map(|station| (station, estimate))
        };
        let (mut profile, mut estimate, dispersion);
        if let Search::Among(values) = &self.irregular.search {
            let mut estimates: Vec<Estimate>;
            (self.stations, estimates) =
                values.iter().map(|&value| exact(value)).collect::<Result<_>>()?;
            estimate = estimates.swap_remove(best_station(&self.stations));
            dispersion = probe.dispersion(&estimate)?;
            profile = Profile::of_candidates(&self.stations, values, dispersion);
        } else {
            // New smoothing, or a change in another term, moves the whole profile up or down.
            let (anchor, start) = exact(self.stations[self.best].log_value.exp())?;
            let shift = anchor.height - self.stations[self.best].height;
            self.stations.iter_mut().for_each(|station| {
                (station.height, station.rough) = (station.height + shift, true)
            });
            let height = anchor.height;
            self.stations[self.best] =
                Station { log_value: self.stations[self.best].log_value, ..anchor };
            let range = [0, self.stations.len() - 1].map(|index| self.stations[index].log_value);
            let counts = PairCounts::new(fitter.data, &component, range, fitter.monitor)?;
            let limits = start.components[target]
                .coefficients
                .first()
                .and_then(|coefficient| coefficient.limits)
                .unwrap_or_default();
            dispersion = probe.dispersion(&start)?;
            let mut curve = ProfileCurve {
                stations: std::mem::take(&mut self.stations),
                counts,
                limits,
                dispersion,
            };
            estimate = self.refine(&probe, &mut curve, (height, start))?;
            profile = Profile::of_curve(&curve, probe.main())?;
            self.stations = curve.stations;
        }
        self.best = best_station(&self.stations);
        // No interaction is the limit of a vanishing kernel, which on a lattice still fills a cell.
        let baseline = if self.is_kernel() { self.stations[0].height } else { probe.baseline()? };
        profile.extent = self.extent(&self.stations);
        profile.set_statistic((2.0 * (profile.top - baseline) / dispersion).max(0.0));
        profile.keep_places(&probe.reported_places());
        estimate.components[target].set(&self.irregular.name, profile.estimate);
        self.profile = Some(profile);
        Ok(probe.merged(&estimate))
    }

    /// The change in this parameter's logarithm beyond which another must be sought again.
    fn tolerated_move(&self, other: &Self) -> f64 {
        if self.asked.overlaps(other.asked) || self.is_kernel() {
            self.profile.as_ref().map_or(0.0, Profile::log_spread).max(SMALL_MOVE)
        } else {
            f64::INFINITY
        }
    }
}

fn search_in_turn(fitter: &mut Fitter, searchers: &mut [Searcher]) -> Result<()> {
    for Searcher { irregular, asked, .. } in searchers.iter() {
        if !asked.irregular.contains_key(&irregular.name) {
            fitter.estimate.components[irregular.components[0]] = asked.switched_off();
        }
    }
    fitter.fit_quadrature()?;
    searchers.iter_mut().try_for_each(|searcher| searcher.scan(fitter))?;
    fitter.fit_quadrature()?;
    let count = searchers.len();
    let mut stale = vec![true; count];
    for index in (0..MAX_ROUNDS).flat_map(|_| 0..count) {
        if !std::mem::take(&mut stale[index]) {
            continue;
        }
        let Irregular { components, name, .. } = searchers[index].irregular;
        let before = fitter.estimate.components[components[0]].value(name);
        let others = || (0..count).filter(|&other| other != index);
        let is_coupled =
            others().any(|other| searchers[index].tolerated_move(&searchers[other]).is_finite());
        if is_coupled
            && !searchers[index].is_kernel()
            && matches!(searchers[index].irregular.search, Search::UpTo(_))
        {
            searchers[index].scan(fitter)?;
        }
        fitter.estimate = searchers[index].profile(fitter)?;
        let Some(profile) =
            searchers[index].profile.as_ref().filter(|profile| profile.p_value < SIGNIFICANCE)
        else {
            continue;
        };
        let moved = (profile.estimate / before).ln().abs();
        others().for_each(|other| {
            stale[other] |= moved > searchers[index].tolerated_move(&searchers[other])
        });
    }
    Ok(())
}

/// Whether a parameter is estimated from its profile.
pub fn has_profile(irregular: &Irregular) -> bool {
    matches!(irregular.search, Search::UpTo(_) | Search::Among(_))
}

/// Moves the fitter's estimate to the parameters that have a profile, and returns those profiles.
pub fn search(fitter: &mut Fitter) -> Result<Vec<Profile>> {
    let settings = fitter.settings;
    let searchers =
        settings.irregular.iter().filter(|irregular| has_profile(irregular)).map(|irregular| {
            let asked = &settings.components[irregular.components[0]];
            let (stations, best, profile) = Default::default();
            Ok(Searcher {
                irregular,
                asked,
                spacing: Spacing::new(fitter.data, asked)?,
                pair_dispersion: fitter.data.pair_dispersion(),
                stations,
                best,
                profile,
            })
        });
    let mut searchers: Vec<Searcher> = searchers.collect::<Result<_>>()?;
    if !searchers.is_empty() {
        search_in_turn(fitter, &mut searchers)?;
    }
    Ok(searchers.into_iter().filter_map(|searcher| searcher.profile).collect())
}
