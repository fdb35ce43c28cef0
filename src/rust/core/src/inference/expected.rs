use super::Data;
use super::fitter::NODES_PER_REACH;
use super::objective::Objective;
use super::trend::Trend;
use crate::Result;
use crate::interaction::Interaction;
use crate::runtime::Monitor;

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
    let step = if interaction.reach() > 0.0 {
        interaction.reach() / NODES_PER_REACH[0]
    } else {
        f64::INFINITY
    };
    let trend = Trend::new(data, None, step, 1.0)?;
    let objective = Objective::new(&trend, interaction, step, monitor)?;
    let mut parameters = vec![0.0; data.covariate_count()];
    parameters.push(strength);
    let (table, still) = (objective.table(&parameters), vec![0.0; parameters.len()]);
    let by_pixel = |stratum: usize| {
        let expectation = objective.expectation(stratum, &parameters, &still, &table)?;
        Ok(trend.meshes[stratum].gather(&expectation.counts))
    };
    (0..data.strata.len()).map(by_pixel).collect()
}
