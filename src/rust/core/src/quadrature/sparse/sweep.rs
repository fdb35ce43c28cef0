//! One pass over a sparse table. A forward step multiplies out each node's factor and sums the
//! normalisers; a backward step hands the expected counts to the tiles and the codes.

use super::rows::{Difference, Rows};
use crate::model::Code;
use crate::quadrature::table::{Dual, Position, Totals, plus, reciprocal, times};
use crate::quadrature::tiling::OWN_WEIGHT;

/// A code's statistics under the map to the table's free coefficients.
#[derive(Debug, Clone)]
pub struct Entry {
    /// The known part of the log factor.
    pub offset: f64,
    pub first: usize,
    pub values: Vec<f64>,
    pub is_hard_core: bool,
}

pub struct Sweep<'a> {
    pub at: &'a Position,
    /// By code, the factor and the rate of its logarithm.
    pub factors: Vec<[f64; 2]>,
}

/// A pattern's nodes at the current parameters.
#[derive(Default)]
pub struct Nodes {
    pub factors: Vec<Dual>,
    /// The integral of the conditional intensity.
    pub masses: Vec<Dual>,
    /// The expected count per unit of mass.
    pub weights: Vec<Dual>,
}

impl Sweep<'_> {
    #[inline(always)]
    fn factor(&self, codes: impl Iterator<Item = Code>) -> Dual {
        let [factor, rate] = codes.fold([1.0, 0.0], |[factor, rate], code| {
            let entry = self.factors[code.index()];
            [factor * entry[0], rate + entry[1]]
        });
        [factor, factor * rate]
    }

    /// Fills in the nodes, and returns the integral given the whole pattern.
    pub fn whole(&self, rows: &Rows, nodes: &mut Nodes) -> Dual {
        nodes.factors.clear();
        nodes.masses.clear();
        let (mut sum, first_own) = (self.at.activity, rows.first_own());
        for (index, node) in rows.nodes.iter().enumerate() {
            let factor = self.factor(rows.statistics.run(index).iter().copied());
            let activity =
                self.at.tiles[node.tile as usize].map(|part| part * f64::from(node.share));
            let mass = times(activity, factor);
            nodes.factors.push(factor);
            nodes.masses.push(mass);
            if index < first_own {
                sum = plus(sum, [mass[0] - activity[0], mass[1] - activity[1]]);
            }
        }
        // Rounding can take a window that is full below zero.
        [if sum[0] < 0.0 { 0.0 } else { sum[0] }, sum[1]]
    }

    /// Calls `visit(node, differences, factor)` for each node that leaving out a point changes.
    #[inline(always)]
    pub fn for_each_change(
        &self,
        rows: &Rows,
        point: usize,
        mut visit: impl FnMut(usize, &[Difference], Dual),
    ) {
        if rows.has_single_differences {
            for change in rows.differences.run(point) {
                let [factor, rate] = self.factors[change.code.index()];
                visit(change.node as usize, std::slice::from_ref(change), [factor, factor * rate]);
            }
            return;
        }
        for run in rows.differences.run(point).chunk_by(|a, b| a.node == b.node) {
            visit(run[0].node as usize, run, self.factor(run.iter().map(|change| change.code)));
        }
    }

    /// What leaving out a point adds to the integral, but for its own node.
    #[inline(always)]
    pub fn removal(&self, rows: &Rows, nodes: &Nodes, point: usize) -> Dual {
        let mut sum = [0.0; 2];
        self.for_each_change(
            rows,
            point,
            #[inline(always)]
            |node, _, [factor, rate]| {
                sum = plus(sum, times(nodes.masses[node], [factor - 1.0, rate]));
            },
        );
        sum
    }

    /// Adds a pattern to the totals and to each code's expected count. Returns its integral, and
    /// its exposure of every tile alike, which is left for the caller to add.
    pub fn add_pattern(
        &self,
        rows: &Rows,
        nodes: &mut Nodes,
        totals: &mut Totals,
        counts: &mut [Dual],
    ) -> [Dual; 2] {
        let (whole, first_own) = (self.whole(rows, nodes), rows.first_own());
        nodes.weights.clear();
        nodes.weights.resize(rows.nodes.len(), [0.0; 2]);
        let mut common = [f64::from(!self.at.conditional), 0.0];
        if self.at.conditional {
            for (own_node, &point) in (first_own..).zip(&rows.explained) {
                let freed = plus(nodes.masses[own_node], self.removal(rows, nodes, point as usize));
                let integral = plus(whole, freed);
                let weight = reciprocal(integral);
                totals.cost += integral[0].ln();
                common = plus(common, weight);
                nodes.weights[own_node] = weight;
                self.for_each_change(
                    rows,
                    point as usize,
                    #[inline(always)]
                    |node, run, factor| {
                        let gain = times(weight, [factor[0] - 1.0, factor[1]]);
                        nodes.weights[node] = plus(nodes.weights[node], gain);
                        let count = times(times(weight, factor), nodes.masses[node]);
                        for change in run {
                            counts[change.code.index()] = plus(counts[change.code.index()], count);
                        }
                    },
                );
            }
        } else {
            totals.cost += whole[0];
        }
        for (index, node) in rows.nodes.iter().enumerate() {
            let common = if index < first_own { common } else { [0.0; 2] };
            let weight = plus(nodes.weights[index], common);
            let count = times(weight, nodes.masses[index]);
            for code in rows.statistics.run(index) {
                counts[code.index()] = plus(counts[code.index()], count);
            }
            let gain = plus(times(weight, nodes.factors[index]), common.map(|part| -part));
            let tile = &mut totals.exposure[node.tile as usize];
            *tile = plus(*tile, gain.map(|part| part * f64::from(node.share)));
        }
        let own_masses: f64 = nodes.masses[first_own..].iter().map(|mass| mass[0]).sum();
        totals.crowding += common[0] * own_masses / f64::from(OWN_WEIGHT);
        [whole, common]
    }
}
