//! Points, windows, grids and neighbours.

mod cell_list;
mod coverage;
mod edge_weights;
mod grid;
mod nearest;
mod window;

pub use cell_list::CellList;
pub use edge_weights::{Surroundings, Translation};
pub use grid::{Axis, Grid, ceil_count};
pub use nearest::{cross_distances, nearest_distances, neighbour_distances};
pub use window::{Frame, Window};

/// A location in the plane.
pub type Point = [f64; 2];

/// The squared distance between two points.
#[inline]
pub fn squared_distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)
}
