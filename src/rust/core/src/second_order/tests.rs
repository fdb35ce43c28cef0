use rand::RngExt;

use super::exposure::distance_chances;
use super::pairs::DistanceBins;
use crate::geometry::{Frame, Grid, Point, Window, squared_distance};
use crate::model::activity::Activity;
use crate::runtime::{Monitor, stream};

#[test]
fn the_sweep_meets_every_pair_once() {
    let mut rng = stream(1);
    let frame = Frame { low: [-1.0, -0.3], high: [2.0, 0.4] };
    for (count, range) in [(0, 0.1), (1, 0.1), (300, 5.0), (2500, 0.21)] {
        // Rounding makes ties in both coordinates, and coincident points.
        let points: Vec<Point> =
            (0..count).map(|_| frame.draw(&mut rng).map(|at| (50.0 * at).round() / 50.0)).collect();
        let bins = DistanceBins::up_to(range).cut(range * rng.random_range(0.5..1.0));
        let mut expected = vec![0.0; bins.count];
        for (index, &point) in points.iter().enumerate() {
            for &other in &points[..index] {
                let distance = squared_distance(point, other).sqrt();
                if distance > 0.0 && distance < bins.range() {
                    let bin = bins.locate(distance * distance);
                    assert!(bins.edge(bin) <= distance && distance < bins.edge(bin + 1));
                    expected[bin] += 1.0;
                }
            }
        }
        let found = bins.tally(&points, &Monitor::default()).unwrap();
        assert_eq!(found.iter().map(|bin| bin[0]).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn the_exposure_is_that_of_independent_points() {
    let window = Window::polygon(&[vec![[0.0, 0.0], [3.0, 0.3], [1.0, 1.0]]]);
    let grid = Grid::over(window.frame(), [3, 2]);
    let activity = Activity::new(window, grid, &[1.0, 9.0, 3.0, 0.0, 2.0, 5.0]).unwrap();
    let (bins, mut rng, count) = (DistanceBins::up_to(1.5), stream(2), 400_000);
    let (grid, shares) = activity.shares();
    let chances = distance_chances(&grid, &shares, &bins);
    let squares: Vec<f64> = (0..count)
        .map(|_| squared_distance(activity.draw(&mut rng), activity.draw(&mut rng)))
        .collect();
    for end in (bins.count - 150..=bins.count).step_by(30) {
        let expected = count as f64 * chances[..end].iter().sum::<f64>();
        let found = squares.iter().filter(|&&squared| squared < bins.edge(end).powi(2)).count();
        assert!((found as f64 - expected).abs() < 4.0 * expected.sqrt(), "{found}, {expected}");
    }
}
