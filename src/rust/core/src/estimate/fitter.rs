//! The state of a fit in progress: its knots, quadrature and estimate.

use std::f64::consts::{PI, SQRT_2};

use super::layout::{Layout, cheap_nodes};
use super::pseudolikelihood::Pseudolikelihood;
use super::settings::Settings;
use super::unknowns::{Estimate, Solution, Tuning};
use super::variance::Errors;
use crate::Result;
use crate::model::Component;
use crate::model::activity::{Basis, Spline};
use crate::optimise::{INTERIM_TOLERANCE, LEAST_RIDGE, Smoothing};
use crate::quadrature::{Data, Places, Trend};
use crate::runtime::Monitor;

/// Crowded nodes do not move for less than this factor in their spacing.
const LEAST_REFINEMENT: f64 = 1.2;
/// They stop before sparse tables would take much over a gigabyte.
const AFFORDABLE_NODE_VISITS: f64 = 5e7;
/// Fits that only choose or lead to another have fewer nodes where their discs would hold more than
/// this, down to so many along the range.
const ROUGH_NODE_VISITS: f64 = 1e6;
const ROUGH_NODES: f64 = 3.0;
const ROUGH_TOLERANCE: f64 = 0.25;
const INITIAL_SMOOTHING: Smoothing = [2.0, 2.0, LEAST_RIDGE, 0.0];
/// A further layer starts this many times stiffer than the first, and with this ridge.
const INITIAL_STIFFNESS: f64 = 10.0;
const INITIAL_SHRINKAGE: f64 = 0.05;

pub struct Fitter<'a> {
    pub data: &'a Data,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    /// The smooth of each type that is explained, or one for all; empty if there is none.
    pub bases: Vec<Basis>,
    pub estimate: Estimate,
    /// Whether the data asked for more details than the limits allow.
    pub knots_exhausted: bool,
    /// By type, the nodes along the range that crowding has called for, or zero.
    nodes: Vec<f64>,
    /// The most nodes along the range; finite only during a rough job.
    most_nodes: f64,
}

impl<'a> Fitter<'a> {
    /// With a level trend, and no interaction yet.
    pub fn new(
        data: &'a Data,
        settings: &'a Settings,
        spline: Option<Spline>,
        monitor: &'a Monitor,
    ) -> Self {
        let levels = &settings.start_levels;
        let of_spline = |spline| vec![Basis::new(spline, Vec::new()); levels.len()];
        let bases = spline.map_or(Vec::new(), of_spline);
        let places = Places::new(data, &bases, levels.len());
        let mut trend = vec![0.0; places.size()];
        for (surface, &level) in levels.iter().enumerate() {
            trend[places.smooth(surface)].fill(level);
            let linear = places.linear(surface).zip(&settings.constant);
            linear.for_each(|(index, part)| trend[index] = level * part);
        }
        let estimate = Estimate::new(trend, vec![INITIAL_SMOOTHING]);
        let nodes = vec![0.0; data.types];
        let (knots_exhausted, most_nodes) = (false, f64::INFINITY);
        Self { data, settings, monitor, bases, estimate, knots_exhausted, nodes, most_nodes }
    }

    pub fn layout(&self, components: &[Component]) -> Result<Layout> {
        Layout::new(self.data, components, |mark, [least, most]| {
            self.nodes[mark].max(least).max(cheap_nodes(self.data)).min(most.min(self.most_nodes))
                * self.settings.refine
        })
    }

    pub fn places(&self) -> Places {
        Places::new(self.data, &self.bases, self.settings.marks.len())
    }

    /// A fitter of other `data` and `settings`. Its surfaces start from these `sources` among the
    /// present ones, any further layers from zero, and its interaction as it is asked for.
    pub fn moved_to<'b>(
        &self,
        data: &'b Data,
        settings: &'b Settings,
        monitor: &'b Monitor,
        sources: impl Iterator<Item = usize> + Clone,
    ) -> Fitter<'b> {
        let (before, is_shared) =
            (self.places(), settings.smooth.is_some_and(|smooth| smooth.is_shared));
        let owners = sources.clone().take(if is_shared { 1 } else { usize::MAX });
        let bases: Vec<Basis> =
            owners.filter_map(|source| self.bases.get(before.owner(source)).cloned()).collect();
        let places = Places::new(data, &bases, settings.marks.len());
        let mut trend = vec![0.0; places.size()];
        for (surface, source) in sources.enumerate() {
            let linear = places.linear(surface).zip(before.linear(source));
            for (to, from) in places.smooth(surface).zip(before.smooth(source)).chain(linear) {
                trend[to] = self.estimate.trend[from];
            }
        }
        let mut smoothing = self.estimate.smoothing.clone();
        let [x, y, details, _] = smoothing[0].map(|lambda| INITIAL_STIFFNESS * lambda);
        smoothing.resize(1 + data.layers.len(), [x, y, details, INITIAL_SHRINKAGE]);
        let components = settings.components.clone();
        let estimate = Estimate { components, ..Estimate::new(trend, smoothing) };
        let (knots_exhausted, nodes) = (self.knots_exhausted, vec![0.0; data.types]);
        let most_nodes = f64::INFINITY;
        Fitter { data, settings, monitor, bases, estimate, knots_exhausted, nodes, most_nodes }
    }

    /// The trend, on cells of about `step`.
    pub fn trend(&self, step: f64) -> Result<Trend<'a>> {
        Trend::new(self.data, &self.settings.marks, self.bases.clone(), step, self.settings.refine)
    }

    pub fn all_strata(&self) -> Vec<usize> {
        (0..self.data.strata.len()).collect()
    }

    /// The criterion of all the data.
    pub fn criterion<'b>(&self, trend: &'b Trend, layout: &Layout) -> Result<Pseudolikelihood<'b>>
    where
        'a: 'b,
    {
        Pseudolikelihood::new(trend, layout, &self.all_strata(), false, self.monitor)
    }

    /// Does a job with the criterion of an estimate's components.
    fn with_criterion<T>(
        &self,
        estimate: &mut Estimate,
        job: impl FnOnce(&mut Estimate, &Pseudolikelihood) -> Result<T>,
    ) -> Result<T> {
        let layout = self.layout(&estimate.components)?;
        let is_rough = self.most_nodes.is_finite();
        let trend = self.trend(if is_rough { f64::INFINITY } else { layout.cell_step() })?;
        job(estimate, &self.criterion(&trend, &layout)?)
    }

    /// Fits all the data roughly.
    pub fn fit(&self, estimate: &mut Estimate, tuning: Tuning) -> Result<Solution> {
        let tolerance =
            if self.most_nodes.is_finite() { ROUGH_TOLERANCE } else { INTERIM_TOLERANCE };
        self.with_criterion(estimate, |estimate, criterion| {
            estimate.maximise(criterion, tuning, tolerance)
        })
    }

    /// The errors of an estimate that is near the maximum.
    pub fn errors(&self, mut estimate: Estimate) -> Result<Errors> {
        self.with_criterion(&mut estimate, |estimate, criterion| {
            let solution = estimate.maximise(criterion, Tuning::None, INTERIM_TOLERANCE)?;
            estimate.errors(criterion, &solution)
        })
    }

    fn rough_nodes(&self) -> f64 {
        let discs = (self.data.used() * self.settings.marks.len()) as f64;
        (ROUGH_NODE_VISITS / (PI * discs)).sqrt().max(ROUGH_NODES)
    }

    /// Does a job on cells and nodes that are enough to choose between shapes.
    pub fn with_rough_nodes<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let refined = std::mem::replace(&mut self.nodes, vec![0.0; self.data.types]);
        self.most_nodes = self.rough_nodes();
        let result = job(self);
        (self.nodes, self.most_nodes) = (refined, f64::INFINITY);
        result
    }

    /// Moves an estimate that is far from the maximum close to it, if rough nodes are at most half
    /// as many.
    pub fn approach(&mut self) -> Result<()> {
        let mut estimate = self.estimate.clone();
        if SQRT_2 * self.rough_nodes() < self.layout(&estimate.components)?.least_nodes {
            self.with_rough_nodes(|fitter| fitter.fit(&mut estimate, Tuning::All))?;
            self.estimate = estimate;
        }
        Ok(())
    }

    /// Moves the nodes closer for the types that are crowded at them; returns whether any moved.
    pub fn refine_nodes(&mut self, crowding: &[f64]) -> Result<bool> {
        let (layout, mut nodes) = (self.layout(&self.estimate.components)?, self.nodes.clone());
        let least = layout.least_nodes.max(cheap_nodes(self.data));
        for (&mark, crowding) in self.settings.marks.iter().zip(crowding) {
            let points: usize = self.data.strata.iter().map(|stratum| stratum.used_of(mark)).sum();
            let needed =
                self.settings.refine * (crowding / points as f64 / layout.most_crowding).sqrt();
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
}
