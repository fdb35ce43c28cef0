/// A location in the plane.
pub type Point = [f64; 2];

/// The squared distance between two points.
#[inline]
pub fn squared_distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)
}
