//! The observed statistic at every radius, for the terms whose profile jumps with it.

use crate::Result;
use crate::geometry::CellList;
use crate::model::Component;
use crate::model::pair::Metric;
use crate::quadrature::{Data, Pattern};
use crate::runtime::Monitor;
use crate::slices::accumulate;

const BINS_PER_POINT: usize = 16;
const BIN_LIMITS: [usize; 2] = [1 << 16, 1 << 22];

/// The sum of a counting statistic over the points in the domain, for any radius of a range.
#[derive(Debug)]
pub struct PairCounts {
    start: f64,
    bins_per_unit: f64,
    cumulative: Vec<f64>,
    metric: Option<Metric>,
}

impl PairCounts {
    /// For log radii from `start` to `end`; `None` if the component does not count neighbours.
    pub fn new(
        data: &Data,
        component: &Component,
        [start, end]: [f64; 2],
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        let saturation = match component.kind.as_str() {
            "strauss" => None,
            "geyer" if !data.sequential => Some(component.value("saturation")),
            _ => return Ok(None),
        };
        let bins = (BINS_PER_POINT * data.used() / data.types).clamp(BIN_LIMITS[0], BIN_LIMITS[1]);
        let mut counts = Self {
            start,
            bins_per_unit: bins as f64 / (end - start),
            cumulative: vec![0.0; bins + 1],
            metric: Metric::of(component),
        };
        let strata = data.strata.iter().filter(|stratum| stratum.group == component.group);
        for pattern in strata.flat_map(|stratum| &stratum.patterns) {
            for sides in pattern.sides(component.marks) {
                counts.add(pattern, sides, end.exp(), saturation, monitor)?;
            }
        }
        accumulate(&mut counts.cumulative);
        Ok(Some(counts))
    }

    fn add(
        &mut self,
        pattern: &Pattern,
        [from, to]: [Vec<usize>; 2],
        reach: f64,
        saturation: Option<f64>,
        monitor: &Monitor,
    ) -> Result<()> {
        let stretch = self.metric.as_ref().map_or(1.0, |metric| metric.stretches()[1]);
        let (list, mut near) = (CellList::of(&pattern.locations(&to), reach * stretch), Vec::new());
        for index in from {
            monitor.check()?;
            near.clear();
            list.for_each_near(pattern.points[index], |other, squared| {
                let measured = |metric| pattern.squared_distance(metric, [index, to[other]]);
                let squared = self.metric.as_ref().map_or(squared, measured);
                if pattern.is_given(index, to[other]) && squared <= reach * reach {
                    near.push((squared, to[other] < pattern.used));
                }
            });
            if let Some(saturation) = saturation {
                near.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
                near.truncate((saturation + 2.0) as usize);
            }
            let (is_used, mut used_neighbours, mut before) =
                (f64::from(index < pattern.used), 0.0, 0.0);
            for (count, &(squared, neighbour_is_used)) in (1u32..).map(f64::from).zip(&near) {
                used_neighbours += f64::from(neighbour_is_used);
                // Under saturation a point also adds its last gain to each neighbour's statistic.
                let sum = saturation.map_or(is_used * count, |saturation| {
                    is_used * count.min(saturation)
                        + used_neighbours * (saturation - count + 1.0).clamp(0.0, 1.0)
                });
                // Rounding down moves pairs inwards, so a radius below a jump is truly below it.
                let bin = self.bin(squared.ln() / 2.0 - 1e-8);
                self.cumulative[bin] += sum - std::mem::replace(&mut before, sum);
            }
        }
        Ok(())
    }

    fn bin(&self, log_radius: f64) -> usize {
        (((log_radius - self.start) * self.bins_per_unit) as usize).min(self.cumulative.len() - 1)
    }

    /// The statistic at a radius.
    pub fn within(&self, log_radius: f64) -> f64 {
        self.cumulative[self.bin(log_radius)].max(0.0)
    }
}
