//! How the points of one group of patterns treat each other.

use super::component::Component;
use super::determinantal::{Kernel, NUGGET, log_determinant};
use super::gibbs::Gibbs;
use super::pair::potential_of;
use super::stability::is_unstable;
use super::statistics::Statistics;
use crate::Result;
use crate::geometry::Point;
use crate::linalg::add_scaled;

/// The factor of a pattern's density beside the activity.
pub enum Interaction {
    /// The exponential of a sum of terms.
    Gibbs(Gibbs),
    /// The determinant of a kernel's matrix.
    Determinantal(Kernel),
}

impl Interaction {
    /// The interaction of one group, among so many types.
    pub fn new(components: &[Component], group: usize, types: usize) -> Result<Self> {
        match components.iter().filter(|component| component.group == group).find_map(Kernel::of) {
            Some(kernel) => Ok(Self::Determinantal(kernel)),
            None => Gibbs::new(components, group, types).map(Self::Gibbs),
        }
    }

    /// One component by itself, among points of its own types alone.
    fn alone(component: &Component) -> Result<Self> {
        Self::new(&[Component { group: 0, marks: None, ..component.clone() }], 0, 1)
    }

    /// The distance beyond which two points alone do not interact, or barely.
    pub fn range(&self) -> f64 {
        match self {
            Self::Gibbs(gibbs) => gibbs.range(),
            Self::Determinantal(kernel) => kernel.reach(),
        }
    }

    /// The distance beyond which no point changes the conditional intensity, or barely.
    pub fn reach(&self) -> f64 {
        if let Self::Gibbs(gibbs) = self { gibbs.reach() } else { self.range() }
    }

    /// Whether it is unstable in Ruelle's sense, and so defines no process unless the count is
    /// fixed.
    pub fn is_unstable(&self) -> bool {
        matches!(self, Self::Gibbs(gibbs) if is_unstable(&gibbs.components, gibbs.types))
    }

    /// The log of the factor for a whole pattern.
    pub fn log_factor(&self, points: &[Point], marks: &[u8]) -> Result<f64> {
        match self {
            Self::Gibbs(gibbs) => Ok(gibbs.log_factor(points, marks)),
            Self::Determinantal(kernel) => log_determinant(kernel, points, NUGGET),
        }
    }
}

impl Component {
    /// Its own [range](Interaction::range) and [reach](Interaction::reach).
    pub fn extent(&self) -> Result<[f64; 2]> {
        Interaction::alone(self).map(|alone| [alone.range(), alone.reach()])
    }

    /// For two points alone at each distance: the known part of their log factor, and then the
    /// statistic of each coefficient.
    pub fn pair_statistics(&self, distances: &[f64]) -> Result<Vec<Vec<f64>>> {
        let row = |entries: &[(f64, &Statistics)]| {
            let mut row = vec![0.0; 1 + self.coefficients.len()];
            for &(sign, entry) in entries {
                row[0] += entry.offset;
                add_scaled(&mut row[1 + entry.first..], sign, &entry.values);
            }
            row
        };
        if let Some(potential) = potential_of(self) {
            return Ok(distances.iter().map(|&d| row(&[(1.0, &potential.at(d, 0))])).collect());
        }
        Ok(match Interaction::alone(self)? {
            Interaction::Gibbs(gibbs) => (gibbs.two_points([0; 2], distances).iter())
                .map(|codes| {
                    let entries = codes.iter().map(|&code| gibbs.dictionary.entry(code));
                    row(&entries.collect::<Vec<_>>())
                })
                .collect(),
            Interaction::Determinantal(kernel) => (distances.iter())
                .map(|d| vec![(-kernel.correlation(d * d).powi(2)).ln_1p()])
                .collect(),
        })
    }
}
