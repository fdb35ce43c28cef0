use rstar::primitives::Line;
use rstar::{AABB, RTree};

use super::{Axis, Frame, Grid, Point, coverage};

/// A region of the plane, held as the edges that have it on their left.
///
/// Rectangles, polygons with holes and pixel masks all take this one form.
#[derive(Debug, Clone)]
pub struct Window {
    edges: RTree<Line<Point>>,
    frame: Frame,
}

impl Window {
    fn from_edges(edges: Vec<Line<Point>>) -> Self {
        let frame = Frame::around(edges.iter().flat_map(|edge| [edge.from, edge.to]));
        Self { edges: RTree::bulk_load(edges), frame }
    }

    /// A rectangle.
    pub fn rectangle(low: Point, high: Point) -> Self {
        Self::polygon(&[vec![low, [high[0], low[1]], high, [low[0], high[1]]]])
    }

    /// Closed rings of vertices: outer boundaries anticlockwise, holes clockwise.
    pub fn polygon(rings: &[Vec<Point>]) -> Self {
        let edges = rings.iter().flat_map(|ring| {
            let following = ring.iter().cycle().skip(1);
            ring.iter().zip(following).map(|(&from, &to)| Line::new(from, to))
        });
        Self::from_edges(edges.collect())
    }

    /// The union of the cells of `grid` that are `inside`. The outermost end at the `frame`, which
    /// may cut through them or lie a little beyond.
    pub fn mask(grid: &Grid, inside: &[bool], frame: &Frame) -> Self {
        let (columns, rows) = (grid.x.count, grid.y.count);
        let filled = |column: usize, row: usize| {
            column < columns && row < rows && inside[row * columns + column]
        };
        let line = |side: usize, axis: &Axis, index: usize| match index {
            0 => frame.low[side],
            _ if index == axis.count => frame.high[side],
            _ => (axis.start + index as f64 * axis.step).clamp(frame.low[side], frame.high[side]),
        };
        let corner = |column: usize, row: usize| [line(0, &grid.x, column), line(1, &grid.y, row)];
        let mut edges = Vec::new();
        for cell in (0..grid.size()).filter(|&cell| inside[cell]) {
            let (i, j) = (cell % columns, cell / columns);
            let corners = [corner(i, j), corner(i + 1, j), corner(i + 1, j + 1), corner(i, j + 1)];
            let across = [(i, j.wrapping_sub(1)), (i + 1, j), (i, j + 1), (i.wrapping_sub(1), j)];
            for (side, &(column, row)) in across.iter().enumerate() {
                if !filled(column, row) {
                    edges.push(Line::new(corners[side], corners[(side + 1) % 4]));
                }
            }
        }
        Self::from_edges(edges)
    }

    /// The smallest rectangle around the window.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// The area.
    pub fn area(&self) -> f64 {
        let left = self.frame.low[0];
        let trapezoid = |edge: &Line<Point>| {
            (edge.to[1] - edge.from[1]) * ((edge.from[0] - left) + (edge.to[0] - left)) / 2.0
        };
        self.edges.iter().map(trapezoid).sum()
    }

    /// Whether a point lies inside. A point on the boundary may count either way.
    pub fn contains(&self, [x, y]: Point) -> bool {
        let ray = AABB::from_corners([x, y], [self.frame.high[0].max(x), y]);
        let crosses = |Line { from, to }: &&Line<Point>| {
            (from[1] > y) != (to[1] > y)
                && x < from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0])
        };
        self.edges.locate_in_envelope_intersecting(ray).filter(crosses).count() % 2 == 1
    }

    /// The edges within `reach` of a point, and perhaps others.
    pub fn edges_near(&self, [x, y]: Point, reach: f64) -> impl Iterator<Item = (Point, Point)> {
        let square = AABB::from_corners([x - reach, y - reach], [x + reach, y + reach]);
        self.edges.locate_in_envelope_intersecting(square).map(|edge| (edge.from, edge.to))
    }

    /// The area that the window shares with its translate.
    ///
    /// A window is a signed sum of the regions below its edges, so this sums their overlaps.
    pub fn overlap(&self, shift: Point) -> f64 {
        let height = |edge: &Line<Point>, x: f64| {
            edge.from[1]
                + (x - edge.from[0]) / (edge.to[0] - edge.from[0]) * (edge.to[1] - edge.from[1])
        };
        let ends =
            |edge: &Line<Point>| [edge.from[0].min(edge.to[0]), edge.from[0].max(edge.to[0])];
        let mut area = 0.0;
        for moved in self.edges.iter().filter(|edge| edge.from[0] != edge.to[0]) {
            let [left, right] = ends(moved).map(|end| end + shift[0]);
            let strip = AABB::from_corners([left, self.frame.low[1]], [right, self.frame.high[1]]);
            for fixed in self.edges.locate_in_envelope_intersecting(strip) {
                let (start, end) = (left.max(ends(fixed)[0]), right.min(ends(fixed)[1]));
                if end > start {
                    let [a, b] = [start, end]
                        .map(|x| height(fixed, x) - height(moved, x - shift[0]) - shift[1]);
                    // The lower of two edges is their mean less half their gap, and the means
                    // cancel.
                    let gap = if a * b >= 0.0 {
                        (a + b).abs() / 2.0
                    } else {
                        (a * a + b * b) / (2.0 * (a - b).abs())
                    };
                    let sign =
                        ((moved.to[0] - moved.from[0]) * (fixed.to[0] - fixed.from[0])).signum();
                    area -= sign * (end - start) * gap / 2.0;
                }
            }
        }
        area
    }

    /// The exact share of each cell of `grid` that lies inside.
    pub fn coverage(&self, grid: &Grid) -> Vec<f64> {
        coverage::of_edges(self.edges.iter().map(|edge| (edge.from, edge.to)), grid)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holed_triangle() -> Window {
        let hole = vec![[1.0, 0.5], [1.0, 1.5], [2.0, 1.5], [2.0, 0.5]];
        Window::polygon(&[vec![[0.0, 0.0], [7.0, 0.3], [1.0, 5.0]], hole])
    }

    #[test]
    fn coverage_matches_counting_points() {
        let window = holed_triangle();
        // The grid cuts the window on the left and at the top.
        let grid = Grid::over(&Frame { low: [0.4, -1.0], high: [8.0, 4.0] }, [5, 4]);
        let fine = grid.split([200, 200]);
        let mut counted = vec![0.0; grid.size()];
        fine.for_each_in_block([200, 200], |cell, block| {
            let point = [fine.x.centre(cell % fine.x.count), fine.y.centre(cell / fine.x.count)];
            counted[block] += f64::from(window.contains(point)) / 40_000.0;
        });
        for (exact, counted) in window.coverage(&grid).iter().zip(counted) {
            assert!((exact - counted).abs() < 0.005, "{exact} against {counted}");
        }
    }

    #[test]
    fn coverage_adds_up_to_the_area() {
        let window = holed_triangle();
        let grid = Grid::over(window.frame(), [13, 7]);
        let covered = window.coverage(&grid).iter().sum::<f64>() * grid.cell_area();
        assert!((window.area() - 16.35).abs() < 1e-12);
        assert!((covered - 16.35).abs() < 1e-9);
    }

    #[test]
    fn a_mask_covers_its_own_pixels() {
        let frame = Frame { low: [0.0, 0.0], high: [3.0, 2.0] };
        let grid = Grid::over(&frame, [3, 2]);
        let inside = [true, false, true, true, true, false];
        let window = Window::mask(&grid, &inside, &frame);
        assert_eq!(window.coverage(&grid), inside.map(f64::from));
        assert!(window.contains([2.5, 0.5]) && !window.contains([1.5, 0.5]));
        let cut = Window::mask(&grid, &inside, &Frame { low: [0.25, 0.0], high: [3.5, 2.0] });
        assert_eq!(cut.area(), 4.0);
    }
}
