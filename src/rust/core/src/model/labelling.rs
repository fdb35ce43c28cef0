//! The types of points given their locations (Jensen, Coeurjolly and Waagepetersen,
//! arXiv:2510.11226). Given all other types, point i is of type k with a probability proportional
//! to
//!
//! exp(aₖ + Σ_b Σₗ θ_b\[k, l\] s_bl(i)),
//!
//! where s_bl(i) sums the weight w_b(d) over its neighbours of type l, and each θ_b is symmetric.
//! Coefficients run through the pairs of types for one weight function, then for the next.

use super::component::Component;
use super::pair::{Edges, middles, potential_of};
use crate::geometry::{CellList, Point};
use crate::runtime::Monitor;
use crate::{Error, Result};

/// A pattern's points and their types, from zero.
pub type Labelled = (Vec<Point>, Vec<u8>);

/// The number of unordered pairs of types, those of a type with itself included.
pub fn pair_count(types: usize) -> usize {
    types * (types + 1) / 2
}

/// The place of a pair in the order (0, 0), (0, 1), (1, 1), (0, 2), ...
#[inline(always)]
pub fn pair_index(a: usize, b: usize) -> usize {
    pair_count(a.max(b)) + a.min(b)
}

/// The weight functions w_b, which are constant on distance bins.
pub struct Neighbourhood {
    edges: Edges,
    /// By bin, the value of each function.
    pub(crate) weights: Vec<Vec<f64>>,
}

impl Neighbourhood {
    /// The bases of some pair potentials, one after another.
    pub fn new(components: &[Component]) -> Result<Self> {
        let potentials: Vec<_> = (components.iter().map(potential_of).collect::<Option<_>>())
            .ok_or_else(|| Error::Invalid("Types are modelled by pair potentials.".into()))?;
        let mut edges: Vec<f64> =
            potentials.iter().flat_map(|potential| potential.edges()).collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let at = |distance: f64| {
            let rows = components.iter().map(|component| component.pair_statistics(&[distance]));
            Ok(rows
                .collect::<Result<Vec<_>>>()?
                .iter()
                .flat_map(|rows| &rows[0][1..])
                .copied()
                .collect())
        };
        Ok(Self {
            weights: middles(&edges).map(at).collect::<Result<_>>()?,
            edges: Edges::new(&edges),
        })
    }

    /// The number of weight functions.
    pub fn size(&self) -> usize {
        self.weights[0].len()
    }

    /// Calls `visit(point, neighbour, bin)` for all ordered pairs, point by point.
    #[inline(always)]
    pub(crate) fn for_each_pair(
        &self,
        points: &[Point],
        monitor: &Monitor,
        mut visit: impl FnMut(usize, usize, usize),
    ) -> Result<()> {
        let list = CellList::of(points, self.edges.last);
        for (index, &point) in points.iter().enumerate() {
            monitor.check()?;
            list.for_each_near(
                point,
                #[inline(always)]
                |other, squared| {
                    if let Some(bin) = self.edges.bin(squared).filter(|_| other != index) {
                        visit(index, other, bin);
                    }
                },
            );
        }
        Ok(())
    }
}
