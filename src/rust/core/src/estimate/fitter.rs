//! The state of a fit in progress: its knots, quadrature and estimate.

use std::f64::consts::PI;
use std::ops::Range;

use super::knots;
use super::layout::{Layout, MOST_NODES, cheap_nodes};
use super::pseudolikelihood::{Expected, Pseudolikelihood};
use super::settings::{Settings, Smooth};
use super::variance::Errors;
use crate::model::Component;
use crate::model::activity::Spline;
use crate::optimise::{
    Criterion, CurvePenalty, INTERIM_TOLERANCE, Optimum, Penalty, PenaltyBlock, Smoothness,
    SurfacePenalty, maximise,
};
use crate::quadrature::{Data, Trend};
use crate::runtime::Monitor;
use crate::{Error, Result};

/// Nodes move closer until one next to a point expects no more points than this. Random nodes
/// would add this share to the variance of an estimate, and a grid adds much less.
const MAX_CROWDING: f64 = 0.04;
/// They stop before sparse tables would take much over a gigabyte.
const AFFORDABLE_NODE_VISITS: f64 = 5e7;
/// The gain in the log marginal criterion that earns twice the knots: positive evidence on the
/// scale of Kass and Raftery (1995).
const WORTHWHILE_GAIN: f64 = 2.0;
const INITIAL_SMOOTHING: f64 = 2.0;
/// Leaving its lower limit, a coefficient restarts no lower than this: there the criterion is flat.
const RESTART: f64 = -4.0;

/// The unknowns.
#[derive(Debug, Clone)]
pub struct Estimate {
    /// The parameters of the trend.
    pub trend: Vec<f64>,
    pub smoothing: [f64; 2],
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

pub fn surface_penalty(trend: &Trend, smoothing: [f64; 2]) -> Result<Option<SurfacePenalty>> {
    let (surfaces, data) = (trend.marks.len(), trend.data);
    let of_spline = |spline: Spline| {
        SurfacePenalty::new(&spline, surfaces, smoothing, data.used(), data.repetition)
    };
    trend.spline.map(of_spline).transpose()
}

pub struct Fitter<'a> {
    pub data: &'a Data,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub spline: Option<Spline>,
    pub estimate: Estimate,
    /// Whether the data asked for more knots than the limits allow.
    pub knots_exhausted: bool,
    /// By type, the nodes along the range, unless the interaction needs more.
    nodes: Vec<f64>,
}

impl<'a> Fitter<'a> {
    /// Fits the trend alone. Steps without interaction are cheap, and give the others a good start.
    pub fn new(data: &'a Data, settings: &'a Settings, monitor: &'a Monitor) -> Result<Self> {
        let spline = settings.smooth.map(|Smooth { frame, spacing }| match spacing {
            Some(spacing) => knots::with_spacing(&frame, spacing),
            None => Ok(knots::initial(&frame, data.used() / (settings.marks.len() / 6).max(1))),
        });
        let spline = spline.transpose()?;
        let (levels, size) = (&settings.start_levels, spline.map_or(0, |spline| spline.size()));
        let smooth = levels.iter().flat_map(|&level| std::iter::repeat_n(level, size));
        let linear =
            levels.iter().flat_map(|level| settings.constant.iter().map(move |part| level * part));
        let trend = smooth.chain(linear).collect();
        let estimate = Estimate {
            trend,
            smoothing: [INITIAL_SMOOTHING; 2],
            components: Vec::new(),
            curves: None,
            curves_are_tuned: false,
        };
        let nodes = vec![cheap_nodes(data); data.types];
        let mut fitter =
            Self { data, settings, monitor, spline, estimate, knots_exhausted: false, nodes };
        fitter.fit_quadrature()?;
        fitter.estimate.components = settings.components.clone();
        Ok(fitter)
    }

    pub fn layout(&self, components: &[Component]) -> Result<Layout> {
        Layout::new(self.data, components, |mark, least| {
            self.nodes[mark].max(least) * self.settings.refine
        })
    }

    /// The trend of some types, with the current knots, on cells of about `step`.
    pub fn trend(&self, marks: &[u8], step: f64) -> Result<Trend<'a>> {
        Trend::new(self.data, marks, self.spline, step, self.settings.refine)
    }

    pub fn all_strata(&self) -> Vec<usize> {
        (0..self.data.strata.len()).collect()
    }

    /// Does a job with the criterion of all the data.
    fn with_criterion<T>(
        &self,
        spline: Option<Spline>,
        estimate: &mut Estimate,
        job: impl FnOnce(&mut Estimate, &Pseudolikelihood) -> Result<T>,
    ) -> Result<T> {
        let layout = self.layout(&estimate.components)?;
        let trend = Trend::new(
            self.data,
            &self.settings.marks,
            spline,
            layout.longest_step(),
            self.settings.refine,
        )?;
        job(
            estimate,
            &Pseudolikelihood::new(&trend, &layout, &self.all_strata(), false, self.monitor)?,
        )
    }

    /// Fits all the data roughly.
    pub fn fit(
        &self,
        spline: Option<Spline>,
        estimate: &mut Estimate,
        tuning: Tuning,
    ) -> Result<Solution> {
        self.with_criterion(spline, estimate, |estimate, criterion| {
            estimate.maximise(criterion, tuning, INTERIM_TOLERANCE)
        })
    }

    /// The errors of an estimate that is near the maximum.
    pub fn errors(&self, mut estimate: Estimate) -> Result<Errors> {
        self.with_criterion(self.spline, &mut estimate, |estimate, criterion| {
            let solution = estimate.maximise(criterion, Tuning::None, INTERIM_TOLERANCE)?;
            estimate.errors(criterion, &solution)
        })
    }

    /// Does a job on the nodes that the fit began with, which are enough to choose between shapes.
    pub fn with_first_nodes<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let refined =
            std::mem::replace(&mut self.nodes, vec![cheap_nodes(self.data); self.data.types]);
        let result = job(self);
        self.nodes = refined;
        result
    }

    /// Moves the nodes closer for the types that are crowded at them; returns whether any moved.
    fn refine_nodes(&mut self, crowding: &[f64]) -> Result<bool> {
        let (layout, mut nodes) = (self.layout(&self.estimate.components)?, self.nodes.clone());
        for (&mark, crowding) in self.settings.marks.iter().zip(crowding) {
            let points: usize = self.data.strata.iter().map(|stratum| stratum.used_of(mark)).sum();
            let needed = self.settings.refine * (crowding / points as f64 / MAX_CROWDING).sqrt();
            let count = &mut nodes[usize::from(mark)];
            if needed > 1.0 {
                *count = (count.max(layout.least_nodes) * needed.clamp(1.25, 2.0)).min(MOST_NODES);
            }
        }
        let discs: f64 = nodes.iter().map(|count| PI * count.max(layout.least_nodes).powi(2)).sum();
        let affordable =
            layout.is_coded() || discs * self.data.used() as f64 <= AFFORDABLE_NODE_VISITS;
        let moves = nodes != self.nodes && affordable && !self.data.on_lattice;
        if moves {
            self.nodes = nodes;
        }
        Ok(moves)
    }

    /// Fits with the current knots, and moves the nodes closer if the fit shows the need.
    pub fn fit_quadrature(&mut self) -> Result<Solution> {
        loop {
            let mut estimate = self.estimate.clone();
            let solution = self.fit(self.spline, &mut estimate, Tuning::Surfaces)?;
            self.estimate = estimate;
            if !self.refine_nodes(&solution.optimum.evaluation.details.crowding)? {
                return Ok(solution);
            }
        }
    }

    /// Whether the points could tell knots half as far apart from these.
    fn resolves(&self, spline: &Spline) -> bool {
        !self.data.on_lattice || spline.knots.x.step > 1.5 * self.data.strata[0].raster.x.step
    }

    /// Fits, and halves the knot spacing for as long as that improves the marginal criterion.
    pub fn fit_knots(&mut self) -> Result<()> {
        let mut current = Standing::of(self.fit_quadrature()?);
        let chosen = self.settings.smooth.is_some_and(|smooth| smooth.spacing.is_none());
        let (surfaces, mut improving) = (self.settings.marks.len(), false);
        while let Some(coarse) = self.spline.filter(|spline| chosen && self.resolves(spline)) {
            let (coefficients, others) = self.estimate.trend.split_at(surfaces * coarse.size());
            let finer =
                coefficients.chunks(coarse.size()).flat_map(|surface| coarse.subdivide(surface));
            let mut estimate = Estimate {
                trend: finer.chain(others.iter().copied()).collect(),
                // The same integral of squared curvature.
                smoothing: self.estimate.smoothing.map(|lambda| 4.0 * lambda),
                ..self.estimate.clone()
            };
            let fine = knots::affordable(&coarse.halved(), surfaces)
                .then(|| self.fit(Some(coarse.halved()), &mut estimate, Tuning::Surfaces));
            let fine = match fine {
                None | Some(Err(Error::TooLarge(_))) => {
                    self.knots_exhausted |= improving;
                    break;
                }
                Some(solution) => Standing::of(solution?),
            };
            // The fine fit starts from the coarse one, so both are valued on the same quadrature.
            let gain = fine.penalised_value - (fine.initial_value - current.penalty);
            let marginal = gain / fine.smoothness.dispersion + fine.smoothness.occam_factor
                - current.smoothness.occam_factor;
            improving = fine.converged && marginal > WORTHWHILE_GAIN;
            if !improving {
                break;
            }
            (self.spline, self.estimate, current) = (Some(coarse.halved()), estimate, fine);
        }
        Ok(())
    }
}

/// What is kept of a solution to compare knot spacings; its factor is large.
struct Standing {
    initial_value: f64,
    penalised_value: f64,
    penalty: f64,
    smoothness: Smoothness,
    converged: bool,
}

impl Standing {
    fn of(Solution { optimum, surface }: Solution) -> Self {
        let Optimum { initial_value, penalised_value, penalty, converged, .. } = optimum;
        let smoothness = surface.map(|surface| surface.smoothness).unwrap_or_default();
        Self { initial_value, penalised_value, penalty, smoothness, converged }
    }
}
