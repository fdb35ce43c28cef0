use super::exposure::distance_chances;
use super::pairs::DistanceBins;
use crate::geometry::{Grid, Point};
use crate::model::activity::Activity;

/// Patterns with one window, one fitted intensity and one group.
pub struct Stratum {
    /// The intensity.
    pub activity: Activity,
    /// The number of the first stratum with this window and an intensity proportional to this one.
    pub shape: usize,
    /// The pixels of the covariates.
    pub grid: Grid,
    /// The trend's linear terms, scaled so that the information of the Poisson fit is the identity.
    pub covariates: Vec<Vec<f64>>,
    /// The number of the group.
    pub group: usize,
    /// The patterns.
    pub patterns: Vec<Vec<Point>>,
    /// The block of each.
    pub blocks: Vec<usize>,
}

/// What the fitted intensity implies for a stratum.
pub struct Expectations {
    /// The mean of each covariate's sum over a pattern.
    pub sums: Vec<f64>,
    /// The covariates where the intensity is highest.
    pub at_peak: Vec<f64>,
}

impl Stratum {
    /// The chance of each bin for two independent points.
    pub(super) fn chances(&self, bins: &DistanceBins) -> Vec<f64> {
        let (grid, shares) = self.activity.shares();
        distance_chances(&grid, &shares, bins)
    }

    pub(super) fn expectations(&self) -> Expectations {
        let (grid, shares) = self.activity.shares();
        let cells: Vec<usize> =
            (0..grid.size()).map(|cell| self.grid.locate(grid.centre(cell))).collect();
        let mean = |column: &Vec<f64>| {
            cells.iter().zip(&shares).map(|(&cell, share)| share * column[cell]).sum::<f64>()
        };
        let peak = self.grid.locate(self.activity.peak());
        Expectations {
            sums: self
                .covariates
                .iter()
                .map(|column| self.activity.total() * mean(column))
                .collect(),
            at_peak: self.covariates.iter().map(|column| column[peak]).collect(),
        }
    }

    /// Adds a pattern's score in the Poisson fit, which is also its part of that fit's error.
    pub(super) fn add_score(&self, points: &[Point], expected: &Expectations, score: &mut [f64]) {
        for ((score, column), mean) in score.iter_mut().zip(&self.covariates).zip(&expected.sums) {
            *score +=
                points.iter().map(|&point| column[self.grid.locate(point)]).sum::<f64>() - mean;
        }
    }
}
