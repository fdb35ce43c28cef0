//! Exact draws from a projection process (Hough et al., 2006).
//!
//! Each location has a feature vector φ, and the next point has density proportional to the
//! squared length of φ beyond the span of the points so far. Proposals with density |φ|² need
//! about k log k tries in all, and a shrinking basis of the unspanned space makes the draw O(k³).

use rand::RngExt;

use crate::geometry::Point;
use crate::linalg::{add_scaled, dot};
use crate::runtime::{Monitor, Stream};
use crate::vector_math::vectorised;
use crate::{Error, Result};

/// The most points in a draw; its time grows with the cube.
pub const MAX_RANK: usize = 5000;

pub fn too_many(points: usize) -> Error {
    Error::TooLarge(format!("A draw would have about {points} points; the limit is {MAX_RANK}."))
}

/// Orthonormal functions, as many as the draw has points.
pub trait Features {
    /// Whether they are complex; each is then a real and an imaginary part, side by side.
    const COMPLEX: bool = false;

    /// The number of functions.
    fn rank(&self) -> usize;

    /// Draws a location with density proportional to |φ|², and writes its φ, at any scale.
    fn propose(&mut self, rng: &mut Stream, features: &mut [f64]) -> Point;
}

/// An orthonormal basis, by rows, of the space that the points do not span yet.
struct Complement {
    width: usize,
    rows: Vec<f64>,
    /// The coordinates of the last vector measured.
    coordinates: Vec<f64>,
}

impl Complement {
    fn new(width: usize) -> Self {
        let rows = (0..width * width).map(|entry| f64::from(entry % (width + 1) == 0)).collect();
        Self { width, rows, coordinates: Vec::new() }
    }

    /// The squared length of a vector within the space.
    #[inline(always)]
    fn measure(&mut self, vector: &[f64]) -> f64 {
        self.coordinates.clear();
        for row in self.rows.chunks_exact(self.width) {
            self.coordinates.push(dot(row, vector));
        }
        dot(&self.coordinates, &self.coordinates)
    }

    /// Removes the last measured vector's direction, by reflecting it onto the last row.
    #[inline(always)]
    fn remove(&mut self, squared_length: f64) {
        let last = self.coordinates.len() - 1;
        self.coordinates[last] += squared_length.sqrt().copysign(self.coordinates[last]);
        let factor = -2.0 / dot(&self.coordinates, &self.coordinates);
        let mut mirror = vec![0.0; self.width];
        for (row, &coordinate) in self.rows.chunks_exact(self.width).zip(&self.coordinates) {
            add_scaled(&mut mirror, coordinate, row);
        }
        self.rows.truncate(last * self.width);
        for (row, &coordinate) in self.rows.chunks_exact_mut(self.width).zip(&self.coordinates) {
            add_scaled(row, factor * coordinate, &mirror);
        }
    }
}

#[inline(always)]
fn draw_in_turn<F: Features>(
    mut features: F,
    rng: &mut Stream,
    monitor: &Monitor,
) -> Result<Vec<Point>> {
    let width = features.rank() * (1 + usize::from(F::COMPLEX));
    let (mut complement, mut vector) = (Complement::new(width), vec![0.0; width]);
    let mut points = Vec::with_capacity(features.rank());
    while points.len() < features.rank() {
        monitor.check()?;
        let location = features.propose(rng, &mut vector);
        let unspanned = complement.measure(&vector);
        // The floor keeps rounding error from admitting a lattice cell twice.
        if unspanned > rng.random::<f64>().max(1e-12) * dot(&vector, &vector) {
            points.push(location);
            complement.remove(unspanned);
            if F::COMPLEX {
                pulp::as_arrays_mut(&mut vector)
                    .0
                    .iter_mut()
                    .for_each(|[real, imaginary]| (*real, *imaginary) = (-*imaginary, *real));
                let unspanned = complement.measure(&vector);
                complement.remove(unspanned);
            }
        }
    }
    Ok(points)
}

pub fn draw<F: Features>(features: F, rng: &mut Stream, monitor: &Monitor) -> Result<Vec<Point>> {
    if features.rank() > MAX_RANK {
        return Err(too_many(features.rank()));
    }
    vectorised(
        #[inline(always)]
        || draw_in_turn(features, rng, monitor),
    )
}
