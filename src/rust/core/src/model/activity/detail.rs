//! A detail is one tensor-product cubic B-spline on knots that have been halved some times along
//! x and some times along y, scaled to a peak of one. Details let a surface be fine in one place
//! and one direction, as along a bench, and coarse everywhere else.

use std::ops::Range;

use crate::geometry::{Axis, Grid, Point};

/// A detail's factor along one axis.
#[derive(Debug, Clone, Copy)]
pub struct Bump {
    /// Where it peaks.
    pub centre: f64,
    /// The distance between its knots. It vanishes two of these from its centre.
    pub spacing: f64,
}

impl Bump {
    /// The ratio of the integral of a bump's square to that of the bump.
    pub const SQUARE_RATIO: f64 = 151.0 / 210.0;

    /// The value at a coordinate.
    #[inline(always)]
    pub fn at(&self, coordinate: f64) -> f64 {
        let t = ((coordinate - self.centre) * self.spacing.recip()).abs();
        let (outer, inner) = ((2.0 - t).max(0.0), (1.0 - t).max(0.0));
        0.25 * outer * outer * outer - inner * inner * inner
    }

    /// The integral from the centre to a coordinate.
    #[inline(always)]
    fn integral(&self, coordinate: f64) -> f64 {
        let t = (coordinate - self.centre) * self.spacing.recip();
        let (outer, inner) = ((2.0 - t.abs()).max(0.0), (1.0 - t.abs()).max(0.0));
        (self.spacing * (0.75 - outer.powi(4) / 16.0 + inner.powi(4) / 4.0)).copysign(t)
    }

    /// The mean over an interval of an axis.
    #[inline(always)]
    pub fn mean(&self, axis: &Axis, interval: usize) -> f64 {
        let low = axis.start + interval as f64 * axis.step;
        (self.integral(low + axis.step) - self.integral(low)) * axis.step.recip()
    }

    /// The intervals of an axis on which it does not vanish.
    pub fn intervals(&self, axis: &Axis) -> Range<usize> {
        let position = |knots: f64| axis.position(self.centre + knots * self.spacing);
        let end = ((position(2.0) - 1e-6).ceil() as usize).min(axis.count);
        ((position(-2.0) + 1e-6) as usize).min(end)..end
    }
}

/// A local basis function, by its place among the halved knots of a spline.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Detail {
    /// How often the knots are halved along x and y.
    pub levels: [u8; 2],
    /// The column and the row of the knot at its centre.
    pub knot: [u32; 2],
}

impl Detail {
    /// Its factors along x and y.
    #[inline]
    pub fn bumps(&self, knots: &Grid) -> [Bump; 2] {
        [0, 1].map(|side| {
            let axis = knots.axes()[side];
            let spacing = axis.step / f64::from(1u32 << self.levels[side]);
            Bump { centre: axis.start + f64::from(self.knot[side]) * spacing, spacing }
        })
    }

    /// The details within it whose knots are half as far apart along one side.
    pub fn halves(self, side: usize, knots: &Grid) -> impl Iterator<Item = Self> + use<> {
        let (middle, last) =
            (2 * self.knot[side], (knots.axes()[side].count as u32) << (self.levels[side] + 1));
        (middle.saturating_sub(1)..=last.min(middle + 1)).map(move |knot| {
            let mut half = self;
            (half.levels[side], half.knot[side]) = (self.levels[side] + 1, knot);
            half
        })
    }
}

/// The value at a point of the detail with these factors.
#[inline(always)]
pub fn product_at([x, y]: &[Bump; 2], point: Point) -> f64 {
    x.at(point[0]) * y.at(point[1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_and_squares_match_sums_of_values() {
        let (bump, axis) =
            (Bump { centre: 1.1, spacing: 0.3 }, Axis { start: 0.0, step: 0.4, count: 6 });
        let fine = axis.split(1000);
        let values: Vec<f64> = (0..fine.count).map(|cell| bump.at(fine.centre(cell))).collect();
        for (interval, values) in values.chunks(1000).enumerate() {
            let mean = values.iter().sum::<f64>() / 1000.0;
            assert!((bump.mean(&axis, interval) - mean).abs() < 1e-6);
            assert_eq!(bump.intervals(&axis).contains(&interval), mean > 0.0);
        }
        let squares: f64 = values.iter().map(|value| value * value).sum();
        assert!((squares / values.iter().sum::<f64>() - Bump::SQUARE_RATIO).abs() < 1e-6);
        assert_eq!(bump.at(1.1), 1.0);
    }
}
