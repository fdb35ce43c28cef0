//! The nodes at which an interaction is evaluated.
//!
//! Their spacing follows the reach while the cells follow the activity. A tile is the larger of a
//! cell and a node's patch: a block of cells for a long reach, one cell of many nodes for a short.
//!
//! By the Georgii-Nguyen-Zessin identity the expected integrand is smooth, however sharp each
//! pattern's is, so a few nodes across the reach add a little variance and next to no bias.

use std::ops::Range;
use std::sync::OnceLock;

use crate::geometry::{Axis, Grid, Point, Window, ceil_count};
use crate::model::activity::Mesh;

/// How far, in cells or nodes, the spacing may exceed its target to stay with one node a cell.
const SLACK: f64 = 0.25;
const MAX_NODES_PER_TILE: usize = 1 << 20;
/// Up to this many nodes, those of a tile on the boundary are counted. Shares that summed to more
/// than one would let a fit gain from activity that no point can use.
const NODES_TO_COUNT: usize = 256;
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
    /// The share of a whole tile of the root that one node stands for.
    node_share: f32,
    /// The columns and rows of the nodes in each finer tile.
    finer: Vec<[Range<usize>; 2]>,
    /// For a tile on the boundary, the share of each node in the domain.
    boundary_shares: Vec<OnceLock<f32>>,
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
            finer: Vec::new(),
            boundary_shares: Vec::new(),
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
        if nodes_per_tile != [1, 1] {
            tiling.boundary_shares.resize(tiling.size(), OnceLock::new());
        }
        tiling
    }

    /// The number of tiles.
    pub fn size(&self) -> usize {
        self.tiles.size() + self.finer.len()
    }

    fn sums(&self, areas: &[f32]) -> Vec<f64> {
        let mut sums = vec![0.0; self.size()];
        let cells = self.of_cell.iter().zip(areas);
        cells.for_each(|(&tile, &area)| sums[tile as usize] += f64::from(area));
        sums
    }

    /// Makes a tile of each finer cell that holds nodes. Any other joins that of the nearest node.
    fn divide(&mut self) {
        let held = |nodes: &Axis, cells: &Axis| -> Vec<Range<usize>> {
            let before = |edge: usize| {
                (nodes.position(cells.start + edge as f64 * cells.step) - 0.5 - SHIFT).ceil()
                    as usize
            };
            (0..cells.count).map(|cell| before(cell)..before(cell + 1)).collect()
        };
        let mut empty = Vec::new();
        for (cells, numbers) in self.mesh.patches() {
            let (across, up) = (held(&self.nodes.x, &cells.x), held(&self.nodes.y, &cells.y));
            let spans = up.iter().flat_map(|up| across.iter().map(move |across| [across, up]));
            for (cell, [columns, rows]) in numbers.clone().zip(spans) {
                if columns.is_empty() || rows.is_empty() {
                    empty.push((cell, cells.centre(cell - numbers.start)));
                } else if self.mesh.areas[cell] > 0.0 {
                    self.of_cell[cell] = self.size() as u32;
                    self.finer.push([columns.clone(), rows.clone()]);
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
        Node {
            tile,
            share: finer.map_or(self.node_share, |finer| {
                1.0 / (self.finer[finer][0].len() as f32 * self.finer[finer][1].len() as f32)
            }),
        }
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
        if coverage == 1.0 || (coverage > 0.0 && share == 1.0) {
            return Node { tile, share };
        }
        if coverage <= 0.0 || !domain.contains(location) {
            return Node { tile, share: 0.0 };
        }
        let count = || {
            let spans = match (tile as usize).checked_sub(self.tiles.size()) {
                Some(finer) => self.finer[finer].clone(),
                None => self.nodes.block(self.nodes_per_tile, tile as usize),
            };
            if spans[0].len() * spans[1].len() > NODES_TO_COUNT {
                return (share / coverage).min(1.0);
            }
            let places = spans[1].clone().flat_map(|row| {
                spans[0]
                    .clone()
                    .map(move |column| [self.nodes.x.centre(column), self.nodes.y.centre(row)])
            });
            1.0 / places.filter(|&place| domain.contains(place)).count().max(1) as f32
        };
        Node { tile, share: *self.boundary_shares[tile as usize].get_or_init(count) }
    }

    /// The node that a point is of its own integral.
    pub fn own_node(&self, point: Point) -> Node {
        let Node { tile, share } = self.whole_node(self.tiles.locate(point), point);
        Node { tile, share: OWN_WEIGHT * share }
    }
}
