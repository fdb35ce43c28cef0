//! What a known model says about given patterns. The strata's offsets are its whole log activity.

use super::footprints::View;
use super::forces::Forces;
use super::objective::Objective;
use super::trend::Trend;
use super::{Data, Pattern};
use crate::Result;
use crate::runtime::Monitor;

/// An interaction with its strengths.
#[derive(Debug, Clone)]
pub struct Known {
    /// The interaction.
    pub forces: Forces,
    /// θ.
    pub strengths: Vec<f64>,
}

impl Known {
    fn apply<T>(
        &self,
        data: &Data,
        monitor: &Monitor,
        job: impl Fn(&Objective) -> Result<T>,
    ) -> Result<T> {
        let reach = self.forces.reach();
        let step = if reach > 0.0 { reach / self.forces.nodes_when_known() } else { f64::INFINITY };
        job(&Objective::new(&Trend::new(data, None, step, 1.0)?, &self.forces, step, monitor)?)
    }

    /// For each stratum, type and pixel, the integral of the conditional intensity, summed over
    /// patterns. By the Georgii-Nguyen-Zessin identity it has the same mean as the count of points
    /// in the pixel, and far less noise.
    pub fn expected_counts(&self, data: &Data, monitor: &Monitor) -> Result<Vec<Vec<f64>>> {
        self.apply(data, monitor, |objective| {
            let by_pixel = |(stratum, mesh): (usize, &super::trend::Mesh)| {
                let counts = objective.expected_counts(stratum, &self.strengths)?;
                Ok(counts.chunks(mesh.cells.size()).flat_map(|own| mesh.gather(own)).collect())
            };
            objective.trend.meshes.iter().enumerate().map(by_pixel).collect()
        })
    }

    /// For each strength, the sum of its statistic over the points: observed, and expected.
    pub fn statistics(&self, data: &Data, monitor: &Monitor) -> Result<[Vec<f64>; 2]> {
        self.apply(data, monitor, |objective| {
            let expected = objective.expected_statistics(&self.strengths)?;
            Ok([objective.observed_statistics.clone(), expected])
        })
    }

    /// For each pattern, the sum of the log density of each point given the others and its type,
    /// less the log activity at the points. Broken hard cores are for the caller to find.
    pub fn conditional_scores(&self, data: &Data, monitor: &Monitor) -> Result<Vec<f64>> {
        let score = |(view, pattern): (&View, &Pattern)| -> f64 {
            let of_point = |(point, log_factor): (usize, &[f64; 2])| {
                let kind = pattern.type_of(point);
                log_factor[0]
                    - (view.whole[kind][0] + view.removals[point * data.types + kind][0]).ln()
            };
            view.log_factors.iter().enumerate().map(of_point).sum()
        };
        self.apply(data, monitor, |objective| {
            let (mut scores, still) = (Vec::new(), vec![0.0; self.strengths.len()]);
            for (index, stratum) in data.strata.iter().enumerate() {
                monitor.check()?;
                let views = objective.views(index, &self.strengths, &still);
                scores.extend(views.iter().zip(&stratum.patterns).map(score));
            }
            Ok(scores)
        })
    }
}
