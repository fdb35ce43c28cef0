//! What a known model says about given patterns.

use super::layout::{Layout, cheap_nodes};
use super::pseudolikelihood::{Part, Pseudolikelihood};
use crate::Result;
use crate::model::Component;
use crate::quadrature::{ConditionalIntensity, Data, Pattern, Trend};
use crate::runtime::Monitor;

/// A model with every parameter known, and data of one stratum whose offset is its log activity.
#[derive(Debug, Clone, Copy)]
pub struct Known<'a> {
    /// The data.
    pub data: &'a Data,
    /// The interaction.
    pub components: &'a [Component],
    /// The link to whoever waits.
    pub monitor: &'a Monitor,
}

impl Known<'_> {
    /// Visits the types in turn, so that only one table is held at a time.
    fn for_each_part(
        &self,
        mut visit: impl FnMut(&Pseudolikelihood, &Part) -> Result<()>,
    ) -> Result<()> {
        // One evaluation affords finer sparse tables than a fit does.
        let nodes =
            |_, least: f64| if self.data.types == 1 && least <= 4.0 { 4.0 } else { 2.0 * least };
        let layout = Layout::new(self.data, self.components, |mark, [least, _]| {
            nodes(mark, least).max(cheap_nodes(self.data))
        })?;
        for mark in 0..self.data.types as u8 {
            let trend = Trend::new(self.data, &[mark], Vec::new(), layout.longest_step(), 1.0)?;
            let criterion = Pseudolikelihood::new(&trend, &layout, &[0], false, self.monitor)?;
            criterion.parts.iter().try_for_each(|part| visit(&criterion, part))?;
        }
        Ok(())
    }

    /// For each type and pixel, the integral of the conditional intensity, summed over patterns. By
    /// the Georgii-Nguyen-Zessin identity it has the same mean as the count of points in the pixel,
    /// and far less noise.
    pub fn expected_counts(&self) -> Result<Vec<Vec<f64>>> {
        let mut counts = vec![vec![0.0; self.data.strata[0].raster.size()]; self.data.types];
        self.for_each_part(|criterion, part| {
            let by_cell = criterion.expected_counts(part, &criterion.smooths(part, &[]))?;
            counts[usize::from(criterion.trend.marks[0])] =
                criterion.trend.gather([0, 0], &by_cell);
            Ok(())
        })?;
        Ok(counts)
    }

    /// The log pseudolikelihood of each pattern, less the log activity at its points.
    pub fn log_pseudolikelihoods(&self) -> Result<Vec<f64>> {
        let patterns = &self.data.strata[0].patterns;
        let mut sums = vec![0.0; patterns.len()];
        let of_type = |mark: u8, pattern: &Pattern, intensity: &ConditionalIntensity| {
            let whole = intensity.whole[0];
            let normaliser = |point: usize| (whole + intensity.removals[point][0]).ln();
            let factors: f64 = intensity.log_factors.iter().map(|log_factor| log_factor[0]).sum();
            let cost = if self.data.conditional {
                pattern.used_of(mark).map(normaliser).sum()
            } else {
                whole
            };
            if factors == f64::NEG_INFINITY { factors } else { factors - cost }
        };
        self.for_each_part(|criterion, part| {
            let intensities =
                criterion.conditional_intensities(part, &[&criterion.smooths(part, &[])]);
            for ((sum, pattern), intensity) in sums.iter_mut().zip(patterns).zip(&intensities[0]) {
                *sum += of_type(criterion.trend.marks[0], pattern, intensity);
            }
            Ok(())
        })?;
        Ok(sums)
    }
}
