//! The log-linear background μ. Parameter vectors begin with its spline, then its columns.

use faer::Mat;
use rayon::prelude::*;

use crate::Result;
use crate::geometry::Point;
use crate::model::activity::Spline;
use crate::runtime::Monitor;

const MAX_PIECES: usize = 8;

/// The terms of log μ at some places and times.
#[derive(Debug, Clone, Default)]
pub struct Rows {
    /// The known part; for a quadrature it includes the log weight.
    pub offset: Vec<f64>,
    /// The linear terms.
    pub columns: Vec<Vec<f64>>,
    /// Where the spline is evaluated; empty if it has no part in these rows.
    pub places: Vec<Point>,
}

/// The background at the events, and its integral.
#[derive(Debug, Clone)]
pub struct Background {
    /// The smooth part, if there is one.
    pub spline: Option<Spline>,
    /// At the events.
    pub at_events: Rows,
    /// Quadratures whose sums multiply to the integral: over space and over time, or one over both.
    pub factors: Vec<Rows>,
}

/// A value with its gradient, and the lower triangle of its Hessian.
#[derive(Debug, Clone)]
pub struct Accumulator {
    pub value: f64,
    pub gradient: Vec<f64>,
    pub hessian: Mat<f64>,
}

impl Accumulator {
    pub fn zeros(size: usize) -> Self {
        Self { value: 0.0, gradient: vec![0.0; size], hessian: Mat::zeros(size, size) }
    }

    /// Adds multiples of a sparse vector, whose indices increase, and of its outer product.
    #[inline]
    pub fn add_terms(&mut self, terms: &[(usize, f64)], first: f64, second: f64) {
        for (rank, &(column, value)) in terms.iter().enumerate() {
            self.gradient[column] += first * value;
            let entries = self.hessian.col_as_slice_mut(column);
            terms[rank..].iter().for_each(|&(row, other)| entries[row] += second * value * other);
        }
    }
}

impl Background {
    pub(super) fn spline_size(&self) -> usize {
        self.spline.map_or(0, |spline| spline.size())
    }

    pub(super) fn size(&self) -> usize {
        self.spline_size() + self.at_events.columns.len()
    }

    /// Lists a row's terms, and returns its log background.
    #[inline]
    fn row(
        &self,
        rows: &Rows,
        row: usize,
        parameters: &[f64],
        terms: &mut Vec<(usize, f64)>,
    ) -> f64 {
        terms.clear();
        if let (Some(spline), Some(&place)) = (&self.spline, rows.places.get(row)) {
            spline.for_each_weight(place, |index, weight| terms.push((index, weight)));
        }
        terms.extend(
            (self.spline_size()..).zip(&rows.columns).map(|(index, column)| (index, column[row])),
        );
        rows.offset[row]
            + terms.iter().map(|&(index, value)| value * parameters[index]).sum::<f64>()
    }

    /// μ at the events.
    pub(super) fn at_events(&self, parameters: &[f64]) -> Vec<f64> {
        let (mut terms, events) = (Vec::new(), 0..self.at_events.offset.len());
        events.map(|event| self.row(&self.at_events, event, parameters, &mut terms).exp()).collect()
    }

    /// Sums `add(sums, row, log background, terms)` over some rows, in pieces fixed by the data.
    pub(super) fn fold(
        &self,
        rows: &Rows,
        parameters: &[f64],
        monitor: &Monitor,
        add: impl Fn(&mut Accumulator, usize, f64, &mut Vec<(usize, f64)>) + Sync,
    ) -> Result<Accumulator> {
        let (count, size) = (rows.offset.len(), parameters.len());
        let length = count.div_ceil(MAX_PIECES).max(1000 + size * size / 50);
        let of_piece = |first: usize| {
            let (mut sums, mut terms) = (Accumulator::zeros(size), Vec::new());
            for row in first..count.min(first + length) {
                monitor.check()?;
                add(&mut sums, row, self.row(rows, row, parameters, &mut terms), &mut terms);
            }
            Ok(sums)
        };
        let pieces: Vec<Accumulator> =
            (0..count).into_par_iter().step_by(length).map(of_piece).collect::<Result<_>>()?;
        let merge = |mut total: Accumulator, piece: Accumulator| {
            total.value += piece.value;
            crate::linalg::add_scaled(&mut total.gradient, 1.0, &piece.gradient);
            total.hessian += piece.hessian;
            total
        };
        Ok(pieces.into_iter().reduce(merge).unwrap_or_else(|| Accumulator::zeros(size)))
    }

    /// The integral of μ, by the product rule.
    pub(super) fn integral(&self, parameters: &[f64], monitor: &Monitor) -> Result<Accumulator> {
        let add = |sums: &mut Accumulator, _, log: f64, terms: &mut Vec<(usize, f64)>| {
            sums.value += log.exp();
            sums.add_terms(terms, log.exp(), log.exp());
        };
        let (mut product, size) =
            (Accumulator { value: 1.0, ..Accumulator::zeros(parameters.len()) }, parameters.len());
        for rows in &self.factors {
            let (a, b) = (product, self.fold(rows, parameters, monitor, add)?);
            let bend = |i: usize, j: usize| {
                a.hessian[(i, j)] * b.value
                    + b.hessian[(i, j)] * a.value
                    + a.gradient[i] * b.gradient[j]
                    + a.gradient[j] * b.gradient[i]
            };
            let gradient = a
                .gradient
                .iter()
                .zip(&b.gradient)
                .map(|(one, other)| one * b.value + other * a.value);
            product = Accumulator {
                value: a.value * b.value,
                gradient: gradient.collect(),
                hessian: Mat::from_fn(size, size, bend),
            };
        }
        Ok(product)
    }
}
