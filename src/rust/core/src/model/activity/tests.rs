//! The products on a mesh against the basis at single points.

use super::{Basis, Detail, Gram, Mesh, Spline};
use crate::geometry::{Frame, Grid, Point, Window};
use crate::linalg::dot;

const FRAME: Frame = Frame { low: [-1.0, 2.0], high: [4.0, 5.0] };

/// A basis whose mesh needs patches within patches, and some coefficients.
fn wavy() -> (Basis, Mesh, Vec<f64>) {
    let details = [([0, 0], [1, 2]), ([0, 3], [2, 9]), ([5, 4], [70, 20]), ([2, 1], [16, 0])];
    let details = details.map(|(levels, knot)| Detail { levels, knot }).to_vec();
    let basis = Basis::new(Spline { knots: Grid::over(&FRAME, [4, 3]) }, details);
    let mesh = Mesh::new(Grid::over(&FRAME, [14, 11]), Some(&basis), 1.0);
    let coefficients = (0..basis.size()).map(|index| (index as f64 * 1.7).sin()).collect();
    (basis, mesh, coefficients)
}

fn centres(mesh: &Mesh) -> Vec<Point> {
    let grids = [mesh.root()].into_iter().chain(mesh.patches().map(|(cells, _)| cells));
    grids.flat_map(|cells| (0..cells.size()).map(|cell| cells.centre(cell))).collect()
}

#[test]
fn the_cells_tile_the_window() {
    let (mesh, window) =
        (wavy().1, Window::polygon(&[vec![[-1.0, 2.0], [4.0, 2.1], [1.7, 3.3], [0.0, 5.0]]]));
    let inside: f64 = mesh.areas_within(&window).into_iter().map(f64::from).sum();
    assert!((inside * mesh.root().cell_area() - window.area()).abs() < 1e-6);
    for (cell, centre) in centres(&mesh).into_iter().enumerate() {
        assert_eq!(mesh.locate(centre) == cell, mesh.areas[cell] > 0.0);
    }
}

#[test]
fn products_on_the_mesh_match_single_points() {
    let (basis, mesh, coefficients) = wavy();
    let surface = mesh.surface(&coefficients);
    for (value, centre) in surface.iter().zip(centres(&mesh)) {
        assert!((value - basis.value(&coefficients, centre)).abs() < 1e-12);
    }
    let weights: Vec<f64> = (0..mesh.size()).map(|cell| (cell % 7) as f64).collect();
    let weighted: Vec<f64> = surface.iter().zip(&weights).map(|(value, w)| value * w).collect();
    let (mut projection, mut product) = (vec![0.0; basis.size()], vec![0.0; basis.size()]);
    mesh.add_projection(&weighted, &mut projection);
    assert!((dot(&projection, &coefficients) / dot(&surface, &weighted) - 1.0).abs() < 1e-12);
    let mut gram = Gram::zeros(&basis);
    gram.add_mesh(&mesh, &weights);
    gram.add_product(&coefficients, &mut product);
    product.iter().zip(projection).for_each(|(a, b)| assert!((a - b).abs() < 1e-8));
}

#[test]
fn a_detail_integrates_exactly_and_means_keep_the_mass() {
    let (basis, mesh, coefficients) = wavy();
    let areas = mesh.areas.iter().map(|&area| f64::from(area) * mesh.root().cell_area());
    let areas: Vec<f64> = areas.collect();
    let bumps = Detail { levels: [1, 6], knot: [4, 83] }.bumps(&basis.spline.knots);
    let exact = 2.25 * bumps[0].spacing * bumps[1].spacing;
    assert!((mesh.integrate(&bumps, &areas) / exact - 1.0).abs() < 1e-9);
    let activity: Vec<f64> = mesh.surface(&coefficients).into_iter().map(f64::exp).collect();
    let means: f64 = mesh.log_means(&coefficients).into_iter().map(f64::exp).sum();
    assert!((means * mesh.root().cell_area() / dot(&activity, &areas) - 1.0).abs() < 1e-12);
}
