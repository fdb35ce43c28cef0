//! What each pattern adds to the score and each stratum to the Hessian, for the variances.

use rayon::prelude::*;

use super::{Expected, Part, Pseudolikelihood, Smooths};
use crate::Result;
use crate::estimate::score::{Score, Scored};
use crate::linalg::dot;
use crate::optimise::Evaluation;
use crate::quadrature::WIDE_TABLE;

impl Pseudolikelihood<'_> {
    /// For each stratum, terms (i, j, value) that sum to its negative Hessian between some numbered
    /// directions. Each takes a pass over the tables, so many interaction coefficients are taken
    /// without the trend's response, all in one pass.
    pub fn hessians_by_stratum(
        &self,
        parameters: &[f64],
        directions: &[(usize, Vec<f64>)],
    ) -> Result<Vec<Vec<(usize, usize, f64)>>> {
        let (first, is_wide) = (self.trend.spline_size(), self.limits.len() > WIDE_TABLE);
        let followed = |(index, _): &(usize, _)| !is_wide || first + index < self.trend.size();
        let directions = &directions[..directions.partition_point(followed)];
        let of_part = |part: &Part, here: &Smooths, smooths: &[Option<Smooths>]| {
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
                    let interaction: f64 = (part.coefficients(direction))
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
            if is_wide {
                let slopes = self.totals(part, here)?.0.statistic_slopes;
                terms.extend(
                    part.products(&slopes).map(|(i, j, value)| (i - first, j - first, value)),
                );
            }
            Ok(terms)
        };
        let of_run = |run: &[&Part]| {
            let here = self.smooths(run[0], parameters);
            let smooths = directions.par_iter().map(|(_, direction)| {
                let moves = run.iter().any(|part| self.moves(part, direction));
                moves.then(|| self.along(run[0], &here, direction))
            });
            let smooths: Vec<Option<Smooths>> = smooths.collect();
            run.iter().map(|part| of_part(part, &here, &smooths)).collect::<Result<Vec<_>>>()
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
            let moving = moving(part);
            let along: Vec<&Smooths> = moving.iter().map(|&index| &smooths[index]).collect();
            let explained = |index: usize| {
                let value = trend.at_points(part.place(), &directions[index]);
                let patterns = data.strata[part.stratum].patterns.par_iter().map(|pattern| {
                    let points = pattern.used_of(trend.marks[part.surface]);
                    points.map(|at| (at, value(pattern, at))).collect()
                });
                (index, patterns.collect::<Vec<Vec<_>>>())
            };
            let intensities = self.conditional_intensities(part, &along);
            moving.into_iter().map(explained).zip(intensities).collect::<Vec<_>>()
        };
        let of_run = |run: &[&Part]| {
            let here = self.smooths(run[0], &at.parameters);
            let smooths: Vec<_> =
                directions.iter().map(|direction| self.along(run[0], &here, direction)).collect();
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
