use rayon::prelude::*;

use crate::Result;
use crate::geometry::{Axis, CellList, Point};
use crate::runtime::Monitor;

/// Counts, by distance, the ordered pairs of a point of pattern t and one of pattern t + `lag`,
/// taken cyclically. `bins` start at zero.
///
/// Independent patterns share their window and intensity and nothing else, so the counts at lag
/// zero over those at another lag estimate the pair correlation with no edge correction.
pub fn pair_histogram(
    patterns: &[Vec<Point>],
    lag: usize,
    bins: &Axis,
    monitor: &Monitor,
) -> Result<Vec<u64>> {
    let empty = || vec![0; bins.count];
    let add_pattern = |mut counts: Vec<u64>, index: usize| {
        let others =
            CellList::of(&patterns[(index + lag) % patterns.len()], bins.step * bins.count as f64);
        for (centre, &point) in patterns[index].iter().enumerate() {
            monitor.check()?;
            others.for_each_near(point, |other, squared| {
                counts[bins.locate(squared.sqrt())] += u64::from(lag > 0 || other != centre);
            });
        }
        Ok(counts)
    };
    let add =
        |sum: Vec<u64>, counts: Vec<u64>| Ok(sum.iter().zip(counts).map(|(a, b)| a + b).collect());
    (0..patterns.len()).into_par_iter().try_fold(empty, add_pattern).try_reduce(empty, add)
}
