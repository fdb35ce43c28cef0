//! The nodes at which an interaction is evaluated.
//!
//! Their spacing follows the reach while the cells follow the activity. A tile is the larger of a
//! cell and a node's patch: a block of cells for a long reach, one cell of many nodes for a short.
//!
//! By the Georgii-Nguyen-Zessin identity the expected integrand is smooth, however sharp each
//! pattern's is, so a few nodes across the reach add a little variance and next to no bias.

use crate::geometry::{Axis, Grid, Point, Window, ceil_count};
use crate::model::activity::Mesh;

/// How far, in cells or nodes, the spacing may exceed its target to stay with one node a cell.
const SLACK: f64 = 0.25;
const MAX_NODES_PER_TILE: usize = 1 << 20;
/// The coverage that marks a tile as divided among the finer cells in it.
const DIVIDED: f32 = -1.0;
/// Nodes are moved by this share of their spacing, so that none lies on the edge of a finer cell.
const SHIFT: f64 = 1.234e-5;

/// Each point is a node of its own integral, with this fraction of a node's weight. That keeps
/// the criterion bounded when the point's hole in a packing falls between the nodes.
pub const OWN_WEIGHT: f32 = 1.0 / 64.0;

/// A quadrature node: the share of a tile's activity that it stands for.
#[derive(Debug, Clone, Copy)]
pub struct Node {
    pub tile: u32,
    pub share: f32,
}

/// The tiles and nodes of one stratum.
#[derive(Debug)]
pub struct Tiling<'a> {
    mesh: &'a Mesh,
    pub nodes_per_tile: [usize; 2],
    /// The tiles of the mesh's root. Those that divide them are numbered after them.
    pub tiles: Grid,
    pub nodes: Grid,
    /// The tile of each cell.
    pub of_cell: Vec<u32>,
    /// The share of each tile inside the domain.
    coverage: Vec<f32>,
    /// The share of a whole tile's activity that one node stands for: in the root's tiles, and in
    /// each of the others.
    node_share: f32,
    finer_shares: Vec<f32>,
}

impl<'a> Tiling<'a> {
    /// Places nodes about `step` apart; an infinite step gives one tile. `areas` are those of the
    /// cells within the domain.
    pub fn new(mesh: &'a Mesh, areas: &[f32], step: f64) -> Self {
        let (steps, counts) = (mesh.root().steps(), mesh.root().axes().map(|axis| axis.count));
        let cells_per_tile =
            [0, 1].map(|side| ((step / steps[side] + SLACK) as usize).clamp(1, counts[side]));
        let nodes_per_tile =
            steps.map(|cell| ceil_count(cell / step - SLACK).min(MAX_NODES_PER_TILE));
        let tiles = mesh.root().merge(cells_per_tile);
        let mut tiling = Self {
            mesh,
            nodes_per_tile,
            tiles,
            nodes: tiles.split(nodes_per_tile),
            of_cell: mesh.blocks(cells_per_tile),
            coverage: Vec::new(),
            node_share: 1.0 / (nodes_per_tile[0] as f32 * nodes_per_tile[1] as f32),
            finer_shares: Vec::new(),
        };
        let mut wholes = vec![(cells_per_tile[0] * cells_per_tile[1]) as f64; tiles.size()];
        if cells_per_tile == [1, 1] && nodes_per_tile != [1, 1] && mesh.size() > tiles.size() {
            tiling.divide();
            wholes = tiling.sums(&mesh.areas);
        }
        let share = |(inside, whole): (f64, f64)| {
            if whole > 0.0 { (inside / whole) as f32 } else { DIVIDED }
        };
        tiling.coverage = tiling.sums(areas).into_iter().zip(wholes).map(share).collect();
        tiling
    }

    /// The number of tiles.
    pub fn size(&self) -> usize {
        self.tiles.size() + self.finer_shares.len()
    }

    fn sums(&self, areas: &[f32]) -> Vec<f64> {
        let mut sums = vec![0.0; self.size()];
        let cells = self.of_cell.iter().zip(areas);
        cells.for_each(|(&tile, &area)| sums[tile as usize] += f64::from(area));
        sums
    }

    /// Makes a tile of each finer cell that holds nodes. Any other joins that of the nearest node.
    fn divide(&mut self) {
        let held = |nodes: &Axis, cells: &Axis| -> Vec<f32> {
            let before = |edge: usize| {
                (nodes.position(cells.start + edge as f64 * cells.step) - 0.5 - SHIFT).ceil()
            };
            (0..cells.count).map(|cell| (before(cell + 1) - before(cell)) as f32).collect()
        };
        let mut empty = Vec::new();
        for (cells, numbers) in self.mesh.patches() {
            let (across, up) = (held(&self.nodes.x, &cells.x), held(&self.nodes.y, &cells.y));
            let counts = up.iter().flat_map(|up| across.iter().map(move |across| up * across));
            for (cell, count) in numbers.clone().zip(counts) {
                if count == 0.0 {
                    empty.push((cell, cells.centre(cell - numbers.start)));
                } else if self.mesh.areas[cell] > 0.0 {
                    self.of_cell[cell] = self.size() as u32;
                    self.finer_shares.push(count.recip());
                }
            }
        }
        for (cell, centre) in empty {
            self.of_cell[cell] = self.finer_node(centre).tile;
        }
    }

    /// The node nearest to a location in a divided tile.
    fn finer_node(&self, location: Point) -> Node {
        let centre = [0, 1].map(|side| {
            let axis = self.nodes.axes()[side];
            axis.centre(axis.locate(location[side])) + SHIFT * axis.step
        });
        let tile = self.of_cell[self.mesh.locate(centre)];
        let finer = (tile as usize).checked_sub(self.tiles.size());
        Node { tile, share: finer.map_or(self.node_share, |finer| self.finer_shares[finer]) }
    }

    /// The node at `location`, which lies in a `tile` of the root.
    #[inline(always)]
    pub fn node(&self, tile: usize, domain: &Window, location: impl FnOnce() -> Point) -> Node {
        if self.coverage[tile] == 1.0 {
            Node { tile: tile as u32, share: self.node_share }
        } else {
            self.uneven_node(tile, domain, location())
        }
    }

    fn whole_node(&self, tile: usize, location: Point) -> Node {
        if self.coverage[tile] == DIVIDED {
            self.finer_node(location)
        } else {
            Node { tile: tile as u32, share: self.node_share }
        }
    }

    fn uneven_node(&self, tile: usize, domain: &Window, location: Point) -> Node {
        let Node { tile, share } = self.whole_node(tile, location);
        let coverage = self.coverage[tile as usize];
        let counts =
            coverage == 1.0 || (coverage > 0.0 && (share == 1.0 || domain.contains(location)));
        Node { tile, share: if counts { (share / coverage).min(1.0) } else { 0.0 } }
    }

    /// The node that a point is of its own integral.
    pub fn own_node(&self, point: Point) -> Node {
        let Node { tile, share } = self.whole_node(self.tiles.locate(point), point);
        Node { tile, share: OWN_WEIGHT * share }
    }
}
