//! Summary functions of one pattern.

use std::f64::consts::{PI, TAU};
use std::ops::Deref;

use super::boundary::correct_near_zero;
use crate::Result;
use crate::geometry::{CellList, Point, Surroundings, Translation, Window};
use crate::runtime::Monitor;

/// What is estimated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    /// Ripley's K.
    K,
    /// The pair correlation, by an Epanechnikov kernel of each pattern's half-width.
    PairCorrelation,
    /// The mean number of points within r of a point, itself included.
    BallCount,
    /// The distribution function of the distance to the k-th neighbour.
    NeighbourDistribution(usize),
    /// Its density, by the same kernel reflected at zero.
    NeighbourDensity(usize),
    /// Its mean, for classes of patterns. The summary's distances are then their largest counts.
    NeighbourMean(usize),
    /// The share of the pairs within this distance that lie in each direction. The summary's
    /// distances are then equally spaced angles from zero to below π.
    Direction(f64),
}

impl Statistic {
    /// Which neighbour it is about, if any.
    pub(super) fn order(self) -> Option<usize> {
        match self {
            Self::NeighbourDistribution(order)
            | Self::NeighbourDensity(order)
            | Self::NeighbourMean(order) => Some(order),
            Self::K | Self::PairCorrelation | Self::BallCount | Self::Direction(_) => None,
        }
    }
}

/// The edge correction of K or the pair correlation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Correction {
    /// None.
    None,
    /// Only points further than r from the boundary are centres.
    Border,
    /// By the overlap of the window with its translate.
    Translation,
    /// By the share of the circle in the window.
    Isotropic,
}

/// A pattern to summarise.
#[derive(Debug, Clone)]
pub struct Sample {
    /// The points.
    pub points: Vec<Point>,
    /// The index of its window.
    pub window: usize,
    /// One over the intensity at each point, for an inhomogeneous summary.
    pub reciprocals: Option<Vec<f64>>,
    /// The half-width of a kernel.
    pub half_width: f64,
}

/// Ascending distances, at least one.
#[derive(Debug, Clone)]
pub struct Distances {
    values: Vec<f64>,
    steps_per_unit: f64,
}

impl From<Vec<f64>> for Distances {
    fn from(values: Vec<f64>) -> Self {
        let last = values.len() - 1;
        Self { steps_per_unit: last as f64 / (values[last] - values[0]), values }
    }
}

impl Deref for Distances {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl Distances {
    /// The index of the first that is at least `least`.
    #[inline(always)]
    fn first_from(&self, least: f64) -> usize {
        // They are nearly always even steps, and a guess then saves the search.
        let guess = ((least - self[0]) * self.steps_per_unit) as i32 as usize;
        match self.get(guess..guess.wrapping_add(2)) {
            Some(&[below, above]) if below < least && least <= above => guess + 1,
            _ if least <= self[0] => 0,
            _ => self.partition_point(|&r| r < least),
        }
    }
}

/// A summary function.
#[derive(Debug, Clone)]
pub struct Summary {
    /// What is estimated.
    pub statistic: Statistic,
    /// The edge correction.
    pub correction: Correction,
    /// Where it is evaluated.
    pub distances: Distances,
    /// Whether patterns count alike, and not by their pairs or points.
    pub equal_weights: bool,
    /// Whether an inhomogeneous summary is scaled as if the reciprocals summed to the area.
    pub renormalise: bool,
    /// Whether the pair correlation is corrected near distance zero.
    pub zero_correction: bool,
}

/// Replaces each value by the sum so far.
#[inline(always)]
fn accumulate<'a>(values: impl Iterator<Item = &'a mut f64>) {
    values.fold(0.0, |sum, value| {
        *value += sum;
        *value
    });
}

impl Summary {
    fn is_cumulative(&self) -> bool {
        !matches!(self.statistic, Statistic::PairCorrelation | Statistic::NeighbourDensity(_))
    }

    /// Counts a distance at the indices before `end`: as a step, or as a kernel.
    #[inline(always)]
    fn record(&self, values: &mut [f64], distance: f64, weight: f64, half_width: f64, end: usize) {
        let first = self.distances.first_from(distance - half_width);
        if first >= end {
            return;
        }
        if self.is_cumulative() {
            values[first] += weight;
            values[end] -= weight;
            return;
        }
        let inverse = half_width.recip();
        for (value, r) in values[first..end].iter_mut().zip(&self.distances[first..]) {
            let height = 1.0 - ((r - distance) * inverse).powi(2);
            if height < 0.0 && *r > distance {
                break;
            }
            *value += weight * 0.75 * inverse * height;
        }
    }

    fn finish(&self, mut values: Vec<f64>) -> Vec<f64> {
        values.pop();
        if self.is_cumulative() {
            accumulate(values.iter_mut());
        }
        values
    }

    fn half_width(&self, sample: &Sample) -> f64 {
        if self.is_cumulative() { 0.0 } else { sample.half_width }
    }

    pub(super) fn reach(&self, sample: &Sample) -> f64 {
        self.distances[self.distances.len() - 1] + self.half_width(sample)
    }

    fn mean_by_count(&self, neighbours: &[f64]) -> Vec<[f64; 2]> {
        let count = neighbours.len() as f64;
        let (class, mean) =
            (self.distances.first_from(count), neighbours.iter().sum::<f64>() / count);
        (0..self.distances.len()).map(|index| [f64::from(index == class) * count, mean]).collect()
    }

    fn of_directions(&self, points: &[Point], reach: f64) -> Vec<[f64; 2]> {
        let (list, mut counts) = (CellList::of(points, reach), vec![0.0; self.distances.len()]);
        for (index, &[x, y]) in points.iter().enumerate() {
            list.for_each_near([x, y], |other, squared| {
                if other < index && squared > 0.0 {
                    let turns = (points[other][1] - y).atan2(points[other][0] - x) / PI + 1.0;
                    counts[(turns * self.distances.len() as f64 + 0.5) as usize
                        % self.distances.len()] += 1.0;
                }
            });
        }
        let total: f64 = counts.iter().sum();
        counts.iter().map(|count| [total, count / total]).collect()
    }

    #[inline(always)]
    fn of_neighbours(&self, sample: &Sample, neighbours: &[f64]) -> Vec<[f64; 2]> {
        let size = self.distances.len();
        let (mut values, mut weight) = (vec![0.0; size + 1], 0.0);
        for &distance in neighbours.iter().filter(|distance| distance.is_finite()) {
            self.record(&mut values, distance, 1.0, self.half_width(sample), size);
            if distance < self.half_width(sample) {
                self.record(&mut values, -distance, 1.0, sample.half_width, size);
            }
            weight += 1.0;
        }
        self.finish(values).into_iter().map(|value| [weight, value / weight]).collect()
    }

    #[inline(always)]
    fn of_pairs(
        &self,
        sample: &Sample,
        window: &Window,
        translation: Option<&Translation>,
        monitor: &Monitor,
    ) -> Result<Vec<[f64; 2]>> {
        let (size, points, reach) = (self.distances.len(), &sample.points, self.reach(sample));
        let list = CellList::of(points, reach * (1.0 + 1e-12) + f64::MIN_POSITIVE);
        let mark = |point: usize| {
            sample.reciprocals.as_ref().map_or(1.0, |reciprocals| reciprocals[point])
        };
        // `centres[j]` will hold the marks of the points that are centres at distance j.
        let (mut values, mut centres) = (vec![0.0; size + 1], vec![0.0; size + 1]);
        let (mut around, mut close) = (Surroundings::default(), Vec::new());
        let closeness = if self.zero_correction { 2.0 * self.half_width(sample) } else { 0.0 };
        for (index, &point) in points.iter().enumerate() {
            monitor.check()?;
            if matches!(self.correction, Correction::Border | Correction::Isotropic) {
                around.survey(window, point, reach);
            }
            let bordered = self.correction == Correction::Border;
            let end = if bordered {
                self.distances.partition_point(|&r| r < around.boundary_distance())
            } else {
                size
            };
            centres[end] += mark(index);
            list.for_each_near(
                point,
                #[inline(always)]
                |other, squared| {
                    if other != index {
                        let edge = match translation {
                            Some(translation) => translation
                                .weight([0, 1].map(|side| points[other][side] - point[side])),
                            None if self.correction == Correction::Isotropic => {
                                around.isotropic_weight(squared.sqrt())
                            }
                            None => 1.0,
                        };
                        let (distance, weight) = (squared.sqrt(), edge * mark(index) * mark(other));
                        self.record(&mut values, distance, weight, self.half_width(sample), end);
                        if distance < closeness {
                            close.push((distance, weight, end));
                        }
                    }
                },
            );
        }
        correct_near_zero(&mut values, &self.distances, closeness / 2.0, points.len(), &close);
        accumulate(centres.iter_mut().rev());
        let (area, total) = (window.area(), centres[0]);
        let scaled = self.finish(values).into_iter().zip(&centres[1..]).zip(self.distances.iter());
        Ok(scaled
            .map(|((sum, &centres), &r)| self.scale(sample, sum, [centres, total, area], r))
            .collect())
    }

    /// The weight and the estimate, from a sum over pairs.
    #[inline(always)]
    fn scale(
        &self,
        sample: &Sample,
        sum: f64,
        [centres, total, area]: [f64; 3],
        r: f64,
    ) -> [f64; 2] {
        let count = sample.points.len() as f64;
        let (pairs, bordered) = (count * (count - 1.0), self.correction == Correction::Border);
        let [weight, estimate] = match sample.reciprocals {
            _ if self.statistic == Statistic::BallCount => [count, 1.0 + sum / count],
            None if bordered => [(count - 1.0) * centres, sum * area / (count * centres)],
            None => [pairs, sum * area / pairs],
            Some(_) => {
                let factor = if self.renormalise { area / total } else { 1.0 };
                [pairs, factor * sum / if bordered { centres } else { area }]
            }
        };
        [weight, if self.is_cumulative() { estimate.max(0.0) } else { estimate / (TAU * r) }]
    }

    /// A pattern's weight and estimate at each distance, given the distances to the `neighbours`
    /// of the statistic's order.
    #[inline(always)]
    pub(super) fn estimates(
        &self,
        sample: &Sample,
        neighbours: &[f64],
        window: &Window,
        translation: Option<&Translation>,
        monitor: &Monitor,
    ) -> Result<Vec<[f64; 2]>> {
        match self.statistic {
            Statistic::NeighbourMean(_) => Ok(self.mean_by_count(neighbours)),
            Statistic::Direction(reach) => Ok(self.of_directions(&sample.points, reach)),
            Statistic::NeighbourDistribution(_) | Statistic::NeighbourDensity(_) => {
                Ok(self.of_neighbours(sample, neighbours))
            }
            _ => self.of_pairs(sample, window, translation, monitor),
        }
    }
}
