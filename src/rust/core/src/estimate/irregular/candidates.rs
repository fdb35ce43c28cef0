//! The values at which to scan for a distance.

use rayon::prelude::*;

use crate::model::Component;
use crate::model::determinantal::Kernel;
use crate::quadrature::{Data, Pattern, Stratum};
use crate::{Error, Result};

/// The ratio of successive values. A peak's flanks fall only like r² and 1/r².
const SCAN_RATIO: f64 = 1.45;
/// Below this share of the typical spacing, where pairs are few, every other value is left out.
const SPARSE_BELOW: f64 = 0.2;
/// The scan goes to this many typical spacings, where a point has some 20 neighbours. For
/// repulsion it goes further while the profile rises; attraction any wider is a trend.
const SCAN_SPACINGS: f64 = 3.0;

/// How far apart the points are between which a component acts.
#[derive(Debug, Clone, Copy)]
pub struct Spacing {
    /// The median distance from a point to its nearest distinct partner.
    pub median: f64,
    /// The side of the square that holds one point on average.
    even: f64,
    points: usize,
    longest: f64,
}

/// The values to scan.
pub struct Candidates {
    pub values: Vec<f64>,
    /// The value after which the scan may stop.
    pub enough: f64,
}

impl Spacing {
    pub fn new(data: &Data, component: &Component) -> Result<Self> {
        let strata = || data.strata.iter().filter(|stratum| stratum.group == component.group);
        let patterns: Vec<&Pattern> = strata().flat_map(|stratum| &stratum.patterns).collect();
        let of_pattern = |pattern: &&Pattern| -> Vec<f64> {
            let all = pattern.nearest_distances(component.marks).into_iter();
            all.filter(|&(index, _)| index < pattern.used).map(|(_, distance)| distance).collect()
        };
        let by_pattern: Vec<Vec<f64>> = patterns.par_iter().map(of_pattern).collect();
        let areas =
            strata().flat_map(|stratum| vec![stratum.domain.area(); stratum.patterns.len()]);
        let crowding: f64 = by_pattern
            .iter()
            .zip(areas)
            .map(|(nearest, area)| (nearest.len() as f64).powi(2) / area)
            .sum();
        let mut distances = by_pattern.concat();
        let points = distances.len();
        distances.retain(|distance| distance.is_finite() && *distance > 0.0);
        if distances.is_empty() {
            return Err(Error::Invalid(
                "No pattern has two distinct points to tell the radius.".into(),
            ));
        }
        let middle = distances.len() / 2;
        let median = *distances.select_nth_unstable_by(middle, f64::total_cmp).1;
        let longest =
            strata().map(|stratum: &Stratum| stratum.domain.frame().diagonal()).fold(0.0, f64::max)
                / 2.0;
        Ok(Self { median, even: (points as f64 / crowding).sqrt(), points, longest })
    }

    /// Values of the parameter `name`, up to `most`, whose ranges run from where about three pairs
    /// would lie by chance to half the window.
    pub fn candidates(
        &self,
        component: &Component,
        name: &str,
        most: f64,
        attracts: bool,
    ) -> Result<Candidates> {
        let mut unit = component.clone();
        unit.irregular.retain(|name, _| !["h", "ratio", "scales"].contains(&name.as_str()));
        unit.set(name, 1.0);
        let range_per_value = unit.extent()?[0];
        let widest = if attracts {
            (SCAN_SPACINGS * self.even.max(self.median)).min(self.longest / 2.0)
        } else {
            self.longest
        };
        let smallest = self.median * (9.0 / self.points as f64).sqrt().min(0.3);
        let floor = 1.01 * component.value("h");
        let largest =
            widest.max((SCAN_RATIO * floor).min(2.0 * self.longest)).min(most * range_per_value);
        let smallest = smallest.min(largest / SCAN_RATIO).max(floor);
        if smallest >= largest {
            return Err(Error::Invalid("The hard core leaves no room for a larger radius.".into()));
        }
        // A kernel's profile is smooth, and its peak lies at a range of a spacing or so.
        let sparse_below = self.median * Kernel::of(component).map_or(SPARSE_BELOW, |_| 0.6);
        let ranges = std::iter::successors(Some(smallest), |range| {
            Some(range * SCAN_RATIO.powi(if *range < sparse_below { 2 } else { 1 }))
        });
        let inner = ranges.skip(1).take_while(|&range| range < largest / 1.1);
        Ok(Candidates {
            values: [smallest]
                .into_iter()
                .chain(inner)
                .chain([largest])
                .map(|range| range / range_per_value)
                .collect(),
            enough: if attracts {
                f64::INFINITY
            } else {
                SCAN_SPACINGS * self.median / range_per_value
            },
        })
    }
}
