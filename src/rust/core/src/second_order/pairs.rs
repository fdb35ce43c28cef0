//! The close pairs of some patterns, counted by distance. That is all that the estimators need.

use rayon::prelude::*;

use crate::Result;
use crate::geometry::{CellList, Point};
use crate::linalg::add_scaled;
use crate::model::TIE_SLACK;
use crate::runtime::Monitor;

/// A bin is read from the exponent and the first four bits of a squared distance, which takes no
/// logarithm. It is 1.6% to 3.1% wide, and the bins span a factor of 4096.
const DROPPED_BITS: u32 = 48;
const BINS: usize = 24 * 16;
const FIRST_KEY: u64 = (1f64.to_bits() >> DROPPED_BITS) - BINS as u64;
const POINTS_PER_TASK: usize = 1024;

/// Intervals of distance that widen in proportion to it. The first starts at zero.
#[derive(Debug, Clone, Copy)]
pub struct Bins {
    /// The distance at which all of them would end.
    unit: f64,
    pub count: usize,
}

impl Bins {
    pub fn up_to(range: f64) -> Self {
        Self { unit: range * TIE_SLACK, count: BINS }
    }

    /// Those that reach just as far as a shorter range.
    pub fn cut(self, range: f64) -> Self {
        Self { count: (self.locate(range * range) + 1).min(self.count), ..self }
    }

    #[inline(always)]
    pub fn locate(&self, squared_distance: f64) -> usize {
        let ratio = squared_distance * (self.unit * self.unit).recip();
        (ratio.to_bits() >> DROPPED_BITS).saturating_sub(FIRST_KEY) as usize
    }

    /// Where a bin starts.
    pub fn edge(&self, bin: usize) -> f64 {
        let squared = f64::from_bits((FIRST_KEY + bin as u64) << DROPPED_BITS);
        if bin == 0 { 0.0 } else { self.unit * squared.sqrt() }
    }

    pub fn range(&self) -> f64 {
        self.edge(self.count)
    }

    /// The distance that halves the area of a bin's annulus.
    pub fn middle(&self, bin: usize) -> f64 {
        ((self.edge(bin).powi(2) + self.edge(bin + 1).powi(2)) / 2.0).sqrt()
    }

    pub fn area(&self, bin: usize) -> f64 {
        std::f64::consts::PI * (self.edge(bin + 1).powi(2) - self.edge(bin).powi(2))
    }

    /// For each bin, the number of ordered pairs of a point of each set, and the sum of their
    /// squared distances. Points in one place are no pair, since no family has them.
    pub fn tally(&self, from: &[Point], to: &[Point], monitor: &Monitor) -> Result<Vec<[f64; 2]>> {
        let list = CellList::of(to, self.range());
        let of_task = |points: &[Point]| {
            monitor.check()?;
            let mut sums = vec![[0.0; 2]; BINS + 1];
            for &point in points {
                list.for_each_near(point, |_, squared| {
                    let bin = if squared > 0.0 { self.locate(squared).min(BINS) } else { BINS };
                    sums[bin] = [sums[bin][0] + 1.0, sums[bin][1] + squared];
                });
            }
            Ok(sums)
        };
        let mut total = vec![[0.0; 2]; self.count];
        for sums in from.par_chunks(POINTS_PER_TASK).map(of_task).collect::<Result<Vec<_>>>()? {
            add_scaled(total.as_flattened_mut(), 1.0, sums[..self.count].as_flattened());
        }
        Ok(total)
    }
}

/// Sums over patterns, by bin.
#[derive(Debug, Clone)]
pub struct Pairs {
    pub bins: Bins,
    /// The number of unordered pairs.
    pub counts: Vec<f64>,
    /// The sum of their squared distances.
    pub squares: Vec<f64>,
    /// The number expected if each pattern's points were independent, given its count.
    pub exposure: Vec<f64>,
}

impl Pairs {
    pub fn none(bins: Bins) -> Self {
        let [counts, squares, exposure] = [(); 3].map(|()| vec![0.0; bins.count]);
        Self { bins, counts, squares, exposure }
    }

    /// `chances` are those of each bin for two independent points.
    pub fn add_pattern(
        &mut self,
        points: &[Point],
        chances: &[f64],
        monitor: &Monitor,
    ) -> Result<()> {
        for (bin, [count, squares]) in self.bins.tally(points, points, monitor)?.iter().enumerate()
        {
            self.counts[bin] += count / 2.0;
            self.squares[bin] += squares / 2.0;
        }
        let count = points.len() as f64;
        add_scaled(&mut self.exposure, count * (count - 1.0) / 2.0, &chances[..self.bins.count]);
        Ok(())
    }

    /// Adds a multiple of other pairs, which may have more bins.
    pub fn add(&mut self, factor: f64, other: &Self) {
        let count = self.bins.count;
        add_scaled(&mut self.counts, factor, &other.counts[..count]);
        add_scaled(&mut self.squares, factor, &other.squares[..count]);
        add_scaled(&mut self.exposure, factor, &other.exposure[..count]);
    }

    pub fn total(&self) -> f64 {
        self.counts.iter().sum()
    }
}
