//! Summary functions of many patterns, pooled as a ratio of sums.

use rayon::prelude::*;

use super::function::{Correction, Sample, Statistic, Summary};
use super::pair_sums::PairSums;
use crate::Result;
use crate::geometry::{Point, Translation, Window, neighbour_distances};
use crate::linalg::add_scaled;
use crate::runtime::Monitor;
use crate::vector_math::vectorised;

/// The patterns are pooled in so many pieces, whatever the number of threads, or in fewer if those
/// would hold more than so many sums.
const PIECES: usize = 32;
const MOST_SUMS: usize = 1 << 20;

/// At one distance, with weights w and estimates v: Σw, Σwv, Σw², Σw²v, Σw²v², the count, and
/// Σwu for the estimates u from the points of all types.
pub type PooledSums = [f64; 7];

/// Adds one pattern's weights and `estimates`.
#[inline(always)]
fn add(summary: &Summary, sums: &mut [PooledSums], estimates: &[[f64; 2]], overall: &[[f64; 2]]) {
    for ((sums, &[weight, value]), &[_, of_all]) in sums.iter_mut().zip(estimates).zip(overall) {
        if weight > 0.0 && !value.is_nan() {
            let weight = if summary.equal_weights { 1.0 } else { weight };
            let term = weight * value;
            let terms =
                [weight, term, weight * weight, weight * term, term * term, 1.0, weight * of_all];
            add_scaled(sums, 1.0, &terms);
        }
    }
}

struct Pooling<'a> {
    summaries: &'a [Summary],
    windows: &'a [Window],
    /// By window, if some summary needs them.
    translations: Vec<Translation<'a>>,
    monitor: &'a Monitor,
}

impl Pooling<'_> {
    fn zeros(&self) -> Vec<PooledSums> {
        vec![PooledSums::default(); self.summaries.iter().map(|summary| summary.size()).sum()]
    }

    #[inline(always)]
    fn add_pairs(&self, summary: &Summary, sample: &Sample, sums: &mut [PooledSums]) -> Result<()> {
        let translation = (self.translations.get(sample.window))
            .filter(|_| summary.correction == Correction::Translation);
        let window = &self.windows[sample.window];
        let pairs = PairSums::new(summary, sample, window, translation, self.monitor)?;
        let overall = pairs.between([None; 2]);
        if summary.pairs.is_empty() {
            add(summary, sums, &overall, &overall);
        }
        for (&ends, sums) in summary.pairs.iter().zip(sums.chunks_mut(summary.distances.len())) {
            add(summary, sums, &pairs.between(ends), &overall);
        }
        Ok(())
    }

    #[inline(always)]
    fn sum(&self, samples: &[Sample]) -> Result<Vec<PooledSums>> {
        let mut all = self.zeros();
        let orders: Vec<usize> = self
            .summaries
            .iter()
            .map(|summary| summary.statistic.order().unwrap_or(usize::MAX))
            .collect();
        for sample in samples {
            self.monitor.check()?;
            let (neighbours, mut rest) =
                (neighbour_distances(&sample.points, &orders), all.as_mut_slice());
            for (summary, neighbours) in self.summaries.iter().zip(&neighbours) {
                let sums;
                (sums, rest) = rest.split_at_mut(summary.size());
                let estimates = match summary.statistic {
                    Statistic::NeighbourMean(_) => summary.mean_by_count(neighbours),
                    Statistic::Direction(reach) => summary.of_directions(&sample.points, reach),
                    Statistic::NeighbourDistribution(_) | Statistic::NeighbourDensity(_) => {
                        summary.of_neighbours(sample, neighbours)
                    }
                    _ => {
                        self.add_pairs(summary, sample, sums)?;
                        continue;
                    }
                };
                add(summary, sums, &estimates, &estimates);
            }
        }
        Ok(all)
    }
}

/// For each of so many equally large `sets` of the samples, the sums at the distances of one
/// summary after another.
pub fn pool(
    summaries: &[Summary],
    samples: &[Sample],
    sets: usize,
    windows: &[Window],
    monitor: &Monitor,
) -> Result<Vec<PooledSums>> {
    let translated =
        summaries.iter().filter(|summary| summary.correction == Correction::Translation);
    let reaches = translated.flat_map(|summary| samples.iter().map(|sample| summary.reach(sample)));
    let translations = reaches.reduce(f64::max).map_or(Ok(Vec::new()), |reach| {
        let of_window = |window| monitor.check().map(|()| Translation::new(window, reach));
        windows.par_iter().map(of_window).collect()
    })?;
    let pooling = Pooling { summaries, windows, translations, monitor };
    let of_piece = |piece: &[Sample]| {
        vectorised(
            #[inline(always)]
            || pooling.sum(piece),
        )
    };
    let of_set = |set: &[Sample]| {
        let mut sums = pooling.zeros();
        let count = (MOST_SUMS / sums.len()).clamp(2, PIECES);
        let pieces = set.par_chunks(set.len().div_ceil(count)).map(of_piece);
        for piece in pieces.collect::<Result<Vec<_>>>()? {
            add_scaled(sums.as_flattened_mut(), 1.0, piece.as_flattened());
        }
        Ok(sums)
    };
    let sets = samples.par_chunks((samples.len() / sets).max(1)).map(of_set);
    Ok(sets.collect::<Result<Vec<_>>>()?.concat())
}

/// For each pattern, the distance from each point to its `order`-th nearest neighbour.
pub fn all_neighbour_distances(
    patterns: &[Vec<Point>],
    order: usize,
    monitor: &Monitor,
) -> Result<Vec<Vec<f64>>> {
    let of_pattern = |points: &Vec<Point>| neighbour_distances(points, &[order]).remove(0);
    patterns.par_iter().map(|points| monitor.check().map(|()| of_pattern(points))).collect()
}
