//! Points, windows, grids and neighbours.

mod cell_list;
mod connected;
mod coverage;
mod edge_weights;
mod frame;
mod grid;
mod nearest;
mod point;
mod window;

pub use cell_list::CellList;
pub use connected::components;
pub use edge_weights::{Surroundings, Translation};
pub use frame::Frame;
pub use grid::{Axis, Grid, ceil_count};
pub use nearest::{cross_distances, nearest_distances, neighbour_distances};
pub use point::{Point, count_repeats, disc_overlap, squared_distance};
pub use window::Window;
