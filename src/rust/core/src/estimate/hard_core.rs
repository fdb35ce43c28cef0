//! A hard core is estimated by the smallest distance, which maximises both the likelihood and the
//! pseudolikelihood.

use rayon::prelude::*;

use crate::Result;
use crate::geometry::CellList;
use crate::model::Component;
use crate::model::pair::Metric;
use crate::quadrature::Pattern;
use crate::runtime::Monitor;

/// The gaps that tell how fast distances arrive. Twenty leave that rate an error of 22%, which the
/// interval allows for, and keep to distances so short that the rate is constant.
const GAPS: usize = 20;

/// The closest pairs of points of two types.
#[derive(Debug, Clone)]
pub struct ClosestPairs {
    /// The smallest distances in ascending order; none if there is no such pair.
    pub distances: Vec<f64>,
    /// The pattern that holds the first.
    pub pattern: usize,
}

/// The distances under a metric of all pairs that are plainly within `reach`, from either end.
fn measured_distances(pattern: &Pattern, of: &Component, metric: &Metric, reach: f64) -> Vec<f64> {
    let mut distances = Vec::new();
    for [from, to] in pattern.sides(of.marks) {
        let list = CellList::of(&pattern.locations(&to), reach);
        for point in from {
            list.for_each_near(pattern.points[point], |other, _| {
                let squared = pattern.squared_distance(metric, [point, to[other]]);
                distances.extend((to[other] != point).then(|| squared.sqrt()));
            });
        }
    }
    distances
}

impl ClosestPairs {
    /// Among the numbered patterns, as a component pairs their points and measures distance.
    pub fn new(
        patterns: &[(usize, &Pattern)],
        component: &Component,
        monitor: &Monitor,
    ) -> Result<Self> {
        let sorted = |distances: &(dyn Fn(&Pattern) -> Vec<f64> + Sync)| -> Result<Vec<_>> {
            let of_pattern = |&(number, pattern): &(usize, &Pattern)| {
                monitor.check()?;
                let finite = distances(pattern).into_iter().filter(|distance| distance.is_finite());
                Ok(finite.map(|distance| (distance, number)).collect())
            };
            let mut all =
                patterns.par_iter().map(of_pattern).collect::<Result<Vec<Vec<_>>>>()?.concat();
            all.sort_by(|a, b| a.0.total_cmp(&b.0));
            Ok(all)
        };
        let mut all = sorted(&|pattern| {
            pattern.nearest_distances(component.marks).iter().map(|nearest| nearest.1).collect()
        })?;
        let last = all.iter().take(2 * GAPS + 2).next_back().filter(|last| last.0 > 0.0);
        if let Some((metric, &(distance, _))) = Metric::of(component).zip(last) {
            let [shortest, longest] = metric.stretches();
            let reach = 1.001 * distance * longest / shortest;
            all = sorted(&|pattern| measured_distances(pattern, component, &metric, reach))?;
        }
        // Both points of a close pair report its distance.
        let distances =
            all.iter().step_by(2).take(GAPS + 1).map(|(distance, _)| *distance).collect();
        Ok(Self { distances, pattern: all.first().map_or(0, |first| first.1) })
    }
}

/// The hard core that lies so far below the smallest of some ascending `distances` that the truth
/// is above it with the given probability.
///
/// Just above the hard core, squared pair distances arrive as a Poisson process. The gap below the
/// first, over the mean of the next k gaps, therefore has an F(2, 2k) distribution.
pub fn hard_core_quantile(distances: &[f64], probability: f64) -> f64 {
    let (first, gaps) = (distances[0], (distances.len() - 1) as f64);
    if gaps == 0.0 {
        return first * (1.0 - probability).sqrt();
    }
    let span = distances[distances.len() - 1].powi(2) - first * first;
    (first * first - span * ((1.0 - probability).powf(-1.0 / gaps) - 1.0)).max(0.0).sqrt()
}

/// By the same law, the chance that the smallest distance lies at least this far above a true
/// `hard_core`.
pub fn hard_core_p_value(distances: &[f64], hard_core: f64) -> f64 {
    let (first, gaps) = (distances[0], (distances.len() - 1) as f64);
    let span = distances[distances.len() - 1].powi(2) - first * first;
    (1.0 + (first * first - hard_core * hard_core) / span).powf(-gaps)
}
