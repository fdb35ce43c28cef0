//! The value of the pseudolikelihood, its gradient and its Hessian.

use rayon::prelude::*;

use super::{Expected, MAX_PIECES, Part, Pseudolikelihood};
use crate::Result;
use crate::estimate::score::Scored;
use crate::linalg::{add_scaled, dot};
use crate::optimise::{Criterion, Evaluation, Hessian};
use crate::runtime::Monitor;

impl Pseudolikelihood<'_> {
    /// Folds some parts in pieces that depend on the data alone.
    fn fold<T: Send>(
        parts: &[&Part],
        empty: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, &Part) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        let fold = |piece: &[&Part]| {
            let mut sum = empty();
            piece.iter().try_for_each(|part| add(&mut sum, part)).map(|()| sum)
        };
        parts.par_chunks(parts.len().div_ceil(MAX_PIECES).max(1)).map(fold).collect()
    }

    fn zeros(&self) -> Evaluation<Expected> {
        let (trend, size) = (self.trend, self.observed.len());
        Evaluation {
            parameters: Vec::new(),
            value: 0.0,
            gradient: vec![0.0; size],
            hessian: Hessian::zeros(
                trend.spline.as_ref(),
                trend.marks.len(),
                size - trend.spline_size(),
            ),
            details: Expected {
                statistics: vec![0.0; self.limits.len()],
                crowding: vec![0.0; trend.marks.len()],
            },
        }
    }

    /// Adds a part's normalisers. Its matrix leaves out how the expected terms vary from one
    /// point's integral to another's, which is little and would fill the band; an unconditional one
    /// is exact.
    fn add_part(
        &self,
        part: &Part,
        parameters: &[f64],
        sum: &mut Evaluation<Expected>,
    ) -> Result<()> {
        let (trend, stratum, surface) = (self.trend, part.stratum, part.surface);
        let (mesh, (totals, cells)) =
            (&trend.meshes[stratum], self.totals(part, parameters, None)?);
        let counts = self.weigh(part, &cells, |_, tile| totals.exposure[tile][0].max(0.0));
        sum.value -= totals.cost;
        sum.details.crowding[surface] += totals.crowding;
        trend.add_projection(
            stratum,
            surface,
            &counts.iter().map(|count| -count).collect::<Vec<_>>(),
            &mut sum.gradient,
        );
        let hessian = &mut sum.hessian;
        mesh.basis.iter().for_each(|basis| hessian.splines[surface].gram.add_grid(basis, &counts));

        let first_covariate = trend.ranges(surface)[1].start - trend.spline_size();
        let total: f64 = counts.iter().sum();
        for (column, covariate) in (first_covariate..).zip(&trend.data.strata[stratum].covariates) {
            let mut field = mesh.spread(covariate);
            let mean = if trend.data.conditional && total > 0.0 {
                dot(&field, &counts) / total
            } else {
                0.0
            };
            field
                .iter_mut()
                .zip(&counts)
                .for_each(|(value, count)| *value = (*value - mean) * count);
            let products = trend.project(stratum, &field, hessian.border(surface, column));
            add_scaled(
                &mut hessian.dense.col_as_slice_mut(column)[first_covariate..],
                1.0,
                &products,
            );
        }
        let (coefficients, first) = (part.table.coefficients(), trend.size() - trend.spline_size());
        for (place, &index) in coefficients.iter().enumerate() {
            sum.details.statistics[index] += totals.statistics[place][0];
            let slopes = self.weigh(part, &cells, |_, tile| {
                totals.exposure_slopes[tile * coefficients.len() + place]
            });
            let products = trend.project(stratum, &slopes, hessian.border(surface, first + index));
            for (row, product) in (first_covariate..).zip(products) {
                hessian.dense[(row, first + index)] += product;
                hessian.dense[(first + index, row)] += product;
            }
            for (&other, slope) in
                coefficients.iter().zip(&totals.statistic_slopes[place * coefficients.len()..])
            {
                hessian.dense[(first + other, first + index)] += slope;
            }
        }
        Ok(())
    }
}

impl Criterion for Pseudolikelihood<'_> {
    type Details = Expected;

    const HAS_CHEAP_PRODUCT: bool = true;

    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    fn limits(&self) -> &[[f64; 2]] {
        &self.limits
    }

    fn evaluate(&self, parameters: Vec<f64>) -> Result<Option<Evaluation<Expected>>> {
        let parts: Vec<&Part> = self.parts.iter().collect();
        let mut pieces =
            Self::fold(&parts, || self.zeros(), |sum, part| self.add_part(part, &parameters, sum))?
                .into_iter();
        let mut sum = pieces.next().unwrap_or_else(|| self.zeros());
        for piece in pieces {
            sum.value += piece.value;
            add_scaled(&mut sum.gradient, 1.0, &piece.gradient);
            add_scaled(&mut sum.details.statistics, 1.0, &piece.details.statistics);
            add_scaled(&mut sum.details.crowding, 1.0, &piece.details.crowding);
            sum.hessian.add(&piece.hessian);
        }
        sum.value += dot(&self.observed, &parameters);
        add_scaled(&mut sum.gradient, 1.0, &self.observed);
        add_scaled(&mut sum.gradient[self.trend.size()..], -1.0, &sum.details.statistics);
        if let Some(rest) = self.rest {
            let shift: Vec<f64> =
                parameters.iter().zip(&rest.parameters).map(|(now, then)| now - then).collect();
            let pull = rest.hessian.product(&shift);
            sum.value += rest.value + dot(&rest.gradient, &shift) - dot(&pull, &shift) / 2.0;
            add_scaled(&mut sum.gradient, 1.0, &rest.gradient);
            add_scaled(&mut sum.gradient, -1.0, &pull);
            sum.hessian.add(&rest.hessian);
        }
        Ok(Some(Evaluation { parameters, ..sum }))
    }

    fn hessian_product(&self, at: &Evaluation<Expected>, direction: &[f64]) -> Result<Vec<f64>> {
        let zeros = || vec![0.0; direction.len()];
        let pieces = Self::fold(&self.moved_parts(direction), zeros, |product, part| {
            let (totals, _, rates) = self.count_rates(part, &at.parameters, direction)?;
            self.trend.add_projection(part.stratum, part.surface, &rates, product);
            for (index, statistic) in part.table.coefficients().iter().zip(&totals.statistics) {
                product[self.trend.size() + index] += statistic[1];
            }
            Ok(())
        })?;
        let mut product = self.rest.map_or_else(zeros, |rest| rest.hessian.product(direction));
        pieces.iter().for_each(|piece| add_scaled(&mut product, 1.0, piece));
        Ok(product)
    }

    fn dispersion(&self, at: &Evaluation<Expected>, direction: &[f64]) -> Result<f64> {
        if !self.interacts {
            return Ok(1.0);
        }
        let mut direction = direction.to_vec();
        direction[self.trend.size()..].fill(0.0);
        let score = self.score(at, &direction)?;
        let dispersion = 1.0
            + score.excess(&score) / score.terms.iter().map(|(_, term)| term * term).sum::<f64>();
        Ok(if dispersion.is_finite() { dispersion.max(1.0) } else { 1.0 })
    }
}
