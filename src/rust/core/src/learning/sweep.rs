//! The pass of a Gaussian mixture over points, in blocks that stay in the cache.

use std::ops::Range;

use rayon::prelude::*;

use super::features::Points;
use super::gaussian::{Gaussians, Moments, Whitener};
use crate::Result;
use crate::linalg::add_scaled;
use crate::linalg::dot;
use crate::runtime::Monitor;
use crate::vector_math::{exp, ln, vectorised};

const BLOCK: usize = 256;
const ROWS_PER_PIECE: usize = 32 * BLOCK;

struct Block<'a> {
    points: &'a Points,
    whiteners: &'a [Whitener],
    /// By component: the density relative to the largest.
    shares: Vec<[f64; BLOCK]>,
    /// By dimension: the deviation from one mean.
    deviations: Vec<[f64; BLOCK]>,
    sums: [f64; BLOCK],
    log_densities: [f64; BLOCK],
}

impl<'a> Block<'a> {
    fn new(points: &'a Points, whiteners: &'a [Whitener]) -> Self {
        let zeros = |count: usize| vec![[0.0; BLOCK]; count];
        let (shares, deviations) = (zeros(whiteners.len()), zeros(points.columns.len()));
        Self {
            points,
            whiteners,
            shares,
            deviations,
            sums: [0.0; BLOCK],
            log_densities: [0.0; BLOCK],
        }
    }

    #[inline(always)]
    fn centre(&mut self, rows: &Range<usize>, mean: &[f64]) {
        for ((deviations, column), mean) in
            self.deviations.iter_mut().zip(&self.points.columns).zip(mean)
        {
            for (deviation, value) in deviations.iter_mut().zip(&column[rows.clone()]) {
                *deviation = value - mean;
            }
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, rows: &Range<usize>) {
        let (length, mut whitened) = (rows.len().min(BLOCK), [0.0; BLOCK]);
        self.log_densities[..length].fill(f64::MIN);
        for (component, whitener) in self.whiteners.iter().enumerate() {
            self.centre(rows, &whitener.mean);
            let logs = &mut self.shares[component][..length];
            logs.fill(whitener.log_height);
            for row in &whitener.rows {
                whitened[..length].fill(0.0);
                for (&entry, deviations) in row.iter().zip(&self.deviations) {
                    add_scaled(&mut whitened[..length], entry, deviations);
                }
                for (log, value) in logs.iter_mut().zip(&whitened) {
                    *log -= 0.5 * value * value;
                }
            }
            for (top, &log) in self.log_densities.iter_mut().zip(&*logs) {
                *top = if log > *top { log } else { *top };
            }
        }
        self.sums[..length].fill(0.0);
        for shares in &mut self.shares {
            for ((share, sum), top) in
                shares[..length].iter_mut().zip(&mut self.sums).zip(&self.log_densities)
            {
                *share = exp(*share - top);
                *sum += *share;
            }
        }
        for (top, &sum) in self.log_densities[..length].iter_mut().zip(&self.sums) {
            *top += ln(sum);
        }
    }

    /// Adds the moments about each mean, and returns the weighted log-likelihood.
    #[inline(always)]
    fn accumulate(&mut self, rows: &Range<usize>, weights: &[f64], moments: &mut [Moments]) -> f64 {
        self.evaluate(rows);
        let (length, mut point_weights, mut weighted) =
            (rows.len().min(BLOCK), [0.0; BLOCK], [0.0; BLOCK]);
        for (weight, &owner) in point_weights.iter_mut().zip(&self.points.owners[rows.clone()]) {
            *weight = weights[owner as usize];
        }
        let likelihood = dot(&point_weights[..length], &self.log_densities);
        for (weight, sum) in point_weights[..length].iter_mut().zip(&self.sums) {
            *weight /= sum;
        }
        for (component, (whitener, moments)) in self.whiteners.iter().zip(moments).enumerate() {
            self.centre(rows, &whitener.mean);
            let (shares, dimension) = (&self.shares[component], self.deviations.len());
            moments.weight += dot(&point_weights[..length], shares);
            for (i, deviations) in self.deviations.iter().enumerate() {
                for (((weighted, share), deviation), weight) in
                    weighted[..length].iter_mut().zip(shares).zip(deviations).zip(&point_weights)
                {
                    *weighted = share * weight * deviation;
                }
                moments.first[i] += dot(&weighted[..length], &[1.0; BLOCK]);
                for (j, others) in self.deviations[..=i].iter().enumerate() {
                    moments.second[i * dimension + j] += dot(&weighted[..length], others);
                }
            }
        }
        likelihood
    }
}

fn runs(rows: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    rows.clone().step_by(length).map(move |start| start..rows.end.min(start + length))
}

impl Gaussians {
    /// The log density at each point.
    pub(super) fn log_densities(&self, points: &Points) -> Vec<f64> {
        let (whiteners, mut logs) = (self.whiteners(), vec![0.0; points.count()]);
        logs.par_chunks_mut(ROWS_PER_PIECE).enumerate().for_each(|(piece, logs)| {
            let (mut block, first) = (Block::new(points, &whiteners), piece * ROWS_PER_PIECE);
            for (rows, logs) in runs(first..first + logs.len(), BLOCK).zip(logs.chunks_mut(BLOCK)) {
                vectorised(
                    #[inline(always)]
                    || block.evaluate(&rows),
                );
                logs.copy_from_slice(&block.log_densities[..rows.len()]);
            }
        });
        logs
    }

    /// The E-step: each component's moments about its mean, and the log-likelihood. `weights` go
    /// by owner.
    pub(super) fn e_step(
        &self,
        points: &Points,
        weights: &[f64],
        monitor: &Monitor,
    ) -> Result<(Vec<Moments>, f64)> {
        let (whiteners, zeros) =
            (self.whiteners(), vec![Moments::zeros(points.columns.len()); self.0.len()]);
        let of_piece = |piece: Range<usize>| {
            let (mut block, mut moments, mut likelihood) =
                (Block::new(points, &whiteners), zeros.clone(), 0.0);
            for rows in runs(piece, BLOCK) {
                monitor.check()?;
                likelihood += vectorised(
                    #[inline(always)]
                    || block.accumulate(&rows, weights, &mut moments),
                );
            }
            Ok((moments, likelihood))
        };
        let pieces: Vec<Range<usize>> = runs(0..points.count(), ROWS_PER_PIECE).collect();
        let pieces: Vec<(Vec<Moments>, f64)> =
            pieces.into_par_iter().map(of_piece).collect::<Result<_>>()?;
        Ok(pieces.into_iter().fold(
            (zeros.clone(), 0.0),
            |(mut sums, total), (moments, likelihood)| {
                sums.iter_mut().zip(&moments).for_each(|(sum, part)| sum.add(1.0, part));
                (sums, total + likelihood)
            },
        ))
    }
}
