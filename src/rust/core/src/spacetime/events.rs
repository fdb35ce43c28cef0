//! The events, and the offspring that they are expected to have.

use rayon::prelude::*;

use super::derivatives::Derivatives;
use super::mass::gaussian_mass;
use super::sites::{Places, Sites, Spot, spots};
use super::trigger::Trigger;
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
                let kernel_share = 1.0 - spot.variance / variance;
                let terms = [
                    mass,
                    kernel_share * slope,
                    kernel_share * (kernel_share * bend + 2.0 * (1.0 - kernel_share) * slope),
                ];
                crate::linalg::add_scaled(&mut sums, spot.weight, &terms);
            }
            monitor.check().map(|()| sums)
        };
        self.spots.par_chunk_by(|a, b| a.event == b.event).map(of_event).collect()
    }

    /// The expected number of offspring in the window and the period.
    pub(super) fn offspring(&self, trigger: &Trigger, masses: &[[f64; 3]]) -> Derivatives {
        let mut sum = Derivatives::default();
        for (&[mass, slope, bend], left) in masses.iter().zip(&self.left) {
            let a = (left / trigger.time_scale).min(50.0);
            let born = [-(-a).exp_m1(), -a * (-a).exp(), -a * (a - 1.0) * (-a).exp()];
            sum.add_product(
                &Derivatives::in_time(born.map(|part| trigger.branching * part)),
                &Derivatives { value: mass, first: [0.0, slope], second: [0.0, 0.0, bend] },
            );
        }
        sum
    }
}
