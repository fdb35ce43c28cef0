use rstar::RTree;

use super::{Point, squared_distance};

/// Up to this many points, comparing all pairs is quicker than building a tree.
const FEW: usize = 200;

/// The distance from each point to its `order`-th nearest neighbour; infinite if it has too few.
pub fn neighbour_distances(points: &[Point], order: usize) -> Vec<f64> {
    if points.len() <= order {
        return vec![f64::INFINITY; points.len()];
    }
    if points.len() <= FEW {
        let mut smallest = vec![0.0; order + 1];
        let of_point = |&point: &Point| {
            smallest.fill(f64::INFINITY);
            for mut squared in points.iter().map(|&other| squared_distance(point, other)) {
                if squared < smallest[order] {
                    smallest
                        .iter_mut()
                        .for_each(|kept| (*kept, squared) = (kept.min(squared), kept.max(squared)));
                }
            }
            smallest[order].sqrt()
        };
        return points.iter().map(of_point).collect();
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
