use super::{Frame, Point, squared_distance};

const NONE: u32 = u32::MAX;
const CELLS_PER_POINT: usize = 32;

/// A changing set of points that finds those within a fixed reach of a location.
///
/// Cells are at least twice the reach wide, so that a search visits four of them.
#[derive(Debug, Clone)]
pub struct CellList {
    origin: Point,
    inverse_side: f64,
    last: [i32; 2],
    reach_squared: f64,
    heads: Vec<u32>,
    next: Vec<u32>,
    points: Vec<Point>,
}

impl CellList {
    /// An empty list for about `expected` points, most of them within `frame`.
    pub fn new(frame: &Frame, reach: f64, expected: usize) -> Self {
        let budget = (CELLS_PER_POINT * expected).clamp(16, 1 << 22) as f64;
        let sides = frame.sides().map(|side| side.max(0.0));
        let side = (2.0 * reach)
            .max((sides[0] * sides[1] / budget).sqrt())
            .max(sides[0].max(sides[1]) / budget);
        let last = sides.map(|length| (length / side) as i32 + 1);
        Self {
            origin: frame.low,
            inverse_side: side.recip(),
            last,
            reach_squared: reach * reach,
            heads: vec![NONE; (last[0] as usize + 1) * (last[1] as usize + 1)],
            next: Vec::with_capacity(expected),
            points: Vec::with_capacity(expected),
        }
    }

    /// A list of the given points.
    pub fn of(points: &[Point], reach: f64) -> Self {
        let mut list = Self::new(&Frame::around(points.iter().copied()), reach, points.len());
        points.iter().for_each(|&point| list.push(point));
        list
    }

    /// The points, by index.
    #[inline]
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    #[inline]
    fn cell(&self, point: Point, shift: f64, margin: i32) -> usize {
        let [column, row] = [0, 1].map(|side| {
            let position = (point[side] - self.origin[side]) * self.inverse_side - shift;
            (position as i32).max(0).min(self.last[side] - margin) as usize
        });
        row * (self.last[0] as usize + 1) + column
    }

    #[inline]
    fn link(&mut self, index: usize) {
        let cell = self.cell(self.points[index], 0.0, 0);
        self.next[index] = std::mem::replace(&mut self.heads[cell], index as u32);
    }

    #[inline]
    fn unlink(&mut self, index: usize) {
        let cell = self.cell(self.points[index], 0.0, 0);
        let mut current = self.heads[cell] as usize;
        if current == index {
            self.heads[cell] = self.next[index];
            return;
        }
        while self.next[current] as usize != index {
            current = self.next[current] as usize;
        }
        self.next[current] = self.next[index];
    }

    /// Adds a point at the end.
    pub fn push(&mut self, point: Point) {
        self.points.push(point);
        self.next.push(NONE);
        self.link(self.points.len() - 1);
    }

    /// Moves a point.
    #[inline]
    pub fn relocate(&mut self, index: usize, point: Point) {
        self.unlink(index);
        self.points[index] = point;
        self.link(index);
    }

    /// Removes a point; the last one takes its index.
    pub fn swap_remove(&mut self, index: usize) {
        let last = self.points.len() - 1;
        self.relocate(index, self.points[last]);
        self.unlink(last);
        self.points.pop();
        self.next.pop();
    }

    /// Calls `visit(index, squared distance)` for every point within reach of `location`.
    #[inline]
    pub fn for_each_near(&self, location: Point, mut visit: impl FnMut(usize, f64)) {
        let first = self.cell(location, 0.5, 1);
        let above = first + self.last[0] as usize + 1;
        for cell in [first, first + 1, above, above + 1] {
            let mut index = self.heads[cell];
            while index != NONE {
                let distance = squared_distance(self.points[index as usize], location);
                if distance <= self.reach_squared {
                    visit(index as usize, distance);
                }
                index = self.next[index as usize];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::runtime::streams;

    #[test]
    fn searches_match_brute_force_through_changes() {
        let frame = Frame { low: [0.0, 0.0], high: [3.0, 1.0] };
        for (mut rng, reach) in streams(1).zip([0.01, 0.13, 0.5, 9.0]) {
            let mut list = CellList::new(&frame, reach, 50);
            for step in 0..900 {
                let point = [rng.random_range(-0.5..3.5), rng.random_range(-0.5..1.5)];
                let mut found = Vec::new();
                list.for_each_near(point, |index, _| found.push(index));
                found.sort_unstable();
                let near =
                    |&index: &usize| squared_distance(list.points()[index], point) <= reach * reach;
                assert_eq!(found, (0..list.points().len()).filter(near).collect::<Vec<_>>());
                match step % 4 {
                    0 | 1 => list.push(point),
                    2 => list.relocate(rng.random_range(0..list.points().len()), point),
                    _ => list.swap_remove(rng.random_range(0..list.points().len())),
                }
            }
        }
    }
}
