//! Summary functions of each pattern, pooled as a ratio of sums.

use std::f64::consts::TAU;

use rayon::prelude::*;

use crate::Result;
use crate::geometry::{CellList, Point, Surroundings, Translation, Window, neighbour_distances};
use crate::linalg::add_scaled;
use crate::runtime::Monitor;
use crate::vector_math::vectorised;

/// The patterns are pooled in so many pieces, whatever the number of threads.
const PIECES: usize = 32;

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

/// A summary function.
#[derive(Debug, Clone)]
pub struct Summary {
    /// What is estimated.
    pub statistic: Statistic,
    /// The edge correction.
    pub correction: Correction,
    /// Ascending distances, at least one.
    pub distances: Vec<f64>,
    /// Whether patterns count alike, and not by their pairs or points.
    pub equal_weights: bool,
    /// Whether an inhomogeneous summary is scaled as if the reciprocals summed to the area.
    pub renormalise: bool,
}

/// At one distance, with weights w and estimates v: Σw, Σwv, Σw², Σw²v, Σw²v², and the count.
pub type Sums = [f64; 6];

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

    /// The index of the first distance that is at least `least`.
    #[inline(always)]
    fn first_from(&self, least: f64) -> usize {
        // Distances are nearly always even steps, and a guess then saves the search.
        let (first, last) = (self.distances[0], self.distances.len() - 1);
        let steps_per_unit = last as i32 as f64 / (self.distances[last] - first);
        let guess = ((least - first) * steps_per_unit) as i32 as usize;
        match self.distances.get(guess..guess.wrapping_add(2)) {
            Some(&[below, above]) if below < least && least <= above => guess + 1,
            _ => self.distances.partition_point(|&r| r < least),
        }
    }

    /// Counts a distance at the indices before `end`: as a step, or as a kernel.
    #[inline(always)]
    fn record(&self, values: &mut [f64], distance: f64, weight: f64, half_width: f64, end: usize) {
        let first = self.first_from(distance - half_width);
        if first >= end {
            return;
        }
        if self.is_cumulative() {
            values[first] += weight;
            values[end] -= weight;
            return;
        }
        for (value, r) in values[first..end].iter_mut().zip(&self.distances[first..]) {
            let height = 1.0 - ((r - distance) / half_width).powi(2);
            if height < 0.0 && *r > distance {
                break;
            }
            *value += weight * 0.75 * height / half_width;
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

    fn reach(&self, sample: &Sample) -> f64 {
        self.distances[self.distances.len() - 1] + self.half_width(sample)
    }

    /// A pattern's weight and estimate at each distance.
    fn of_neighbours(&self, sample: &Sample, order: usize) -> Vec<[f64; 2]> {
        let (size, count) = (self.distances.len(), sample.points.len());
        let mut values = vec![0.0; size + 1];
        for distance in neighbour_distances(&sample.points, order)
            .into_iter()
            .filter(|distance| distance.is_finite())
        {
            self.record(&mut values, distance, 1.0, self.half_width(sample), size);
            if !self.is_cumulative() {
                self.record(&mut values, -distance, 1.0, sample.half_width, size);
            }
        }
        let weight = if count > order { count as f64 } else { 0.0 };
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
        let mut around = Surroundings::default();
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
                        self.record(
                            &mut values,
                            squared.sqrt(),
                            edge * mark(index) * mark(other),
                            self.half_width(sample),
                            end,
                        );
                    }
                },
            );
        }
        accumulate(centres.iter_mut().rev());
        let (area, total) = (window.area(), centres[0]);
        let scaled = self.finish(values).into_iter().zip(&centres[1..]).zip(&self.distances);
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

    #[inline(always)]
    fn pool_piece(
        &self,
        piece: &[Sample],
        windows: &[Window],
        translations: &[Option<Translation>],
        monitor: &Monitor,
    ) -> Result<Vec<Sums>> {
        let mut sums = vec![Sums::default(); self.distances.len()];
        for sample in piece {
            let estimates = match self.statistic {
                Statistic::NeighbourDistribution(order) | Statistic::NeighbourDensity(order) => {
                    self.of_neighbours(sample, order)
                }
                _ => self.of_pairs(
                    sample,
                    &windows[sample.window],
                    translations[sample.window].as_ref(),
                    monitor,
                )?,
            };
            for (sums, [weight, value]) in sums.iter_mut().zip(estimates) {
                if weight > 0.0 && value.is_finite() {
                    let weight = if self.equal_weights { 1.0 } else { weight };
                    let term = weight * value;
                    add_scaled(
                        sums,
                        1.0,
                        &[weight, term, weight * weight, weight * term, term * term, 1.0],
                    );
                }
            }
        }
        monitor.check().map(|()| sums)
    }

    /// The sums at each distance, for each of so many equally large `sets` of the samples in turn.
    pub fn pool(
        &self,
        samples: &[Sample],
        sets: usize,
        windows: &[Window],
        monitor: &Monitor,
    ) -> Result<Vec<Sums>> {
        let reach = samples.iter().map(|sample| self.reach(sample)).fold(0.0, f64::max);
        let translation = |window| {
            monitor.check().map(|()| {
                (self.correction == Correction::Translation)
                    .then(|| Translation::new(window, reach))
            })
        };
        let translations: Vec<Option<Translation>> =
            windows.par_iter().map(translation).collect::<Result<_>>()?;
        let of_piece = |piece: &[Sample]| {
            vectorised(
                #[inline(always)]
                || self.pool_piece(piece, windows, &translations, monitor),
            )
        };
        let of_set = |set: &[Sample]| {
            let pieces = set.par_chunks(set.len().div_ceil(PIECES)).map(of_piece);
            let mut sums = vec![Sums::default(); self.distances.len()];
            for piece in pieces.collect::<Result<Vec<_>>>()? {
                add_scaled(sums.as_flattened_mut(), 1.0, piece.as_flattened());
            }
            Ok(sums)
        };
        let sets = samples.par_chunks((samples.len() / sets).max(1)).map(of_set);
        Ok(sets.collect::<Result<Vec<_>>>()?.concat())
    }
}

/// For each pattern, the distance from each point to its `order`-th nearest neighbour.
pub fn all_neighbour_distances(
    patterns: &[Vec<Point>],
    order: usize,
    monitor: &Monitor,
) -> Result<Vec<Vec<f64>>> {
    patterns
        .par_iter()
        .map(|points| monitor.check().map(|()| neighbour_distances(points, order)))
        .collect()
}
