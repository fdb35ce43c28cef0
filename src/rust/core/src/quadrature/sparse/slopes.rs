//! The second derivatives in the coefficients, for Newton's method.
//!
//! Given the count, they sum the covariances of the statistics under each point's conditional
//! density. Those densities nearly agree as long as leaving a point out changes little, and the
//! whole pattern's then stands for them. In a packing a point's own hole is most of its density,
//! and the point is taken by itself.
//!
//! Nodes that expect few points enter by a systematic sample, in proportion to that count.

use super::rows::Rows;
use super::sweep::{Entry, Nodes, Sweep};
use crate::linalg::add_scaled;
use crate::model::Code;
use crate::quadrature::WIDE_TABLE;
use crate::quadrature::tiling::Node;

/// A point is taken by itself if leaving it out changes the integral by this share.
const OWN_HOLE: f64 = 0.2;
/// A table samples about so many nodes if it has more, and is wide.
const SAMPLE_SIZE: f64 = 1e5;
/// A sampled node stands for this many points at most, and each pattern gets at least so many
/// samples, since its mean is squared.
const MOST_PER_SAMPLE: f64 = 0.1;
const SAMPLES_PER_PATTERN: f64 = 100.0;
/// Nodes with less than this share of the mean mass hardly count in any table.
const FAINT: f64 = 1e-4;
/// A matrix is transposed so many rows at a time, which stay in the cache.
const BLOCK: usize = 32;

/// A pattern at the current parameters.
pub struct Evaluated<'a, const N: usize> {
    pub sweep: &'a Sweep<N>,
    pub rows: &'a Rows,
    pub nodes: &'a Nodes<N>,
    /// The integral given the whole pattern.
    pub whole: f64,
}

/// Adds up the slopes of patterns, in matrices with a column for each coefficient.
pub struct Slopes<'a> {
    entries: &'a [Entry],
    /// One node's statistics.
    statistics: Vec<f64>,
    /// By tile, the slopes of the exposure; and those that belong to every tile alike.
    exposure: Vec<f64>,
    everywhere: Vec<f64>,
    /// By entry of the dictionary, the expected statistics at the nodes that have it. The entries
    /// times these rows sum to the second moments, at the cost of one row for each code of a node.
    by_entry: Vec<f64>,
    /// The squares of the means.
    centres: Vec<f64>,
    /// The expected count that a sampled node stands for.
    unit: f64,
    /// The share of the next sample that the nodes so far have earned, whatever their pattern.
    earned: f64,
}

impl<'a> Slopes<'a> {
    /// For some of the `patterns` of a table.
    pub fn new(entries: &'a [Entry], width: usize, tiles: usize, patterns: &[Rows]) -> Self {
        let [statistics, exposure, everywhere, by_entry, centres] =
            [1, tiles, 1, entries.len() / 2, width].map(|rows| vec![0.0; rows * width]);
        let total = |of: fn(&Rows) -> usize| patterns.iter().map(of).sum::<usize>().max(1) as f64;
        let (points, nodes) = (total(|rows| rows.explained.len()), total(|rows| rows.nodes.len()));
        let unit = match nodes > SAMPLE_SIZE && width > WIDE_TABLE {
            true => (points / SAMPLE_SIZE).min(MOST_PER_SAMPLE),
            false => FAINT * points / nodes,
        };
        Self { entries, statistics, exposure, everywhere, by_entry, centres, unit, earned: 0.5 }
    }

    /// Makes the statistics those of some codes.
    #[inline(always)]
    fn load(&mut self, codes: impl Iterator<Item = Code>) {
        self.statistics.fill(0.0);
        for entry in codes.map(|code| &self.entries[code.index()]) {
            let statistics = &mut self.statistics[entry.first..];
            // A spline's three values are worth a loop of known length.
            match <&[f64; 3]>::try_from(entry.values.as_slice()) {
                Ok(values) => add_scaled(&mut statistics[..3], 1.0, values),
                Err(_) => add_scaled(statistics, 1.0, &entry.values),
            }
        }
    }

    /// Adds a node with its codes, its expected `count`, and the `exposure` of its tile.
    #[inline(always)]
    fn add_node(
        &mut self,
        codes: impl Iterator<Item = Code> + Clone,
        tile: u32,
        [count, exposure]: [f64; 2],
    ) {
        self.load(codes.clone());
        let width = self.statistics.len();
        for code in codes {
            let row = &mut self.by_entry[code.index() / 2 * width..][..width];
            add_scaled(row, [count, -count][code.index() % 2], &self.statistics);
        }
        let row = &mut self.exposure[tile as usize * width..][..width];
        add_scaled(row, exposure, &self.statistics);
    }

    /// Notes a `mean` that holds for so many `points`.
    #[inline(always)]
    fn centre(&mut self, mean: &[f64], points: f64) {
        for (row, entry) in self.centres.chunks_mut(mean.len()).zip(mean) {
            add_scaled(row, points * entry, mean);
        }
    }

    /// Adds what leaving out a point changes, but for the nodes' old terms, whose `weights` it
    /// lowers. Returns the change in the integral of the statistics, and in each tile's factor.
    #[inline(always)]
    fn add_hole<const N: usize>(
        &mut self,
        pattern: &Evaluated<N>,
        own_node: usize,
        weights: &mut [f64],
    ) -> (Vec<f64>, Vec<(u32, f64)>) {
        let Evaluated { sweep, rows, nodes, .. } = *pattern;
        let (weight, codes) =
            (nodes.weights[own_node][0], |node: usize| rows.statistics.run(node).iter().copied());
        let faint = FAINT / weight / rows.nodes.len() as f64;
        let (mut sums, mut gains) = (vec![0.0; self.statistics.len()], Vec::new());
        let Node { tile, share } = rows.nodes[own_node];
        let (mass, gain) = (nodes.masses[own_node][0], f64::from(share) * nodes.factors[own_node]);
        self.add_node(codes(own_node), tile, [weight * mass, weight * gain]);
        add_scaled(&mut sums, mass, &self.statistics);
        gains.push((tile, gain));
        let point = rows.explained[own_node - rows.first_own()] as usize;
        sweep.for_each_change(
            rows,
            point,
            #[inline(always)]
            |node, run, change| {
                let (Node { tile, share }, mass) = (rows.nodes[node], nodes.masses[node][0]);
                if mass.max(mass * change[0]) >= faint {
                    let factor = f64::from(share) * nodes.factors[node];
                    self.load(codes(node));
                    add_scaled(&mut sums, -mass, &self.statistics);
                    let changed = codes(node).chain(run.iter().map(|difference| difference.code));
                    self.add_node(
                        changed,
                        tile,
                        [mass, factor].map(|part| weight * part * change[0]),
                    );
                    add_scaled(&mut sums, mass * change[0], &self.statistics);
                    gains.push((tile, factor * (change[0] - 1.0)));
                    weights[node] -= weight;
                }
            },
        );
        (sums, gains)
    }

    /// Whether a node that enters the sample with this chance does.
    #[inline(always)]
    fn takes(&mut self, chance: f64) -> bool {
        self.earned += chance;
        let is_taken = self.earned >= 1.0;
        self.earned -= f64::from(is_taken);
        is_taken
    }

    /// Adds a sequence, in which each point has a density and a mean of its own.
    #[inline(always)]
    fn add_in_turn<const N: usize>(&mut self, pattern: &Evaluated<N>, lives: &[[u32; 2]]) {
        let (&Evaluated { rows, nodes, .. }, width) = (pattern, self.statistics.len());
        let count = rows.explained.len();
        let least = self.unit.min(count as f64 / SAMPLES_PER_PATTERN / 10.0).max(f64::MIN_POSITIVE);
        // First the changes in the integrals of the statistics, then running sums of weighted means.
        let (mut sums, mut gains) = (vec![0.0; (count + 1) * width], Vec::new());
        let own_lives = (0..count as u32).map(|point| [point, point + 1]);
        for (index, life) in lives.iter().copied().chain(own_lives).enumerate() {
            let (Node { tile, share }, weight) = (rows.nodes[index], nodes.weights[index][0]);
            let (mass, factor) = (nodes.masses[index][0], nodes.factors[index]);
            let chance = (weight * mass / factor.clamp(f64::MIN_POSITIVE, 1.0) / least).min(1.0);
            if self.takes(chance) {
                let (mass, share) = (mass / chance, f64::from(share) / chance);
                let codes = rows.statistics.run(index).iter().copied();
                self.add_node(codes, tile, [weight * mass, weight * share * factor]);
                add_scaled(&mut sums[life[0] as usize * width..], mass, &self.statistics);
                add_scaled(&mut sums[life[1] as usize * width..], -mass, &self.statistics);
                gains.push((tile, share * (factor - f64::from(index < lives.len())), life));
            }
        }
        let (mut integrals, mut running) = (vec![0.0; width], vec![0.0; width]);
        for (row, weight) in sums.chunks_mut(width).zip(&nodes.weights[lives.len()..]) {
            add_scaled(&mut integrals, 1.0, row);
            row.copy_from_slice(&running);
            self.centre(&integrals, weight[0] * weight[0]);
            add_scaled(&mut running, weight[0] * weight[0], &integrals);
        }
        sums[count * width..].copy_from_slice(&running);
        for (tile, gain, life) in gains {
            let row = &mut self.exposure[tile as usize * width..][..width];
            add_scaled(row, gain, &sums[life[0] as usize * width..]);
            add_scaled(row, -gain, &sums[life[1] as usize * width..]);
        }
        add_scaled(&mut self.everywhere, -1.0, &running);
    }

    /// Adds a pattern whose integrals have the total `weight`.
    #[inline(always)]
    pub fn add<const N: usize>(&mut self, pattern: &Evaluated<N>, weight: f64) {
        let Evaluated { sweep, rows, nodes, whole } = *pattern;
        if let Some(lives) = &rows.lives {
            return self.add_in_turn(pattern, lives);
        }
        let (width, near_points) = (self.statistics.len(), &rows.nodes[..rows.first_own()]);
        let (mut weights, mut holes, mut alike) =
            (vec![weight; near_points.len()], Vec::new(), 0.0);
        for own_node in (rows.first_own()..rows.nodes.len()).filter(|_| sweep.conditional) {
            let weight = nodes.weights[own_node][0];
            if (1.0 - weight * whole).abs() > OWN_HOLE {
                holes.push((weight, self.add_hole(pattern, own_node, &mut weights)));
            } else {
                alike += weight;
            }
        }
        let near: f64 = nodes.masses[..near_points.len()].iter().map(|mass| mass[0]).sum();
        let least = (self.unit / weight).min(near / SAMPLES_PER_PATTERN).max(f64::MIN_POSITIVE);
        let mut sums = vec![0.0; width];
        for (index, &Node { tile, share }) in near_points.iter().enumerate() {
            let chance = (nodes.masses[index][0] / least).min(1.0);
            if self.takes(chance) {
                let [mass, factor] =
                    [nodes.masses[index][0], f64::from(share) * nodes.factors[index]]
                        .map(|part| part / chance);
                let codes = rows.statistics.run(index).iter().copied();
                self.add_node(codes, tile, [weights[index] * mass, weights[index] * factor]);
                add_scaled(&mut sums, mass, &self.statistics);
            }
        }
        if !sweep.conditional {
            return;
        }
        // The points' means, each times its weight.
        let alike = alike / whole;
        let mut means: Vec<f64> = sums.iter().map(|sum| alike * sum).collect();
        self.centre(&sums, alike);
        for (weight, (mut mean, gains)) in holes {
            mean.iter_mut().zip(&sums).for_each(|(mean, sum)| *mean = weight * (*mean + sum));
            self.centre(&mean, 1.0);
            add_scaled(&mut means, weight, &mean);
            for (tile, gain) in gains {
                add_scaled(&mut self.exposure[tile as usize * width..], -weight * gain, &mean);
            }
        }
        let mut factors = nodes.factors.iter();
        for run in near_points.chunk_by(|a, b| a.tile == b.tile) {
            let both = run.iter().zip(&mut factors);
            let lost = both.map(|(node, factor)| f64::from(node.share) * (1.0 - factor)).sum();
            add_scaled(&mut self.exposure[run[0].tile as usize * width..][..width], lost, &means);
        }
        add_scaled(&mut self.everywhere, -1.0, &means);
    }

    /// The slopes of the exposure and of the statistics, one coefficient after another.
    pub fn finish(self) -> [Vec<f64>; 2] {
        let width = self.statistics.len();
        if width == 0 {
            return Default::default();
        }
        let mut statistics: Vec<f64> = self.centres.iter().map(|square| -square).collect();
        for (entry, row) in self.entries.iter().step_by(2).zip(self.by_entry.chunks(width)) {
            for (index, &value) in (entry.first..).zip(&entry.values) {
                add_scaled(&mut statistics[index * width..], value, row);
            }
        }
        let (tiles, mut exposure) = (self.exposure.len() / width, vec![0.0; self.exposure.len()]);
        for (first, rows) in (0..).step_by(BLOCK).zip(self.exposure.chunks(BLOCK * width)) {
            for (index, column) in exposure.chunks_mut(tiles).enumerate() {
                for (slope, row) in column[first..].iter_mut().zip(rows.chunks_exact(width)) {
                    *slope = row[index] + self.everywhere[index];
                }
            }
        }
        [exposure, statistics]
    }
}
