use rstar::RTree;

use super::{Point, squared_distance};
use crate::vector_math::vectorised;

/// Up to this many points, comparing all pairs is quicker than building a tree.
const FEW: usize = 500;

/// Passes each point in turn through every point's sorted list, without a branch.
#[inline(always)]
fn by_all_pairs(points: &[Point], order: usize) -> Vec<f64> {
    let (mut lists, mut passing) =
        (vec![f64::INFINITY; (order + 1) * points.len()], vec![0.0; points.len()]);
    for &other in points {
        for (squared, &point) in passing.iter_mut().zip(points) {
            *squared = squared_distance(point, other);
        }
        for rank in lists.chunks_exact_mut(points.len()) {
            for (kept, squared) in rank.iter_mut().zip(&mut passing) {
                let (old, new) = (*kept, *squared);
                (*kept, *squared) =
                    (if new < old { new } else { old }, if new < old { old } else { new });
            }
        }
    }
    lists[order * points.len()..].iter().map(|squared| squared.sqrt()).collect()
}

/// The distance from each point to its `order`-th nearest neighbour; infinite if it has too few.
pub fn neighbour_distances(points: &[Point], order: usize) -> Vec<f64> {
    if points.len() <= order {
        return vec![f64::INFINITY; points.len()];
    }
    if points.len() <= FEW {
        return vectorised(
            #[inline(always)]
            || by_all_pairs(points, order),
        );
    }
    let tree = RTree::bulk_load(points.to_vec());
    let of_point = |&point: &Point| {
        let found = tree.nearest_neighbor_iter_with_distance_2(point).nth(order);
        found.map_or(f64::INFINITY, |(_, squared)| squared.sqrt())
    };
    points.iter().map(of_point).collect()
}

/// The distance from each point to the nearest other one.
pub fn nearest_distances(points: &[Point]) -> Vec<f64> {
    neighbour_distances(points, 1)
}

/// The distance from each point to the nearest of some others; infinite if there are none.
pub fn cross_distances(points: &[Point], others: Vec<Point>) -> Vec<f64> {
    let tree = RTree::bulk_load(others);
    let of_point = |&point: &Point| {
        tree.nearest_neighbor(point)
            .map_or(f64::INFINITY, |&other| squared_distance(point, other).sqrt())
    };
    points.iter().map(of_point).collect()
}
