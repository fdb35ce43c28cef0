use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::Result;
use crate::geometry::{CellList, Point};
use crate::model::labelling::{pair_count, pair_index};
use crate::runtime::{Monitor, Stream, streams};
use crate::slices::{accumulate, take};

/// Patterns that are alike but for their counts: their pooled points, and those counts.
#[derive(Debug, Clone)]
pub struct PooledPoints {
    /// The points, pattern after pattern.
    pub points: Vec<Point>,
    /// Their types, from zero.
    pub marks: Vec<u8>,
    /// The count of each pattern.
    pub counts: Vec<usize>,
}

/// The numbers of pairs of distinct places within each ascending radius, for the pairs of types
/// (0, 0), (0, 1), (1, 1), ... in turn: first in the data, then after each of `shuffles` random
/// reassignments of every pool's points to its patterns, which keep their counts of each type.
pub fn shuffled_pair_counts(
    pools: &[PooledPoints],
    types: usize,
    radii: &[f64],
    shuffles: usize,
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<Vec<f64>>> {
    let squares: Vec<f64> = radii.iter().map(|radius| radius * radius).collect();
    let count = |(round, mut rng): (usize, Stream)| {
        let mut pairs = vec![vec![0.0; radii.len() + 1]; pair_count(types)];
        for pool in pools {
            let mut points = pool.points.clone();
            for mark in (0..types as u8).filter(|_| round > 0) {
                let places = || (0..pool.marks.len()).filter(|&index| pool.marks[index] == mark);
                let mut shuffled: Vec<Point> = places().map(|index| pool.points[index]).collect();
                shuffled.shuffle(&mut rng);
                places().zip(shuffled).for_each(|(index, point)| points[index] = point);
            }
            let (mut rest, mut other_marks) = (points.as_slice(), pool.marks.as_slice());
            let split = |&count: &usize| (take(&mut rest, count), take(&mut other_marks, count));
            for (pattern, marks) in pool.counts.iter().map(split) {
                let list = CellList::of(pattern, radii[radii.len() - 1]);
                for (index, &point) in pattern.iter().enumerate() {
                    monitor.check()?;
                    list.for_each_near(point, |other, squared| {
                        if other < index && squared > 0.0 {
                            pairs[pair_index(marks[index].into(), marks[other].into())]
                                [squares.partition_point(|&square| square < squared)] += 1.0;
                        }
                    });
                }
            }
        }
        monitor.advance();
        for counts in &mut pairs {
            counts.pop();
            accumulate(counts);
        }
        Ok(pairs.concat())
    };
    // Making millions of streams takes seconds itself.
    let rounds = streams(seed).take(shuffles + 1).map(|rng| monitor.check().map(|()| rng));
    rounds.collect::<Result<Vec<Stream>>>()?.into_par_iter().enumerate().map(count).collect()
}
