//! The area of a polygon inside each cell of a grid, by Green's theorem: every piece of an edge
//! adds the signed area between itself and the right end of its row.

use super::{Grid, Point};

/// Shares this close to 0 or 1 are rounding error.
const SNAP: f64 = 1e-7;

pub(super) fn of_edges(edges: impl Iterator<Item = (Point, Point)>, grid: &Grid) -> Vec<f64> {
    let width = grid.x.count + 1;
    let mut increments = vec![0.0; width * grid.y.count];
    let in_cells = |point: Point| [grid.x.position(point[0]), grid.y.position(point[1])];
    for (from, to) in edges.map(|(from, to)| (in_cells(from), in_cells(to))) {
        let (sign, low, high) = if from[1] < to[1] { (-1.0, from, to) } else { (1.0, to, from) };
        let x_at = |y: f64| low[0] + (y - low[1]) / (high[1] - low[1]) * (high[0] - low[0]);
        for row in low[1] as usize..(high[1].ceil() as usize).min(grid.y.count) {
            let (bottom, top) = (low[1].max(row as f64), high[1].min(row as f64 + 1.0));
            if top > bottom {
                let line = &mut increments[row * width..(row + 1) * width];
                add_piece(line, x_at(bottom), x_at(top), sign * (top - bottom));
            }
        }
    }
    let shares = increments.chunks(width).flat_map(|line| {
        line[..width - 1].iter().scan(0.0, |share, increment| {
            *share += increment;
            Some(snap(*share))
        })
    });
    shares.collect()
}

/// Adds a piece of edge that runs from `a` to `b` in x and rises by `height` within one row.
fn add_piece(line: &mut [f64], a: f64, b: f64, height: f64) {
    let (left, right) = (a.min(b), a.max(b));
    // The mean, along the piece, of the distance by which `x` lies to its right.
    let mean_lead = |x: f64| {
        if x <= left {
            0.0
        } else if x >= right {
            x - (left + right) / 2.0
        } else {
            (x - left).powi(2) / (2.0 * (right - left))
        }
    };
    let mut previous = 0.0;
    let last = (right as usize).saturating_add(1);
    for (column, increment) in line.iter_mut().enumerate().take(last + 1).skip(left as usize) {
        let share = mean_lead(column as f64 + 1.0) - mean_lead(column as f64);
        *increment += height * (share - previous);
        previous = share;
    }
}

fn snap(share: f64) -> f64 {
    if share < SNAP {
        0.0
    } else if share > 1.0 - SNAP {
        1.0
    } else {
        share
    }
}
