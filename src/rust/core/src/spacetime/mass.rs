//! The share of a Gaussian that lies in a window.
//!
//! It is one for a centre inside, less what lies beyond each edge: with h the signed distance to
//! the edge's line and r that to a place on it, (1 / 2π) ∫ h exp(-r² / 2) / r² along the edge. That
//! is the edge's angle less an integral with no pole, which Gauss-Legendre quadrature takes to
//! 1e-8.

use std::f64::consts::TAU;

use crate::geometry::{Point, Window};

/// In standard deviations: the reach that matters, and the longest piece of an edge.
const REACH: f64 = 6.0;
const PIECE: f64 = 1.5;
const NODES: [[f64; 2]; 3] = [
    [0.238_619_186_083_196_9, 0.467_913_934_572_691],
    [0.661_209_386_466_264_5, 0.360_761_573_048_138_6],
    [0.932_469_514_203_152, 0.171_324_492_379_170_4],
];

/// An edge's signed distance from the centre, and where its ends lie along it.
fn in_units((from, to): (Point, Point), centre: Point, spread: f64) -> Option<[f64; 3]> {
    let [a, b] = [from, to].map(|end| [0, 1].map(|side| (end[side] - centre[side]) / spread));
    let along = [b[0] - a[0], b[1] - a[1]];
    let length = (along[0] * along[0] + along[1] * along[1]).sqrt();
    let start = (a[0] * along[0] + a[1] * along[1]) / length;
    (length > 0.0).then(|| [(a[0] * along[1] - a[1] * along[0]) / length, start, start + length])
}

fn angle([height, start, end]: [f64; 3]) -> f64 {
    if height == 0.0 { 0.0 } else { (end / height).atan() - (start / height).atan() }
}

/// The share, with its first two derivatives in the logarithm of the standard deviation.
pub fn gaussian_mass(window: &Window, centre: Point, spread: f64) -> [f64; 3] {
    let edges = |reach: f64| {
        window.edges_near(centre, reach).filter_map(move |edge| in_units(edge, centre, spread))
    };
    let (mut sums, mut near, mut touches) = ([0.0; 3], false, false);
    for [height, start, end] in edges(REACH * spread) {
        let half_chord = (REACH * REACH - height * height).max(0.0).sqrt();
        let (start, end) = (start.max(-half_chord), end.min(half_chord));
        if start >= end {
            continue;
        }
        (near, touches) = (true, touches || (height.abs() < 1e-6 && start < 1e-6 && end > -1e-6));
        sums[0] -= angle([height, start, end]);
        let pieces = ((end - start) / PIECE).ceil();
        let half = (end - start) / pieces / 2.0;
        for middle in (0..pieces as usize).map(|piece| start + (2 * piece + 1) as f64 * half) {
            for [node, weight] in
                NODES.iter().flat_map(|&[node, weight]| [[node, weight], [-node, weight]])
            {
                let u = (height * height + (middle + half * node).powi(2)).max(1e-300) / 2.0;
                let (lost, scale) = (-(-u).exp_m1(), weight * half * height);
                sums[0] += scale * lost / (2.0 * u);
                sums[1] -= scale * (1.0 - lost);
                sums[2] -= scale * (1.0 - lost) * (2.0 * u - 2.0);
            }
        }
    }
    // On the boundary, only the edges' own angles agree with those taken away above.
    let whole = match (near, touches) {
        (_, true) => edges(2.0 * window.frame().diagonal()).map(angle).sum::<f64>() / TAU,
        (true, _) => f64::from(window.contains(centre)),
        _ => 1.0,
    };
    [whole + sums[0] / TAU, sums[1] / TAU, sums[2] / TAU]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Grid;

    #[test]
    fn the_mass_of_a_rectangle_is_a_product_of_normal_integrals() {
        let rectangle = Window::rectangle([0.0; 2], [2.0, 1.0]);
        let mask =
            Window::mask(&Grid::over(rectangle.frame(), [7, 3]), &[true; 21], rectangle.frame());
        let share = |at: f64, side: f64, spread: f64| {
            (puruspe::erf((side - at) / spread / 2f64.sqrt())
                + puruspe::erf(at / spread / 2f64.sqrt()))
                / 2.0
        };
        for [x, y] in [[1.0, 0.5], [0.01, 0.9], [0.0, 0.3], [2.0, 1.0], [0.7, 1e-12]] {
            for (window, spread) in [0.01, 0.3, 5.0]
                .into_iter()
                .flat_map(|spread| [(&rectangle, spread), (&mask, spread)])
            {
                let exact = |log: f64| {
                    share(x, 2.0, spread * log.exp()) * share(y, 1.0, spread * log.exp())
                };
                let [mass, slope, bend] = gaussian_mass(window, [x, y], spread);
                assert!((mass - exact(0.0)).abs() < 1e-8, "{x} {y} {spread}");
                assert!((slope - (exact(1e-4) - exact(-1e-4)) / 2e-4).abs() < 1e-6);
                assert!(
                    (bend - (exact(1e-3) - 2.0 * exact(0.0) + exact(-1e-3)) / 1e-6).abs() < 1e-4
                );
            }
        }
    }
}
