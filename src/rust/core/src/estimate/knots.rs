//! Where the knots go.

use crate::geometry::{Frame, Grid, ceil_count};
use crate::model::activity::Spline;
use crate::{Error, Result};

const POINTS_PER_KNOT_CELL: f64 = 20.0;
const INITIAL_CELLS: [f64; 2] = [36.0, 1024.0];
const MAX_INTERVALS: usize = 1200;
/// The operations in one factorisation; a square frame reaches this at 160 knots a side.
const MAX_OPERATIONS: f64 = 6.5e9;

/// Whether so many splines are within the limits on time and memory.
pub fn affordable(spline: &Spline, surfaces: usize) -> bool {
    let [columns, rows] = spline.shape();
    let bandwidth = 3.0 * columns.min(rows) as f64;
    columns.max(rows) <= MAX_INTERVALS + 3
        && (spline.size() * surfaces.div_ceil(6)) as f64 * bandwidth * bandwidth <= MAX_OPERATIONS
}

fn counts(frame: &Frame, spacing: f64) -> [usize; 2] {
    frame.sides().map(|side| ceil_count((side / spacing).min(1e9)))
}

/// Knots at most `spacing` apart.
pub fn with_spacing(frame: &Frame, spacing: f64) -> Result<Spline> {
    let [across, up] = counts(frame, spacing);
    let spline = Spline { knots: Grid::over(frame, [across, up]) };
    affordable(&spline, 1).then_some(spline).ok_or_else(|| {
        Error::TooLarge(format!(
            "A spline of {across} by {up} knots is too large; a square window may have 160 by 160."
        ))
    })
}

/// The knots to start from: as many as the points could plausibly inform.
pub fn initial(frame: &Frame, points: usize) -> Spline {
    let cells = (points as f64 / POINTS_PER_KNOT_CELL).clamp(INITIAL_CELLS[0], INITIAL_CELLS[1]);
    let spacing = (frame.area() / cells).sqrt();
    let most = (cells as usize).min(MAX_INTERVALS / 4);
    Spline { knots: Grid::over(frame, counts(frame, spacing).map(|count| count.min(most))) }
}
