//! What each pattern adds to the score and each stratum to the Hessian, for the variances.

use rayon::prelude::*;

use super::{Expected, Part, Pseudolikelihood, Smooths};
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
        let of_part = |part: &Part, smooths: &[Option<Smooths>]| {
            let all = directions.iter().zip(smooths);
            let (moving, smooths): (Vec<_>, Vec<_>) = all
                .filter(|((_, direction), _)| self.moves(part, direction))
                .filter_map(|(direction, smooths)| Some((direction, smooths.as_ref()?)))
                .unzip();
            let along = smooths.par_iter().map(|at| {
                self.count_rates(part, at)
                    .map(|(totals, trend, rates)| (totals.statistics, trend, rates))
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
                    terms.push((
                        *i,
                        *j,
                        interaction + trend.as_ref().map_or(0.0, |trend| dot(trend, rates)),
                    ));
                }
            }
            Ok(terms)
        };
        let of_run = |run: &[&Part]| {
            let smooths = directions.par_iter().map(|(_, direction)| {
                let moves = run.iter().any(|part| self.moves(part, direction));
                moves.then(|| self.smooths(run[0], parameters, Some(direction)))
            });
            let smooths: Vec<Option<Smooths>> = smooths.collect();
            run.iter().map(|part| of_part(part, &smooths)).collect::<Result<Vec<_>>>()
        };
        let mut hessians = vec![Vec::new(); self.trend.data.strata.len()];
        self.for_each_run(
            |_| true,
            of_run,
            |run, terms| {
                run.iter()
                    .zip(terms)
                    .for_each(|(part, terms)| hessians[part.stratum].extend(terms));
            },
        )?;
        Ok(hessians)
    }
}

impl Scored for Pseudolikelihood<'_> {
    fn scores(&self, at: &Evaluation<Expected>, directions: &[Vec<f64>]) -> Result<Vec<Score>> {
        let (trend, data) = (self.trend, self.trend.data);
        let (mut firsts, mut next) = (Vec::new(), [0; 2]);
        for stratum in &data.strata {
            firsts.push(next);
            next = [next[0] + stratum.patterns.len(), next[1] + stratum.used()];
        }
        let (by_pattern, terms) = (vec![0.0; next[0]], Vec::new());
        let mut scores =
            vec![Score { by_pattern, terms, induced: vec![0.0; next[1]] }; directions.len()];
        let moving = |part: &Part| -> Vec<usize> {
            (0..directions.len()).filter(|&index| self.moves(part, &directions[index])).collect()
        };
        let of_part = |part: &Part, smooths: &[Smooths]| {
            let along: Vec<&Smooths> = moving(part).iter().map(|&index| &smooths[index]).collect();
            let explained = |index: usize| {
                let patterns = data.strata[part.stratum].patterns.par_iter().map(|pattern| {
                    let value = |at| trend.at_point(part.surface, &directions[index], pattern, at);
                    pattern.used_of(trend.marks[part.surface]).map(|at| (at, value(at))).collect()
                });
                (index, patterns.collect::<Vec<Vec<_>>>())
            };
            let intensities = self.conditional_intensities(part, &along);
            moving(part).into_iter().map(explained).zip(intensities).collect::<Vec<_>>()
        };
        let of_run = |run: &[&Part]| {
            let smooths =
                directions.iter().map(|of| self.smooths(run[0], &at.parameters, Some(of)));
            let smooths: Vec<Smooths> = smooths.collect();
            Ok(run.iter().map(|part| of_part(part, &smooths)).collect::<Vec<_>>())
        };
        self.for_each_run(
            |part| !moving(part).is_empty(),
            of_run,
            |run, parts| {
                for (part, along) in run.iter().zip(parts) {
                    for ((index, explained), intensities) in along {
                        let mut first = firsts[part.stratum];
                        for (explained, intensity) in explained.iter().zip(intensities) {
                            scores[index].add(first, explained, &intensity, data.conditional);
                            first = [first[0] + 1, first[1] + intensity.removals.len()];
                        }
                    }
                }
            },
        )?;
        Ok(scores)
    }
}
