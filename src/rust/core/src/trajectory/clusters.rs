//! The merging of positions that are too close to be different people.

use crate::geometry::{CellList, Point, components};

/// Replaces points closer than `distance` by their mean until none are. Returns those that remain,
/// and for each given point the one that stands for it.
pub fn merge_close(points: &[Point], distance: f64) -> (Vec<Point>, Vec<usize>) {
    let (mut merged, mut owners) = (points.to_vec(), (0..points.len()).collect::<Vec<usize>>());
    while distance > 0.0 && merged.len() > 1 {
        let (list, mut links) = (CellList::of(&merged, distance), Vec::new());
        for (index, &point) in merged.iter().enumerate() {
            list.for_each_near(point, |other, squared| {
                if other < index && squared < distance * distance {
                    links.push([other, index]);
                }
            });
        }
        if links.is_empty() {
            break;
        }
        let (sets, mut sums) = (components(merged.len(), links), vec![[0.0; 3]; merged.len()]);
        for (owner, [x, y]) in owners.iter_mut().zip(points) {
            *owner = sets[*owner];
            sums[*owner] = [sums[*owner][0] + x, sums[*owner][1] + y, sums[*owner][2] + 1.0];
        }
        merged = sums.iter().filter(|sum| sum[2] > 0.0).map(|[x, y, n]| [x / n, y / n]).collect();
    }
    (merged, owners)
}
