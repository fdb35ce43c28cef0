//! The unknowns of a fit, and how they move to a maximum.

use std::ops::Range;

use faer::Mat;

use super::pseudolikelihood::{Expected, Pseudolikelihood};
use super::variance::Errors;
use crate::Result;
use crate::model::Component;
use crate::optimise::{
    Criterion, CurvePenalty, Optimum, PenaltyBlock, Roughness, Smoothing, SurfacePenalty, maximise,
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
    /// That of the smooths, and then of each set of their further layers.
    pub smoothing: Vec<Smoothing>,
    pub components: Vec<Component>,
    /// The penalty of the curves, with their runs among the free coefficients.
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

/// A maximum, with the penalties of its smooths.
pub struct Solution {
    pub optimum: Optimum<Expected>,
    pub surfaces: Vec<SurfacePenalty>,
}

impl Estimate {
    /// Without interaction.
    pub fn new(trend: Vec<f64>, smoothing: Vec<Smoothing>) -> Self {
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

    /// Keeps the curves' penalty while they stay in their places. A curve's slope in a variable is a
    /// curve of its own.
    fn prepare_curves(&mut self, tuning: Tuning, dispersion: f64) {
        let mut curves = Vec::new();
        for (run, component) in self.runs().into_iter().zip(&self.components) {
            if component.is_curve() && !run.is_empty() {
                let size = component.size();
                curves.extend(run.step_by(size).map(|start| start..start + size));
            }
        }
        if self.curves.as_ref().is_none_or(|(known, _)| *known != curves) {
            let penalty = (!curves.is_empty()).then(|| CurvePenalty::new(&curves, dispersion));
            self.curves = penalty.map(|penalty| (curves, penalty));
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
        self.prepare_curves(tuning, criterion.trend.data.pair_dispersion());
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
        let mut surfaces = surface_penalties(criterion.trend, &self.smoothing)?;
        surfaces.iter_mut().for_each(|penalty| penalty.is_tuned = tuning != Tuning::None);
        let curves = self.curves.iter_mut().map(|(_, penalty)| penalty as &mut dyn PenaltyBlock);
        let mut blocks: Vec<&mut dyn PenaltyBlock> =
            surfaces.iter_mut().map(|penalty| penalty as _).chain(curves).collect();
        let optimum = maximise(criterion, start, &mut blocks, tolerance)?;
        let (trend, coefficients) = optimum.parameters.split_at(self.trend.len());
        self.trend.copy_from_slice(trend);
        self.free_values().zip(coefficients).for_each(|(value, &estimate)| *value = estimate);
        self.smoothing
            .iter_mut()
            .zip(&surfaces)
            .for_each(|(kept, surface)| *kept = surface.smoothing);
        Ok(Solution { optimum, surfaces })
    }

    /// The errors at a solution. Coefficients at their lower limit do not vary.
    pub fn errors(&self, criterion: &Pseudolikelihood, solution: &Solution) -> Result<Errors> {
        let (trend, optimum) = (criterion.trend, &solution.optimum);
        let limited = (trend.size()..).zip(criterion.limits());
        let above =
            limited.filter(|&(index, &[low, _])| optimum.parameters[index] > low || low == 0.0);
        let varying: Vec<usize> =
            (trend.spline_size()..trend.size()).chain(above.map(|(index, _)| index)).collect();
        let penalties = (solution.surfaces.as_slice(), self.curve_penalty());
        Errors::new(criterion, &optimum.evaluation, penalties, trend.spline_size(), &varying)
    }
}

/// The penalty of the smooths and that of each set of their further layers; none without a smooth.
pub fn surface_penalties(trend: &Trend, smoothing: &[Smoothing]) -> Result<Vec<SurfacePenalty>> {
    let (data, mut end) = (trend.data, 0);
    let penalty = |(&layers, &smoothing): (&usize, &Smoothing)| {
        end += layers;
        let mut roughness = Roughness::new(&trend.bases, trend.places.layers, end - layers..end)?;
        roughness.ignores_level = data.conditional;
        Ok(SurfacePenalty::new(roughness, smoothing, data.used(), data.repetition))
    };
    let sets = [1].iter().chain(&data.layers).filter(|_| !trend.bases.is_empty());
    sets.zip(smoothing).map(penalty).collect()
}
