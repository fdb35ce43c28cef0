//! The errors of both steps together: the trend's to first order, and the family's by estimating
//! again. Each function gives a list of errors whose outer products sum to the covariance. An error
//! holds the trend's coefficients, and then the logarithms of each group's parameters.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::composite::Task;
use super::draw::{Purpose, Thinned};
use super::family::Process;
use super::pairs::{Bins, Pairs};
use super::stratum::{Expectations, Stratum};
use crate::Result;
use crate::linalg::dot;
use crate::optimise::TOLERANCE;
use crate::runtime::{Monitor, streams};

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

/// The pairs of some patterns by group, and their score in the Poisson fit.
pub struct Tally {
    pub pairs: BTreeMap<usize, Pairs>,
    pub score: Vec<f64>,
}

/// The data, ready to be tallied in some bins.
pub struct Design<'a> {
    pub strata: &'a [Stratum],
    pub expected: Vec<Expectations>,
    pub bins: Bins,
    pub monitor: &'a Monitor,
}

/// A fitted group.
pub struct Group<'a> {
    /// The nearest valid process.
    pub process: Process,
    /// The estimate, valid or not.
    pub estimate: Vec<f64>,
    pub given: &'a [f64],
    pub pairs: Pairs,
    /// The stratum with the highest intensity.
    pub peak: usize,
}

impl Design<'_> {
    /// Of patterns that each come with the number of their stratum.
    fn tally<P: AsRef<[[f64; 2]]>>(
        &self,
        patterns: impl Iterator<Item = Result<(usize, P)>>,
    ) -> Result<Tally> {
        let score = vec![0.0; self.strata[0].covariates.len()];
        let mut tally = Tally { pairs: BTreeMap::new(), score };
        for pattern in patterns {
            let (index, points) = pattern?;
            let (stratum, expected) = (&self.strata[index], &self.expected[index]);
            let pairs = tally.pairs.entry(stratum.group).or_insert_with(|| Pairs::none(self.bins));
            pairs.add_pattern(points.as_ref(), &expected.chances, self.monitor)?;
            stratum.add_score(points.as_ref(), expected, &mut tally.score);
        }
        Ok(tally)
    }

    pub fn tally_blocks(&self) -> Result<Vec<Tally>> {
        let mut blocks = BTreeMap::<usize, Vec<_>>::new();
        for (index, stratum) in self.strata.iter().enumerate() {
            for (points, &block) in stratum.patterns.iter().zip(&stratum.blocks) {
                blocks.entry(block).or_default().push((index, points));
            }
        }
        let blocks: Vec<_> = blocks.into_values().collect();
        blocks.par_iter().map(|patterns| self.tally(patterns.iter().copied().map(Ok))).collect()
    }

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
        let (given, start, monitor) = (group.given, Some(&group.estimate[..]), self.monitor);
        let found = group.process.family.estimate(&Task {
            pairs,
            intensity,
            given,
            start,
            tolerance,
            monitor,
        })?;
        let log_ratio = |(new, old): (&f64, &f64)| if new == old { 0.0 } else { (new / old).ln() };
        Ok(found.parameters.iter().zip(&group.estimate).map(log_ratio).collect())
    }

    /// The errors, and each group's degrees of freedom: one less than the number of equal blocks
    /// that would be as precise.
    pub fn jackknife(
        &self,
        groups: &[Group],
        blocks: &[Tally],
    ) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
        let of_group = |index: usize| blocks.iter().filter_map(move |of| of.pairs.get(&index));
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
                        .map(|of| of * kept.sqrt()),
                );
            }
            Ok(error)
        };
        let df = |(index, group): (usize, &Group)| {
            let count = self.bins.count;
            let share = |pairs: &Pairs| pairs.exposure[count - 1] / group.pairs.exposure[count - 1];
            let squares: f64 = of_group(index).map(|pairs| share(pairs).powi(2)).sum();
            if squares < 1.0 - 1e-9 { (squares.recip() - 1.0).max(1.0) } else { 0.0 }
        };
        let errors = blocks.par_iter().map(without).collect::<Result<_>>()?;
        Ok((errors, groups.iter().enumerate().map(df).collect()))
    }

    /// The errors among `count` data sets drawn from the fit, of which there must be two.
    pub fn bootstrap(&self, groups: &[Group], count: usize) -> Result<Vec<Vec<f64>>> {
        let prepare = |stratum| {
            let stratum: &Stratum = stratum;
            Thinned::new(&groups[stratum.group].process, &stratum.activity, Purpose::Bootstrap)
        };
        let samplers = self.strata.iter().map(prepare).collect::<Result<Vec<_>>>()?;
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
        let work: Vec<_> = streams(SEED).take(count).collect();
        let mut errors: Vec<Vec<f64>> =
            work.into_par_iter().map(replicate).collect::<Result<_>>()?;
        for index in 0..errors[0].len() {
            let mut values: Vec<f64> = errors.iter().map(|error| error[index]).collect();
            values.sort_by(f64::total_cmp);
            // These quantiles are one standard deviation from the median of a normal law.
            let [low, median, high] =
                [0.16, 0.5, 0.84].map(|of| values[(of * count as f64) as usize]);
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
