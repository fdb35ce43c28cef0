//! From the profile to an estimate of the radius and its uncertainty.

use super::curve::{Curve, Sample, Station, blend};

/// Radii further than this below the peak of the profile have no weight worth computing.
pub const RELEVANT_DROP: f64 = 16.0;
/// The pseudolikelihood counts each pair twice.
const TEMPERATURE: f64 = 2.0;
const DRAWS: usize = 400;
const MOST_SAMPLES: usize = 100_000;
const SAMPLES_SHOWN: usize = 48;

/// One of many equally plausible radii, and how the fit there differs from the reported one.
#[derive(Debug, Clone)]
pub struct Draw {
    /// The radius.
    pub radius: f64,
    /// The change in the coefficients of the covariates, then in θ.
    pub shifts: Vec<f64>,
    /// The factor on the standard error of θ.
    pub spread: f64,
}

/// The outcome of a search for the radius.
#[derive(Debug, Clone)]
pub struct Profile {
    /// The estimate.
    pub estimate: f64,
    /// Radii, with the penalised criterion less its maximum.
    pub curve: Vec<[f64; 2]>,
    /// The radii at which the model was fitted.
    pub fitted: Vec<f64>,
    /// Evenly spaced quantiles of the radius.
    pub draws: Vec<Draw>,
}

/// The items at the middles of `count` equal shares of the weight.
fn quantiles<T: Copy>(weighted: &[(T, f64)], count: usize) -> Vec<T> {
    let running = weighted.iter().scan(0.0, |sum, (_, weight)| {
        *sum += weight;
        Some(*sum)
    });
    let running: Vec<f64> = running.collect();
    let item = |share: usize| {
        let level = running[running.len() - 1] * (share as f64 + 0.5) / count as f64;
        weighted[running.partition_point(|&sum| sum < level)].0
    };
    (0..count).map(item).collect()
}

fn highest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

fn draw(here: &Station, reported: &Station) -> Draw {
    Draw {
        radius: here.log_radius.exp(),
        shifts: here.coefficients.iter().zip(&reported.coefficients).map(|(a, b)| a - b).collect(),
        spread: (reported.information.max(1e-12) / here.information.max(1e-12)).sqrt(),
    }
}

impl Profile {
    /// The best of a few candidates, which are `radii`.
    pub(super) fn of_candidates(stations: &[Station], radii: &[f64]) -> Self {
        let top = highest(stations.iter().map(|station| station.value));
        let best = stations.iter().position(|station| station.value == top).unwrap_or(0);
        let weight = |station: &Station| ((station.value - top) / TEMPERATURE).exp();
        let weighted: Vec<(usize, f64)> = stations.iter().map(weight).enumerate().collect();
        let candidate =
            |index: usize| Draw { radius: radii[index], ..draw(&stations[index], &stations[best]) };
        Self {
            estimate: radii[best],
            curve: radii
                .iter()
                .zip(stations)
                .map(|(&radius, station)| [radius, station.value - top])
                .collect(),
            fitted: radii.to_vec(),
            draws: quantiles(&weighted, DRAWS).into_iter().map(candidate).collect(),
        }
    }

    /// The mean of the central half of a continuous range. Unlike the median it moves smoothly when
    /// two peaks trade weight, and unlike the mean it ignores a small distant one.
    pub(super) fn of_curve(curve: &Curve) -> Self {
        let peaks: Vec<f64> =
            curve.intervals().map(|interval| curve.peak(interval).value).collect();
        let threshold = highest(peaks.iter().copied()) - RELEVANT_DROP;
        let mut weighted: Vec<((usize, Sample), f64)> = Vec::new();
        for interval in curve.intervals().filter(|&interval| peaks[interval] > threshold) {
            let samples = curve.samples(interval, MOST_SAMPLES);
            let width = curve.width(interval) / samples.len() as f64;
            weighted.extend(samples.map(|sample| ((interval, sample), width)));
        }
        let top = highest(weighted.iter().map(|((_, sample), _)| sample.value));
        for ((_, sample), weight) in &mut weighted {
            *weight *= ((sample.value - top) / TEMPERATURE).exp();
        }
        let chosen = quantiles(&weighted, DRAWS);
        let central = &chosen[DRAWS / 4..3 * DRAWS / 4];
        let centre =
            central.iter().map(|(_, sample)| sample.log_radius).sum::<f64>() / central.len() as f64;
        let reported = interpolate(curve, curve.locate(centre));
        let shown = curve.intervals().flat_map(|interval| curve.samples(interval, SAMPLES_SHOWN));
        let mut shown: Vec<[f64; 2]> = (shown.chain(chosen.iter().map(|(_, sample)| *sample)))
            .map(|sample| [sample.log_radius.exp(), (sample.value - top).min(0.0)])
            .collect();
        shown.sort_by(|a, b| a[0].total_cmp(&b[0]));
        shown.dedup_by_key(|point| point[0]);
        Self {
            estimate: reported.log_radius.exp(),
            curve: shown,
            fitted: curve.stations.iter().map(|station| station.log_radius.exp()).collect(),
            draws: chosen
                .into_iter()
                .map(|place| draw(&interpolate(curve, place), &reported))
                .collect(),
        }
    }
}

fn interpolate(curve: &Curve, (interval, sample): (usize, Sample)) -> Station {
    let (left, right) = (&curve.stations[interval], &curve.stations[interval + 1]);
    let fraction = (sample.log_radius - left.log_radius) / curve.width(interval);
    let ends = left.coefficients.iter().zip(&right.coefficients);
    let mut coefficients: Vec<f64> = ends.map(|(&from, &to)| blend(from, to, fraction)).collect();
    coefficients[left.coefficients.len() - 1] = sample.strength;
    Station {
        log_radius: sample.log_radius,
        coefficients,
        information: sample.information,
        ..left.clone()
    }
}
