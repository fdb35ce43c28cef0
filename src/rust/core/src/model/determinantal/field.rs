//! A Gaussian field observed at a changing set of points: the [`Inverse`] of their kernel matrix,
//! kept up to date as points come and go.
//!
//! A location is correlated with a few points only, and unless they are crowded, its kriging
//! weights w = P g die out a little further on. A look then costs the square of the first number
//! and a change the square of the second, however many points there are. Where weights prove to
//! reach further, every point takes part.

use super::inverse::{Inverse, NUGGET};
use super::kernel::Kernel;
use crate::geometry::{CellList, Frame, Point, squared_distance};
use crate::linalg::add_scaled;

/// Correlations and weights below this are left out, as long as no variance is small.
const FAINT: f64 = 1e-5;
/// Weights are sought within this many times the distance at which correlations become faint.
const SUPPORT_RANGES: f64 = 2.5;
/// That is too short if beyond this share of it there is a weight of this size.
const RIM: f64 = 0.8;
const RIM_WEIGHT: f64 = 1e-4;
/// The inverse is made afresh once its updates may have cost this much relative accuracy.
const MAX_DRIFT: f64 = 1e-7;

/// Values at some of the points.
type Sparse = Vec<(usize, f64)>;

pub struct ObservedField {
    kernel: Kernel,
    list: CellList,
    /// The inverse, in rows of length `capacity`, with zeros beyond the points.
    inverse: Vec<f64>,
    capacity: usize,
    /// A lower bound on the variances met so far, and the squared distance within which
    /// correlations then matter.
    least_variance: f64,
    correlated: f64,
    drift: f64,
    /// For the location last looked at: the squared distances of the points around it, and g.
    around: Sparse,
    correlations: Sparse,
    /// The vector of the next update, with and without its zeros.
    dense: Vec<f64>,
    sparse: Sparse,
    /// A vector whose square is still to be taken from the inverse; empty for none. In a crowd a
    /// move then passes over the matrix once and not twice.
    pending: Vec<f64>,
}

impl ObservedField {
    /// With no points, and room for about `expected` of them in `frame`.
    pub fn new(kernel: Kernel, frame: &Frame, expected: usize) -> Self {
        let (range, capacity) = (kernel.range(FAINT), expected + 1);
        let (around, correlations, dense, sparse, pending) = Default::default();
        Self {
            kernel,
            list: CellList::new(frame, SUPPORT_RANGES * range, expected),
            inverse: vec![0.0; capacity * capacity],
            capacity,
            least_variance: 1.0,
            correlated: range * range,
            drift: 0.0,
            around,
            correlations,
            dense,
            sparse,
            pending,
        }
    }

    #[inline(always)]
    pub fn points(&self) -> &[Point] {
        self.list.points()
    }

    #[inline(always)]
    fn row(&self, index: usize) -> &[f64] {
        &self.inverse[index * self.capacity..][..self.points().len()]
    }

    /// The kriging weight of a point at the location last looked at.
    #[inline(always)]
    fn weight(&self, index: usize) -> f64 {
        let row = self.row(index);
        self.correlations.iter().map(|&(other, correlation)| row[other] * correlation).sum()
    }

    /// The conditional variance at a point, given the others.
    #[inline(always)]
    pub fn own_variance(&self, index: usize) -> f64 {
        self.row(index)[index].recip()
    }

    /// The conditional variance at a location, given the points other than `absent`, if that is one.
    #[inline(always)]
    pub fn look(&mut self, location: Point, absent: usize) -> f64 {
        self.around.clear();
        if self.correlated > self.list.reach_squared() {
            let all = self.list.points().iter().map(|&point| squared_distance(point, location));
            self.around.extend(all.enumerate());
        } else {
            self.list.for_each_near(
                location,
                #[inline(always)]
                |index, squared| self.around.push((index, squared)),
            );
        }
        self.correlations.clear();
        for &(index, squared) in &self.around {
            if squared < self.correlated && index != absent {
                self.correlations.push((index, self.kernel.correlation(squared)));
            }
        }
        let mut variance = 1.0 + NUGGET;
        for (rank, &(index, correlation)) in self.correlations.iter().enumerate() {
            let row = self.row(index);
            let earlier =
                self.correlations[..rank].iter().map(|&(other, value)| row[other] * value);
            variance -= correlation * (2.0 * earlier.sum::<f64>() + row[index] * correlation);
        }
        if absent < self.points().len() {
            variance += self.weight(absent).powi(2) * self.own_variance(absent);
        }
        variance
    }

    /// Whether the next update's vector is mostly filled.
    #[inline(always)]
    fn is_crowded(&self) -> bool {
        4 * self.sparse.len() > self.points().len()
    }

    /// Adds `factor` times the square of the next update's vector to the inverse.
    #[inline(always)]
    fn update(&mut self, factor: f64) {
        // With the root on both sides, a row and its column are rounded alike.
        let (root, factor) = (factor.abs().sqrt(), factor.signum());
        self.sparse.iter_mut().for_each(|(_, value)| *value *= root);
        // Whole rows suit vector instructions.
        let by_rows = self.is_crowded() || !self.pending.is_empty();
        if by_rows {
            self.dense.clear();
            self.dense.resize(self.list.points().len(), 0.0);
            self.sparse.iter().for_each(|&(index, value)| self.dense[index] = value);
        }
        if !self.pending.is_empty() {
            let rows = self.inverse.chunks_mut(self.capacity).zip(&self.dense).zip(&self.pending);
            for ((row, &value), &taken) in
                rows.filter(|((_, value), taken)| **value != 0.0 || **taken != 0.0)
            {
                for ((entry, added), lost) in row.iter_mut().zip(&self.dense).zip(&self.pending) {
                    *entry += factor * value * added - taken * lost;
                }
            }
            return self.pending.clear();
        }
        for &(index, value) in &self.sparse {
            let row = &mut self.inverse[index * self.capacity..];
            if by_rows {
                add_scaled(row, factor * value, &self.dense);
            } else {
                self.sparse.iter().for_each(|&(other, entry)| row[other] += factor * value * entry);
            }
        }
    }

    /// Empties a point's row and column, and leaves what they held as the update's vector.
    #[inline(always)]
    fn take_row(&mut self, index: usize) {
        self.sparse.clear();
        let row = &mut self.inverse[index * self.capacity..][..self.list.points().len()];
        for (first, run) in (0..).step_by(16).zip(row.chunks_mut(16)) {
            if run.iter().fold(0, |bits, entry| bits | entry.to_bits()) != 0 {
                self.sparse
                    .extend((first..).zip(run.iter().copied()).filter(|entry| entry.1 != 0.0));
                run.fill(0.0);
            }
        }
        self.sparse
            .iter()
            .for_each(|&(other, _)| self.inverse[other * self.capacity + index] = 0.0);
    }

    /// Takes a point out of the inverse, or with `may_wait` leaves that to the next update.
    #[inline(always)]
    fn forget(&mut self, index: usize, may_wait: bool) {
        let (variance, faint) = (self.own_variance(index), self.faint());
        self.take_row(index);
        self.sparse.retain(|&(other, entry)| other != index && entry.abs() * variance > faint);
        if may_wait && self.is_crowded() {
            self.pending.resize(self.points().len(), 0.0);
            self.sparse
                .iter()
                .for_each(|&(other, entry)| self.pending[other] = entry * variance.sqrt());
        } else {
            self.update(-variance);
        }
        self.drift += f64::EPSILON / (variance * variance);
    }

    /// The inverse amplifies whatever is left out, and more so the less variance is left.
    #[inline(always)]
    fn faint(&self) -> f64 {
        FAINT * self.least_variance
    }

    /// Makes the weights at the location last looked at the update's vector; returns the variance.
    #[inline(always)]
    fn find_weights(&mut self) -> f64 {
        let (faint, count) = (self.faint(), self.points().len());
        self.sparse.clear();
        self.dense.resize(count, 0.0);
        let mut by_rows = 4 * self.around.len() > count || !self.pending.is_empty();
        if !by_rows {
            let rim = RIM * RIM * self.list.reach_squared();
            for &(index, squared) in &self.around {
                self.dense[index] = self.weight(index);
                if self.dense[index].abs() > faint {
                    self.sparse.push((index, self.dense[index]));
                    by_rows |= squared > rim && self.dense[index].abs() > RIM_WEIGHT;
                }
            }
        }
        if by_rows {
            self.dense.fill(0.0);
            for &(index, correlation) in &self.correlations {
                add_scaled(&mut self.dense, correlation, &self.inverse[index * self.capacity..]);
            }
            let lost = self
                .correlations
                .iter()
                .filter_map(|&(index, value)| Some(self.pending.get(index)? * value));
            add_scaled(&mut self.dense, -lost.sum::<f64>(), &self.pending);
            self.sparse.clear();
            let all = self.dense.iter().copied().enumerate();
            self.sparse.extend(all.filter(|(_, weight)| weight.abs() > faint));
        }
        let explained = self.correlations.iter().map(|&(index, value)| self.dense[index] * value);
        (1.0 + NUGGET - explained.sum::<f64>()).max(NUGGET)
    }

    fn grow(&mut self) {
        let capacity = self.capacity + self.capacity / 4 + 8;
        let mut inverse = vec![0.0; capacity * capacity];
        for (new, old) in inverse.chunks_mut(capacity).zip(self.inverse.chunks(self.capacity)) {
            new[..old.len()].copy_from_slice(old);
        }
        (self.inverse, self.capacity) = (inverse, capacity);
    }

    fn refresh(&mut self) {
        if let Ok(fresh) = Inverse::new(&self.kernel, self.points(), NUGGET) {
            for (index, row) in
                self.inverse.chunks_mut(self.capacity).take(fresh.matrix.ncols()).enumerate()
            {
                // Rounding must not make the zeros of a row differ from those of its column.
                for (other, entry) in row[..fresh.matrix.ncols()].iter_mut().enumerate() {
                    *entry = fresh.matrix[(index.max(other), index.min(other))];
                }
            }
            self.drift = 0.0;
        }
    }

    /// Puts a point at the `location` last looked at: the one that was absent, or else a new one.
    #[inline(always)]
    pub fn place(&mut self, location: Point, absent: usize) {
        let index = absent.min(self.points().len());
        if index == absent {
            self.forget(index, true);
            self.list.relocate(index, location);
        } else {
            if index == self.capacity {
                self.grow();
            }
            self.list.push(location);
        }
        let variance = self.find_weights();
        self.sparse.push((index, -1.0));
        self.update(variance.recip());
        self.drift += f64::EPSILON / (variance * variance);
        if variance < self.least_variance {
            self.least_variance = variance / 2.0;
            self.correlated = self.kernel.range(self.faint()).powi(2);
        }
        if self.drift > MAX_DRIFT {
            self.refresh();
        }
    }

    /// Removes a point; the last one takes its index.
    #[inline(always)]
    pub fn swap_remove(&mut self, index: usize) {
        let last = self.points().len() - 1;
        self.forget(index, false);
        self.take_row(last);
        for &(other, entry) in &self.sparse {
            let other = if other == last { index } else { other };
            self.inverse[index * self.capacity + other] = entry;
            self.inverse[other * self.capacity + index] = entry;
        }
        self.list.swap_remove(index);
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::model::determinantal::Family;
    use crate::runtime::streams;

    #[test]
    fn variances_match_a_fresh_inverse_after_many_changes() {
        let families = [Family::Gauss, Family::Matern(1.5), Family::Cauchy(1.0)];
        for (family, mut rng) in families.into_iter().zip(streams(1)) {
            for scale in [0.1, 0.25, 0.5, 0.8] {
                let (kernel, frame) =
                    (Kernel { family, scale }, Frame { low: [0.0; 2], high: [14.0; 2] });
                let mut field = ObservedField::new(kernel, &frame, 120);
                for step in 0..6000 {
                    let (count, place) =
                        (field.points().len(), rng.random::<Point>().map(|x| 14.0 * x));
                    let absent =
                        if step % 2 == 0 { usize::MAX } else { rng.random_range(0..=count) };
                    if count > 200 {
                        field.swap_remove(rng.random_range(0..count));
                    } else if field.look(place, absent) > rng.random::<f64>() {
                        field.place(place, if absent < count { absent } else { usize::MAX });
                    }
                }
                let exact = Inverse::new(&kernel, field.points(), NUGGET).unwrap();
                for (index, &point) in field.points().to_vec().iter().enumerate() {
                    for variance in [field.own_variance(index), field.look(point, index)] {
                        assert!(
                            (variance / exact.variance(index) - 1.0).abs() < 1e-3,
                            "{kernel:?}"
                        );
                    }
                }
            }
        }
    }
}
