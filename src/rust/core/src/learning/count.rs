//! Laws of the number of points.

use puruspe::ln_gamma;

/// The search for the size ends here, where a negative binomial law is all but Poisson.
const LARGEST_SIZE: f64 = 1e6;

/// Which law to fit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CountFamily {
    /// Poisson.
    Poisson,
    /// Negative binomial.
    NegativeBinomial,
    /// The observed shares, mixed with a negative binomial law so that no count is impossible.
    Categorical,
}

/// A negative binomial law, plus chances of their own for the first few counts.
#[derive(Debug, Clone)]
pub struct Count {
    /// The mean of the negative binomial part.
    pub mean: f64,
    /// Its size; infinite for a Poisson law.
    pub size: f64,
    /// The chances that come on top; that part has the rest of one.
    pub extra: Vec<f64>,
}

/// The maximum of a function with one peak, by golden sections.
fn argmax([mut low, mut high]: [f64; 2], value: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..40 {
        let step = (high - low) * 0.618_034;
        if value(high - step) > value(low + step) { high = low + step } else { low = high - step }
    }
    (low + high) / 2.0
}

impl Count {
    fn log_base(&self, count: usize) -> f64 {
        let (n, Self { mean, size, .. }) = (count as f64, self);
        let shape = if size.is_finite() {
            ln_gamma(n + size)
                - ln_gamma(*size)
                - n * (size + mean).ln()
                - size * (mean / size).ln_1p()
        } else {
            -mean
        };
        shape + n * mean.ln() - ln_gamma(n + 1.0)
    }

    /// The log chance of each count.
    pub fn log_chances(&self, counts: &[usize]) -> Vec<f64> {
        let log_rest = (1.0 - self.extra.iter().sum::<f64>()).ln();
        let of_count = |&count: &usize| match self.extra.get(count) {
            Some(&extra) if extra > 0.0 => (extra + (log_rest + self.log_base(count)).exp()).ln(),
            _ => log_rest + self.log_base(count),
        };
        counts.iter().map(of_count).collect()
    }

    /// By weighted maximum likelihood. The categorical law's smoothing is by leaving one out.
    pub fn fit(family: CountFamily, counts: &[usize], weights: &[f64]) -> Self {
        let mut table = vec![0.0; counts.iter().max().map_or(0, |most| most + 1)];
        counts.iter().zip(weights).for_each(|(&count, weight)| table[count] += weight);
        let seen: Vec<(usize, f64)> =
            table.iter().copied().enumerate().filter(|tally| tally.1 > 0.0).collect();
        let (total, points) = seen
            .iter()
            .fold((0.0, 0.0), |sums, tally| (sums.0 + tally.1, sums.1 + tally.0 as f64 * tally.1));
        // With no points at all, half a point keeps other counts possible.
        let poisson = Self {
            mean: f64::max(points, 0.5) / f64::max(total, 1e-9),
            size: f64::INFINITY,
            extra: Vec::new(),
        };
        let spread: f64 = seen
            .iter()
            .map(|&(count, weight)| weight * (count as f64 - poisson.mean).powi(2))
            .sum();
        let mut law = poisson.clone();
        if family != CountFamily::Poisson && spread > poisson.mean * total {
            let sized = |log_size: f64| Self { size: log_size.exp(), ..poisson.clone() };
            let likelihood = |log_size: f64| {
                seen.iter().map(|tally| tally.1 * sized(log_size).log_base(tally.0)).sum()
            };
            law = sized(argmax([-7.0, LARGEST_SIZE.ln()], likelihood));
        }
        if family == CountFamily::Categorical {
            let bases: Vec<f64> =
                seen.iter().map(|tally| law.log_base(tally.0).exp().max(1e-300)).collect();
            let held_out = |log_prior: f64| {
                let chance = |weight: f64, base: f64| {
                    ((weight - 1.0).max(0.0) + log_prior.exp() * base)
                        / ((total - 1.0).max(0.0) + log_prior.exp())
                };
                seen.iter()
                    .zip(&bases)
                    .map(|(tally, &base)| tally.1 * chance(tally.1, base).ln())
                    .sum()
            };
            let prior = argmax([0.0, (100.0 * total.max(1.0)).ln()], held_out).exp();
            law.extra = table.iter().map(|weight| weight / (total + prior)).collect();
        }
        law
    }

    /// The effective number of parameters of a fit in this family.
    pub fn edf(&self, family: CountFamily) -> f64 {
        let seen = self.extra.iter().filter(|&&chance| chance > 1e-9).count() as f64;
        1.0 + f64::from(family != CountFamily::Poisson)
            + (seen - 1.0).max(0.0) * self.extra.iter().sum::<f64>()
    }
}
