//! The close pairs of some patterns, counted by distance. That is all that the estimators need.

use rayon::prelude::*;

use crate::Result;
use crate::geometry::{Frame, Point, squared_distance};
use crate::linalg::add_scaled;
use crate::model::TIE_SLACK;
use crate::runtime::Monitor;

/// A bin is read from the exponent and the first four bits of a squared distance, which takes no
/// logarithm. It is 1.6% to 3.1% wide, and the bins span a factor of 4096.
const DROPPED_BITS: u32 = 48;
const BINS: usize = 24 * 16;
const FIRST_KEY: u64 = (1f64.to_bits() >> DROPPED_BITS) - BINS as u64;
/// Room also for the pairs that are met beyond the range, up to 1.8 times as far.
const SLOTS: usize = 512;
const POINTS_PER_TASK: usize = 1024;

/// Intervals of distance that widen in proportion to it. The first starts at zero.
#[derive(Debug, Clone, Copy)]
pub struct DistanceBins {
    /// The distance at which all of them would end.
    unit: f64,
    /// One over its square.
    scale: f64,
    pub count: usize,
}

impl DistanceBins {
    pub fn up_to(range: f64) -> Self {
        let unit = range * TIE_SLACK;
        Self { unit, scale: unit.powi(-2), count: BINS }
    }

    /// Those that reach just as far as a shorter range.
    pub fn cut(self, range: f64) -> Self {
        Self { count: (self.locate(range * range) + 1).min(self.count), ..self }
    }

    #[inline(always)]
    pub fn locate(&self, squared_distance: f64) -> usize {
        let ratio = squared_distance * self.scale;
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

    fn add_pairs(self, point: Point, others: &[(f64, Point)], sums: &mut [[f64; 2]; SLOTS]) {
        for &(_, other) in others {
            let squared = squared_distance(point, other);
            let slot = &mut sums[if squared > 0.0 { self.locate(squared) % SLOTS } else { BINS }];
            *slot = [slot[0] + 1.0, slot[1] + squared];
        }
    }

    /// For each bin, the number of pairs and the sum of their squared distances. Points in one
    /// place are no pair, since no family has them.
    ///
    /// A point has hundreds of neighbours here, so it pays to meet each pair once and without a
    /// branch. Points are sorted along rows half as high as the range, and each looks ahead in its
    /// own row and to both sides in the next two.
    pub fn tally(self, points: &[Point], monitor: &Monitor) -> Result<Vec<[f64; 2]>> {
        let range = self.range();
        let frame = Frame::around(points.iter().copied());
        // A place along the rows, laid end to end with room between them.
        let length = frame.sides()[0] + 3.0 * range;
        let place = |[x, y]: Point| {
            (2.0 * (y - frame.low[1]) / range).floor() * length + (x - frame.low[0])
        };
        let mut sorted: Vec<(f64, Point)> =
            points.iter().map(|&point| (place(point), point)).collect();
        sorted.sort_unstable_by_key(|placed| placed.0.to_bits());
        let chord = 0.75f64.sqrt() * range;
        let offsets =
            [range, length - range, length + range, 2.0 * length - chord, 2.0 * length + chord];
        let of_task = |first: usize| {
            let (mut sums, mut ends) = (Box::new([[0.0; 2]; SLOTS]), [first; 5]);
            for (index, &(place, point)) in
                sorted.iter().enumerate().skip(first).take(POINTS_PER_TASK)
            {
                monitor.check()?;
                for (end, offset) in ends.iter_mut().zip(offsets) {
                    *end += sorted[*end..]
                        .iter()
                        .take_while(|placed| placed.0 <= place + offset)
                        .count();
                }
                for near in [index + 1..ends[0], ends[1]..ends[2], ends[3]..ends[4]] {
                    self.add_pairs(point, &sorted[near], &mut sums);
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
    pub bins: DistanceBins,
    /// The number of unordered pairs.
    pub counts: Vec<f64>,
    /// The sum of their squared distances.
    pub squares: Vec<f64>,
    /// The number expected if each pattern's points were independent, given its count.
    pub exposure: Vec<f64>,
}

impl Pairs {
    pub fn none(bins: DistanceBins) -> Self {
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
