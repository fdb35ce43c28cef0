//! The disc around each point, as runs of quadrature nodes.

use std::ops::Range;

use super::tiling::Tiling;
use crate::geometry::{Axis, Grid, Point, Window};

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

/// A quadrature node: the share of a tile's activity that it stands for.
#[derive(Debug, Clone, Copy)]
pub struct Node {
    pub tile: u32,
    pub share: f32,
}

/// The spans of a pattern, and the nodes that they reach.
#[derive(Debug, Default)]
pub struct Cover {
    pub spans: Vec<Span>,
    order: Vec<(usize, usize, usize)>,
    pub nodes: Vec<Node>,
}

impl Cover {
    /// Gives each reached node one slot, by walking along the spans in reading order.
    pub fn number_nodes(&mut self, tiling: &Tiling, domain: &Window) {
        let [across, up] = tiling.nodes_per_tile;
        self.order.clear();
        self.order.extend(
            self.spans.iter().enumerate().map(|(index, span)| (span.row, span.first, index)),
        );
        self.order.sort_unstable_by_key(|&(row, first, _)| (row as u128) << 64 | first as u128);
        self.nodes.clear();
        let (mut current_row, mut end) = (usize::MAX, 0);
        for &(row, first, index) in &self.order {
            if row != current_row || first > end {
                (current_row, end) = (row, first);
            }
            let span = &mut self.spans[index];
            span.slot = self.nodes.len() - (end - first);
            let (mut tile, mut left) =
                (row / up * tiling.tiles.x.count + end / across, across - end % across);
            for column in end..first + span.length {
                if left == 0 {
                    (tile, left) = (tile + 1, across);
                }
                left -= 1;
                let location = || [tiling.nodes.x.centre(column), tiling.nodes.y.centre(row)];
                let share = tiling.share(tile, domain, location);
                self.nodes.push(Node { tile: tile as u32, share });
            }
            end = end.max(first + span.length);
        }
    }
}

/// The nodes of an axis within `reach` of a coordinate.
fn within(axis: &Axis, coordinate: f64, reach: f64) -> Range<usize> {
    let below = |coordinate: f64| ((axis.position(coordinate) + 0.5) as usize).min(axis.count);
    below(coordinate - reach)..below(coordinate + reach)
}

fn add(spans: &mut Vec<Span>, point: usize, row: usize, columns: Range<usize>) {
    if !columns.is_empty() {
        spans.push(Span { point, row, first: columns.start, length: columns.len(), slot: 0 });
    }
}

/// Adds the nodes that lie in each disc, point by point.
pub fn within_reach(
    nodes: &Grid,
    points: &[Point],
    reach: impl Fn(usize) -> f64,
    spans: &mut Vec<Span>,
) {
    for (point, &[x, y]) in points.iter().enumerate() {
        let reach = reach(point);
        for row in within(&nodes.y, y, reach) {
            let half_chord = (reach * reach - (nodes.y.centre(row) - y).powi(2)).max(0.0).sqrt();
            add(spans, point, row, within(&nodes.x, x, half_chord));
        }
    }
}

/// Adds as many nodes as make up each disc's area, carrying the rounding from row to row.
///
/// Where the interaction is flat, the chance number of nodes in a disc is most of the quadrature's
/// noise, and it would show as ripples in the profile of the radius.
pub fn of_equal_area(nodes: &Grid, points: &[Point], reach: f64, spans: &mut Vec<Span>) {
    let nodes_per_unit_area = reach * reach / nodes.cell_area();
    let mut owed = 0.0;
    for (point, &[x, y]) in points.iter().enumerate() {
        let nodes_below = |height: f64| {
            let sine = ((height - y) / reach).clamp(-1.0, 1.0);
            nodes_per_unit_area * (sine * (1.0 - sine * sine).sqrt() + sine.asin())
        };
        let rows = within(&nodes.y, y, reach + nodes.y.step / 2.0);
        let mut below = nodes_below(nodes.y.centre(rows.start) - nodes.y.step / 2.0);
        for row in rows {
            let above = nodes_below(nodes.y.centre(row) + nodes.y.step / 2.0);
            owed += above - std::mem::replace(&mut below, above);
            let length = (owed + 0.5) as i64 as f64;
            owed -= length;
            add(spans, point, row, within(&nodes.x, x, length * nodes.x.step / 2.0));
        }
    }
}
