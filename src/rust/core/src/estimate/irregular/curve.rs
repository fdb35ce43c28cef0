//! The profile between the radii at which the model was fitted.

use super::pair_counts::PairCounts;

/// Values whose log-likelihood is further than this below the peak have no weight worth computing.
pub const RELEVANT_DROP: f64 = 8.0;
/// The narrowest interval, in log radius, that is worth splitting.
const FINEST_WIDTH: f64 = 0.04;
/// The same for an interval in which the fit changes abruptly.
const FINEST_ABRUPT_WIDTH: f64 = 0.002;
/// The interpolation error to accept at the peak, in the log-likelihood.
const ACCEPTED_ERROR: f64 = 0.125;

/// A fit at one value of the parameter.
#[derive(Debug, Clone, Default)]
pub struct Station {
    pub log_value: f64,
    /// The penalised criterion.
    pub height: f64,
    /// The coefficients of the covariates, then the free ones of the interaction.
    pub coefficients: Vec<f64>,
    /// The component's first coefficient θ.
    pub coefficient: f64,
    /// The second derivative of the criterion in θ, negated.
    pub information: f64,
    /// The sum of its statistic over the points, and the expectation of that.
    pub observed: f64,
    pub expected: f64,
    /// Whether it comes from the scan, with its coarser quadrature and provisional smoothing.
    pub rough: bool,
}

impl Station {
    /// The log of the pair count that the fit would expect at θ = 0.
    fn log_exposure(&self) -> f64 {
        self.expected.max(f64::MIN_POSITIVE).ln() - self.coefficient
    }
}

/// The interpolated fit at one radius.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub log_value: f64,
    pub height: f64,
    pub coefficient: f64,
    pub information: f64,
}

/// The profile through at least two stations, in ascending order.
pub struct ProfileCurve {
    pub stations: Vec<Station>,
    /// The observed pair counts, for a shape whose profile jumps with them.
    pub counts: Option<PairCounts>,
    /// The limits of θ.
    pub limits: [f64; 2],
    /// The profile over this is a log-likelihood.
    pub dispersion: f64,
}

pub fn blend(from: f64, to: f64, fraction: f64) -> f64 {
    from + fraction * (to - from)
}

impl ProfileCurve {
    pub fn intervals(&self) -> std::ops::Range<usize> {
        0..self.stations.len() - 1
    }

    pub fn width(&self, interval: usize) -> f64 {
        self.stations[interval + 1].log_value - self.stations[interval].log_value
    }

    /// The θ that best explains a Poisson count of pairs, and its gain over θ = 0.
    fn count_fit(&self, count: f64, log_exposure: f64) -> (f64, f64) {
        let coefficient = (count.ln() - log_exposure).clamp(self.limits[0], self.limits[1]);
        (coefficient, count * coefficient - log_exposure.exp() * coefficient.exp_m1())
    }

    /// What is left of a station's height without that gain; unlike the height, it has no jumps.
    fn remainder(&self, station: &Station) -> f64 {
        station.height - self.count_fit(station.observed, station.log_exposure()).1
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
            (self.stations[interval + 1].height - self.stations[interval].height)
                / self.width(interval)
        };
        let (before, after) = (station.saturating_sub(1), station.min(self.stations.len() - 2));
        blend(
            secant(before),
            secant(after),
            self.width(before) / (self.width(before) + self.width(after)),
        )
    }

    /// Four times the rise of an interval's middle above its chord, by the slope at either end.
    fn bulges(&self, interval: usize) -> [f64; 2] {
        let rise = self.stations[interval + 1].height - self.stations[interval].height;
        let [left, right] = [0, 1].map(|end| self.slope(interval + end) * self.width(interval));
        [left - rise, rise - right]
    }

    /// The fit a `fraction` of the way along an interval.
    pub fn at(&self, interval: usize, fraction: f64) -> Sample {
        let (left, right) = (&self.stations[interval], &self.stations[interval + 1]);
        let between = |of: &dyn Fn(&Station) -> f64| blend(of(left), of(right), fraction);
        let log_value = between(&|station| station.log_value);
        if let Some(counts) = &self.counts {
            let count = counts.within(log_value);
            if self.is_abrupt(interval) {
                let passed = (count - left.observed) / (right.observed - left.observed);
                let fraction = if passed.is_finite() { passed.clamp(0.0, 1.0) } else { fraction };
                let height = blend(left.height, right.height, fraction);
                let coefficient = blend(left.coefficient, right.coefficient, fraction);
                return Sample { log_value, height, coefficient, information: count.max(1.0) };
            }
            let (coefficient, gain) = self.count_fit(count, between(&Station::log_exposure));
            let height = between(&|station| self.remainder(station)) + gain;
            return Sample { log_value, height, coefficient, information: count.max(1.0) };
        }
        // A cubic with the stations' heights and slopes.
        let [from_left, from_right] = self.bulges(interval);
        let bend = fraction * (1.0 - fraction) * blend(from_left, from_right, fraction);
        Sample {
            log_value,
            height: between(&|station| station.height) + bend,
            coefficient: between(&|station| station.coefficient),
            information: between(&|station| station.information.max(1e-12).ln()).exp(),
        }
    }

    /// The interval that holds a radius, and the fit there.
    pub fn locate(&self, log_value: f64) -> (usize, Sample) {
        let interval = self.stations[1..self.stations.len() - 1]
            .partition_point(|station| station.log_value < log_value);
        (
            interval,
            self.at(
                interval,
                (log_value - self.stations[interval].log_value) / self.width(interval),
            ),
        )
    }

    /// The middles of equal parts of an interval, enough to show the jumps but at most `most`.
    pub fn samples(&self, interval: usize, most: usize) -> impl ExactSizeIterator<Item = Sample> {
        let pairs = self.stations[interval + 1].observed - self.stations[interval].observed;
        let parts = (if self.counts.is_some() { 2.0 * pairs.abs() } else { 0.0 } as usize)
            .max(256)
            .min(most);
        (0..parts).map(move |part| self.at(interval, (part as f64 + 0.5) / parts as f64))
    }

    /// The highest of an interval's samples, raised to its stations' heights if they are higher.
    pub fn peak(&self, interval: usize) -> Sample {
        let highest = self.samples(interval, 256).max_by(|a, b| a.height.total_cmp(&b.height));
        let mut peak = highest.expect("an interval has samples");
        peak.height =
            peak.height.max(self.stations[interval].height).max(self.stations[interval + 1].height);
        peak
    }

    /// Whether an interval is too wide to trust the interpolation, given how far it lies below the
    /// peak in log-likelihood.
    fn needs_splitting(&self, interval: usize, drop: f64) -> bool {
        let (left, right, width) =
            (&self.stations[interval], &self.stations[interval + 1], self.width(interval));
        if self.is_abrupt(interval) {
            return width > FINEST_ABRUPT_WIDTH;
        }
        let error = if self.counts.is_some() {
            let shortfall = |station: &Station| {
                let gap = station.log_exposure().exp() - station.observed;
                if self.limits[1] > 0.0 { gap.abs() } else { gap.max(0.0) }
            };
            0.3 * width * width * shortfall(left).max(shortfall(right))
                + (self.remainder(right) - self.remainder(left)).abs() / 4.0
        } else {
            let [from_left, from_right] = self.bulges(interval);
            (from_left - from_right).abs() / 8.0 + from_left.abs().max(from_right.abs()) / 64.0
        };
        width > FINEST_WIDTH && error > ACCEPTED_ERROR * self.dispersion * (1.0 + drop)
    }

    /// The height below which the profile does not matter, given its `peak`.
    pub fn threshold(&self, peak: f64) -> f64 {
        peak - self.dispersion * RELEVANT_DROP
    }

    /// The next value to fit: in the highest interval that matters and is not yet accurate.
    pub fn next_log_value(&self) -> Option<f64> {
        let mut peaks: Vec<_> =
            self.intervals().map(|interval| (interval, self.peak(interval))).collect();
        peaks.sort_by(|a, b| b.1.height.total_cmp(&a.1.height));
        let threshold = self.threshold(peaks[0].1.height);
        peaks.iter().take_while(|(_, peak)| peak.height > threshold).find_map(
            |&(interval, peak)| {
                let ends = &self.stations[interval..interval + 2];
                // Provisional smoothing can raise a false peak, which no splitting would remove.
                let higher = &ends[usize::from(ends[1].height > ends[0].height)];
                if higher.rough && higher.height > threshold {
                    return Some(higher.log_value);
                }
                if self
                    .needs_splitting(interval, (peaks[0].1.height - peak.height) / self.dispersion)
                {
                    // A smooth profile is best known from evenly spaced fits.
                    let margin =
                        self.width(interval) / if self.counts.is_some() { 5.0 } else { 2.01 };
                    return Some(
                        peak.log_value
                            .clamp(ends[0].log_value + margin, ends[1].log_value - margin),
                    );
                }
                ends.iter().find(|station| station.rough).map(|station| station.log_value)
            },
        )
    }
}
