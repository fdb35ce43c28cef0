//! Places that were snapped to sites, such as the centres of postcodes.
//!
//! An event at a site lies anywhere in the site's cell: the part of the window that is nearer to it
//! than to any other. Sites without events are not seen. Taken as a Poisson process of intensity ρ,
//! they leave a place at distance d to a seen site with chance exp(-πρd²). The seen sites' share of
//! all is the share of visits that are to a site with other visits (Good, 1953), so with next to no
//! repeats the cells vanish.
//!
//! A cell is held as a mixture of Gaussian spots with its centroid and its variance, so that the
//! mean of the kernel over two cells is again a sum of Gaussians.

use std::f64::consts::TAU;

use rayon::prelude::*;
use rstar::RTree;

use crate::geometry::{Point, Window, squared_distance};

/// A cell is sampled along so many rays from its site, at so many distances along each.
const RAYS: usize = 36;
const RINGS: usize = 8;
/// It is bounded by so many neighbours, and reaches no further than the last of them.
const NEIGHBOURS: usize = 16;
/// A cell in parts has so many inner rings, and so many sectors of those and of the others.
const INNER_RINGS: usize = 2;
const SECTORS: [usize; 2] = [3, 9];
/// Events at a site in one such share of a sequence are one visit: they may have one cause.
const VISIT: f64 = 0.04;

/// A part of the area in which an event may lie.
#[derive(Debug, Clone, Copy)]
pub struct Spot {
    pub event: usize,
    pub place: Point,
    /// The variance along each axis.
    pub variance: f64,
    /// The chance that the event lies here.
    pub weight: f64,
}

/// How the places of events are taken.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Places {
    /// As they are.
    Exact,
    /// As cells, each one Gaussian. That is enough for a kernel about as wide as a cell.
    Cells,
    /// As cells in several parts.
    CellsInParts,
}

/// The distinct places of some events.
#[derive(Debug, Clone)]
pub struct Sites {
    places: RTree<Point>,
    /// Their share of all sites, seen or not.
    share: f64,
}

/// The events in order of their places, and so site by site.
fn by_place(points: &[Point]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| points[a].partial_cmp(&points[b]).expect("places are finite"));
    order
}

impl Sites {
    /// For events at ascending times, in sequences that last up to `span`; `None` without repeats.
    pub fn new(points: &[Point], times: &[f64], span: f64) -> Option<Self> {
        let order = by_place(points);
        let sites: Vec<&[usize]> = order.chunk_by(|&a, &b| points[a] == points[b]).collect();
        let share = |count: &dyn Fn(&[usize]) -> usize| {
            let counts = sites.iter().map(|events| count(events));
            counts.clone().filter(|&count| count > 1).sum::<usize>() as f64
                / counts.sum::<usize>() as f64
        };
        let slab = |event: usize| (times[event] / (VISIT * span)) as i64;
        let visits = |events: &[usize]| events.chunk_by(|&a, &b| slab(a) == slab(b)).count();
        (sites.len() < points.len()).then(|| Self {
            places: RTree::bulk_load(sites.iter().map(|events| points[events[0]]).collect()),
            share: share(&visits).max(share(&<[usize]>::len) / 4.0),
        })
    }
}

/// The spots of a site's cell, if `share` of all sites are seen.
fn cell(site: Point, all: &RTree<Point>, window: &Window, share: f64, places: Places) -> Vec<Spot> {
    let near = all.nearest_neighbor_iter(site).filter(|&&other| other != site).take(NEIGHBOURS);
    let near: Vec<Point> = near.map(|other| [other[0] - site[0], other[1] - site[1]]).collect();
    let furthest = match near.get(NEIGHBOURS - 1) {
        Some(&last) => squared_distance(last, [0.0; 2]).sqrt(),
        None => window.frame().diagonal() / 2.0,
    };
    let is_clear = window.edges_near(site, furthest).next().is_none();
    let fading = (near.len().max(1) as f64 / (furthest * furthest) * (1.0 / share - 1.0))
        .max(1e-9 / (furthest * furthest));
    // By part: the area, and its moments in x, in y and in the squared distance.
    let mut sums = [[0.0; 4]; SECTORS[0] + SECTORS[1]];
    for ray in 0..RAYS {
        // The quarter keeps rays off the corners of the cells of a grid.
        let (sine, cosine) = (TAU * (ray as f64 + 0.25) / RAYS as f64).sin_cos();
        let bounds = near.iter().map(|&[x, y]| (x * x + y * y) / (2.0 * (x * cosine + y * sine)));
        let length = bounds.filter(|&bound| bound > 0.0).fold(furthest, f64::min);
        let mass = -(-fading * length * length).exp_m1();
        for ring in 0..RINGS {
            let radius = (-(-mass * (ring as f64 + 0.5) / RINGS as f64).ln_1p() / fading).sqrt();
            let [x, y] = [radius * cosine, radius * sine];
            if is_clear || window.contains([site[0] + x, site[1] + y]) {
                let part = &mut sums[match places {
                    Places::CellsInParts if ring < INNER_RINGS => ray * SECTORS[0] / RAYS,
                    Places::CellsInParts => SECTORS[0] + ray * SECTORS[1] / RAYS,
                    _ => 0,
                }];
                crate::linalg::add_scaled(part, mass, &[1.0, x, y, radius * radius]);
            }
        }
    }
    let total: f64 = sums.iter().map(|part| part[0]).sum();
    let spot = |&[area, x, y, square]: &[f64; 4]| Spot {
        event: 0,
        place: [site[0] + x / area, site[1] + y / area],
        variance: ((square - (x * x + y * y) / area) / (2.0 * area)).max(0.0),
        weight: area / total,
    };
    let whole = Spot { event: 0, place: site, variance: 0.0, weight: 1.0 };
    if total > 0.0 {
        sums.iter().filter(|part| part[0] > 0.0).map(spot).collect()
    } else {
        vec![whole]
    }
}

/// The spots of events at these points, event by event. Without `sites` they are exact.
pub fn spots(
    points: &[Point],
    sites: Option<&Sites>,
    window: &Window,
    places: Places,
) -> Vec<Spot> {
    let Some(Sites { places: all, share }) = sites.filter(|_| places != Places::Exact) else {
        let exact = |(event, &place)| Spot { event, place, variance: 0.0, weight: 1.0 };
        return points.iter().enumerate().map(exact).collect();
    };
    let order = by_place(points);
    let sites: Vec<&[usize]> = order.chunk_by(|&a, &b| points[a] == points[b]).collect();
    let of_site = |events: &&[usize]| {
        let spots = cell(points[events[0]], all, window, *share, places);
        let of_event = |&event: &usize| spots.iter().map(move |spot| Spot { event, ..*spot });
        events.iter().flat_map(of_event).collect::<Vec<_>>()
    };
    let mut spots: Vec<Spot> = sites.par_iter().flat_map_iter(of_site).collect();
    spots.sort_by_key(|spot| spot.event);
    spots
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Grid;

    #[test]
    fn the_cells_of_a_grid_are_its_squares() {
        let window = Window::rectangle([0.0; 2], [6.0; 2]);
        let grid = Grid::over(window.frame(), [6, 6]);
        let points: Vec<Point> = (0..72).map(|event| grid.centre(event % 36)).collect();
        let times: Vec<f64> = (0..72).map(f64::from).collect();
        for places in [Places::Cells, Places::CellsInParts] {
            let all = spots(&points, Sites::new(&points, &times, 72.0).as_ref(), &window, places);
            let inner = all.iter().filter(|spot| spot.event == 14);
            let spread =
                |spot: &Spot| spot.variance + squared_distance(spot.place, points[14]) / 2.0;
            let variance: f64 = inner.map(|spot| spot.weight * spread(spot)).sum();
            assert!((12.0 * variance - 1.0).abs() < 0.01, "{variance}");
        }
    }
}
