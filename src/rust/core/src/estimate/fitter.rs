//! The state of a fit in progress: its knots, quadrature and estimate.

use std::f64::consts::PI;
use std::ops::Range;

use faer::Mat;

use super::details::{Selection, padded};
use super::knots;
use super::layout::{Layout, cheap_nodes};
use super::pseudolikelihood::{Expected, Pseudolikelihood};
use super::settings::{Settings, Smooth};
use super::variance::Errors;
use crate::Result;
use crate::model::Component;
use crate::model::activity::{Basis, Spline};
use crate::optimise::{
    Criterion, CurvePenalty, INTERIM_TOLERANCE, LEAST_RIDGE, Optimum, Penalty, PenaltyBlock,
    Smoothing, SurfacePenalty, maximise,
};
use crate::quadrature::{Data, Trend};
use crate::runtime::Monitor;

/// Nodes move closer until one next to a point expects no more points than this. Random nodes
/// would add this share to the variance of an estimate, and a grid adds much less.
const MAX_CROWDING: f64 = 0.04;
/// They do not move for less than this factor in their spacing.
const LEAST_REFINEMENT: f64 = 1.2;
/// They stop before sparse tables would take much over a gigabyte.
const AFFORDABLE_NODE_VISITS: f64 = 5e7;
const INITIAL_SMOOTHING: Smoothing = [2.0, 2.0, LEAST_RIDGE];
/// The most times that details are added, and the tolerance of the fits between.
const MAX_ROUNDS: usize = 12;
const ROUND_TOLERANCE: f64 = 1.0;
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
    fn new(trend: Vec<f64>, smoothing: Smoothing) -> Self {
        Self { trend, smoothing, components: Vec::new(), curves: None, curves_are_tuned: false }
    }

    /// The Wald statistic of a component's first coefficient, if that varies, given the covariance
    /// of the parameters after the smooths.
    pub fn wald(&self, component: usize, covariance: &Mat<f64>) -> Option<f64> {
        let runs = self.runs();
        let place = covariance.nrows() - runs.last()?.end + runs[component].clone().next()?;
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
                .filter(|(run, component)| component.kind == "spline" && !run.is_empty());
            let curves: Vec<Range<usize>> = curves.map(|(run, _)| run.clone()).collect();
            let size = runs.last().map_or(0, |last| last.end);
            self.curves = (!curves.is_empty()).then(|| (runs, CurvePenalty::new(&curves, size)));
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

pub struct Fitter<'a> {
    pub data: &'a Data,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    /// The smooth of each type that is explained; empty if there is none.
    pub bases: Vec<Basis>,
    pub estimate: Estimate,
    /// Whether the data asked for more details than the limits allow.
    pub knots_exhausted: bool,
    /// By type, the nodes along the range that crowding has called for, or zero.
    nodes: Vec<f64>,
}

impl<'a> Fitter<'a> {
    /// Fits the trend alone. Steps without interaction are cheap, and give the others a good start.
    pub fn new(data: &'a Data, settings: &'a Settings, monitor: &'a Monitor) -> Result<Self> {
        let spline = settings.smooth.map(|Smooth { frame, spacing }| match spacing {
            Some(spacing) => knots::with_spacing(&frame, spacing),
            None => Ok(knots::for_points(&frame, data.used() / (settings.marks.len() / 6).max(1))),
        });
        let spline = spline.transpose()?;
        let (levels, size) = (&settings.start_levels, spline.map_or(0, |spline| spline.size()));
        let smooth = levels.iter().flat_map(|&level| std::iter::repeat_n(level, size));
        let linear =
            levels.iter().flat_map(|level| settings.constant.iter().map(move |part| level * part));
        let trend = smooth.chain(linear).collect();
        let (estimate, nodes) = (Estimate::new(trend, INITIAL_SMOOTHING), vec![0.0; data.types]);
        let of_spline = |spline| vec![Basis::new(spline, Vec::new()); levels.len()];
        let bases = spline.map_or(Vec::new(), of_spline);
        let mut fitter =
            Self { data, settings, monitor, bases, estimate, knots_exhausted: false, nodes };
        if settings.smooth.is_some_and(|smooth| smooth.spacing.is_none()) {
            fitter.fit_knots()?;
            fitter.fit_details()?;
        } else {
            fitter.fit_quadrature()?;
        }
        fitter.estimate.components = settings.components.clone();
        Ok(fitter)
    }

    pub fn layout(&self, components: &[Component]) -> Result<Layout> {
        Layout::new(self.data, components, |mark, [least, most]| {
            self.nodes[mark].max(least).max(cheap_nodes(self.data)).min(most) * self.settings.refine
        })
    }

    /// A fitter of some `surfaces` alone, with the `data` and the `settings` of their types.
    pub fn part<'b>(&self, data: &'b Data, settings: &'b Settings, surfaces: &[usize]) -> Fitter<'b>
    where
        'a: 'b,
    {
        let linear = vec![data.covariate_count(); self.settings.marks.len()];
        let (mut rest, sizes) =
            (self.estimate.trend.as_slice(), self.bases.iter().map(Basis::size));
        let runs: Vec<&[f64]> =
            sizes.chain(linear).filter_map(|size| rest.split_off(..size)).collect();
        let of_surfaces = runs
            .chunks(self.settings.marks.len())
            .flat_map(|runs| surfaces.iter().map(|&surface| runs[surface]));
        let estimate =
            Estimate::new(of_surfaces.flatten().copied().collect(), self.estimate.smoothing);
        Fitter {
            data,
            settings,
            monitor: self.monitor,
            bases: surfaces
                .iter()
                .filter_map(|&surface| self.bases.get(surface).cloned())
                .collect(),
            estimate: Estimate { components: settings.components.clone(), ..estimate },
            knots_exhausted: false,
            nodes: vec![0.0; data.types],
        }
    }

    /// The trend, on cells of about `step`.
    pub fn trend(&self, step: f64) -> Result<Trend<'a>> {
        Trend::new(self.data, &self.settings.marks, self.bases.clone(), step, self.settings.refine)
    }

    pub fn all_strata(&self) -> Vec<usize> {
        (0..self.data.strata.len()).collect()
    }

    /// Does a job with the criterion of all the data.
    fn with_criterion<T>(
        &self,
        estimate: &mut Estimate,
        job: impl FnOnce(&mut Estimate, &Pseudolikelihood) -> Result<T>,
    ) -> Result<T> {
        let layout = self.layout(&estimate.components)?;
        let trend = self.trend(layout.cell_step())?;
        job(
            estimate,
            &Pseudolikelihood::new(&trend, &layout, &self.all_strata(), false, self.monitor)?,
        )
    }

    /// Fits all the data roughly.
    pub fn fit(&self, estimate: &mut Estimate, tuning: Tuning) -> Result<Solution> {
        self.with_criterion(estimate, |estimate, criterion| {
            estimate.maximise(criterion, tuning, INTERIM_TOLERANCE)
        })
    }

    /// The errors of an estimate that is near the maximum.
    pub fn errors(&self, mut estimate: Estimate) -> Result<Errors> {
        self.with_criterion(&mut estimate, |estimate, criterion| {
            let solution = estimate.maximise(criterion, Tuning::None, INTERIM_TOLERANCE)?;
            estimate.errors(criterion, &solution)
        })
    }

    /// Does a job on the nodes that the fit began with, which are enough to choose between shapes.
    pub fn with_first_nodes<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let refined = std::mem::replace(&mut self.nodes, vec![0.0; self.data.types]);
        let result = job(self);
        self.nodes = refined;
        result
    }

    /// Moves the nodes closer for the types that are crowded at them; returns whether any moved.
    pub fn refine_nodes(&mut self, crowding: &[f64]) -> Result<bool> {
        let (layout, mut nodes) = (self.layout(&self.estimate.components)?, self.nodes.clone());
        let least = layout.least_nodes.max(cheap_nodes(self.data));
        for (&mark, crowding) in self.settings.marks.iter().zip(crowding) {
            let points: usize = self.data.strata.iter().map(|stratum| stratum.used_of(mark)).sum();
            let needed = self.settings.refine * (crowding / points as f64 / MAX_CROWDING).sqrt();
            let count = &mut nodes[usize::from(mark)];
            if needed > LEAST_REFINEMENT && least < layout.most_nodes {
                *count = (count.max(least) * needed.min(2.0)).min(layout.most_nodes);
            }
        }
        let discs: f64 = nodes.iter().map(|count| PI * count.max(least).powi(2)).sum();
        let affordable =
            layout.is_coded() || discs * self.data.used() as f64 <= AFFORDABLE_NODE_VISITS;
        let moves = nodes != self.nodes
            && layout.longest_step().is_finite()
            && affordable
            && !self.data.on_lattice;
        if moves {
            self.nodes = nodes;
        }
        Ok(moves)
    }

    /// Fits, and moves the nodes closer if the fit shows the need.
    pub fn fit_quadrature(&mut self) -> Result<()> {
        loop {
            let mut estimate = self.estimate.clone();
            let solution = self.fit(&mut estimate, Tuning::Surfaces)?;
            self.estimate = estimate;
            if !self.refine_nodes(&solution.optimum.evaluation.details.crowding)? {
                return Ok(());
            }
        }
    }

    /// Fits without interaction, and halves the knots for as long as they limit the fit.
    fn fit_knots(&mut self) -> Result<()> {
        loop {
            self.fit_quadrature()?;
            let (spline, marks) = (self.bases[0].spline, &self.settings.marks);
            let mut counts = vec![vec![0.0; spline.knots.size()]; marks.len()];
            for (counts, &mark) in counts.iter_mut().zip(marks) {
                let points =
                    self.data.patterns().flat_map(|of| of.used_of(mark).map(|at| of.points[at]));
                points.for_each(|point| counts[spline.knots.locate(point)] += 1.0);
            }
            let resolves = |(finer, _): &(Spline, _)| {
                let (knots, cells) = (finer.knots.steps(), self.data.strata[0].raster.steps());
                !self.data.on_lattice || (0..2).all(|side| knots[side] > 0.75 * cells[side])
            };
            let Some((finer, smoothing)) =
                knots::halved(&spline, self.estimate.smoothing, &counts).filter(resolves)
            else {
                return Ok(());
            };
            let (smooths, linear) = self.estimate.trend.split_at(marks.len() * spline.size());
            let (basis, peaks) = (&self.bases[0], finer.peaks());
            let values = smooths.chunks(spline.size()).flat_map(|smooth| {
                (0..finer.size()).map(move |index| basis.value(smooth, peaks.centre(index)))
            });
            (self.estimate.trend, self.estimate.smoothing) =
                (values.chain(linear.iter().copied()).collect(), smoothing);
            self.bases.fill(Basis::new(finer, Vec::new()));
        }
    }

    /// Adds details to a fit without interaction for as long as the data ask for them.
    fn fit_details(&mut self) -> Result<()> {
        let marks = &self.settings.marks;
        let mut selection = Selection::new(self.data, marks, &self.bases[0].spline);
        for _ in 0..MAX_ROUNDS {
            let layout = self.layout(&[])?;
            let trend = self.trend(layout.cell_step())?;
            let criterion =
                Pseudolikelihood::new(&trend, &layout, &self.all_strata(), false, self.monitor)?;
            let solution = self.estimate.maximise(&criterion, Tuning::Surfaces, ROUND_TOLERANCE)?;
            let (at, smoothing) = (&solution.optimum, self.estimate.smoothing);
            let added = selection.choose(
                &trend,
                &layout,
                at,
                smoothing,
                self.settings.refine,
                self.monitor,
            )?;
            self.knots_exhausted = selection.is_exhausted();
            let counts: Vec<usize> = added.iter().map(Vec::len).collect();
            self.estimate.trend = padded(&trend, &self.estimate.trend, &counts);
            self.bases.iter_mut().zip(added).for_each(|(basis, added)| *basis = basis.with(&added));
            if selection.is_done() {
                break;
            }
        }
        Ok(())
    }
}
