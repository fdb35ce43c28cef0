//! The Metropolis-Hastings chain under [`Rings`]: several types, attraction and saturation.
//!
//! A bound pair seldom forms or parts if places are proposed from the activity alone. So under
//! attraction half of them are proposed next to another point, at distances weighted by the pull.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use rand_distr::Exp1;

use super::normaliser::Rung;
use crate::activity::{Activity, AliasTable};
use crate::geometry::Point;
use crate::interaction::{Crowd, NOBODY, Near, Rings};
use crate::runtime::Stream;

/// The log factor within a hard core. It is finite, so that a chain can work off overlaps.
const FORBIDDEN: f64 = -1e6;
const JOIN_CHANCE: f64 = 0.5;
/// Nudges are from a quarter of the reach down to this many halvings of that.
const STRIDE_OCTAVES: u32 = 5;

/// The interaction, ready for proposals.
pub struct Field<'a> {
    pub rings: &'a Rings,
    /// By term.
    log_factors: Vec<f64>,
    /// The squared edges of the rings in which to propose a companion, if any attract.
    joins: Option<AliasTable<[f64; 2]>>,
    /// By ring, the density of that proposal.
    join_densities: Vec<f64>,
}

impl<'a> Field<'a> {
    pub fn new(rings: &'a Rings, log_factors: &[f64]) -> Self {
        let edges = rings.squared_edges();
        let pull = |ring: usize| {
            let own = log_factors[ring..].iter().step_by(edges.len());
            own.fold(0.0, |most: f64, log_factor| most.max(log_factor.exp_m1()))
        };
        let weighted = (0..edges.len()).map(|ring| {
            let bounds = [if ring == 0 { 0.0 } else { edges[ring - 1] }, edges[ring]];
            (bounds, pull(ring) * PI * (bounds[1] - bounds[0]))
        });
        let weighted: Vec<([f64; 2], f64)> = weighted.filter(|ring| ring.1 > 0.0).collect();
        let total: f64 = weighted.iter().map(|ring| ring.1).sum();
        Self {
            rings,
            log_factors: rings.signed(log_factors.iter().map(|value| value.max(FORBIDDEN))),
            joins: (total > 0.0).then(|| AliasTable::new(&weighted)),
            join_densities: (0..edges.len()).map(|ring| pull(ring) / total).collect(),
        }
    }
}

pub struct RingChain<'a> {
    field: &'a Field<'a>,
    /// By type.
    activities: &'a [Activity],
    pub crowd: Crowd<'a>,
    /// For each point, whether it has stayed near its place since this was last reset.
    pub stayed: Vec<bool>,
    rng: Stream,
    near: Vec<Near>,
}

impl<'a> RingChain<'a> {
    pub fn new(
        field: &'a Field,
        activities: &'a [Activity],
        crowd: Crowd<'a>,
        rng: Stream,
    ) -> Self {
        let stayed = vec![false; crowd.points().len()];
        Self { field, activities, crowd, stayed, rng, near: Vec::new() }
    }

    fn log_factor(&mut self, location: Point, kind: u8, skip: usize) -> f64 {
        let mut sum = 0.0;
        self.crowd.gather(location, kind, skip, &mut self.near);
        self.crowd
            .for_each_term(&mut self.near, skip, |term| sum += self.field.log_factors[term.slot()]);
        sum
    }

    pub fn breaks_hard_core(&mut self) -> bool {
        (0..self.stayed.len()).any(|index| {
            let (location, kind) = (self.crowd.points()[index], self.crowd.types()[index]);
            self.log_factor(location, kind, index) < FORBIDDEN / 4.0
        })
    }

    fn others(&self, skip: usize) -> usize {
        self.stayed.len() - usize::from(skip != NOBODY)
    }

    /// A place for a point, unless the proposal falls where there is no activity.
    fn propose(&mut self, kind: u8, skip: usize) -> Option<Point> {
        let (activity, others) = (&self.activities[usize::from(kind)], self.others(skip));
        let Some(joins) =
            self.field.joins.as_ref().filter(|_| others > 0 && self.rng.random_bool(JOIN_CHANCE))
        else {
            return Some(activity.draw(&mut self.rng));
        };
        let (companion, [inner, outer]) =
            (self.rng.random_range(0..others), joins.draw(&mut self.rng));
        let [x, y] = self.crowd.points()[companion + usize::from(companion >= skip)];
        let distance = (inner + (outer - inner) * self.rng.random::<f64>()).sqrt();
        let (sine, cosine) = (TAU * self.rng.random::<f64>()).sin_cos();
        Some([x + distance * cosine, y + distance * sine]).filter(|&place| activity.at(place) > 0.0)
    }

    /// The log of the conditional intensity over the density of [`propose`](Self::propose).
    fn log_weight(&mut self, location: Point, kind: u8, skip: usize) -> f64 {
        let (log_factor, others) = (self.log_factor(location, kind, skip), self.others(skip));
        let (activity, field) = (&self.activities[usize::from(kind)], self.field);
        if field.joins.is_none() || others == 0 {
            return log_factor + activity.total().ln();
        }
        let join = |near: &Near| field.join_densities[field.rings.ring(near.distance)];
        let joined = self.near.iter().map(join).sum::<f64>() / others as f64;
        let joined =
            if joined > 0.0 { joined / (activity.at(location) * activity.largest()) } else { 0.0 };
        log_factor - ((1.0 - JOIN_CHANCE) / activity.total() + JOIN_CHANCE * joined).ln()
    }

    fn accepts(&mut self, log_ratio: f64) -> bool {
        log_ratio + self.rng.sample::<f64, _>(Exp1) > 0.0
    }

    fn any_point(&mut self) -> Option<(usize, Point, u8)> {
        let index =
            (!self.stayed.is_empty()).then(|| self.rng.random_range(0..self.stayed.len()))?;
        Some((index, self.crowd.points()[index], self.crowd.types()[index]))
    }

    pub fn jump(&mut self) {
        let Some((index, origin, kind)) = self.any_point() else { return };
        let Some(target) = self.propose(kind, index) else { return };
        let log_ratio = self.log_weight(target, kind, index) - self.log_weight(origin, kind, index);
        if self.accepts(log_ratio) {
            self.crowd.relocate(index, target);
            self.stayed[index] = false;
        }
    }

    pub fn nudge(&mut self) {
        let Some((index, origin, kind)) = self.any_point() else { return };
        let stride =
            self.field.rings.reach() / f64::from(4 << self.rng.random_range(0..STRIDE_OCTAVES));
        let target = origin.map(|along| along + stride * (2.0 * self.rng.random::<f64>() - 1.0));
        let activity = &self.activities[usize::from(kind)];
        let odds = activity.at(target) / activity.at(origin);
        if odds > 0.0 {
            let gain = self.log_factor(target, kind, index) - self.log_factor(origin, kind, index);
            if self.accepts(odds.ln() + gain) {
                self.crowd.relocate(index, target);
            }
        }
    }

    /// Proposes a point of a type picked evenly; returns whether it was added.
    pub fn birth(&mut self) -> bool {
        let (target, kind, weight) = self.offer();
        let accepted = weight > self.rng.random::<f64>() * (self.stayed.len() + 1) as f64;
        if accepted {
            self.insert(target, kind);
        }
        accepted
    }

    pub fn birth_or_death(&mut self) {
        if self.rng.random() {
            self.birth();
        } else if let Some((index, origin, kind)) = self.any_point() {
            let log_odds = (self.stayed.len() as f64 / self.activities.len() as f64).ln();
            let log_ratio = log_odds - self.log_weight(origin, kind, index);
            if self.accepts(log_ratio) {
                self.crowd.swap_remove(index);
                self.stayed.swap_remove(index);
            }
        }
    }
}

/// Points change their types too, so that only the total count is fixed.
impl Rung for RingChain<'_> {
    fn stir(&mut self) {
        let Some((index, origin, kind)) = self.any_point() else { return };
        let other = self.rng.random_range(0..self.activities.len()) as u8;
        if other == kind || self.activities[usize::from(other)].total() == 0.0 {
            return if self.rng.random_bool(0.2) { self.nudge() } else { self.jump() };
        }
        let Some(target) = self.propose(other, index) else { return };
        let log_ratio =
            self.log_weight(target, other, index) - self.log_weight(origin, kind, index);
        if self.accepts(log_ratio) {
            self.crowd.swap_remove(index);
            self.crowd.push(target, other);
        }
    }

    fn offer(&mut self) -> (Point, u8, f64) {
        let kinds = self.activities.len();
        let kind = self.rng.random_range(0..kinds) as u8;
        let possible = self.activities[usize::from(kind)].total() > 0.0;
        let target = possible.then(|| self.propose(kind, NOBODY)).flatten();
        target.map_or(([0.0; 2], kind, 0.0), |at| {
            (at, kind, kinds as f64 * self.log_weight(at, kind, NOBODY).exp())
        })
    }

    fn insert(&mut self, point: Point, kind: u8) {
        self.crowd.push(point, kind);
        self.stayed.push(false);
    }
}
