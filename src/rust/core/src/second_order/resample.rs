//! The errors of both steps together: the trend's to first order, and the family's by estimating
//! again. Each function gives a list of errors whose outer products sum to the covariance. An error
//! holds the trend's coefficients, and then the logarithms of each group's parameters.

use rayon::prelude::*;

use super::composite::Task;
use super::design::{Design, Group, Tally};
use super::draw::{Purpose, Thinned};
use super::pairs::Pairs;
use crate::Result;
use crate::linalg::dot;
use crate::optimise::TOLERANCE;
use crate::runtime::parallel_streams;

/// The bootstrap has a seed of its own, so that a fit is repeatable.
const SEED: u64 = 1;
/// A refit ends with the first step that is shorter than a fifth of a standard error.
const ROUGH: f64 = 0.02;
/// Errors are cut off at so many robust standard deviations. In a small pattern, a few refits run
/// to the limit of a parameter, and would otherwise decide its variance.
const FARTHEST: f64 = 3.0;

/// Where the errors come from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Resampling {
    /// Leaving out one block at a time.
    Jackknife,
    /// So many simulated data sets.
    Bootstrap(usize),
}

impl Design<'_> {
    /// How the logarithms of a group's parameters change with other pairs and a change of the
    /// trend.
    fn change(
        &self,
        group: &Group,
        pairs: &Pairs,
        trend: &[f64],
        tolerance: f64,
    ) -> Result<Vec<f64>> {
        let intensity =
            group.process.intensity * dot(&self.expected[group.peak].at_peak, trend).exp();
        let (given, start, monitor) =
            (group.given, Some(&group.estimate.parameters[..]), self.monitor);
        let found = group.process.family.estimate(&Task {
            pairs,
            intensity,
            given,
            start,
            tolerance,
            monitor,
        })?;
        let log_ratio = |(new, old): (&f64, &f64)| if new == old { 0.0 } else { (new / old).ln() };
        Ok(found.parameters.iter().zip(&group.estimate.parameters).map(log_ratio).collect())
    }

    /// The errors, and each group's degrees of freedom: one less than the number of equal blocks
    /// that would be as precise.
    pub fn jackknife(
        &self,
        groups: &[Group],
        blocks: &[Tally],
    ) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
        let of_group =
            |index: usize| blocks.iter().filter_map(move |block| block.pairs.get(&index));
        let sizes: Vec<f64> =
            (0..groups.len()).map(|index| of_group(index).count() as f64).collect();
        let without = |block: &Tally| {
            let mut error: Vec<f64> = block.score.iter().map(|score| -score).collect();
            for ((index, group), size) in groups.iter().enumerate().zip(&sizes) {
                let mut pairs = group.pairs.clone();
                block.pairs.get(&index).inspect(|lost| pairs.add(-1.0, lost));
                let kept = (1.0 - size.recip()).max(0.5);
                let trend: Vec<f64> = block.score.iter().map(|score| -score / kept).collect();
                error.extend(
                    self.change(group, &pairs, &trend, TOLERANCE)?
                        .iter()
                        .map(|change| change * kept.sqrt()),
                );
            }
            Ok(error)
        };
        let df = |(index, group): (usize, &Group)| {
            let size = |pairs: &Pairs| pairs.exposure[..self.bins.count].iter().sum::<f64>();
            let share = |pairs: &Pairs| size(pairs) / size(&group.pairs);
            let squares: f64 = of_group(index).map(|pairs| share(pairs).powi(2)).sum();
            if squares < 1.0 - 1e-9 { (squares.recip() - 1.0).max(1.0) } else { 0.0 }
        };
        let errors = blocks.par_iter().map(without).collect::<Result<_>>()?;
        Ok((errors, groups.iter().enumerate().map(df).collect()))
    }

    /// The errors among `count` data sets drawn from the fit, of which there must be two.
    pub fn bootstrap(&self, groups: &[Group], count: usize) -> Result<Vec<Vec<f64>>> {
        let prepare = |index: usize| {
            let stratum = &self.strata[index];
            Thinned::new(&groups[stratum.group].process, &stratum.activity, Purpose::Bootstrap)
        };
        let samplers = (0..self.strata.len()).map(prepare).collect::<Result<Vec<_>>>()?;
        let replicate = |mut rng| {
            let sources = self.strata.iter().enumerate();
            let tally = self.tally(
                sources
                    .flat_map(|(index, stratum)| std::iter::repeat_n(index, stratum.patterns.len()))
                    .map(|index| Ok((index, samplers[index].draw(&mut rng, self.monitor)?))),
            )?;
            let mut error = tally.score.clone();
            for (group, pairs) in groups.iter().zip(tally.pairs.values()) {
                error.extend(self.change(group, pairs, &tally.score, ROUGH)?);
            }
            Ok(error)
        };
        let mut errors: Vec<Vec<f64>> =
            parallel_streams(SEED, count).map(replicate).collect::<Result<_>>()?;
        for index in 0..errors[0].len() {
            let mut values: Vec<f64> = errors.iter().map(|error| error[index]).collect();
            values.sort_by(f64::total_cmp);
            // These quantiles are one standard deviation from the median of a normal law.
            let [low, median, high] =
                [0.16, 0.5, 0.84].map(|share| values[(share * count as f64) as usize]);
            let margin = if high > low { FARTHEST * (high - low) / 2.0 } else { f64::INFINITY };
            let cut = |value: f64| value.max(median - margin).min(median + margin);
            let mean = values.into_iter().map(cut).sum::<f64>() / count as f64;
            for error in &mut errors {
                error[index] = (cut(error[index]) - mean) / (count as f64 - 1.0).sqrt();
            }
        }
        Ok(errors)
    }
}
