//! The triggering kernel, and its mean over the steps of rounded times.

use super::derivatives::Derivatives;
use crate::linalg::add_scaled;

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
    pub(super) fn step_factors(&self, step: f64) -> [Derivatives; 2] {
        let x = step / self.time_scale;
        // The first two derivatives in log x of (1 - exp(-x)) / x, and of 2 (x - 1 + exp(-x)) / x².
        let (mut across, mut within) = ([0.0; 3], [0.0; 3]);
        if x < 0.5 {
            let mut term = 1.0;
            for power in (0..16).map(f64::from) {
                add_scaled(&mut across, term, &[1.0, power, power * power]);
                add_scaled(&mut within, 2.0 * term / (power + 2.0), &[1.0, power, power * power]);
                term *= -x / (power + 2.0);
            }
        } else {
            let (decay, mean) = ((-x).exp(), -(-x).exp_m1() / x);
            across = [mean, decay - mean, mean - decay * (1.0 + x)];
            let (value, slope) = (2.0 * (1.0 - mean) / x, 2.0 * (2.0 * mean - 1.0 - decay) / x);
            within = [value, slope, 2.0 * (2.0 * across[1] + x * decay) / x - slope];
        }
        let [across, within] = [across, within]
            .map(|[value, slope, bend]| Derivatives::in_time([value, -slope, bend]));
        let (rate, mut factors) = (
            Derivatives::in_time(
                [1.0, -1.0, 1.0].map(|sign| sign * self.branching / self.time_scale),
            ),
            [Derivatives::default(); 3],
        );
        let [square, later, same] = &mut factors;
        square.add_product(&across, &across);
        later.add_product(square, &rate);
        same.add_product(&within, &rate);
        [*later, *same]
    }
}
