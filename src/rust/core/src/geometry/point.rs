/// A location in the plane.
pub type Point = [f64; 2];

/// The squared distance between two points.
#[inline]
pub fn squared_distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)
}

/// The area that two discs of a radius share, if their centres lie a distance apart.
pub fn disc_overlap(radius: f64, distance: f64) -> f64 {
    let half = (distance / (2.0 * radius)).min(1.0);
    2.0 * radius * radius * (half.acos() - half * (1.0 - half * half).sqrt())
}

/// The number of points that lie exactly where an earlier one does.
pub fn count_repeats(points: &[Point]) -> usize {
    // Adding zero makes the two zeros one.
    let bits = |value: f64| u128::from((value + 0.0).to_bits());
    let mut places: Vec<u128> = points.iter().map(|&[x, y]| bits(x) << 64 | bits(y)).collect();
    places.sort_unstable();
    places.windows(2).filter(|pair| pair[0] == pair[1]).count()
}
