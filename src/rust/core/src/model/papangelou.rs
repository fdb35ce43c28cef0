//! The interaction's factor in the conditional intensity, λ(u | x) / β(u), at given places.

use rayon::prelude::*;

use super::configuration::{NOBODY, Site};
use super::determinantal::{Inverse, Kernel, NUGGET};
use super::gibbs::Gibbs;
use super::interaction::Interaction;
use crate::Result;
use crate::geometry::{CellList, Point};
use crate::runtime::Monitor;

/// A kernel below this adds nothing to a conditional variance.
const UNCORRELATED: f64 = 1e-10;

/// Where a point is added.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    /// Its location.
    pub location: Point,
    /// Its type.
    pub mark: u8,
    /// Its index in the pattern, if it is one of its points. That one is then left out.
    pub own: Option<usize>,
}

impl Interaction {
    /// The log of the factor that a point at each of the `places` gets from a pattern.
    pub fn log_factors_at(
        &self,
        (points, marks): (&[Point], &[u8]),
        places: &[Place],
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        if points.is_empty() || self.range() == 0.0 {
            return Ok(vec![0.0; places.len()]);
        }
        match self {
            Self::Gibbs(gibbs) => of_terms(gibbs, points, marks, places, monitor),
            Self::Determinantal(kernel) => of_kernel(kernel, points, places, monitor),
        }
    }
}

fn of_terms(
    gibbs: &Gibbs,
    points: &[Point],
    marks: &[u8],
    places: &[Place],
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let pattern = gibbs.configuration(CellList::of(points, gibbs.search_radius()), marks.to_vec());
    let log_factor = gibbs.log_factor_of_codes();
    let at = |(site, codes): &mut (Site, Vec<_>), place: &Place| {
        monitor.check()?;
        codes.clear();
        pattern.gather(place.location, place.mark, place.own.unwrap_or(NOBODY), site);
        gibbs.statistics(&pattern, site, codes);
        Ok(log_factor(codes))
    };
    places.par_iter().map_init(Default::default, at).collect()
}

fn of_kernel(
    kernel: &Kernel,
    points: &[Point],
    places: &[Place],
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let inverse = Inverse::new(kernel, points, NUGGET)?;
    let list = CellList::of(points, kernel.range(UNCORRELATED));
    let at = |near: &mut Vec<(usize, f64)>, place: &Place| {
        monitor.check()?;
        if let Some(own) = place.own {
            return Ok(inverse.variance(own).ln());
        }
        near.clear();
        list.for_each_near(place.location, |index, squared| {
            near.push((index, kernel.correlation(squared)));
        });
        let weight = |j: usize| near.iter().map(|&(i, g)| g * inverse.matrix[(i, j)]).sum::<f64>();
        let explained: f64 = near.iter().map(|&(j, g)| g * weight(j)).sum();
        Ok((1.0 - explained).max(0.0).ln())
    };
    places.par_iter().map_init(Vec::new, at).collect()
}
