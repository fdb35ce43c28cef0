//! Whether a model is unstable (Ruelle, 1969, section 3.2): whether piling up points can raise the
//! log density in proportion to the square of their number, so that it has no normalising constant.
//!
//! Only unsaturated pair potentials can do that, and only among types that have no hard core of
//! their own. Piles are tried alone, in twos and as hexagonal patches of every spacing, each with
//! the worst mixture of types. Finding no such arrangement does not prove stability.

use super::component::Component;
use super::pair::potential_of;
use crate::linalg::dot;

/// Spacings run from the range down to a 32nd of it, in steps of 3.5%.
const SPACINGS: usize = 100;
const FINEST_SPACING: f64 = 32.0;
const DISTANCES: usize = 2048;
const MIXING_STEPS: usize = 200;

/// The distances from one site of the hexagonal lattice to the others, in ascending order.
fn hexagonal_shells() -> Vec<f64> {
    let steps = || -40i32..=40;
    let squares = steps().flat_map(|a| steps().map(move |b| a * a + a * b + b * b));
    let mut shells: Vec<f64> = squares.filter(|&n| n > 0).map(|n| f64::from(n).sqrt()).collect();
    shells.sort_by(f64::total_cmp);
    shells
}

/// The most that a pile gains from itself and its surroundings, given the log factor at equal steps
/// of distance. Patches are tried only where repulsion nearby gives way to attraction further out:
/// otherwise one pile gains most.
fn largest_gain(potential: &[f64], same_type: bool, shells: &[f64]) -> f64 {
    let highest = potential.iter().copied().fold(0.0, f64::max);
    let patch = |step: usize| {
        let spacing =
            DISTANCES as f64 * FINEST_SPACING.powf(-(step as f64) / (SPACINGS - 1) as f64);
        let terms = shells.iter().map_while(|shell| potential.get((spacing * shell) as usize));
        terms.fold((0.0, 0.0), |(sum, most), term| (sum + term, f64::max(most, sum + term))).1
    };
    let layered = highest > potential[0].max(0.0);
    let around = if layered { (0..SPACINGS).map(patch).fold(highest, f64::max) } else { 0.0 };
    // Piles of two types need not share their places.
    if same_type { potential[0] + around } else { highest.max(potential[0] + around) }
}

/// Whether wᵀGw > 0 for some mixture w, by the replicator dynamics from each attracting pair.
fn some_mixture_gains(gains: &[Vec<f64>]) -> bool {
    let size = gains.len();
    let shift = gains.iter().flatten().fold(1e-9, |most, gain| gain.abs().max(most));
    let climbs_above_zero = |(a, b): (usize, usize)| {
        let mut shares: Vec<f64> =
            (0..size).map(|mark| if mark == a || mark == b { 1.0 } else { 0.01 }).collect();
        (0..MIXING_STEPS).any(|_| {
            let total: f64 = shares.iter().sum();
            let payoffs: Vec<f64> = gains.iter().map(|row| dot(row, &shares) / total).collect();
            let gain = dot(&payoffs, &shares);
            shares
                .iter_mut()
                .zip(payoffs)
                .for_each(|(share, payoff)| *share *= (1.0 + payoff / shift) / total);
            gain > 1e-12
        })
    };
    let pairs = (0..size).flat_map(|a| (0..=a).map(move |b| (a, b)));
    pairs.filter(|&(a, b)| gains[a][b] > 0.0).any(|(a, b)| {
        let [own, other] = [gains[a][a], gains[b][b]];
        own > 0.0 || other > 0.0 || gains[a][b].powi(2) > own * other || climbs_above_zero((a, b))
    })
}

/// Geyer's model without saturation is Strauss's, with twice the coefficient. A nearest
/// neighbour always counts, so a saturated term whose first step is forbidden has a hard core.
fn as_pair_potential(component: &Component) -> Component {
    let mut same = component.clone();
    if same.kind == "geyer" && same.value("saturation").is_infinite() {
        (same.kind, same.coefficients[0].value) =
            ("strauss".into(), 2.0 * same.coefficients[0].value);
    }
    if same.kind == "steps" && !same.is_pairwise() && same.theta()[0] == f64::NEG_INFINITY {
        let hard_core = same.values("breaks")[0];
        same = same.switched_off();
        same.set("h", hard_core);
    }
    same
}

pub fn is_unstable(components: &[Component], types: usize) -> bool {
    let components: Vec<Component> = components.iter().map(as_pair_potential).collect();
    let potentials: Vec<_> = (components.iter().filter(|component| component.is_pairwise()))
        .filter_map(|component| Some((component, potential_of(component)?)))
        .collect();
    if !potentials
        .iter()
        .flat_map(|(component, _)| &component.coefficients)
        .any(|coefficient| coefficient.value > 0.0)
    {
        return false;
    }
    let shells = hexagonal_shells();
    let gain = |marks: [u8; 2]| {
        let probe =
            Component { marks: Some(marks), group: components[0].group, ..Component::default() };
        let acting: Vec<_> =
            potentials.iter().filter(|(component, _)| component.overlaps(&probe)).collect();
        let range = acting.iter().map(|(_, potential)| potential.range()).fold(0.0, f64::max);
        let mut sum = vec![0.0; DISTANCES];
        for (component, potential) in acting {
            let theta = component.theta();
            for (step, value) in sum.iter_mut().enumerate() {
                *value +=
                    potential.at(range * step as f64 / DISTANCES as f64, 0).log_factor(&theta);
            }
        }
        largest_gain(&sum, marks[0] == marks[1], &shells)
    };
    let unbounded: Vec<u8> = (0..types as u8).filter(|&mark| gain([mark; 2]).is_finite()).collect();
    let row = |&a: &u8| unbounded.iter().map(|&b| gain([a, b])).collect();
    some_mixture_gains(&unbounded.iter().map(row).collect::<Vec<_>>())
}
