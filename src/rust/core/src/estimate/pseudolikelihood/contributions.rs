//! What each pattern adds to the score and each stratum to the Hessian, for the variances.

use rayon::prelude::*;

use super::{Expected, MAX_PIECES, Part, Pseudolikelihood};
use crate::Result;
use crate::estimate::score::{Score, Scored};
use crate::linalg::dot;
use crate::optimise::Evaluation;

impl Pseudolikelihood<'_> {
    /// For each stratum, terms (i, j, value) that sum to its negative Hessian between some numbered
    /// directions.
    pub fn hessians_by_stratum(
        &self,
        parameters: &[f64],
        directions: &[(usize, Vec<f64>)],
    ) -> Result<Vec<Vec<(usize, usize, f64)>>> {
        let of_part = |part: &Part| {
            let moving: Vec<_> =
                directions.iter().filter(|(_, direction)| self.moves(part, direction)).collect();
            let along = moving
                .par_iter()
                .map(|(_, direction)| self.count_rates(part, parameters, direction));
            let along = along.map(|result| {
                result.map(|(totals, trend, rates)| (totals.statistics, trend, rates))
            });
            let along: Vec<_> = along.collect::<Result<_>>()?;
            let mut terms = Vec::new();
            for ((i, direction), (_, trend, _)) in moving.iter().zip(&along) {
                for ((j, _), (statistics, _, rates)) in moving.iter().zip(&along) {
                    let coefficients = part
                        .table
                        .coefficients()
                        .iter()
                        .map(|index| direction[self.trend.size() + index]);
                    let interaction: f64 = coefficients
                        .zip(statistics)
                        .map(|(rate, statistic)| rate * statistic[1])
                        .sum();
                    terms.push((*i, *j, interaction + dot(trend, rates)));
                }
            }
            Ok(terms)
        };
        let mut hessians = vec![Vec::new(); self.trend.data.strata.len()];
        for (part, terms) in
            self.parts.iter().zip(self.parts.par_iter().map(of_part).collect::<Result<Vec<_>>>()?)
        {
            hessians[part.stratum].extend(terms);
        }
        Ok(hessians)
    }
}

impl Scored for Pseudolikelihood<'_> {
    fn score(&self, at: &Evaluation<Expected>, direction: &[f64]) -> Result<Score> {
        let (trend, data) = (self.trend, self.trend.data);
        let (mut firsts, mut next) = (Vec::new(), [0; 2]);
        for stratum in &data.strata {
            firsts.push(next);
            next = [next[0] + stratum.patterns.len(), next[1] + stratum.used()];
        }
        let mut score = Score {
            by_pattern: vec![0.0; next[0]],
            terms: Vec::new(),
            induced: vec![0.0; next[1]],
        };
        let of_part = |part: &&Part| {
            let intensities = self.conditional_intensities(part, &at.parameters, Some(direction));
            let explained = data.strata[part.stratum].patterns.par_iter().map(|pattern| {
                let at_point =
                    |index: usize| (index, trend.at_point(part.surface, direction, pattern, index));
                pattern.used_of(trend.marks[part.surface]).map(at_point).collect::<Vec<_>>()
            });
            explained.zip(intensities).collect::<Vec<_>>()
        };
        for parts in self.moved_parts(direction).chunks(MAX_PIECES) {
            self.monitor.check()?;
            for (part, patterns) in
                parts.iter().zip(parts.par_iter().map(of_part).collect::<Vec<_>>())
            {
                let mut first = firsts[part.stratum];
                for (explained, intensity) in patterns {
                    score.add(first, &explained, &intensity, data.conditional);
                    first = [first[0] + 1, first[1] + intensity.removals.len()];
                }
            }
        }
        Ok(score)
    }
}
