//! The unknowns of a fit, and how they move to a maximum.

use std::ops::Range;

use faer::Mat;

use super::pseudolikelihood::{Expected, Pseudolikelihood};
use super::variance::Errors;
use crate::Result;
use crate::model::Component;
use crate::optimise::{
    Criterion, CurvePenalty, Optimum, Penalty, PenaltyBlock, Smoothing, SurfacePenalty, maximise,
};
use crate::quadrature::Trend;

const STRONG_REPULSION: f64 = -2.0;
/// Leaving its lower limit, a coefficient restarts no lower than this: there the criterion is flat.
const RESTART: f64 = -4.0;

/// The unknowns.
#[derive(Debug, Clone)]
pub struct Estimate {
    /// The parameters of the trend.
    pub trend: Vec<f64>,
    pub smoothing: Smoothing,
    pub components: Vec<Component>,
    /// The penalty of the curves, with the runs of free coefficients that it was made for.
    pub curves: Option<(Vec<Range<usize>>, CurvePenalty)>,
    /// Whether that penalty has been estimated for these curves.
    pub curves_are_tuned: bool,
}

/// Which penalties a maximisation estimates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tuning {
    None,
    Surfaces,
    All,
}

/// A maximum, with the penalty of its surfaces.
pub struct Solution {
    pub optimum: Optimum<Expected>,
    pub surface: Option<SurfacePenalty>,
}

impl Estimate {
    /// Without interaction.
    pub fn new(trend: Vec<f64>, smoothing: Smoothing) -> Self {
        Self { trend, smoothing, components: Vec::new(), curves: None, curves_are_tuned: false }
    }

    /// The Wald statistic of a component's first coefficient, if that varies, given the covariance
    /// of the parameters after the smooths.
    pub fn wald(&self, component: usize, covariance: &Mat<f64>) -> Option<f64> {
        let place = self.places(component, covariance).next()?;
        let variance = Some(covariance[(place, place)]).filter(|&variance| variance > 0.0)?;
        // Where few pairs are left, the statistic falls as the repulsion grows.
        let value = self.components[component].coefficients[0].value;
        (value > STRONG_REPULSION).then_some(value * value / variance)
    }

    fn free_values(&mut self) -> impl Iterator<Item = &mut f64> {
        let all = self.components.iter_mut().flat_map(|component| &mut component.coefficients);
        all.filter(|coefficient| coefficient.limits.is_some())
            .map(|coefficient| &mut coefficient.value)
    }

    /// Where each component's coefficients lie among the free ones.
    pub fn runs(&self) -> Vec<Range<usize>> {
        let run = |end: &mut usize, component: &Component| {
            *end += component.free_count();
            Some(*end - component.free_count()..*end)
        };
        self.components.iter().scan(0, run).collect()
    }

    /// Where one component's lie in a matrix that ends with them.
    pub fn places(&self, component: usize, matrix: &Mat<f64>) -> Range<usize> {
        let runs = self.runs();
        let first = matrix.nrows() - runs[runs.len() - 1].end;
        first + runs[component].start..first + runs[component].end
    }

    pub fn curve_penalty(&self) -> Option<&CurvePenalty> {
        self.curves.as_ref().map(|(_, penalty)| penalty)
    }

    /// Keeps the curves' penalty while the free coefficients stay the same.
    fn prepare_curves(&mut self, tuning: Tuning) {
        let runs = self.runs();
        if self.curves.as_ref().is_none_or(|(known, _)| *known != runs) {
            let curves = runs
                .iter()
                .zip(&self.components)
                .filter(|(run, component)| component.is_curve() && !run.is_empty());
            let curves: Vec<Range<usize>> = curves.map(|(run, _)| run.clone()).collect();
            self.curves = (!curves.is_empty()).then(|| (runs, CurvePenalty::new(&curves)));
        }
        if let Some((_, penalty)) = &mut self.curves {
            penalty.first = self.trend.len();
            penalty.set_tuned(tuning == Tuning::All);
        }
    }

    /// Moves to the maximum of a pseudolikelihood of these components.
    pub fn maximise(
        &mut self,
        criterion: &Pseudolikelihood,
        tuning: Tuning,
        tolerance: f64,
    ) -> Result<Solution> {
        self.prepare_curves(tuning);
        let mut start = self.trend.clone();
        start.extend(self.free_values().zip(criterion.limits()).map(
            |(&mut value, &[low, high])| {
                // At a limit that only stands for infinity, the criterion is flat.
                let restart = if value <= low {
                    RESTART
                } else if value >= high {
                    0.0
                } else {
                    value
                };
                restart.clamp(low, high)
            },
        ));
        let mut surface = surface_penalty(criterion.trend, self.smoothing)?;
        surface.iter_mut().for_each(|penalty| penalty.is_tuned = tuning != Tuning::None);
        let curves = self.curves.iter_mut().map(|(_, penalty)| penalty as &mut dyn PenaltyBlock);
        let mut blocks: Vec<&mut dyn PenaltyBlock> =
            surface.iter_mut().map(|penalty| penalty as _).chain(curves).collect();
        let optimum = maximise(criterion, start, &mut blocks, tolerance)?;
        let (trend, coefficients) = optimum.parameters.split_at(self.trend.len());
        self.trend.copy_from_slice(trend);
        self.free_values().zip(coefficients).for_each(|(value, &estimate)| *value = estimate);
        self.smoothing = surface.as_ref().map_or(self.smoothing, |penalty| penalty.smoothing);
        Ok(Solution { optimum, surface })
    }

    /// The errors at a solution. Coefficients at their lower limit do not vary.
    pub fn errors(&self, criterion: &Pseudolikelihood, solution: &Solution) -> Result<Errors> {
        let (trend, optimum) = (criterion.trend, &solution.optimum);
        let limited = (trend.size()..).zip(criterion.limits());
        let above =
            limited.filter(|&(index, &[low, _])| optimum.parameters[index] > low || low == 0.0);
        let varying: Vec<usize> =
            (trend.spline_size()..trend.size()).chain(above.map(|(index, _)| index)).collect();
        let penalties = (
            solution.surface.as_ref().map(|penalty| penalty as &dyn Penalty),
            self.curve_penalty(),
        );
        Errors::new(criterion, &optimum.evaluation, penalties, trend.spline_size(), &varying)
    }
}

pub fn surface_penalty(trend: &Trend, smoothing: Smoothing) -> Result<Option<SurfacePenalty>> {
    let penalty =
        || SurfacePenalty::new(&trend.bases, smoothing, trend.data.used(), trend.data.repetition);
    (!trend.bases.is_empty()).then(penalty).transpose()
}
