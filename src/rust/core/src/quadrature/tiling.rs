//! The nodes at which an interaction is evaluated.
//!
//! Their spacing follows the reach while the cells follow the activity. A tile is the larger of a
//! cell and a node's patch: a block of cells for a long reach, one cell of many nodes for a short.
//!
//! By the Georgii-Nguyen-Zessin identity the expected integrand is smooth, however sharp each
//! pattern's is, so a few nodes across the reach add a little variance and next to no bias.

use super::trend::Mesh;
use crate::geometry::{Grid, Point, Window, ceil_count};

/// How far, in cells or nodes, the spacing may exceed its target to stay with one node a cell.
const SLACK: f64 = 0.25;
const MAX_NODES_PER_TILE: usize = 1 << 20;

/// The tiles and nodes of one stratum.
#[derive(Debug)]
pub struct Tiling {
    pub cells_per_tile: [usize; 2],
    pub nodes_per_tile: [usize; 2],
    pub tiles: Grid,
    pub nodes: Grid,
    /// The share of each tile inside the domain.
    coverage: Vec<f32>,
    /// The share of a whole tile's activity that one node stands for.
    pub node_share: f32,
}

impl Tiling {
    /// Places nodes about `step` apart; an infinite step gives one tile.
    pub fn new(mesh: &Mesh, step: f64) -> Self {
        let (steps, counts) = (mesh.cells.steps(), [mesh.cells.x.count, mesh.cells.y.count]);
        let cells_per_tile =
            [0, 1].map(|side| ((step / steps[side] + SLACK) as usize).clamp(1, counts[side]));
        let nodes_per_tile =
            steps.map(|cell| ceil_count(cell / step - SLACK).min(MAX_NODES_PER_TILE));
        let tiles = mesh.cells.merge(cells_per_tile);
        let mut coverage = vec![0.0; tiles.size()];
        mesh.cells
            .for_each_in_block(cells_per_tile, |cell, tile| coverage[tile] += mesh.coverage[cell]);
        let cells = (cells_per_tile[0] * cells_per_tile[1]) as f32;
        coverage.iter_mut().for_each(|share| *share /= cells);
        let (nodes, node_share) = (
            tiles.split(nodes_per_tile),
            1.0 / (nodes_per_tile[0] as f32 * nodes_per_tile[1] as f32),
        );
        Self { cells_per_tile, nodes_per_tile, tiles, nodes, coverage, node_share }
    }

    /// The share of `tile`'s activity that the node at `location` stands for.
    #[inline]
    pub fn share(&self, tile: usize, domain: &Window, location: impl FnOnce() -> Point) -> f32 {
        let (coverage, share) = (self.coverage[tile], self.node_share);
        if coverage == 1.0 || (coverage > 0.0 && share == 1.0) {
            share
        } else if coverage > 0.0 && domain.contains(location()) {
            (share / coverage).min(1.0)
        } else {
            0.0
        }
    }
}
