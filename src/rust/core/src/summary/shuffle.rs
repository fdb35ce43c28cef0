use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::Result;
use crate::geometry::{CellList, Point};
use crate::runtime::{Monitor, Stream, streams};

/// Patterns that are alike but for their counts: their pooled points, and those counts.
#[derive(Debug, Clone)]
pub struct Pool {
    /// The points, pattern after pattern.
    pub points: Vec<Point>,
    /// The count of each pattern.
    pub counts: Vec<usize>,
}

/// The numbers of pairs of distinct places within each ascending radius: first in the data, then
/// after each of `shuffles` random reassignments of every pool's points to its patterns.
pub fn shuffled_pair_counts(
    pools: &[Pool],
    radii: &[f64],
    shuffles: usize,
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<Vec<f64>>> {
    let squares: Vec<f64> = radii.iter().map(|radius| radius * radius).collect();
    let count = |(round, mut rng): (usize, Stream)| {
        let mut pairs = vec![0.0; radii.len() + 1];
        for pool in pools {
            let mut points = pool.points.clone();
            if round > 0 {
                points.shuffle(&mut rng);
            }
            let mut rest = points.as_slice();
            for pattern in pool.counts.iter().filter_map(|&count| rest.split_off(..count)) {
                let list = CellList::of(pattern, radii[radii.len() - 1]);
                for (index, &point) in pattern.iter().enumerate() {
                    monitor.check()?;
                    list.for_each_near(point, |other, squared| {
                        if other < index && squared > 0.0 {
                            pairs[squares.partition_point(|&square| square < squared)] += 1.0;
                        }
                    });
                }
            }
        }
        monitor.advance();
        (1..radii.len()).for_each(|index| pairs[index] += pairs[index - 1]);
        pairs.pop();
        Ok(pairs)
    };
    let rounds: Vec<(usize, Stream)> = streams(seed).take(shuffles + 1).enumerate().collect();
    rounds.into_par_iter().map(count).collect()
}
