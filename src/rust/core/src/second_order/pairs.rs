//! The close pairs of some patterns, counted by distance. That is all that the estimators need.

use rayon::prelude::*;

use crate::Result;
use crate::geometry::{Point, squared_distance};
use crate::linalg::add_scaled;
use crate::model::TIE_SLACK;
use crate::runtime::Monitor;
use crate::vector_math::vectorised;

/// A bin is read from the exponent and the first four bits of a squared distance, which takes no
/// logarithm. It is 1.6% to 3.1% wide, and the bins span a factor of 4096.
const DROPPED_BITS: u32 = 48;
const BINS: usize = 24 * 16;
const FIRST_KEY: u64 = (1f64.to_bits() >> DROPPED_BITS) - BINS as u64;
/// Room also for the pairs that are met beyond the range, up to √5 times as far.
const SLOTS: usize = 512;
const BATCH: usize = 256;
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

    /// Finding the bins first lets that be done several at a time.
    #[inline(always)]
    fn add_batch(
        self,
        point: Point,
        [xs, ys]: [&[f64]; 2],
        (bins, squares): &mut ([usize; BATCH], [f64; BATCH]),
        sums: &mut [[f64; 2]],
    ) {
        for (((bin, squared), &x), &y) in bins.iter_mut().zip(&mut *squares).zip(xs).zip(ys) {
            *squared = squared_distance(point, [x, y]);
            *bin = if *squared > 0.0 { self.locate(*squared) } else { BINS };
        }
        let sums = &mut sums[..SLOTS];
        for (bin, squared) in bins[..xs.len()].iter().zip(squares) {
            let slot = &mut sums[bin % SLOTS];
            *slot = [slot[0] + 1.0, slot[1] + *squared];
        }
    }

    /// For each bin, the number of pairs and the sum of their squared distances. Points in one
    /// place are no pair, since no family has them.
    ///
    /// A point has hundreds of neighbours here, so it pays to meet each pair once and without a
    /// branch. Points are sorted along rows as high as the range, and each looks ahead in its own
    /// row and to both sides in the next.
    pub fn tally(&self, points: &[Point], monitor: &Monitor) -> Result<Vec<[f64; 2]>> {
        let range = self.range();
        let mut sorted: Vec<(f64, Point)> =
            points.iter().map(|&point| ((point[1] / range).floor(), point)).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1[0].total_cmp(&b.1[0])));
        let [xs, ys] = [0, 1].map(|side| sorted.iter().map(|of| of.1[side]).collect::<Vec<f64>>());
        let of_task = |first: usize| {
            let (mut sums, mut ends) = (vec![[0.0; 2]; SLOTS], [first; 3]);
            let mut batch = ([0; BATCH], [0.0; BATCH]);
            for (index, &(row, point)) in
                sorted.iter().enumerate().skip(first).take(POINTS_PER_TASK)
            {
                monitor.check()?;
                let [left, right] = [point[0] - range, point[0] + range];
                for (end, limit) in
                    ends.iter_mut().zip([(row, right), (row + 1.0, left), (row + 1.0, right)])
                {
                    *end += sorted[*end..].iter().take_while(|of| (of.0, of.1[0]) <= limit).count();
                }
                for near in [index + 1..ends[0], ends[1]..ends[2]] {
                    for (xs, ys) in xs[near.clone()].chunks(BATCH).zip(ys[near].chunks(BATCH)) {
                        vectorised(
                            #[inline(always)]
                            || self.add_batch(point, [xs, ys], &mut batch, &mut sums),
                        );
                    }
                }
            }
            Ok(sums)
        };
        let tasks = (0..points.len()).into_par_iter().step_by(POINTS_PER_TASK).map(of_task);
        let mut total = vec![[0.0; 2]; self.count];
        for sums in tasks.collect::<Result<Vec<_>>>()? {
            add_scaled(total.as_flattened_mut(), 1.0, sums.as_flattened());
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
        for (bin, [count, squares]) in self.bins.tally(points, monitor)?.iter().enumerate() {
            self.counts[bin] += count;
            self.squares[bin] += squares;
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

    /// With counts that give a smooth function's sum over the pairs to second order, from its
    /// values in the middles of the bins. That matters where rounding puts many pairs at one
    /// distance.
    pub fn interpolated(&self) -> Self {
        let (mut moved, middle) = (self.clone(), |bin: usize| self.bins.middle(bin).powi(2));
        for bin in 2..self.bins.count {
            let next = (bin + 1).min(self.bins.count - 1);
            let offset = self.squares[bin] - self.counts[bin] * middle(bin);
            let share = offset / (middle(next) - middle(bin - 1));
            moved.counts[next] += share;
            moved.counts[bin - 1] -= share;
        }
        moved
    }

    pub fn total(&self) -> f64 {
        self.counts.iter().sum()
    }
}
