use std::ops::Range;

use super::{Frame, Point};

/// Rounds up to a count of at least one. The slack keeps a whole ratio whole in any unit.
pub fn ceil_count(ratio: f64) -> usize {
    ((ratio - 1e-6).ceil() as usize).max(1)
}

/// Equal intervals along one coordinate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Axis {
    /// The lower end of the first interval.
    pub start: f64,
    /// The length of an interval.
    pub step: f64,
    /// The number of intervals.
    pub count: usize,
}

impl Axis {
    /// The middle of an interval.
    #[inline]
    pub fn centre(&self, index: usize) -> f64 {
        self.start + (index as f64 + 0.5) * self.step
    }

    /// A coordinate, counted in intervals from the start.
    #[inline]
    pub fn position(&self, coordinate: f64) -> f64 {
        (coordinate - self.start) / self.step
    }

    /// The interval that holds a coordinate, or the nearest one.
    #[inline]
    pub fn locate(&self, coordinate: f64) -> usize {
        (self.position(coordinate) as usize).min(self.count - 1)
    }

    /// Cuts every interval into `parts`.
    pub fn split(&self, parts: usize) -> Self {
        Self { start: self.start, step: self.step / parts as f64, count: self.count * parts }
    }

    /// Joins every `parts` intervals; the last may overhang.
    pub fn merge(&self, parts: usize) -> Self {
        Self {
            start: self.start,
            step: self.step * parts as f64,
            count: self.count.div_ceil(parts),
        }
    }
}

/// Equal rectangular cells, numbered with x running fastest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    /// The columns.
    pub x: Axis,
    /// The rows.
    pub y: Axis,
}

impl Grid {
    /// Divides a frame into the given numbers of columns and rows.
    pub fn over(frame: &Frame, counts: [usize; 2]) -> Self {
        let [x, y] = [0, 1].map(|side| Axis {
            start: frame.low[side],
            step: frame.sides()[side] / counts[side] as f64,
            count: counts[side],
        });
        Self { x, y }
    }

    /// The number of cells.
    pub fn size(&self) -> usize {
        self.x.count * self.y.count
    }

    /// The columns and the rows.
    #[inline]
    pub fn axes(&self) -> [Axis; 2] {
        [self.x, self.y]
    }

    /// The middle of a cell.
    #[inline]
    pub fn centre(&self, cell: usize) -> Point {
        [self.x.centre(cell % self.x.count), self.y.centre(cell / self.x.count)]
    }

    /// The cells in some columns and rows.
    #[inline]
    pub fn cells_in(
        &self,
        [columns, rows]: [Range<usize>; 2],
    ) -> impl Iterator<Item = usize> + use<> {
        let width = self.x.count;
        rows.flat_map(move |row| row * width + columns.start..row * width + columns.end)
    }

    /// The grid of some columns and rows.
    pub fn crop(&self, spans: [Range<usize>; 2]) -> Self {
        let [x, y] = [0, 1].map(|side| {
            let Axis { start, step, .. } = self.axes()[side];
            Axis { start: start + spans[side].start as f64 * step, step, count: spans[side].len() }
        });
        Self { x, y }
    }

    /// The columns and rows of one of the blocks of [`merge`](Self::merge).
    pub fn block(&self, parts: [usize; 2], block: usize) -> [Range<usize>; 2] {
        let width = self.x.count.div_ceil(parts[0]);
        [(0, block % width), (1, block / width)].map(|(side, place)| {
            place * parts[side]..((place + 1) * parts[side]).min(self.axes()[side].count)
        })
    }

    /// The width and height of a cell.
    pub fn steps(&self) -> [f64; 2] {
        [self.x.step, self.y.step]
    }

    /// The area of a cell.
    pub fn cell_area(&self) -> f64 {
        self.x.step * self.y.step
    }

    /// The cell that holds a point, or the nearest one.
    #[inline]
    pub fn locate(&self, point: Point) -> usize {
        self.y.locate(point[1]) * self.x.count + self.x.locate(point[0])
    }

    /// Cuts every cell into `parts[0]` columns and `parts[1]` rows.
    pub fn split(&self, parts: [usize; 2]) -> Self {
        Self { x: self.x.split(parts[0]), y: self.y.split(parts[1]) }
    }

    /// Joins blocks of `parts` cells.
    pub fn merge(&self, parts: [usize; 2]) -> Self {
        Self { x: self.x.merge(parts[0]), y: self.y.merge(parts[1]) }
    }

    /// Calls `visit(cell, block)` for every cell, with its block in [`merge`](Self::merge).
    #[inline]
    pub fn for_each_in_block(&self, parts: [usize; 2], mut visit: impl FnMut(usize, usize)) {
        let blocks_per_row = self.x.count.div_ceil(parts[0]);
        for row in 0..self.y.count {
            let (mut block, mut left) = (row / parts[1] * blocks_per_row, parts[0]);
            for cell in row * self.x.count..(row + 1) * self.x.count {
                if left == 0 {
                    (block, left) = (block + 1, parts[0]);
                }
                left -= 1;
                visit(cell, block);
            }
        }
    }
}
