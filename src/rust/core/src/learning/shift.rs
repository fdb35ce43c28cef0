//! The score test for a common shift of a pattern's numeric features.
//!
//! The density of a pattern changes only to second order under a small shift, but its gradient
//! changes to first order. With the gradient U summed over n points, and the mean precision P of
//! the Gaussians, UᵀP⁻¹U / n is χ² on as many degrees of freedom as there are features, or
//! somewhat less where the Gaussians overlap.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use rayon::prelude::*;

use super::features::Features;
use super::gaussian::{Gaussians, Whitener, cholesky};
use super::iid::Iid;
use crate::Result;
use crate::runtime::Monitor;

fn precisions(gaussians: &Gaussians) -> Vec<Mat<f64>> {
    let precision = |Whitener { rows, .. }: Whitener| {
        let root =
            Mat::from_fn(rows.len(), rows.len(), |i, j| rows[i].get(j).copied().unwrap_or(0.0));
        root.transpose() * &root
    };
    gaussians.whiteners().into_iter().map(precision).collect()
}

impl Iid {
    /// The statistic of each pattern.
    pub fn shift_statistics(&self, features: &Features, monitor: &Monitor) -> Result<Vec<f64>> {
        let (size, ones) = (features.dimension(), vec![1.0; features.counts.len()]);
        let (mut gradients, mut mean) =
            (vec![Col::zeros(size); ones.len()], Mat::zeros(size, size));
        for (category, points) in features.groups().iter().enumerate() {
            let (gaussians, chance) = (self.gaussians(category), self.log_chance(category).exp());
            let precisions = precisions(gaussians);
            for (gaussian, precision) in gaussians.0.iter().zip(&precisions) {
                mean += chance * gaussian.weight * precision;
            }
            let rows: Vec<usize> = (0..points.count()).collect();
            let of_pattern = |rows: &[usize]| {
                let (moments, _) = gaussians.e_step(&points.select(rows), &ones, monitor)?;
                let pulls = moments.iter().zip(&precisions);
                let pulls = pulls
                    .map(|(sums, precision)| precision * Col::from_fn(size, |i| sums.first[i]));
                Ok((points.owners[rows[0]], pulls.fold(Col::zeros(size), |sum, pull| sum + pull)))
            };
            let patterns = rows.par_chunk_by(|&a, &b| points.owners[a] == points.owners[b]);
            for (owner, gradient) in patterns.map(of_pattern).collect::<Result<Vec<_>>>()? {
                gradients[owner as usize] += gradient;
            }
        }
        let factor = cholesky(size, |i, j| mean[(i, j)]);
        let statistic = |(gradient, &count): (&Col<f64>, &usize)| {
            let squared =
                factor.as_ref().map_or(0.0, |factor| gradient.transpose() * factor.solve(gradient));
            squared / count.max(1) as f64
        };
        Ok(gradients.iter().zip(&features.counts).map(statistic).collect())
    }
}
