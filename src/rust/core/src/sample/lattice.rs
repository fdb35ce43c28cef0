//! Exact draws of L-ensembles and k-DPPs.

use rand::RngExt;

use super::projection::{self, Features};
use super::request::{Drawn, draw_each};
use crate::Result;
use crate::geometry::Point;
use crate::model::determinantal::{Selection, Spectrum};
use crate::runtime::{Monitor, Stream};
use crate::slices::accumulate;

/// Some eigenvectors of a lattice.
struct Eigenvectors<'a> {
    centres: &'a [Point],
    /// Where each starts in `vectors` and `cumulative`.
    starts: Vec<usize>,
    vectors: &'a [f64],
    /// The running sum of each eigenvector's squares.
    cumulative: &'a [f64],
}

impl Features for Eigenvectors<'_> {
    fn rank(&self) -> usize {
        self.starts.len()
    }

    #[inline(always)]
    fn propose(&mut self, rng: &mut Stream, features: &mut [f64]) -> Point {
        let sums = &self.cumulative[self.starts[rng.random_range(0..self.starts.len())]..]
            [..self.centres.len()];
        let level = rng.random::<f64>() * sums[sums.len() - 1];
        let cell = sums.partition_point(|&sum| sum <= level).min(sums.len() - 1);
        features
            .iter_mut()
            .zip(&self.starts)
            .for_each(|(feature, start)| *feature = self.vectors[start + cell]);
        self.centres[cell]
    }
}

/// Draws a pattern for each count, where `None` is a free one.
pub fn draw_on_lattice(
    centres: &[Point],
    spectrum: &Spectrum,
    counts: &[Option<usize>],
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<Drawn>> {
    let selection = Selection::new(&spectrum.log_values, counts)?;
    let mut cumulative: Vec<f64> = spectrum.vectors.iter().map(|entry| entry * entry).collect();
    cumulative.chunks_mut(centres.len().max(1)).for_each(accumulate);
    draw_each(counts, seed, monitor, |&count, mut rng| {
        let starts =
            selection.draw(count, &mut rng).iter().map(|index| index * centres.len()).collect();
        let features =
            Eigenvectors { centres, starts, vectors: &spectrum.vectors, cumulative: &cumulative };
        Ok(Drawn {
            marks: Vec::new(),
            points: projection::draw(features, &mut rng, monitor)?,
            steps: 0,
        })
    })
}
