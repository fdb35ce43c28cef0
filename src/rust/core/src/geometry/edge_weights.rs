//! The edge corrections of second-order summaries (Ripley, 1977; Ohser, 1983).

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::{Point, Window};

/// Larger weights are cut to this, as in spatstat.
const MAX_WEIGHT: f64 = 100.0;
/// A window with more edges has its overlaps tabulated at this many distances and directions.
const EXACT_EDGES: usize = 32;
const TABLE: [usize; 2] = [32, 64];

/// An edge as a point sees it.
#[derive(Debug, Clone, Copy)]
struct Wall {
    distance: f64,
    /// The distance to its line, negative if the point is on the outer side.
    offset: f64,
    /// The angles of its ends from the perpendicular; a right angle for one that is out of reach.
    angles: [f64; 2],
}

/// The edges near a point of a window.
#[derive(Debug, Clone, Default)]
pub struct Surroundings {
    walls: Vec<Wall>,
    /// The angle of the directions that lead into the window.
    opening: f64,
    boundary: f64,
}

impl Surroundings {
    /// Looks as far as `reach` from a point.
    pub fn survey(&mut self, window: &Window, point: Point, reach: f64) {
        let wall = |(from, to): (Point, Point), reach: f64| {
            let length = super::squared_distance(from, to).sqrt();
            let along = [(to[0] - from[0]) / length, (to[1] - from[1]) / length];
            let start = (from[0] - point[0]) * along[0] + (from[1] - point[1]) * along[1];
            let offset = (from[0] - point[0]) * along[1] - (from[1] - point[1]) * along[0];
            let squared = |along: f64| along * along + offset * offset;
            let distance = squared(start.max(-start - length).max(0.0)).sqrt();
            let angle = |end: f64| {
                if squared(end) > reach * reach {
                    FRAC_PI_2.copysign(end)
                } else {
                    end.atan2(offset.abs())
                }
            };
            Wall { distance, offset, angles: [start, start + length].map(angle) }
        };
        self.walls.clear();
        let edges = window.edges_near(point, reach).map(|edge| wall(edge, reach));
        self.walls.extend(edges.filter(|wall| wall.distance.is_finite()));
        self.boundary = self.walls.iter().map(|wall| wall.distance).fold(f64::INFINITY, f64::min);
        let touching = 1e-12 * window.frame().diagonal();
        let seen = |wall: &Wall| wall.offset.abs() > touching;
        self.walls.retain(seen);
        self.opening = if self.boundary > touching {
            TAU
        } else {
            let all = window
                .edges_near(point, f64::INFINITY)
                .map(|edge| wall(edge, f64::INFINITY))
                .filter(seen);
            all.map(|wall| (wall.angles[1] - wall.angles[0]).copysign(wall.offset)).sum()
        };
    }

    /// The distance to the boundary, or infinity if that is beyond the reach.
    pub fn boundary_distance(&self) -> f64 {
        self.boundary
    }

    /// One over the share of the circle of a radius that lies in the window.
    #[inline(always)]
    pub fn isotropic_weight(&self, radius: f64) -> f64 {
        if radius <= self.boundary && self.opening == TAU {
            return 1.0;
        }
        let hidden = |wall: &Wall| {
            let half = (wall.offset.abs() / radius).acos();
            (wall.angles[1].min(half) - wall.angles[0].max(-half)).max(0.0).copysign(wall.offset)
        };
        let lost: f64 = self.walls.iter().filter(|wall| wall.distance < radius).map(hidden).sum();
        TAU / (self.opening - lost).clamp(TAU / MAX_WEIGHT, TAU)
    }
}

/// The translation weights of a window.
#[derive(Debug)]
pub struct Translation<'a> {
    window: &'a Window,
    area: f64,
    is_rectangle: bool,
    reach: f64,
    /// Overlaps by distance and direction; empty if they are computed exactly.
    table: Vec<f64>,
}

impl<'a> Translation<'a> {
    /// Prepares for shifts up to `reach`.
    pub fn new(window: &'a Window, reach: f64) -> Self {
        let (area, [distances, directions]) = (window.area(), TABLE);
        let is_rectangle = area >= (1.0 - 1e-12) * window.frame().area();
        let tabulated = !is_rectangle
            && reach > 0.0
            && window.edges_near([0.0; 2], f64::INFINITY).count() > EXACT_EDGES;
        let overlap = |entry: usize| {
            let (distance, angle) = (
                reach * (entry / directions) as f64 / distances as f64,
                PI * (entry % directions) as f64 / directions as f64,
            );
            window.overlap([distance * angle.cos(), distance * angle.sin()])
        };
        let table =
            (0..if tabulated { (distances + 1) * directions } else { 0 }).map(overlap).collect();
        Self { window, area, is_rectangle, reach, table }
    }

    /// The window's area over its overlap with itself when shifted.
    pub fn weight(&self, shift: Point) -> f64 {
        let overlap = if self.is_rectangle {
            (0..2)
                .map(|side| (self.window.frame().sides()[side] - shift[side].abs()).max(0.0))
                .product()
        } else if self.table.is_empty() {
            self.window.overlap(shift)
        } else {
            let [distances, directions] = TABLE;
            let radial = shift[0].hypot(shift[1]) / self.reach * distances as f64;
            let angular = shift[1].atan2(shift[0]).rem_euclid(PI) / PI * directions as f64;
            let (ring, ray) = ((radial as usize).min(distances - 1), angular as usize);
            let at = |ring: usize, ray: usize| self.table[ring * directions + ray % directions];
            let round =
                |ring: usize| at(ring, ray) + angular.fract() * (at(ring, ray + 1) - at(ring, ray));
            round(ring) + (radial - ring as f64) * (round(ring + 1) - round(ring))
        };
        self.area / overlap.max(self.area / MAX_WEIGHT)
    }
}
