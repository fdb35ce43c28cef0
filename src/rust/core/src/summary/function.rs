//! Summary functions of one pattern.

use std::f64::consts::PI;
use std::ops::Deref;

use crate::geometry::{CellList, Point};
use crate::slices::accumulate;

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
    /// Their types, from zero.
    pub marks: Vec<u8>,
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

/// The types at the two ends of a pair; `None` for any.
pub type Ends = [Option<u8>; 2];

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
    /// The pairs of types for which K or the pair correlation is wanted; none for that of all
    /// points.
    pub pairs: Vec<Ends>,
}

impl Summary {
    /// The number of its values.
    pub(super) fn size(&self) -> usize {
        self.distances.len() * self.pairs.len().max(1)
    }

    pub(super) fn is_cumulative(&self) -> bool {
        !matches!(self.statistic, Statistic::PairCorrelation | Statistic::NeighbourDensity(_))
    }

    /// Counts a distance at the indices before `end`: as a step, or as a kernel.
    #[inline(always)]
    pub(super) fn record(
        &self,
        values: &mut [f64],
        distance: f64,
        weight: f64,
        half_width: f64,
        end: usize,
    ) {
        let first = self.distances.first_from(distance - half_width);
        if first >= end {
            return;
        }
        if self.is_cumulative() {
            values[first] += weight;
            if end < self.distances.len() {
                values[end] -= weight;
            }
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

    pub(super) fn finish(&self, mut values: Vec<f64>) -> Vec<f64> {
        values.pop();
        if self.is_cumulative() {
            accumulate(values.iter_mut());
        }
        values
    }

    pub(super) fn half_width(&self, sample: &Sample) -> f64 {
        if self.is_cumulative() { 0.0 } else { sample.half_width }
    }

    pub(super) fn reach(&self, sample: &Sample) -> f64 {
        self.distances[self.distances.len() - 1] + self.half_width(sample)
    }

    pub(super) fn mean_by_count(&self, neighbours: &[f64]) -> Vec<[f64; 2]> {
        let count = neighbours.len() as f64;
        let (class, mean) =
            (self.distances.first_from(count), neighbours.iter().sum::<f64>() / count);
        (0..self.distances.len()).map(|index| [f64::from(index == class) * count, mean]).collect()
    }

    pub(super) fn of_directions(&self, points: &[Point], reach: f64) -> Vec<[f64; 2]> {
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
    pub(super) fn of_neighbours(&self, sample: &Sample, neighbours: &[f64]) -> Vec<[f64; 2]> {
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
}
