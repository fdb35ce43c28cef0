//! The events, and the offspring that they are expected to have.

use rayon::prelude::*;

use super::curved::Curved;
use super::mass::gaussian_mass;
use super::sites::{Places, Sites, Spot, spots};
use crate::Result;
use crate::geometry::{Point, Window};
use crate::runtime::Monitor;

/// Events in order of time. Sequences follow each other, too far apart to interact.
#[derive(Debug, Clone)]
pub struct Events {
    /// The window.
    pub window: Window,
    /// The places as they were recorded.
    pub places: Vec<Point>,
    /// The times; if they were rounded, the starts of their steps.
    pub times: Vec<f64>,
    /// The length of those steps, or zero. The events of one step are taken to be in random order.
    pub resolution: f64,
    /// The time from each to the end of its sequence.
    pub left: Vec<f64>,
    /// The sites whose cells they lie in, if there are any.
    pub(super) sites: Option<Sites>,
    /// Where the events may lie, event by event.
    pub(super) spots: Vec<Spot>,
}

/// The triggering kernel.
#[derive(Debug, Clone, Copy)]
pub struct Trigger {
    /// α, the mean number of direct offspring.
    pub branching: f64,
    /// τ, their mean delay.
    pub time_scale: f64,
    /// σ, the standard deviation of their displacement along each axis.
    pub space_scale: f64,
}

impl Trigger {
    pub(super) fn from_logs(logs: &[f64]) -> Self {
        Self { branching: logs[0].exp(), time_scale: logs[1].exp(), space_scale: logs[2].exp() }
    }

    /// The mean of α exp(-lag / τ) / τ over two steps of the times, with its derivatives in log τ: for
    /// steps that follow each other, and within one step for a pair that is in the right order.
    pub(super) fn step_factors(&self, step: f64) -> [Curved; 2] {
        let x = step / self.time_scale;
        // The first two derivatives in log x of (1 - exp(-x)) / x, and of 2 (x - 1 + exp(-x)) / x².
        let (mut across, mut within) = ([0.0; 3], [0.0; 3]);
        if x < 0.5 {
            let mut term = 1.0;
            for power in (0..16).map(f64::from) {
                crate::linalg::add_scaled(&mut across, term, &[1.0, power, power * power]);
                crate::linalg::add_scaled(
                    &mut within,
                    2.0 * term / (power + 2.0),
                    &[1.0, power, power * power],
                );
                term *= -x / (power + 2.0);
            }
        } else {
            let (decay, mean) = ((-x).exp(), -(-x).exp_m1() / x);
            across = [mean, decay - mean, mean - decay * (1.0 + x)];
            let (value, slope) = (2.0 * (1.0 - mean) / x, 2.0 * (2.0 * mean - 1.0 - decay) / x);
            within = [value, slope, 2.0 * (2.0 * across[1] + x * decay) / x - slope];
        }
        let [across, within] =
            [across, within].map(|[value, slope, bend]| Curved::in_time([value, -slope, bend]));
        let (rate, mut factors) = (
            Curved::in_time([1.0, -1.0, 1.0].map(|sign| sign * self.branching / self.time_scale)),
            [Curved::default(); 3],
        );
        let [square, later, same] = &mut factors;
        square.add_product(&across, &across);
        later.add_product(square, &rate);
        same.add_product(&within, &rate);
        [*later, *same]
    }
}

impl Events {
    /// With the places taken as they are.
    pub fn new(
        window: Window,
        places: Vec<Point>,
        times: Vec<f64>,
        resolution: f64,
        left: Vec<f64>,
    ) -> Self {
        Self { window, places, times, resolution, left, sites: None, spots: Vec::new() }
            .taking(Places::Exact)
    }

    /// With the sites of some `fitted` events, which may be these.
    pub fn among_sites_of(&self, fitted: &Self) -> Self {
        let span = fitted.left.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        Self { sites: Sites::new(&fitted.places, &fitted.times, span), ..self.clone() }
    }

    /// With the places taken in this way.
    pub fn taking(self, places: Places) -> Self {
        Self { spots: spots(&self.places, self.sites.as_ref(), &self.window, places), ..self }
    }

    /// Whether some event has several spots.
    pub(super) fn is_in_parts(&self) -> bool {
        self.spots.len() > self.times.len()
    }

    /// A quantile of the spots' variances.
    pub(super) fn blur(&self, share: f64) -> f64 {
        let mut variances: Vec<f64> = self.spots.iter().map(|spot| spot.variance).collect();
        let rank = (share * (variances.len() - 1) as f64) as usize;
        *variances.select_nth_unstable_by(rank, f64::total_cmp).1
    }

    /// For each event, the share of its offspring that fall in the window, with its derivatives.
    pub(super) fn masses(&self, space_scale: f64, monitor: &Monitor) -> Result<Vec<[f64; 3]>> {
        let of_event = |spots: &[Spot]| {
            let mut sums = [0.0; 3];
            for spot in spots {
                let variance = space_scale * space_scale + spot.variance;
                let [mass, slope, bend] = gaussian_mass(&self.window, spot.place, variance.sqrt());
                let own = 1.0 - spot.variance / variance;
                let terms = [mass, own * slope, own * (own * bend + 2.0 * (1.0 - own) * slope)];
                crate::linalg::add_scaled(&mut sums, spot.weight, &terms);
            }
            monitor.check().map(|()| sums)
        };
        self.spots.par_chunk_by(|a, b| a.event == b.event).map(of_event).collect()
    }

    /// The expected number of offspring in the window and the period.
    pub(super) fn offspring(&self, trigger: &Trigger, masses: &[[f64; 3]]) -> Curved {
        let mut sum = Curved::default();
        for (&[mass, slope, bend], left) in masses.iter().zip(&self.left) {
            let a = (left / trigger.time_scale).min(50.0);
            let born = [-(-a).exp_m1(), -a * (-a).exp(), -a * (a - 1.0) * (-a).exp()];
            sum.add_product(
                &Curved::in_time(born.map(|part| trigger.branching * part)),
                &Curved { value: mass, slopes: [0.0, slope], bends: [0.0, 0.0, bend] },
            );
        }
        sum
    }
}
