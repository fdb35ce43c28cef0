//! The distribution of the distance between two independent points with a given intensity.
//!
//! Their offset has the autocorrelation of the intensity as its density. For an intensity that is
//! constant on pixels, that is the bilinear interpolant of the pixels' discrete autocorrelation.

use std::f64::consts::PI;

use super::fourier::{Complex64, Fourier};
use super::pairs::DistanceBins;
use crate::geometry::Grid;

/// The density is averaged over directions at so many distances, and interpolated between them.
const DISTANCES: usize = 64;
const DIRECTIONS: usize = 32;

/// The chance of each bin, for points that fall into the cells of a grid by their `shares`.
pub fn distance_chances(grid: &Grid, shares: &[f64], bins: &DistanceBins) -> Vec<f64> {
    let axes = grid.axes();
    let lags = axes.map(|axis| ((bins.range() / axis.step) as usize + 2).min(axis.count + 1));
    let sides = [0, 1].map(|side| (axes[side].count + lags[side]).next_power_of_two());
    let mut padded = vec![Complex64::default(); sides[0] * sides[1]];
    for (row, shares) in padded.chunks_mut(sides[0]).zip(shares.chunks(grid.x.count)) {
        row.iter_mut().zip(shares).for_each(|(value, &share)| value.re = share);
    }
    // The power spectrum is real and even, so a forward transform inverts it.
    let fourier = Fourier::new(sides);
    let power = fourier.transform(padded).iter().map(|value| value.norm_sqr().into()).collect();
    let products = fourier.transform(power);
    let density = |offset: [f64; 2]| {
        let [columns, rows] = [0, 1].map(|side| {
            let position = offset[side] / axes[side].step;
            [position.floor(), position.floor() + 1.0].map(|lag| {
                let is_near = lag.abs() < axes[side].count as f64;
                let weight = f64::from(is_near) * (1.0 - (position - lag).abs());
                (lag.rem_euclid(sides[side] as f64) as usize, weight)
            })
        });
        let along = |(row, share): (usize, f64)| {
            columns.map(|(column, weight)| share * weight * products[row * sides[0] + column].re)
        };
        rows.map(along).as_flattened().iter().sum::<f64>()
    };
    let step = bins.range() / DISTANCES as f64;
    let turns: Vec<(f64, f64)> = (0..DIRECTIONS)
        .map(|turn| (PI * (turn as f64 + 0.5) / DIRECTIONS as f64).sin_cos())
        .collect();
    let around = |node: usize| {
        let distance = node as f64 * step;
        turns.iter().map(|(sine, cosine)| density([distance * cosine, distance * sine])).sum()
    };
    let sums: Vec<f64> = (0..=DISTANCES).map(around).collect();
    let scale = (DIRECTIONS * products.len()) as f64 * grid.cell_area();
    let chance = |bin: usize| {
        let position = bins.middle(bin) / step;
        let node = position as usize;
        let sum = sums[node] + position.fract() * (sums[node + 1] - sums[node]);
        sum.max(0.0) / scale * bins.area(bin)
    };
    (0..bins.count).map(chance).collect()
}
