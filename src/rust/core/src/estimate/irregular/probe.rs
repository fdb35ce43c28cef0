//! Fits at trial values of one irregular parameter.
//!
//! A component bears only on its own group, so only that group's tables are built. The trend is
//! fitted afresh, with the other groups taken to second order, and so are the coefficients of the
//! components that act on the same pairs.

use super::curve::Station;
use crate::Result;
use crate::estimate::fitter::Fitter;
use crate::estimate::layout::{Layout, cheap_nodes};
use crate::estimate::pseudolikelihood::{Expected, KeptGrams, Pseudolikelihood};
use crate::estimate::settings::Irregular;
use crate::estimate::unknowns::{Estimate, Solution, Tuning};
use crate::model::Component;
use crate::optimise::{Criterion, Evaluation, INTERIM_TOLERANCE};
use crate::quadrature::Trend;

/// The nodes along the range in a rough fit: of many points, and of few.
const SCAN_NODES: [f64; 2] = [2.0, 3.0];
/// The exact fits of a sum of terms keep their nodes while those are within this factor of the
/// right spacing, since moving them would put the other terms' quadrature error into the profile.
const STEP_SLACK: f64 = 2.5;
const CODED_STEP_SLACK: f64 = 1.2;

pub struct Probe<'a> {
    fitter: &'a Fitter<'a>,
    name: &'a str,
    target: usize,
    trend: Trend<'a>,
    strata: Vec<usize>,
    rest: Option<Evaluation<Expected>>,
    kept: KeptGrams,
    /// The steps of the exact fits; `None` for rough ones.
    steps: Option<Vec<Vec<f64>>>,
    /// The fitter's estimate, with only those coefficients free.
    pub start: Estimate,
}

impl<'a> Probe<'a> {
    /// For the fitter's estimate with `component` in the target's place.
    pub fn new(
        fitter: &'a Fitter,
        irregular: &'a Irregular,
        mut component: Component,
        is_rough: bool,
    ) -> Result<Self> {
        let (target, mut start) = (irregular.components[0], fitter.estimate.clone());
        start.components.iter_mut().for_each(Component::hold);
        let held = fitter.layout(&start.components)?;
        let trend = fitter.trend(if is_rough { f64::INFINITY } else { held.longest_step() })?;
        let in_group = |&index: &usize| fitter.data.strata[index].group == component.group;
        let (strata, others): (Vec<usize>, Vec<usize>) =
            fitter.all_strata().into_iter().partition(in_group);
        let rest = match others.is_empty() {
            true => None,
            false => Pseudolikelihood::new(&trend, &held, &others, false, fitter.monitor)?
                .evaluate(start.trend.clone())?,
        };
        for (kept, free) in start.components.iter_mut().zip(&fitter.estimate.components) {
            if free.overlaps(&component) {
                kept.coefficients.clone_from(&free.coefficients);
            }
        }
        // The profile needs the statistic of a known coefficient too.
        for coefficient in &mut component.coefficients {
            coefficient.limits.get_or_insert([coefficient.value; 2]);
        }
        start.components[target] = component;
        let steps = (!is_rough).then_some(held.steps);
        Ok(Self {
            fitter,
            name: &irregular.name,
            target,
            trend,
            strata,
            rest,
            kept: KeptGrams::new(fitter.bases.len()),
            steps,
            start,
        })
    }

    fn maximise(&self, estimate: &mut Estimate) -> Result<(Pseudolikelihood<'_>, Solution)> {
        let Fitter { data, monitor, .. } = *self.fitter;
        let (layout, tolerance) = match &self.steps {
            None => (
                Layout::new(data, &estimate.components, |_, _| {
                    cheap_nodes(data).clamp(SCAN_NODES[0], SCAN_NODES[1])
                })?,
                1.0 + 1e-4 * data.used() as f64,
            ),
            Some(steps) => {
                let mut layout = self.fitter.layout(&estimate.components)?;
                let slack = if layout.is_coded() { CODED_STEP_SLACK } else { STEP_SLACK };
                let both = layout.steps.iter_mut().flatten().zip(steps.iter().flatten());
                both.for_each(|(step, kept)| *step = kept.clamp(*step / slack, *step * slack));
                (layout, INTERIM_TOLERANCE)
            }
        };
        let mut criterion =
            Pseudolikelihood::new(&self.trend, &layout, &self.strata, false, monitor)?;
        (criterion.rest, criterion.kept) = (self.rest.as_ref(), Some(&self.kept));
        let solution = estimate.maximise(&criterion, Tuning::None, tolerance)?;
        Ok((criterion, solution))
    }

    /// The place of the target's first coefficient among the free ones, if it has any.
    fn first_coefficient(&self) -> Option<usize> {
        self.start.runs()[self.target].clone().next()
    }

    /// The same among a station's coefficients.
    pub fn main(&self) -> Option<usize> {
        self.first_coefficient().map(|index| self.trend.size() - self.trend.spline_size() + index)
    }

    /// Has the next fit start from this value of the target's first coefficient.
    pub fn start_coefficient(&self, estimate: &mut Estimate, value: f64) {
        if let Some(first) = estimate.components[self.target].coefficients.first_mut() {
            first.value = value;
        }
    }

    /// Moves `estimate` to the maximum at a value of the parameter.
    pub fn visit(&self, value: f64, estimate: &mut Estimate) -> Result<Station> {
        estimate.components[self.target].set(self.name, value);
        let (criterion, Solution { optimum, .. }) = self.maximise(estimate)?;
        let mut station = Station {
            log_value: value.ln(),
            height: optimum.penalised_value,
            coefficients: optimum.parameters[self.trend.spline_size()..].to_vec(),
            information: 1.0,
            rough: self.steps.is_none(),
            ..Station::default()
        };
        if let Some((index, main)) = self.first_coefficient().zip(self.main()) {
            let ([low, high], at) = (criterion.limits()[index], &optimum.evaluation);
            station.coefficient = station.coefficients[main];
            station.information = at.hessian.dense[(main, main)];
            station.observed = criterion.observed[self.trend.size() + index];
            // The evaluation predates the last step, which makes the two equal.
            let is_free = low < station.coefficient && station.coefficient < high;
            station.expected =
                if is_free { station.observed } else { at.details.statistics[index] };
        }
        Ok(station)
    }

    /// The height of the profile without the target, but for its hard core.
    pub fn baseline(&self) -> Result<f64> {
        let mut estimate = self.start.clone();
        estimate.components[self.target] = estimate.components[self.target].switched_off();
        Ok(self.maximise(&mut estimate)?.1.optimum.penalised_value)
    }

    /// The factor by which the criterion overstates the evidence on the target, near an estimate.
    pub fn dispersion(&self, estimate: &Estimate) -> Result<f64> {
        let of_pairs = self.fitter.data.pair_dispersion();
        let Some(main) = self.main().filter(|_| !estimate.components[self.target].is_pairwise())
        else {
            return Ok(of_pairs);
        };
        let mut estimate = estimate.clone();
        let (criterion, solution) = self.maximise(&mut estimate)?;
        let errors = estimate.errors(&criterion, &solution)?;
        Ok((errors.within[(main, main)] / errors.inverse_hessian[(main, main)]).max(of_pairs))
    }

    /// For each of a station's coefficients, its place among those that the fit reports, if it is
    /// among them.
    pub fn reported_places(&self) -> Vec<Option<usize>> {
        let whole = &self.fitter.estimate;
        let covariates = (0..self.trend.size() - self.trend.spline_size()).map(Some);
        let mut free = covariates.len()..;
        let both = whole.components.iter().zip(&self.start.components);
        let pairs =
            both.flat_map(|(whole, probed)| whole.coefficients.iter().zip(&probed.coefficients));
        let coefficients = pairs.filter_map(|(whole, probed)| {
            let place = whole.limits.and_then(|_| free.next());
            probed.limits.map(|_| place)
        });
        covariates.chain(coefficients).collect()
    }

    /// The fitter's estimate, updated by one of this probe's.
    pub fn merged(&self, estimate: &Estimate) -> Estimate {
        let mut whole = self.fitter.estimate.clone();
        whole.trend.clone_from(&estimate.trend);
        for (index, (whole, probed)) in
            whole.components.iter_mut().zip(&estimate.components).enumerate()
        {
            if index == self.target {
                *whole = probed.clone();
                let pinned = whole
                    .coefficients
                    .iter_mut()
                    .filter(|probed| probed.limits.is_some_and(|[low, high]| low == high));
                pinned.for_each(|coefficient| coefficient.limits = None);
            } else {
                whole
                    .coefficients
                    .iter_mut()
                    .zip(&probed.coefficients)
                    .for_each(|(whole, probed)| whole.value = probed.value);
            }
        }
        whole
    }
}
