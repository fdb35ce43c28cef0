//! The state of a fit in progress: its knots, quadrature and estimate.

use std::f64::consts::PI;

use super::fit::Surface;
use super::forces::Forces;
use super::newton::{Estimate, Goal, Optimum, maximise};
use super::objective::Objective;
use super::smoothing::Flexibility;
use super::trend::Trend;
use super::{Data, RadiusChoice, knots};
use crate::activity::Spline;
use crate::geometry::Frame;
use crate::interaction::Interaction;
use crate::runtime::Monitor;
use crate::{Error, Result};

/// The most quadrature nodes along the reach.
const MOST_NODES: f64 = 24.0;
/// Small data sets get finer nodes, as long as their discs hold no more than this in all.
const CHEAP_NODE_VISITS: f64 = 5e4;
/// Nodes move closer until one next to a point expects no more points than this. The variance
/// that quadrature adds grows with that count.
const MAX_CROWDING: f64 = 0.04;
/// The gain in the log marginal criterion that earns twice the knots.
const WORTHWHILE_GAIN: f64 = 2.0;
const INITIAL_SMOOTHING: f64 = 2.0;
/// The tolerance of fits that only lead to another.
pub const INTERIM_TOLERANCE: f64 = 0.05;

/// The smooth part of the log activity.
#[derive(Debug, Clone, Copy)]
pub struct Smooth {
    /// The rectangle that the knots cover.
    pub frame: Frame,
    /// The distance between knots; `None` chooses it from the data.
    pub spacing: Option<f64>,
}

/// The model to fit.
#[derive(Debug, Clone)]
pub struct Settings {
    /// The spline, if there is one.
    pub smooth: Option<Smooth>,
    /// The interaction. Its radius counts only with [`RadiusChoice::Given`].
    pub interaction: Interaction,
    /// How the radius is found.
    pub radius: RadiusChoice,
    /// θ, if it is known.
    pub strength: Option<f64>,
    /// The log activity to start the spline from.
    pub start_level: f64,
    /// The covariates' coefficients to start from.
    pub start: Vec<f64>,
    /// Whether a determinantal fit on a lattice ends by maximising the exact likelihood.
    pub exact_likelihood: bool,
    /// The factor by which to shorten every quadrature step.
    pub refine: f64,
}

pub struct Fitter<'a> {
    pub data: &'a Data,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub spline: Option<Spline>,
    pub estimate: Estimate,
    /// Whether the data asked for more knots than the limits allow.
    pub knots_exhausted: bool,
    /// The penalty on the strengths.
    pub prior: Vec<Vec<f64>>,
    nodes_per_reach: f64,
}

impl<'a> Fitter<'a> {
    pub fn new(data: &'a Data, settings: &'a Settings, monitor: &'a Monitor) -> Result<Self> {
        let spline = settings.smooth.map(|Smooth { frame, spacing }| match spacing {
            Some(spacing) => knots::with_spacing(&frame, spacing),
            None => Ok(knots::initial(&frame, data.used())),
        });
        let spline = spline.transpose()?;
        let mut parameters =
            vec![settings.start_level; data.types * spline.map_or(0, |spline| spline.size())];
        parameters.extend(settings.start.repeat(data.types));
        let estimate = Estimate { parameters, smoothing: [INITIAL_SMOOTHING; 2] };
        let affordable = (CHEAP_NODE_VISITS / (PI * data.used() as f64)).sqrt();
        let nodes_per_reach = affordable.min(MOST_NODES / 2.0);
        Ok(Self {
            data,
            settings,
            monitor,
            spline,
            estimate,
            knots_exhausted: false,
            prior: Vec::new(),
            nodes_per_reach,
        })
    }

    /// The distance between quadrature nodes.
    pub fn step(&self, forces: &Forces) -> f64 {
        let nodes = self.nodes_per_reach.max(forces.least_nodes()) * self.settings.refine;
        if forces.reach() > 0.0 { forces.reach() / nodes } else { f64::INFINITY }
    }

    /// The current trend on cells of about `step`.
    pub fn trend(&self, step: f64) -> Result<Trend<'a>> {
        Trend::new(self.data, self.spline, step, self.settings.refine)
    }

    /// The limits of θ. A search for the radius is a search for repulsion.
    pub fn limits(&self, interaction: Interaction) -> [f64; 2] {
        if let Interaction::Determinantal(_) = interaction {
            return [-1.0; 2];
        }
        match (interaction.pair().shape, self.settings.strength, &self.settings.radius) {
            (None, ..) => [0.0; 2],
            (_, Some(known), _) => [known; 2],
            (Some(shape), None, RadiusChoice::Given) => shape.strength_limits(),
            (Some(shape), None, _) => [shape.strength_limits()[0], 0.0],
        }
    }

    fn optimise(
        &self,
        forces: &Forces,
        limits: &[[f64; 2]],
        spline: Option<Spline>,
        estimate: &mut Estimate,
    ) -> Result<Optimum> {
        let trend = Trend::new(self.data, spline, self.step(forces), self.settings.refine)?;
        let mut objective = Objective::new(&trend, forces, self.step(forces), self.monitor)?;
        objective.prior = self.prior.clone();
        let goal =
            Goal { limits: limits.to_vec(), tune_smoothing: true, tolerance: INTERIM_TOLERANCE };
        maximise(&objective, estimate, goal)
    }

    /// Fits with the current knots, and moves the nodes closer if the fit shows the need.
    pub fn fit_quadrature(&mut self, forces: &Forces, limits: &[[f64; 2]]) -> Result<Optimum> {
        loop {
            let mut estimate = self.estimate.clone();
            let optimum = self.optimise(forces, limits, self.spline, &mut estimate)?;
            self.estimate = estimate;
            let needed = self.settings.refine * (optimum.evaluation.crowding / MAX_CROWDING).sqrt();
            if !(needed > 1.0 && !self.data.on_lattice && self.nodes_per_reach < MOST_NODES) {
                return Ok(optimum);
            }
            self.nodes_per_reach = (self.nodes_per_reach.max(forces.least_nodes())
                * needed.clamp(1.25, 2.0))
            .min(MOST_NODES);
        }
    }

    /// Whether the points could tell knots half as far apart from these.
    fn resolves(&self, spline: &Spline) -> bool {
        !self.data.on_lattice || spline.knots.x.step > 1.5 * self.data.strata[0].raster.x.step
    }

    /// Fits, and halves the knot spacing for as long as that improves the marginal criterion.
    pub fn fit_knots(&mut self, forces: &Forces, limits: &[[f64; 2]]) -> Result<()> {
        let mut current = self.fit_quadrature(forces, limits)?;
        let chosen = self.settings.smooth.is_some_and(|smooth| smooth.spacing.is_none());
        let mut improving = false;
        while let Some(coarse) = self.spline.filter(|spline| chosen && self.resolves(spline)) {
            let (coefficients, others) =
                self.estimate.parameters.split_at(self.data.types * coarse.size());
            let finer = coefficients.chunks(coarse.size()).flat_map(|own| coarse.subdivide(own));
            let mut estimate = Estimate {
                parameters: finer.chain(others.iter().copied()).collect(),
                // The same integral of squared curvature.
                smoothing: self.estimate.smoothing.map(|lambda| 4.0 * lambda),
            };
            let fine = knots::affordable(&coarse.halved())
                .then(|| self.optimise(forces, limits, Some(coarse.halved()), &mut estimate));
            let fine = match fine {
                None | Some(Err(Error::TooLarge(_))) => {
                    self.knots_exhausted |= improving;
                    break;
                }
                Some(result) => result?,
            };

            let gain = marginal_gain(&current, &fine);
            improving = fine.converged && gain > WORTHWHILE_GAIN;
            if !improving {
                break;
            }
            (self.spline, self.estimate, current) = (Some(coarse.halved()), estimate, fine);
        }
        Ok(())
    }

    /// [`fit_knots`](Self::fit_knots) for one interaction.
    pub fn fit_knots_for(&mut self, interaction: Interaction) -> Result<()> {
        self.fit_knots(&interaction.into(), &[self.limits(interaction)])
    }

    /// Parts an estimate into the splines and the other coefficients.
    pub fn split(
        &self,
        mut estimate: Estimate,
        flexibility: Option<Flexibility>,
    ) -> (Option<Surface>, Vec<f64>) {
        let size = self.data.types * self.spline.map_or(0, |spline| spline.size());
        let coefficients = estimate.parameters.split_off(size);
        let surface = self.spline.map(|spline| Surface {
            spline,
            coefficients: estimate.parameters,
            smoothing: estimate.smoothing,
            freedom: flexibility.map_or(0.0, |flexibility| flexibility.parameters()),
            knots_exhausted: self.knots_exhausted,
        });
        (surface, coefficients)
    }
}

/// What finer knots add to the log marginal criterion. The fine fit starts from the coarse one, so
/// both are valued on the same quadrature.
fn marginal_gain(coarse: &Optimum, fine: &Optimum) -> f64 {
    let gain = fine.penalised_value - (fine.initial_value - coarse.penalty);
    coarse.flexibility.zip(fine.flexibility).map_or(0.0, |(before, after)| {
        gain / after.dispersion + after.occam_factor - before.occam_factor
    })
}
