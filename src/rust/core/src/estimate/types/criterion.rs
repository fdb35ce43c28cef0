//! The log pseudolikelihood of the types, with the intercepts profiled out and a ridge.
//!
//! It is a multinomial logistic regression. With zᵢ the expected statistics of point i, and tᵢₖ
//! those under type k, the negative Hessian is Σᵢ (Σₖ pᵢₖ tᵢₖ tᵢₖᵀ - zᵢ zᵢᵀ). Both sums are matrix
//! products over batches of points.

use std::ops::Range;
use std::sync::Mutex;

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

use super::intercepts;
use super::neighbours::NeighbourSums;
use crate::Result;
use crate::linalg::spectral_function;
use crate::linalg::{add_scaled, dot};
use crate::optimise::{Criterion, Evaluation, Hessian};
use crate::runtime::Monitor;
use crate::vector_math::{exp, vectorised};

/// The least and the most points in a batch. A larger Hessian is visited less often.
const BATCH: [usize; 2] = [128, 512];
const POINTS_PER_PIECE: usize = 4096;
/// Patterns, and the pieces of one, are taken so many at a time, or as many as fit into `ENTRIES`.
const AT_ONCE: [usize; 2] = [2, 32];
const ENTRIES: usize = 1 << 23;

pub struct TypeCriterion<'a> {
    patterns: &'a [NeighbourSums],
    /// The parameters are the coefficients' distances from this.
    centre: &'a [f64],
    ridges: Vec<f64>,
    /// The highest value so far. A lower one is not worth its Hessian.
    best: Mutex<f64>,
    monitor: &'a Monitor,
}

/// Each point's odds of each type without the intercepts, and the log of what they were divided by.
#[inline(always)]
fn odds(pattern: &NeighbourSums, coefficients: &[f64]) -> (Vec<f64>, f64) {
    let (types, mut shift) = (pattern.types(), 0.0);
    let by_sum: Vec<f64> = pattern.slots.iter().map(|&slot| coefficients[slot]).collect();
    let mut odds = vec![0.0; types * pattern.points()];
    for (logs, sums) in odds.chunks_exact_mut(types).zip(pattern.sums.chunks_exact(pattern.width)) {
        for (&sum, coefficients) in sums.iter().zip(by_sum.chunks_exact(types)) {
            if sum != 0.0 {
                add_scaled(logs, f64::from(sum), coefficients);
            }
        }
        let highest = logs.iter().copied().fold(f64::MIN, f64::max);
        logs.iter_mut().for_each(|log| *log -= highest);
        shift += highest;
    }
    odds.iter_mut().for_each(|log| *log = exp(*log));
    (odds, shift)
}

/// The sums over some of a pattern's points: the expected statistics, and the lower triangle of the
/// negative Hessian. The intercepts follow the pattern's own coefficients, as those of a last sum
/// that is always one.
#[inline(always)]
fn moments(
    pattern: &NeighbourSums,
    probabilities: &[f64],
    points: Range<usize>,
    monitor: &Monitor,
) -> Result<(Vec<f64>, Mat<f64>)> {
    let (types, width, used) = (pattern.types(), pattern.width + 1, pattern.places.len());
    let slots: Vec<usize> = pattern.slots.iter().copied().chain(used..used + types).collect();
    let (size, wide) = (used + types, width * types);
    let batch = (size / 4).clamp(BATCH[0], BATCH[1]).min(points.len());
    let (mut hessian, mut squares) = (Mat::zeros(size, size), Mat::<f64>::zeros(wide, width));
    let [mut sums, mut products, mut means] =
        [width, wide, size].map(|rows| vec![1.0; rows * batch]);
    for first in points.clone().step_by(batch) {
        monitor.check()?;
        let count = batch.min(points.end - first);
        means.fill(0.0);
        for (column, point) in (first..first + count).enumerate() {
            let (sums, chances) =
                (&mut sums[column * width..][..width], &probabilities[point * types..][..types]);
            let given = &pattern.sums[point * pattern.width..][..pattern.width];
            sums.iter_mut().zip(given).for_each(|(sum, &given)| *sum = f64::from(given));
            let (products, means) =
                (&mut products[column * wide..][..wide], &mut means[column * size..][..size]);
            let runs = products.chunks_exact_mut(types).zip(slots.chunks_exact(types));
            for (&sum, (products, slots)) in sums.iter().zip(runs) {
                products.iter_mut().zip(chances).for_each(|(product, p)| *product = sum * p);
                if sum != 0.0 {
                    slots.iter().zip(products).for_each(|(&slot, product)| means[slot] += *product);
                }
            }
        }
        let [sums, products, means] =
            [(&sums, width), (&products, wide), (&means, size)].map(|(values, rows)| {
                MatRef::from_column_major_slice(&values[..rows * count], rows, count)
            });
        matmul(&mut squares, Accum::Add, products, sums.transpose(), 1.0, Par::Seq);
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        let across = means.transpose();
        triangular::matmul(
            &mut hessian,
            lower,
            Accum::Add,
            means,
            full,
            across,
            full,
            -1.0,
            Par::Seq,
        );
    }
    let mut expected = vec![0.0; size];
    for (row, &slot) in slots.iter().enumerate() {
        expected[slot] += squares[(row, width - 1)];
        for (sum, others) in slots.chunks_exact(types).enumerate() {
            hessian[(slot, others[row % types])] += squares[(row, sum)];
        }
    }
    Ok((expected, hessian))
}

impl<'a> TypeCriterion<'a> {
    pub fn new(
        patterns: &'a [NeighbourSums],
        centre: &'a [f64],
        ridges: Vec<f64>,
        monitor: &'a Monitor,
    ) -> Self {
        Self { patterns, centre, ridges, best: Mutex::new(f64::MIN), monitor }
    }

    fn at_once(&self) -> usize {
        (ENTRIES / self.centre.len().pow(2)).clamp(AT_ONCE[0], AT_ONCE[1])
    }

    /// A pattern's part of the criterion, and its points' probabilities.
    fn value(&self, pattern: &NeighbourSums, parameters: &[f64]) -> Result<(f64, Vec<f64>)> {
        let coefficients: Vec<f64> =
            pattern.places.iter().map(|&place| self.centre[place] + parameters[place]).collect();
        let (odds, shift) = vectorised(
            #[inline(always)]
            || odds(pattern, &coefficients),
        );
        let (value, probabilities) = intercepts::profile(&odds, &pattern.counts, self.monitor)?;
        Ok((value + dot(&coefficients, &pattern.observed) - shift, probabilities))
    }

    /// Its expected statistics, and the lower triangle of the negative Hessian of its profile.
    fn derivatives(
        &self,
        pattern: &NeighbourSums,
        probabilities: &[f64],
    ) -> Result<(Vec<f64>, Mat<f64>)> {
        let points = pattern.points();
        let pieces = points.div_ceil(POINTS_PER_PIECE).min(self.at_once());
        let of_piece = |piece: usize| {
            let range = piece * points / pieces..(piece + 1) * points / pieces;
            vectorised(
                #[inline(always)]
                || moments(pattern, probabilities, range, self.monitor),
            )
        };
        let mut parts: Vec<_> = (0..pieces).into_par_iter().map(of_piece).collect::<Result<_>>()?;
        let (mut expected, mut hessian) = parts.pop().expect("a pattern has points");
        for part in parts {
            add_scaled(&mut expected, 1.0, &part.0);
            hessian += part.1;
        }
        // One intercept is held.
        let (used, free) = (pattern.places.len(), pattern.types() - 1);
        let root =
            spectral_function(&hessian.submatrix(used, used, free, free).to_owned(), |value| {
                if value > 1e-12 { value.sqrt().recip() } else { 0.0 }
            })?;
        let border = root * hessian.submatrix(used, 0, free, used);
        let block = hessian.submatrix_mut(0, 0, used, used);
        matmul(block, Accum::Add, border.transpose(), &border, -1.0, Par::Seq);
        Ok((expected, hessian))
    }
}

impl Criterion for TypeCriterion<'_> {
    type Details = ();

    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    fn limits(&self) -> &[[f64; 2]] {
        &[]
    }

    fn evaluate(&self, parameters: Vec<f64>) -> Result<Option<Evaluation<()>>> {
        let parts = self.patterns.par_iter().map(|pattern| self.value(pattern, &parameters));
        let (values, probabilities): (Vec<f64>, Vec<_>) = parts.collect::<Result<_>>()?;
        let mut gradient: Vec<f64> =
            parameters.iter().zip(&self.ridges).map(|(shift, ridge)| -ridge * shift).collect();
        let value = values.iter().sum::<f64>() + dot(&gradient, &parameters) / 2.0;
        {
            let mut best = self.best.lock().expect("nothing panics under the lock");
            if !(value.is_finite() && value + 1e-9 * value.abs() >= *best) {
                return Ok(None);
            }
            *best = best.max(value);
        }
        let size = parameters.len();
        let mut dense = Mat::from_fn(size, size, |i, j| f64::from(i == j) * self.ridges[i]);
        let at_once = self.at_once();
        for (patterns, chances) in self.patterns.chunks(at_once).zip(probabilities.chunks(at_once))
        {
            let parts =
                patterns.par_iter().zip(chances).map(|(pattern, at)| self.derivatives(pattern, at));
            for (pattern, (expected, hessian)) in
                patterns.iter().zip(parts.collect::<Result<Vec<_>>>()?)
            {
                for (slot, &place) in pattern.places.iter().enumerate() {
                    gradient[place] += pattern.observed[slot] - expected[slot];
                    let (column, of_slot) =
                        (dense.col_as_slice_mut(place), hessian.col_as_slice(slot));
                    let below = pattern.places[slot..].iter().zip(&of_slot[slot..]);
                    below.for_each(|(&row, entry)| column[row] += entry);
                }
            }
        }
        let hessian =
            Hessian::of_dense(Mat::from_fn(size, size, |i, j| dense[(i.max(j), i.min(j))]));
        Ok(Some(Evaluation { parameters, value, gradient, hessian, details: () }))
    }
}
