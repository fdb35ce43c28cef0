//! Matérn's inhibition by deletion (Matérn, 1960). From a Poisson process with intensity κ, type I
//! deletes every point that has another within r, and type II every point that has an earlier one.
//! The parameters are κ, r and the type. With x = κπr², the packing λπr² is x exp(-x) for type I
//! and 1 - exp(-x) for type II.
//!
//! The estimate of r is the smallest distance, which is given. The intensity then leaves up to
//! three values of κ and the type, and the composite likelihood chooses among them.

use std::f64::consts::{E, PI};

use crate::Result;
use crate::geometry::{CellList, Frame, Point, disc_overlap};
use crate::sample::{check_size, poisson_count};
use crate::second_order::composite::{Estimate, Task, likelihood, log_correlations};
use crate::second_order::family::{Family, Sampler};

/// Type II has all but reached its densest packing at this x.
const SATURATED: f64 = 5.0;
/// The solutions are ranked: sparse type I, type II, dense type I. A later one must gain this much.
const PREFERENCE: f64 = 3.0;

/// Beyond this x, type I leaves more pairs in excess just beyond r than it takes within it.
const BUNCHED: f64 = 2.0;

pub struct MaternInhibition;

fn packing(crowding: f64, kind: f64) -> f64 {
    if kind == 1.0 { crowding * (-crowding).exp() } else { -(-crowding).exp_m1() }
}

fn densest_packing(kind: f64) -> f64 {
    if kind == 1.0 { E.recip() } else { packing(SATURATED, kind) }
}

/// The parameters whose x lies between two `ends`, or at the second if the packing is too dense.
fn solve(intensity: f64, distance: f64, kind: f64, mut ends: [f64; 2]) -> Vec<f64> {
    let wanted = (intensity * PI * distance * distance).min(densest_packing(kind));
    for _ in 0..100 {
        let middle = (ends[0] + ends[1]) / 2.0;
        ends[usize::from(packing(middle, kind) > wanted)] = middle;
    }
    vec![intensity * ends[0] / wanted, distance, kind]
}

impl Family for MaternInhibition {
    fn correlation(&self, parameters: &[f64], _: f64, distance: f64) -> f64 {
        let (kappa, radius, kind) = (parameters[0], parameters[1], parameters[2]);
        let (disc, overlap) =
            (kappa * PI * radius * radius, kappa * disc_overlap(radius, distance));
        let union = 2.0 * disc - overlap;
        match () {
            () if distance < radius => 0.0,
            () if kind == 1.0 || overlap == 0.0 => overlap.exp(),
            () => {
                let survives = |crowding: f64| packing(crowding, kind) / crowding;
                2.0 * (survives(disc) - survives(union)) / (union - disc) / survives(disc).powi(2)
            }
        }
    }

    fn intensity(&self, parameters: &[f64]) -> Option<f64> {
        let disc = PI * parameters[1].powi(2);
        Some(packing(parameters[0] * disc, parameters[2]) / disc)
    }

    fn estimate(&self, task: &Task) -> Result<Estimate> {
        let (distance, given) = (task.given[1], task.given[2]);
        let is_too_dense = task.intensity * PI * distance * distance > densest_packing(1.0);
        let solutions = [(1.0, [0.0, 1.0]), (2.0, [0.0, SATURATED]), (1.0, [50.0, 1.0])];
        let is_open = |&(kind, ends): &(f64, [f64; 2])| match task.start {
            Some(start) => {
                let is_dense = start[0] * PI * start[1].powi(2) > 1.0;
                kind == start[2] && (kind == 2.0 || is_dense == (ends[0] > 1.0))
            }
            None => kind == given || (given.is_nan() && (kind == 2.0 || !is_too_dense)),
        };
        let (mut best, mut value) = (Vec::new(), f64::NEG_INFINITY);
        let mut by_type = [f64::NEG_INFINITY; 2];
        for (kind, ends) in solutions.into_iter().filter(is_open) {
            let found = solve(task.intensity, distance, kind, ends);
            // The bin that holds r may hold pairs too.
            let held = task.pairs.bins.edge(task.pairs.bins.locate(distance * distance));
            let at =
                |r: f64| self.correlation(&found, 0.0, if r < held { r } else { r.max(distance) });
            let reached = likelihood(task.pairs, &log_correlations(task.pairs, at)).0;
            by_type[kind as usize - 1] = by_type[kind as usize - 1].max(reached);
            if reached > value + PREFERENCE {
                (best, value) = (found, reached);
            }
        }
        let is_bunched = best[2] == 1.0 && best[0] * PI * distance * distance > BUNCHED;
        let is_close = (by_type[0] - by_type[1]).abs() < PREFERENCE;
        let doubt = is_bunched.then_some("bunched").or(is_close.then_some("type"));
        // By chance, the number of pairs expected below the smallest distance is exponential.
        let pairs = task.pairs;
        let below: f64 = pairs.exposure.iter().take(pairs.bins.locate(distance * distance)).sum();
        let p_value = (-pairs.total() * below / pairs.exposure.iter().sum::<f64>()).exp();
        Ok(Estimate { parameters: best, statistic: 2.0 * value.max(0.0), p_value, doubt })
    }

    fn make_valid(&self, parameters: &mut [f64], intensity: f64) {
        parameters[1] =
            parameters[1].min((densest_packing(parameters[2]) / (PI * intensity)).sqrt());
    }

    fn sampler(&self, parameters: &[f64], _: f64, frame: &Frame) -> Result<Sampler> {
        let (kappa, radius, kind) = (parameters[0], parameters[1], parameters[2]);
        let around = frame.grown(radius);
        check_size(kappa * around.area())?;
        Ok(Box::new(move |rng, _| {
            let count = poisson_count(kappa * around.area(), rng)?;
            let proposed: Vec<Point> = (0..count).map(|_| around.draw(rng)).collect();
            let list = CellList::of(&proposed, radius);
            let survives = |&index: &usize| {
                let mut is_free = true;
                list.for_each_near(proposed[index], |other, _| {
                    is_free &= other == index || (kind == 2.0 && other > index);
                });
                is_free
            };
            Ok((0..count).filter(survives).map(|index| proposed[index]).collect())
        }))
    }
}
