use rstar::RTree;

use super::Point;

/// The distance from each point to the nearest other one; infinite for a lone point.
pub fn nearest_distances(points: &[Point]) -> Vec<f64> {
    let tree = RTree::bulk_load(points.to_vec());
    let nearest_other = |&point: &Point| {
        let second = tree.nearest_neighbor_iter_with_distance_2(point).nth(1);
        second.map_or(f64::INFINITY, |(_, squared)| squared.sqrt())
    };
    points.iter().map(nearest_other).collect()
}
