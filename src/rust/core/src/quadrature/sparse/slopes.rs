//! The second derivatives in the coefficients, for Newton's method.
//!
//! Given the count, they sum the covariances of the statistics under each point's conditional
//! density. Those densities nearly agree as long as leaving a point out frees little room, and the
//! whole pattern's then stands for them. In a packing a point's own hole is most of its density,
//! and the point is taken by itself.

use super::rows::Rows;
use super::sweep::{Entry, Nodes, Sweep};
use crate::linalg::add_scaled;
use crate::model::Code;
use crate::quadrature::table::Totals;
use crate::quadrature::tiling::Node;

/// A point is taken by itself if leaving it out changes the integral by this share.
const OWN_HOLE: f64 = 0.2;
/// Nodes with less than this share of the mean mass are left out.
const FAINT: f64 = 1e-4;

/// A pattern at the current parameters.
pub struct Evaluated<'a> {
    pub sweep: &'a Sweep<'a>,
    pub rows: &'a Rows,
    pub nodes: &'a Nodes,
    /// The integral given the whole pattern.
    pub whole: f64,
}

/// Adds up the slopes of patterns. It fills the lower triangle of the statistics' slopes.
pub struct Slopes<'a> {
    entries: &'a [Entry],
    /// The slopes of the exposure that belong to every tile alike.
    pub everywhere: Vec<f64>,
    /// One node's statistics, and the range outside which they are zero.
    statistics: Vec<f64>,
    span: [usize; 2],
}

impl<'a> Slopes<'a> {
    pub fn new(entries: &'a [Entry], width: usize) -> Self {
        Self {
            entries,
            everywhere: vec![0.0; width],
            statistics: vec![0.0; width],
            span: [width, 0],
        }
    }

    #[inline(always)]
    fn include(&mut self, code: Code) {
        let (entry, [first, end]) = (&self.entries[code.index()], self.span);
        add_scaled(&mut self.statistics[entry.first..], 1.0, &entry.values);
        self.span = [first.min(entry.first), end.max(entry.first + entry.values.len())];
    }

    /// Makes the statistics those of a node.
    #[inline(always)]
    fn load(&mut self, rows: &Rows, node: usize) {
        self.statistics.fill(0.0);
        self.span = [self.statistics.len(), 0];
        for &code in rows.statistics.run(node) {
            self.include(code);
        }
    }

    /// Adds the statistics with an expected `count`, and an `exposure` of their tile.
    #[inline(always)]
    fn add_node(&self, tile: u32, [count, exposure]: [f64; 2], totals: &mut Totals) {
        let (width, [first, end]) = (self.statistics.len(), self.span);
        for row in (first..end).filter(|&row| self.statistics[row] != 0.0) {
            let slopes = &mut totals.statistic_slopes[row * width + first..];
            add_scaled(slopes, count * self.statistics[row], &self.statistics[first..=row]);
        }
        add_scaled(
            &mut totals.exposure_slopes[tile as usize * width..],
            exposure,
            &self.statistics,
        );
    }

    /// Takes from the covariance the square of a `mean` that holds for so many `points`.
    #[inline(always)]
    fn centre(mean: &[f64], points: f64, totals: &mut Totals) {
        for (row, entry) in totals.statistic_slopes.chunks_mut(mean.len()).zip(mean) {
            add_scaled(row, -points * entry, mean);
        }
    }

    /// Adds what leaving out a point changes, but for the nodes' old terms, whose `weights` it
    /// lowers. Returns the change in the integral of the statistics, and in each tile's factor.
    #[inline(always)]
    fn add_hole(
        &mut self,
        pattern: &Evaluated,
        own_node: usize,
        weights: &mut [f64],
        totals: &mut Totals,
    ) -> (Vec<f64>, Vec<(u32, f64)>) {
        let Evaluated { sweep, rows, nodes, .. } = *pattern;
        let weight = nodes.weights[own_node][0];
        let faint = FAINT / weight / rows.nodes.len() as f64;
        let (mut sums, mut gains) = (vec![0.0; self.statistics.len()], Vec::new());
        let Node { tile, share } = rows.nodes[own_node];
        let (mass, gain) =
            (nodes.masses[own_node][0], f64::from(share) * nodes.factors[own_node][0]);
        self.load(rows, own_node);
        self.add_node(tile, [weight * mass, weight * gain], totals);
        add_scaled(&mut sums, mass, &self.statistics);
        gains.push((tile, gain));
        let point = rows.explained[own_node - rows.first_own()] as usize;
        sweep.for_each_change(
            rows,
            point,
            #[inline(always)]
            |node, run, [change, _]| {
                let (Node { tile, share }, mass) = (rows.nodes[node], nodes.masses[node][0]);
                if mass.max(mass * change) >= faint {
                    let factor = f64::from(share) * nodes.factors[node][0];
                    self.load(rows, node);
                    add_scaled(&mut sums, -mass, &self.statistics);
                    run.iter().for_each(|difference| self.include(difference.code));
                    add_scaled(&mut sums, mass * change, &self.statistics);
                    self.add_node(tile, [weight * mass * change, weight * factor * change], totals);
                    gains.push((tile, factor * (change - 1.0)));
                    weights[node] -= weight;
                }
            },
        );
        (sums, gains)
    }

    /// Adds a pattern whose integrals have the total `weight`.
    #[inline(always)]
    pub fn add(&mut self, pattern: &Evaluated, weight: f64, totals: &mut Totals) {
        let Evaluated { sweep, rows, nodes, whole } = *pattern;
        let (width, near_points) = (self.statistics.len(), &rows.nodes[..rows.first_own()]);
        let (mut weights, mut holes, mut alike) =
            (vec![weight; near_points.len()], Vec::new(), 0.0);
        for own_node in (rows.first_own()..rows.nodes.len()).filter(|_| sweep.at.conditional) {
            let weight = nodes.weights[own_node][0];
            if (1.0 - weight * whole).abs() > OWN_HOLE {
                holes.push((weight, self.add_hole(pattern, own_node, &mut weights, totals)));
            } else {
                alike += weight;
            }
        }
        let (mut sums, faint) =
            (vec![0.0; width], FAINT * whole.max(weight.recip()) / rows.nodes.len() as f64);
        for (index, &Node { tile, share }) in near_points.iter().enumerate() {
            let (mass, factor) =
                (nodes.masses[index][0], f64::from(share) * nodes.factors[index][0]);
            if mass >= faint {
                self.load(rows, index);
                self.add_node(tile, [weights[index] * mass, weights[index] * factor], totals);
                add_scaled(&mut sums, mass, &self.statistics);
            }
        }
        if !sweep.at.conditional {
            return;
        }
        // The points' means, each times its weight.
        let alike = alike / whole;
        let mut means: Vec<f64> = sums.iter().map(|sum| alike * sum).collect();
        Self::centre(&sums, alike, totals);
        for (weight, (mut mean, gains)) in holes {
            mean.iter_mut().zip(&sums).for_each(|(mean, sum)| *mean = weight * (*mean + sum));
            Self::centre(&mean, 1.0, totals);
            add_scaled(&mut means, weight, &mean);
            for (tile, gain) in gains {
                add_scaled(
                    &mut totals.exposure_slopes[tile as usize * width..],
                    -weight * gain,
                    &mean,
                );
            }
        }
        let mut factors = nodes.factors.iter();
        for run in near_points.chunk_by(|a, b| a.tile == b.tile) {
            let lost = run
                .iter()
                .zip(&mut factors)
                .map(|(node, factor)| f64::from(node.share) * (1.0 - factor[0]));
            let slopes = &mut totals.exposure_slopes[run[0].tile as usize * width..];
            add_scaled(slopes, lost.sum(), &means);
        }
        add_scaled(&mut self.everywhere, -1.0, &means);
    }
}
