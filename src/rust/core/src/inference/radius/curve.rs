//! The profile between the radii at which the model was fitted.

use super::pair_counts::PairCounts;

/// The narrowest interval, in log radius, that is worth splitting.
const FINEST_WIDTH: f64 = 0.04;
/// The same for an interval in which the fit changes abruptly.
const FINEST_ABRUPT_WIDTH: f64 = 0.002;
/// The interpolation error to accept.
const ACCEPTED_ERROR: f64 = 0.25;

/// A fit at one radius.
#[derive(Debug, Clone)]
pub struct Station {
    pub log_radius: f64,
    /// The penalised criterion.
    pub value: f64,
    /// The coefficients of the covariates, then θ.
    pub coefficients: Vec<f64>,
    /// The second derivative of the criterion in θ, negated.
    pub information: f64,
    pub observed_statistic: f64,
    pub expected_statistic: f64,
    /// Whether it comes from the scan, with its coarser quadrature and provisional smoothing.
    pub rough: bool,
}

impl Station {
    pub fn strength(&self) -> f64 {
        self.coefficients[self.coefficients.len() - 1]
    }

    /// The log of the pair count that the fit would expect at θ = 0.
    fn log_exposure(&self) -> f64 {
        self.expected_statistic.max(f64::MIN_POSITIVE).ln() - self.strength()
    }
}

/// The interpolated fit at one radius.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub log_radius: f64,
    pub value: f64,
    pub strength: f64,
    pub information: f64,
}

/// The profile through at least two stations, in ascending order.
pub struct Curve {
    pub stations: Vec<Station>,
    /// The observed pair counts, for a shape whose profile jumps with them.
    pub counts: Option<PairCounts>,
    pub limits: [f64; 2],
}

pub fn blend(from: f64, to: f64, fraction: f64) -> f64 {
    from + fraction * (to - from)
}

impl Curve {
    pub fn intervals(&self) -> std::ops::Range<usize> {
        0..self.stations.len() - 1
    }

    pub fn width(&self, interval: usize) -> f64 {
        self.stations[interval + 1].log_radius - self.stations[interval].log_radius
    }

    /// The θ that best explains a Poisson count of pairs, and its gain over θ = 0.
    fn count_fit(&self, count: f64, log_exposure: f64) -> (f64, f64) {
        let strength = (count.ln() - log_exposure).clamp(self.limits[0], self.limits[1]);
        (strength, count * strength - log_exposure.exp() * strength.exp_m1())
    }

    /// What is left of a station's value without that gain; unlike the value, it has no jumps.
    fn remainder(&self, station: &Station) -> f64 {
        station.value - self.count_fit(station.observed_statistic, station.log_exposure()).1
    }

    /// Whether the expected pair count changes far more than the disc's area does, as when the
    /// radius passes the spacing of a near lattice. It then says nothing about the radii between.
    fn is_abrupt(&self, interval: usize) -> bool {
        let change =
            self.stations[interval + 1].log_exposure() - self.stations[interval].log_exposure();
        self.counts.is_some() && (change - 2.0 * self.width(interval)).abs() > 1.0
    }

    /// The slope at a station of the parabola through it and its neighbours.
    fn slope(&self, station: usize) -> f64 {
        let secant = |interval: usize| {
            (self.stations[interval + 1].value - self.stations[interval].value)
                / self.width(interval)
        };
        let (before, after) = (station.saturating_sub(1), station.min(self.stations.len() - 2));
        blend(
            secant(before),
            secant(after),
            self.width(before) / (self.width(before) + self.width(after)),
        )
    }

    /// The fit a `fraction` of the way along an interval.
    pub fn at(&self, interval: usize, fraction: f64) -> Sample {
        let (left, right) = (&self.stations[interval], &self.stations[interval + 1]);
        let between = |of: &dyn Fn(&Station) -> f64| blend(of(left), of(right), fraction);
        let log_radius = between(&|station| station.log_radius);
        if let Some(counts) = &self.counts {
            let count = counts.within(log_radius);
            if self.is_abrupt(interval) {
                let passed = (count - left.observed_statistic)
                    / (right.observed_statistic - left.observed_statistic);
                let fraction = if passed.is_finite() { passed.clamp(0.0, 1.0) } else { fraction };
                let value = blend(left.value, right.value, fraction);
                let strength = blend(left.strength(), right.strength(), fraction);
                return Sample { log_radius, value, strength, information: count.max(1.0) };
            }
            let (strength, gain) = self.count_fit(count, between(&Station::log_exposure));
            let value = between(&|station| self.remainder(station)) + gain;
            return Sample { log_radius, value, strength, information: count.max(1.0) };
        }
        // A cubic with the stations' values and slopes.
        let bulge = |station: usize| {
            self.slope(station) * self.width(interval) - (right.value - left.value)
        };
        let bend =
            fraction * (1.0 - fraction) * blend(bulge(interval), -bulge(interval + 1), fraction);
        Sample {
            log_radius,
            value: between(&|station| station.value) + bend,
            strength: between(&Station::strength),
            information: between(&|station| station.information.max(1e-12).ln()).exp(),
        }
    }

    /// The interval that holds a radius, and the fit there.
    pub fn locate(&self, log_radius: f64) -> (usize, Sample) {
        let interval = self.stations[1..self.stations.len() - 1]
            .partition_point(|station| station.log_radius < log_radius);
        (
            interval,
            self.at(
                interval,
                (log_radius - self.stations[interval].log_radius) / self.width(interval),
            ),
        )
    }

    /// The middles of equal parts of an interval, enough to show the jumps but at most `most`.
    pub fn samples(&self, interval: usize, most: usize) -> impl ExactSizeIterator<Item = Sample> {
        let pairs = self.stations[interval + 1].observed_statistic
            - self.stations[interval].observed_statistic;
        let parts =
            (if self.counts.is_some() { 2.0 * pairs } else { 0.0 } as usize).max(256).min(most);
        (0..parts).map(move |part| self.at(interval, (part as f64 + 0.5) / parts as f64))
    }

    /// The highest of an interval's samples, raised to its stations' values if they are higher.
    pub fn peak(&self, interval: usize) -> Sample {
        let highest = self.samples(interval, 256).max_by(|a, b| a.value.total_cmp(&b.value));
        let mut peak = highest.expect("an interval has samples");
        peak.value =
            peak.value.max(self.stations[interval].value).max(self.stations[interval + 1].value);
        peak
    }

    /// Whether an interval is too wide to trust the interpolation.
    pub fn needs_splitting(&self, interval: usize) -> bool {
        let (left, right, width) =
            (&self.stations[interval], &self.stations[interval + 1], self.width(interval));
        if self.is_abrupt(interval) {
            return width > FINEST_ABRUPT_WIDTH;
        }
        let error = if self.counts.is_some() {
            let shortfall = |station: &Station| {
                (station.log_exposure().exp() - station.observed_statistic).max(0.0)
            };
            0.3 * width * width * shortfall(left).max(shortfall(right))
                + (self.remainder(right) - self.remainder(left)).abs() / 4.0
        } else {
            (self.peak(interval).value - left.value.min(right.value)) / 8.0
        };
        width > FINEST_WIDTH && error > ACCEPTED_ERROR
    }
}
