//! The disc around each point, as runs of quadrature nodes.

use std::array::from_fn;
use std::ops::Range;
use std::sync::LazyLock;

use super::tiling::{Node, Tiling};
use crate::geometry::{Axis, Grid, Point, Window};

const DISC_STEPS: usize = 256;

/// The signed area of the unit disc between its centre line and each of equally spaced heights.
/// The top one comes twice.
static DISC_AREAS: LazyLock<[f64; DISC_STEPS + 2]> = LazyLock::new(|| {
    from_fn(|step| {
        let sine = (2.0 * step as f64 / DISC_STEPS as f64 - 1.0).min(1.0);
        sine * (1.0 - sine * sine).sqrt() + sine.asin()
    })
});

/// The nodes of one row that one point reaches.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub point: usize,
    pub row: usize,
    pub first: usize,
    pub length: usize,
    /// Where its nodes start among the nodes that the pattern reaches; set later.
    pub slot: usize,
}

/// The spans of a pattern, and the nodes that they reach.
#[derive(Debug, Default)]
pub struct Cover {
    pub spans: Vec<Span>,
    /// Each span's row, first column and index, packed to sort quickly.
    order: Vec<u128>,
    pub nodes: Vec<Node>,
}

impl Cover {
    /// Gives each reached node one slot, by walking along the spans in reading order.
    pub fn number_nodes(&mut self, tiling: &Tiling, domain: &Window) {
        let [across, up] = tiling.nodes_per_tile;
        self.order.clear();
        let key = |(index, span): (usize, &Span)| {
            (span.row as u128) << 84 | (span.first as u128) << 40 | index as u128
        };
        self.order.extend(self.spans.iter().enumerate().map(key));
        self.order.sort_unstable();
        self.nodes.clear();
        let (mut current_row, mut end, mut first_tile) = (usize::MAX, 0, 0);
        for key in &self.order {
            let span = &mut self.spans[(key & ((1 << 40) - 1)) as usize];
            let Span { row, first, length, .. } = *span;
            if row != current_row {
                (current_row, end, first_tile) = (row, 0, row / up * tiling.tiles.x.count);
            }
            let start = end.max(first);
            (span.slot, end) = (self.nodes.len() - (start - first), end.max(first + length));
            let (mut tile, mut column_in_tile) = (first_tile + start / across, start % across);
            self.nodes.extend((start..end).map(|column| {
                let location = || [tiling.nodes.x.centre(column), tiling.nodes.y.centre(row)];
                let node = tiling.node(tile, domain, location);
                let is_last = column_in_tile + 1 == across;
                tile += usize::from(is_last);
                column_in_tile = if is_last { 0 } else { column_in_tile + 1 };
                node
            }));
        }
    }
}

/// The nodes of an axis within `reach` of a `position`, both counted in steps.
#[inline(always)]
fn within(axis: &Axis, position: f64, reach: f64) -> Range<usize> {
    let below = |position: f64| ((position + 0.5) as i64).clamp(0, axis.count as i64) as usize;
    below(position - reach)..below(position + reach)
}

fn add(spans: &mut Vec<Span>, point: usize, row: usize, columns: Range<usize>) {
    if !columns.is_empty() {
        spans.push(Span { point, row, first: columns.start, length: columns.len(), slot: 0 });
    }
}

/// Adds the nodes that lie in each disc, point by point.
pub fn within_reach(
    nodes: &Grid,
    points: impl Iterator<Item = (usize, Point)>,
    reach: impl Fn(usize) -> f64,
    spans: &mut Vec<Span>,
) {
    for (point, [x, y]) in points {
        let (reach, column) = (reach(point), nodes.x.position(x));
        for row in within(&nodes.y, nodes.y.position(y), reach / nodes.y.step) {
            let half_chord = (reach * reach - (nodes.y.centre(row) - y).powi(2)).max(0.0).sqrt();
            add(spans, point, row, within(&nodes.x, column, half_chord / nodes.x.step));
        }
    }
}

/// Adds as many nodes as make up each disc's area, carrying the rounding from row to row.
///
/// Where the interaction is flat, the chance number of nodes in a disc is most of the quadrature's
/// noise, and it would show as ripples in the profile of the radius.
pub fn of_equal_area(
    nodes: &Grid,
    points: impl Iterator<Item = (usize, Point)>,
    reach: f64,
    spans: &mut Vec<Span>,
) {
    let nodes_per_unit_area = reach * reach / nodes.cell_area();
    let (areas, rows_per_radius, mut owed) = (&*DISC_AREAS, reach / nodes.y.step, 0.0);
    let steps_per_row = DISC_STEPS as f64 / (2.0 * rows_per_radius);
    for (point, [x, y]) in points {
        let (column, height) = (nodes.x.position(x), nodes.y.position(y));
        let nodes_below = |row: usize| {
            let place = (row as i64 as f64 - height + rows_per_radius) * steps_per_row;
            let place = place.clamp(0.0, DISC_STEPS as f64);
            let (step, [low, high]) =
                (place as i32, [0, 1].map(|next| areas[place as usize + next]));
            nodes_per_unit_area * (low + (place - f64::from(step)) * (high - low))
        };
        let rows = within(&nodes.y, height, rows_per_radius + 0.5);
        let mut below = nodes_below(rows.start);
        for row in rows {
            let above = nodes_below(row + 1);
            owed += above - std::mem::replace(&mut below, above);
            let length = (owed + 0.5) as i64 as f64;
            owed -= length;
            add(spans, point, row, within(&nodes.x, column, length / 2.0));
        }
    }
}
