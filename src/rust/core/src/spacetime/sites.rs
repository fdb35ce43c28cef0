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
use std::sync::LazyLock;

use rayon::prelude::*;
use rstar::RTree;

use crate::geometry::{Point, Window, squared_distance};
use crate::linalg::add_scaled;

/// A cell is sampled along so many rays from its site, at so many distances along each.
pub const RAYS: usize = 36;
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

impl Spot {
    pub fn exact(event: usize, place: Point) -> Self {
        Self { event, place, variance: 0.0, weight: 1.0 }
    }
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

/// A site's cell, along rays from the site.
pub struct Cell<'a> {
    pub site: Point,
    /// The window, unless the cell lies well within it.
    window: Option<&'a Window>,
    /// A place at distance d belongs to the site with chance exp(-`fading` d²).
    fading: f64,
    /// The chance of each ray, but for a common factor and for the window.
    pub masses: [f64; RAYS],
}

/// The quarter keeps rays off the corners of the cells of a grid.
static DIRECTIONS: LazyLock<[Point; RAYS]> = LazyLock::new(|| {
    std::array::from_fn(|ray| (TAU * (ray as f64 + 0.25) / RAYS as f64).sin_cos().into())
});

impl<'a> Cell<'a> {
    fn new(site: Point, sites: &Sites, window: &'a Window) -> Self {
        let near = sites.places.nearest_neighbor_iter(site).filter(|&&other| other != site);
        let near: Vec<Point> =
            near.take(NEIGHBOURS).map(|other| [other[0] - site[0], other[1] - site[1]]).collect();
        let furthest = match near.get(NEIGHBOURS - 1) {
            Some(&last) => squared_distance(last, [0.0; 2]).sqrt(),
            None => window.frame().diagonal() / 2.0,
        };
        let unseen = (near.len().max(1) as f64 * (1.0 / sites.share - 1.0)).max(1e-9);
        let fading = unseen / (furthest * furthest);
        let masses = DIRECTIONS.map(|[across, up]| {
            let bounds = near.iter().map(|&[x, y]| (x * x + y * y) / (2.0 * (x * across + y * up)));
            let length = bounds.filter(|&bound| bound > 0.0).fold(furthest, f64::min);
            -(-fading * length * length).exp_m1()
        });
        Self {
            site,
            window: window.edges_near(site, furthest).next().map(|_| window),
            fading,
            masses,
        }
    }

    /// The distance along a ray within which a `share` of its mass lies.
    pub fn distance(&self, ray: usize, share: f64) -> f64 {
        (-(-self.masses[ray] * share).ln_1p() / self.fading).sqrt()
    }

    /// The place there, if it is in the window.
    pub fn place(&self, ray: usize, share: f64) -> Option<Point> {
        let distance = self.distance(ray, share);
        let place = [0, 1].map(|side| self.site[side] + distance * DIRECTIONS[ray][side]);
        self.window.is_none_or(|window| window.contains(place)).then_some(place)
    }

    /// Gaussians with the centroids and the variances of its parts.
    fn spots(&self, places: Places) -> Vec<Spot> {
        // By part: the area, and its moments in x, in y and in the squared distance.
        let (mut sums, site) = ([[0.0; 4]; SECTORS[0] + SECTORS[1]], self.site);
        for (ray, ring) in (0..RAYS).flat_map(|ray| (0..RINGS).map(move |ring| (ray, ring))) {
            let Some(place) = self.place(ray, (ring as f64 + 0.5) / RINGS as f64) else { continue };
            let [x, y] = [0, 1].map(|side| place[side] - site[side]);
            let part = match places {
                Places::CellsInParts if ring < INNER_RINGS => ray * SECTORS[0] / RAYS,
                Places::CellsInParts => SECTORS[0] + ray * SECTORS[1] / RAYS,
                _ => 0,
            };
            add_scaled(&mut sums[part], self.masses[ray], &[1.0, x, y, x * x + y * y]);
        }
        let total: f64 = sums.iter().map(|part| part[0]).sum();
        let spot = |&[area, x, y, square]: &[f64; 4]| Spot {
            event: 0,
            place: [site[0] + x / area, site[1] + y / area],
            variance: ((square - (x * x + y * y) / area) / (2.0 * area)).max(0.0),
            weight: area / total,
        };
        match total > 0.0 {
            true => sums.iter().filter(|part| part[0] > 0.0).map(spot).collect(),
            false => vec![Spot::exact(0, site)],
        }
    }
}

/// The cells of the distinct `points`, and the number of each point's cell.
pub fn cells<'a>(
    points: &[Point],
    sites: &Sites,
    window: &'a Window,
) -> (Vec<Cell<'a>>, Vec<usize>) {
    let (order, mut numbers) = (by_place(points), vec![0; points.len()]);
    let runs: Vec<&[usize]> = order.chunk_by(|&a, &b| points[a] == points[b]).collect();
    for (number, run) in runs.iter().enumerate() {
        run.iter().for_each(|&event| numbers[event] = number);
    }
    (runs.par_iter().map(|run| Cell::new(points[run[0]], sites, window)).collect(), numbers)
}

/// The spots of events at these points, event by event. Without `sites` they are exact.
pub fn spots(
    points: &[Point],
    sites: Option<&Sites>,
    window: &Window,
    places: Places,
) -> Vec<Spot> {
    let Some(sites) = sites.filter(|_| places != Places::Exact) else {
        return (0..).zip(points).map(|(event, &place)| Spot::exact(event, place)).collect();
    };
    let (cells, numbers) = cells(points, sites, window);
    let by_cell: Vec<Vec<Spot>> = cells.par_iter().map(|cell| cell.spots(places)).collect();
    let of_event = |(event, cell): (usize, usize)| {
        by_cell[cell].iter().map(move |spot| Spot { event, ..*spot })
    };
    numbers.into_iter().enumerate().flat_map(of_event).collect()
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
