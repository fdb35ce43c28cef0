//! The interaction of each group, and how far apart its quadrature nodes lie.
//!
//! The study `calibration` shows what the constants here leave of the quadrature's error.

use std::f64::consts::PI;

use crate::Result;
use crate::model::{Component, Interaction};
use crate::quadrature::{Data, WIDE_TABLE, is_coded, typical_range};

/// The most nodes along the range.
const MOST_NODES: f64 = 24.0;
/// Its cells need be no finer than so many nodes: each coefficient has a slope in every cell.
const NODES_PER_WIDE_CELL: f64 = 3.0;
/// Nodes move closer until one next to a point expects no more points than this. Random nodes
/// would add this share to the variance of an estimate, and a grid adds much less. A penalised
/// curve averages over many distances, and moves by about a tenth of a standard error.
const MOST_CROWDING: f64 = 0.04;
const MOST_CROWDING_OF_CURVES: f64 = 0.16;
/// Small data sets get finer nodes, as long as their discs hold no more than this in all.
const CHEAP_NODE_VISITS: f64 = 5e4;

/// The nodes along the range that cost next to nothing.
pub fn cheap_nodes(data: &Data) -> f64 {
    (CHEAP_NODE_VISITS / (PI * data.used() as f64)).sqrt().min(MOST_NODES / 2.0)
}

pub struct Layout {
    /// By group.
    pub interactions: Vec<Interaction>,
    /// The limits of each free coefficient.
    pub limits: Vec<[f64; 2]>,
    /// For each of them that varies with per-pattern variables, the numbers of its slopes.
    pub slopes: Vec<Vec<usize>>,
    /// The fewest nodes along the range, and the most.
    pub least_nodes: f64,
    pub most_nodes: f64,
    /// The count that a node next to a point may expect.
    pub most_crowding: f64,
    /// By group and type, the typical range of the interaction.
    pub ranges: Vec<Vec<f64>>,
    /// By group and type, the distance between nodes; infinite without interaction.
    pub steps: Vec<Vec<f64>>,
}

impl Layout {
    /// With `nodes(mark, [least, most])` nodes along the range.
    pub fn new(
        data: &Data,
        components: &[Component],
        nodes: impl Fn(usize, [f64; 2]) -> f64,
    ) -> Result<Self> {
        let interactions =
            (0..data.groups()).map(|group| Interaction::new(components, group, data.types));
        let interactions: Vec<Interaction> = interactions.collect::<Result<_>>()?;
        // A sum of terms has features finer than its range. With many types, each has few points at
        // a node, and so needs fewer nodes for the same error.
        let for_terms = (6.0 * (6.0 / data.types as f64).sqrt()).clamp(3.0, 6.0);
        // A kernel's factor is smooth.
        let (least_nodes, most_nodes) = match interactions[0] {
            Interaction::Determinantal(_) => (2.5, 7.0),
            _ if interactions.iter().all(is_coded) => (4.0, MOST_NODES),
            _ => (for_terms, MOST_NODES),
        };
        let mut counts = vec![0; data.types];
        data.patterns()
            .flat_map(|pattern| &pattern.marks)
            .for_each(|&mark| counts[usize::from(mark)] += 1);
        let of_group = |interaction: &Interaction| -> Vec<f64> {
            (0..data.types).map(|mark| typical_range(interaction, mark as u8, &counts)).collect()
        };
        let ranges: Vec<Vec<f64>> = interactions.iter().map(of_group).collect();
        // A potential with a long, faint tail gives the `scale` on which it varies.
        let scales = components.iter().flat_map(|component| component.values("scale"));
        let scale = scales.copied().fold(f64::INFINITY, f64::min);
        let step = |(mark, &range): (usize, &f64)| {
            let resolved = scale.clamp(range * for_terms / MOST_NODES, range);
            if range > 0.0 {
                resolved / nodes(mark, [least_nodes, most_nodes])
            } else {
                f64::INFINITY
            }
        };
        let steps =
            ranges.iter().map(|ranges| ranges.iter().enumerate().map(step).collect()).collect();
        let coefficients = components.iter().flat_map(|component| &component.coefficients);
        let limits = coefficients.filter_map(|coefficient| coefficient.limits).collect();
        let mut slopes = Vec::new();
        for component in components {
            let (first, stride) =
                (slopes.len(), component.free_count() / (1 + component.variables));
            let of_rank =
                |rank| (1..=component.variables).map(|j| first + rank + j * stride).collect();
            slopes.extend((0..stride).map(of_rank));
            slopes.resize(first + component.free_count(), Vec::new());
        }
        let only_curves = components.iter().any(Component::is_curve)
            && components
                .iter()
                .all(|term| term.is_curve() || term.is_turn() || term.free_count() == 0);
        let most_crowding = if only_curves { MOST_CROWDING_OF_CURVES } else { MOST_CROWDING };
        Ok(Self {
            interactions,
            limits,
            slopes,
            least_nodes,
            most_nodes,
            most_crowding,
            ranges,
            steps,
        })
    }

    /// The longest step at which points interact; infinite if none do.
    pub fn longest_step(&self) -> f64 {
        let finite = self.steps.iter().flatten().copied().filter(|step| step.is_finite());
        finite.reduce(f64::max).unwrap_or(f64::INFINITY)
    }

    /// The size that cells of constant activity should have.
    pub fn cell_step(&self) -> f64 {
        self.longest_step() * if self.limits.len() > WIDE_TABLE { NODES_PER_WIDE_CELL } else { 1.0 }
    }

    pub fn is_coded(&self) -> bool {
        self.interactions.iter().all(is_coded)
    }
}
