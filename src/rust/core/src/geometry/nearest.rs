use rstar::RTree;

use super::{Point, squared_distance};
use crate::vector_math::vectorised;

/// Up to this many points, comparing all pairs is quicker than building a tree.
const FEW: usize = 500;

/// The squared distances to the neighbours up to an `order`, rank by rank from the point itself.
/// Each point in turn passes through every point's sorted list, without a branch.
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
    lists
}

/// For each order k, the distance from each point to its k-th nearest neighbour; infinite if it has
/// too few.
pub fn neighbour_distances(points: &[Point], orders: &[usize]) -> Vec<Vec<f64>> {
    let mut all = vec![vec![f64::INFINITY; points.len()]; orders.len()];
    let mut wanted: Vec<_> =
        all.iter_mut().zip(orders).filter(|(_, order)| **order < points.len()).collect();
    let Some(highest) = wanted.iter().map(|(_, order)| **order).max() else { return all };
    if points.len() <= FEW {
        let ranks = vectorised(
            #[inline(always)]
            || by_all_pairs(points, highest),
        );
        for (distances, &order) in wanted {
            let both = distances.iter_mut().zip(&ranks[order * points.len()..]);
            both.for_each(|(distance, squared)| *distance = squared.sqrt());
        }
        return all;
    }
    let (tree, mut ranks) = (RTree::bulk_load(points.to_vec()), Vec::<f64>::new());
    for (index, &point) in points.iter().enumerate() {
        ranks.clear();
        let found = tree.nearest_neighbor_iter_with_distance_2(point).take(highest + 1);
        ranks.extend(found.map(|(_, squared)| squared));
        wanted.iter_mut().for_each(|(distances, order)| distances[index] = ranks[**order].sqrt());
    }
    all
}

/// The distance from each point to the nearest other one.
pub fn nearest_distances(points: &[Point]) -> Vec<f64> {
    neighbour_distances(points, &[1]).remove(0)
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
