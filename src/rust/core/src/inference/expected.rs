//! What a known model says about given patterns.

use rayon::prelude::*;

use super::Data;
use super::fitter::NODES_PER_REACH;
use super::objective::Objective;
use super::state::Factors;
use super::trend::Trend;
use crate::Result;
use crate::interaction::Interaction;
use crate::runtime::Monitor;

/// Sets up the criterion of a known model, whose log activity is the strata's offsets.
fn with_known_model<T>(
    data: &Data,
    interaction: Interaction,
    strength: f64,
    monitor: &Monitor,
    job: impl Fn(&Objective, &[f64], &[Factors]) -> Result<T>,
) -> Result<T> {
    let step = if interaction.reach() > 0.0 {
        interaction.reach() / NODES_PER_REACH[0]
    } else {
        f64::INFINITY
    };
    let trend = Trend::new(data, None, step, 1.0)?;
    let objective = Objective::new(&trend, interaction, step, monitor)?;
    let parameters = [vec![0.0; data.covariate_count()], vec![strength]].concat();
    job(&objective, &parameters, &objective.table(&parameters))
}

/// For each stratum and pixel, the integral of the conditional intensity, summed over patterns.
///
/// The strata's offsets are the whole log activity. By the Georgii-Nguyen-Zessin identity the
/// result has the same mean as the count of points in the pixel, and far less noise.
pub fn expected_counts(
    data: &Data,
    interaction: Interaction,
    strength: f64,
    monitor: &Monitor,
) -> Result<Vec<Vec<f64>>> {
    with_known_model(data, interaction, strength, monitor, |objective, parameters, table| {
        let by_pixel = |stratum: usize| {
            let expectation =
                objective.expectation(stratum, parameters, &vec![0.0; parameters.len()], table)?;
            Ok(objective.trend.meshes[stratum].gather(&expectation.counts))
        };
        (0..data.strata.len()).map(by_pixel).collect()
    })
}

/// For each pattern, the sum of the log density of each point given the others, less the log
/// activity at the points. Broken hard cores are for the caller to find.
pub fn conditional_scores(
    data: &Data,
    interaction: Interaction,
    strength: f64,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    with_known_model(data, interaction, strength, monitor, |objective, parameters, table| {
        let mut scores = Vec::new();
        for (stratum, footprints) in objective.footprints.iter().enumerate() {
            monitor.check()?;
            let (sweep, ..) =
                objective.sweep(stratum, parameters, &vec![0.0; parameters.len()], table);
            scores.par_extend(footprints.par_iter().map(|footprint| {
                let whole = sweep.whole(footprint).mass[0];
                let points = footprint.removals().zip(&footprint.neighbourhoods);
                let log_factor =
                    |statistic: f64| if statistic == 0.0 { 0.0 } else { strength * statistic };
                points
                    .map(|(removal, near)| {
                        log_factor(near.all) - (whole + sweep.integrate(removal).mass[0]).ln()
                    })
                    .sum::<f64>()
            }));
        }
        Ok(scores)
    })
}
