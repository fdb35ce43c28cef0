//! One pass over footprints under rings. A forward step multiplies out each site's factor and
//! sums the normalisers; a backward step hands the expected counts to the tiles and the terms.

use rayon::prelude::*;

use super::footprint::OWN_WEIGHT;
use super::footprints::{Dual, Footprints, Position, Totals, View, plus, reciprocal, times};
use super::forces::RingModel;
use super::ring_footprint::{Edit, RingFootprint, Site};
use crate::Result;
use crate::interaction::Term;
use crate::linalg::{add_scaled, dot};
use crate::runtime::Monitor;

/// Leaving a point out divides by its factor, so a hard core's is tiny instead of zero.
const LEAST_LOG_FACTOR: f64 = -40.0;

pub struct RingFootprints {
    patterns: Vec<RingFootprint>,
    /// By term, the known part of the log factor.
    offset: Vec<f64>,
    /// By term, the strengths' multipliers that are not zero, and where they begin.
    rows: Vec<(usize, Vec<f64>)>,
    width: usize,
}

struct Sweep<'a> {
    at: &'a Position<'a>,
    /// By term, the factor and the rate of its logarithm.
    table: Vec<[f64; 2]>,
}

/// A pattern's sites at the current parameters.
#[derive(Default)]
struct Sites {
    factors: Vec<Dual>,
    /// The integral of the conditional intensity.
    masses: Vec<Dual>,
    /// The expected count per unit of mass.
    weights: Vec<Dual>,
}

impl Sweep<'_> {
    #[inline(always)]
    fn factor(&self, terms: impl Iterator<Item = Term>) -> Dual {
        let [factor, rate] = terms.fold([1.0, 0.0], |[factor, rate], term| {
            let entry = self.table[term.slot()];
            [factor * entry[0], rate + entry[1]]
        });
        [factor, factor * rate]
    }

    #[inline(always)]
    fn activity(&self, site: &Site) -> Dual {
        self.at.tiles[site.tile as usize].map(|part| part * f64::from(site.share))
    }

    /// Fills in the sites, and returns each type's integral given the whole pattern.
    fn whole(&self, footprint: &RingFootprint, sites: &mut Sites) -> Vec<Dual> {
        sites.factors.clear();
        sites.masses.clear();
        for (index, site) in footprint.sites.iter().enumerate() {
            let factor = self.factor(footprint.terms.run(index).iter().copied());
            sites.factors.push(factor);
            sites.masses.push(times(self.activity(site), factor));
        }
        let of_type = |(kind, &activity): (usize, &Dual)| {
            let own = kind * footprint.nodes..(kind + 1) * footprint.nodes;
            let [mass, rate] = own.fold(activity, |sum, index| {
                plus(
                    plus(sum, sites.masses[index]),
                    self.activity(&footprint.sites[index]).map(|a| -a),
                )
            });
            // Rounding can take a window with no room left below zero.
            [if mass < 0.0 { 0.0 } else { mass }, rate]
        };
        self.at.activities.iter().enumerate().map(of_type).collect()
    }

    /// Calls `visit(site, edits, factor)` for each site that some edits change.
    #[inline(always)]
    fn for_each_site(&self, edits: &[Edit], mut visit: impl FnMut(usize, &[Edit], Dual)) {
        for own in edits.chunk_by(|a, b| a.site == b.site) {
            visit(own[0].site as usize, own, self.factor(own.iter().map(|edit| edit.term)));
        }
    }

    /// What leaving out a point adds to the integral of one type.
    fn removal(&self, footprint: &RingFootprint, sites: &Sites, point: usize, kind: usize) -> Dual {
        let kinds = self.at.activities.len();
        let is_own = usize::from(footprint.types[point]) == kind;
        let mut sum = if is_own { sites.masses[kinds * footprint.nodes + point] } else { [0.0; 2] };
        self.for_each_site(footprint.edits.run(point * kinds + kind), |site, _, [factor, rate]| {
            sum = plus(sum, times(sites.masses[site], [factor - 1.0, rate]));
        });
        sum
    }

    /// Adds a pattern to the totals and to each term's expected count. Returns each type's
    /// integral, and its exposure of every tile alike, which is left for the caller to add.
    fn add_pattern(
        &self,
        footprint: &RingFootprint,
        sites: &mut Sites,
        totals: &mut Totals,
        counts: &mut [Dual],
    ) -> (Vec<Dual>, Vec<Dual>) {
        let whole = self.whole(footprint, sites);
        let (kinds, first_own) = (whole.len(), whole.len() * footprint.nodes);
        sites.weights.clear();
        sites.weights.resize(footprint.sites.len(), [0.0; 2]);
        let mut weights = vec![[f64::from(!self.at.conditional), 0.0]; kinds];
        if self.at.conditional {
            for (point, kind) in footprint.types.iter().map(|&kind| usize::from(kind)).enumerate() {
                let integral = plus(whole[kind], self.removal(footprint, sites, point, kind));
                let weight = reciprocal(integral);
                totals.cost += integral[0].ln();
                weights[kind] = plus(weights[kind], weight);
                sites.weights[first_own + point] = weight;
                self.for_each_site(
                    footprint.edits.run(point * kinds + kind),
                    |site, own, factor| {
                        let gain = times(weight, [factor[0] - 1.0, factor[1]]);
                        sites.weights[site] = plus(sites.weights[site], gain);
                        let count = times(times(weight, factor), sites.masses[site]);
                        for edit in own {
                            counts[edit.term.slot()] = plus(counts[edit.term.slot()], count);
                        }
                    },
                );
            }
        } else {
            totals.cost += whole.iter().map(|integral| integral[0]).sum::<f64>();
        }
        let runs = weights
            .iter()
            .map(|&weight| (footprint.nodes, weight))
            .chain([(footprint.types.len(), [0.0; 2])]);
        let commons = runs.flat_map(|(length, common)| std::iter::repeat_n(common, length));
        for (index, (site, common)) in footprint.sites.iter().zip(commons).enumerate() {
            let weight = plus(sites.weights[index], common);
            let count = times(weight, sites.masses[index]);
            for term in footprint.terms.run(index) {
                counts[term.slot()] = plus(counts[term.slot()], count);
            }
            let gain = plus(times(weight, sites.factors[index]), common.map(|part| -part));
            let tile = &mut totals.exposure[site.tile as usize];
            *tile = plus(*tile, gain.map(|part| part * f64::from(site.share)));
        }
        for (mass, &kind) in sites.masses[first_own..].iter().zip(&footprint.types) {
            totals.crowding += weights[usize::from(kind)][0] * mass[0] / f64::from(OWN_WEIGHT);
        }
        (whole, weights)
    }
}

impl RingFootprints {
    pub fn new(model: &RingModel, patterns: Vec<RingFootprint>) -> Self {
        let signed = |column: &Vec<f64>| model.rings.signed(column.iter().copied());
        let columns: Vec<Vec<f64>> = model.columns.iter().map(signed).collect();
        let row = |term: usize| {
            let is_used = |column: &Vec<f64>| column[term] != 0.0;
            let first = columns.iter().position(is_used).unwrap_or(0);
            let end = columns.iter().rposition(is_used).map_or(0, |last| last + 1);
            (first, columns[first..end].iter().map(|column| column[term]).collect())
        };
        let offset = model.rings.signed(model.offset.iter().map(|x| x.max(LEAST_LOG_FACTOR)));
        Self { patterns, rows: (0..offset.len()).map(row).collect(), offset, width: columns.len() }
    }

    fn linear(&self, term: usize, strengths: &[f64]) -> f64 {
        dot(&self.rows[term].1, &strengths[self.rows[term].0..])
    }

    #[inline(always)]
    fn add_statistic(&self, terms: &[Term], weight: f64, sum: &mut [f64]) {
        for (first, row) in terms.iter().map(|term| &self.rows[term.slot()]) {
            add_scaled(&mut sum[*first..], weight, row);
        }
    }

    fn sweep<'a>(&self, at: &'a Position) -> Sweep<'a> {
        let entry = |(term, offset): (usize, &f64)| {
            let log_factor = offset + self.linear(term, at.strengths);
            let bounded = if term % 2 == 0 {
                log_factor.max(LEAST_LOG_FACTOR)
            } else {
                log_factor.min(-LEAST_LOG_FACTOR)
            };
            [bounded.exp(), self.linear(term, at.rates)]
        };
        Sweep { at, table: self.offset.iter().enumerate().map(entry).collect() }
    }

    /// Adds one type's slopes as if no point were left out, which is right up to terms of order
    /// 1/n and serves Newton's method. Returns the slopes that belong to every tile alike.
    fn add_slopes(
        &self,
        footprint: &RingFootprint,
        sites: &Sites,
        kind: usize,
        [weight, centring]: [f64; 2],
        totals: &mut Totals,
    ) -> Vec<f64> {
        let (width, own) = (self.width, kind * footprint.nodes..(kind + 1) * footprint.nodes);
        let (mut mean, mut statistic) = (vec![0.0; width], vec![0.0; width]);
        if centring > 0.0 {
            for site in own.clone() {
                let share = sites.masses[site][0] * centring;
                self.add_statistic(footprint.terms.run(site), share, &mut mean);
            }
            for (row, entry) in totals.statistic_slopes.chunks_mut(width).zip(&mean) {
                add_scaled(row, -weight * entry / centring, &mean);
            }
        }
        for site in own {
            statistic.fill(0.0);
            self.add_statistic(footprint.terms.run(site), 1.0, &mut statistic);
            let (count, factor) = (weight * sites.masses[site][0], sites.factors[site][0]);
            for (row, &entry) in totals.statistic_slopes.chunks_exact_mut(width).zip(&statistic) {
                if entry != 0.0 {
                    add_scaled(row, count * entry, &statistic);
                }
            }
            let Site { tile, share } = footprint.sites[site];
            let slopes = &mut totals.exposure_slopes[tile as usize * width..][..width];
            add_scaled(slopes, weight * f64::from(share) * factor, &statistic);
            add_scaled(slopes, weight * f64::from(share) * (1.0 - factor), &mean);
        }
        mean.iter().map(|mean| -weight * mean).collect()
    }

    fn sweep_piece(
        &self,
        piece: &[RingFootprint],
        sweep: &Sweep,
        slopes: bool,
        monitor: &Monitor,
    ) -> Result<Totals> {
        let (at, width) = (sweep.at, if slopes { self.width } else { 0 });
        let (kinds, tiles) = (at.activities.len(), at.tiles.len() / at.activities.len());
        let mut totals = Totals {
            statistics: vec![[0.0; 2]; self.width],
            exposure: vec![[0.0; 2]; at.tiles.len()],
            exposure_slopes: vec![0.0; at.tiles.len() * width],
            statistic_slopes: vec![0.0; width * width],
            ..Totals::default()
        };
        let (mut sites, mut counts) = (Sites::default(), vec![[0.0; 2]; self.offset.len()]);
        let mut everywhere = vec![([0.0; 2], vec![0.0; width]); kinds];
        for footprint in piece {
            monitor.check()?;
            let (whole, weights) =
                sweep.add_pattern(footprint, &mut sites, &mut totals, &mut counts);
            for (kind, (exposure, common)) in everywhere.iter_mut().enumerate() {
                *exposure = plus(*exposure, weights[kind]);
                if width > 0 && weights[kind][0] > 0.0 && whole[kind][0] > 0.0 {
                    let scales = [weights[kind][0], f64::from(at.conditional) / whole[kind][0]];
                    let own = self.add_slopes(footprint, &sites, kind, scales, &mut totals);
                    add_scaled(common, 1.0, &own);
                }
            }
        }
        for (tile, exposure) in totals.exposure.iter_mut().enumerate() {
            let (common, common_slopes) = &everywhere[tile / tiles];
            *exposure = plus(*exposure, *common);
            add_scaled(&mut totals.exposure_slopes[tile * width..], 1.0, common_slopes);
        }
        // A term and its negation come in turn; their counts cancel before they are scaled.
        for (pair, (first, row)) in counts.chunks(2).zip(self.rows.iter().step_by(2)) {
            for (sum, entry) in totals.statistics[*first..].iter_mut().zip(row) {
                *sum = plus(*sum, [0, 1].map(|part| entry * (pair[0][part] - pair[1][part])));
            }
        }
        Ok(totals)
    }

    fn own_terms(footprint: &RingFootprint) -> impl Iterator<Item = &[Term]> {
        let end = footprint.sites.len();
        (end - footprint.types.len()..end).map(|site| footprint.terms.run(site))
    }
}

impl Footprints for RingFootprints {
    fn observed(&self) -> Vec<f64> {
        let mut sum = vec![0.0; self.width];
        for terms in self.patterns.iter().flat_map(Self::own_terms) {
            self.add_statistic(terms, 1.0, &mut sum);
        }
        sum
    }

    fn totals(&self, at: &Position, slopes: bool, monitor: &Monitor) -> Result<Totals> {
        let (sweep, work) = (self.sweep(at), self.patterns.iter().map(|own| own.terms.size()));
        let work = work.sum::<usize>() / if slopes { 1 + self.width / 4 } else { 1 };
        let mut totals = Totals::over(&self.patterns, work, at, |piece| {
            self.sweep_piece(piece, &sweep, slopes, monitor)
        })?;
        // The criterion holds the known part of the points' own factors too.
        let own = self.patterns.iter().flat_map(Self::own_terms).flatten();
        totals.cost -= own.map(|term| self.offset[term.slot()]).sum::<f64>();
        Ok(totals)
    }

    fn views(&self, at: &Position) -> Vec<View> {
        let (sweep, kinds) = (self.sweep(at), at.activities.len());
        let log_factor = |terms: &[Term]| {
            let entries = terms.iter().map(|term| sweep.table[term.slot()]);
            entries.fold([0.0; 2], |sum, [factor, rate]| plus(sum, [factor.ln(), rate]))
        };
        let view = |sites: &mut Sites, footprint: &RingFootprint| {
            let (whole, points) = (sweep.whole(footprint, sites), footprint.types.len());
            let removal = |slot: usize| sweep.removal(footprint, sites, slot / kinds, slot % kinds);
            View {
                whole,
                removals: (0..points * kinds).map(removal).collect(),
                log_factors: Self::own_terms(footprint).map(log_factor).collect(),
                induced: (0..points).map(|i| -log_factor(footprint.induced.run(i))[1]).collect(),
            }
        };
        self.patterns.par_iter().map_init(Sites::default, view).collect()
    }
}
