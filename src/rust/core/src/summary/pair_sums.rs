//! The summaries that are sums over pairs, for all pairs of types in one pass.

use std::f64::consts::TAU;

use super::boundary::correct_near_zero;
use super::function::{Correction, Ends, Sample, Statistic, Summary};
use crate::Result;
use crate::geometry::{CellList, Surroundings, Translation, Window};
use crate::linalg::add_scaled;
use crate::runtime::Monitor;
use crate::slices::accumulate;

/// What one pattern's pairs add up to. Points are in one class, or in that of their type.
pub struct PairSums<'a> {
    summary: &'a Summary,
    sample: &'a Sample,
    area: f64,
    /// By class, the number of points.
    counts: Vec<f64>,
    /// By class, the weights of the points that are centres up to each distance.
    centres: Vec<Vec<f64>>,
    /// By the class of the centre and then of its neighbour, the records at each distance.
    values: Vec<Vec<f64>>,
    /// Likewise the pairs that a correction near zero needs.
    close: Vec<Vec<(f64, f64, usize)>>,
}

impl<'a> PairSums<'a> {
    #[inline(always)]
    pub fn new(
        summary: &'a Summary,
        sample: &'a Sample,
        window: &Window,
        translation: Option<&Translation>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (size, points, reach) =
            (summary.distances.len(), &sample.points, summary.reach(sample));
        let list = CellList::of(points, reach * (1.0 + 1e-12) + f64::MIN_POSITIVE);
        let reciprocal = |point: usize| {
            sample.reciprocals.as_ref().map_or(1.0, |reciprocals| reciprocals[point])
        };
        let is_typed = !summary.pairs.is_empty();
        let class = |point: usize| if is_typed { usize::from(sample.marks[point]) } else { 0 };
        let classes = 1 + (0..points.len()).map(class).max().unwrap_or(0);
        let [mut centres, mut values] =
            [classes, classes * classes].map(|count| vec![vec![0.0; size + 1]; count]);
        let (mut counts, mut close) = (vec![0.0; classes], vec![Vec::new(); classes * classes]);
        let (mut around, half_width) = (Surroundings::default(), summary.half_width(sample));
        let closeness = if summary.zero_correction { 2.0 * half_width } else { 0.0 };
        for (index, &point) in points.iter().enumerate() {
            monitor.check()?;
            if matches!(summary.correction, Correction::Border | Correction::Isotropic) {
                around.survey(window, point, reach);
            }
            let end = if summary.correction == Correction::Border {
                summary.distances.partition_point(|&r| r < around.boundary_distance())
            } else {
                size
            };
            counts[class(index)] += 1.0;
            centres[class(index)][end] += reciprocal(index);
            let first = class(index) * classes;
            list.for_each_near(
                point,
                #[inline(always)]
                |other, squared| {
                    if other != index {
                        let edge = match translation {
                            Some(translation) => translation
                                .weight([0, 1].map(|side| points[other][side] - point[side])),
                            None if summary.correction == Correction::Isotropic => {
                                around.isotropic_weight(squared.sqrt())
                            }
                            None => 1.0,
                        };
                        let (distance, weight) =
                            (squared.sqrt(), edge * reciprocal(index) * reciprocal(other));
                        let cell = first + class(other);
                        summary.record(&mut values[cell], distance, weight, half_width, end);
                        if distance < closeness {
                            close[cell].push((distance, weight, end));
                        }
                    }
                },
            );
        }
        centres.iter_mut().for_each(|centres| accumulate(centres.iter_mut().rev()));
        Ok(Self { summary, sample, area: window.area(), counts, centres, values, close })
    }

    /// The weight and the estimate at each distance, if there are such pairs. A type's intensity is
    /// taken to be its share of the intensity of all points.
    #[inline(always)]
    pub fn between(&self, ends: Ends) -> Vec<[f64; 2]> {
        let (summary, classes, area) = (self.summary, self.counts.len(), self.area);
        let [from, to] = ends.map(|end| {
            end.map_or(0..classes, |mark| usize::from(mark)..classes.min(usize::from(mark) + 1))
        });
        let count =
            |classes: std::ops::Range<usize>| classes.map(|class| self.counts[class]).sum::<f64>();
        let (all, targets) = (count(0..classes), count(to.clone()));
        let shared = count(from.start.max(to.start)..from.end.min(to.end));
        let (pairs, size) = (count(from.clone()) * targets - shared, summary.distances.len());
        if pairs == 0.0 && ends != [None; 2] {
            return Vec::new();
        }
        let partners = pairs / count(from.clone());
        let (mut values, mut centres, mut close) =
            (vec![0.0; size + 1], vec![0.0; size + 1], Vec::new());
        for class in from {
            add_scaled(&mut centres, 1.0, &self.centres[class]);
            for cell in to.clone().map(|other| class * classes + other) {
                add_scaled(&mut values, 1.0, &self.values[cell]);
                close.extend(&self.close[cell]);
            }
        }
        if summary.zero_correction {
            let half_width = summary.half_width(self.sample);
            correct_near_zero(&mut values, &summary.distances, half_width, all as usize, &close);
        }
        let total: f64 = self.centres.iter().map(|centres| centres[0]).sum();
        let factor = if summary.renormalise { area / total } else { 1.0 };
        let bordered = summary.correction == Correction::Border;
        let scale = |((sum, &centres), &r): ((f64, &f64), &f64)| {
            let [weight, estimate] = match self.sample.reciprocals {
                _ if summary.statistic == Statistic::BallCount => [all, 1.0 + sum / all],
                None if bordered => [partners * centres, sum * area / (targets * centres)],
                None => [pairs, sum * area / pairs],
                Some(_) if bordered => [pairs, factor * sum / centres * (all / targets)],
                Some(_) => [pairs, factor * sum / area * (all * (all - 1.0) / pairs)],
            };
            [weight, if summary.is_cumulative() { estimate.max(0.0) } else { estimate / (TAU * r) }]
        };
        let sums = summary.finish(values).into_iter();
        sums.zip(&centres[1..]).zip(summary.distances.iter()).map(scale).collect()
    }
}
