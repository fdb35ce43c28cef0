//! The Metropolis-Hastings chain of a point process (Geyer and Møller, 1994).
//!
//! Births and jumps are proposed from the activity itself, which cancels from their acceptance
//! ratio. Short nudges keep a tight packing moving when no jump finds room.

use rand::RngExt;
use rand_distr::Exp1;

use crate::activity::{Activity, BATCH};
use crate::geometry::Point;
use crate::runtime::Stream;

/// A pattern that knows how its interaction's factor responds to a change.
pub trait Configuration {
    fn points(&self) -> &[Point];

    fn reach(&self) -> f64;

    /// The change in the log factor on adding a point.
    fn log_birth(&mut self, target: Point) -> f64;

    /// The change in the log factor on removing a point.
    fn log_death(&self, index: usize) -> f64;

    /// Whether moving a point loses less than `margin` of the log factor.
    fn allows_move(&mut self, index: usize, target: Point, margin: f64) -> bool;

    /// Adds the point that [`log_birth`](Self::log_birth) was just asked about.
    fn push(&mut self, target: Point);

    /// Makes the move that [`allows_move`](Self::allows_move) was just asked about.
    fn relocate(&mut self, index: usize, target: Point);

    fn swap_remove(&mut self, index: usize);
}

/// Proposals of one kind, made and accepted.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    tried: u64,
    accepted: u64,
}

impl Tally {
    #[inline(always)]
    fn count(&mut self, accepted: bool) {
        self.tried += 1;
        self.accepted += u64::from(accepted);
    }

    /// The share accepted, never quite zero.
    pub fn rate(&self) -> f64 {
        (self.accepted as f64 + 0.5) / (self.tried as f64 + 1.0)
    }
}

pub struct Chain<'a, C> {
    activity: &'a Activity,
    pattern: C,
    fixed_count: bool,
    rng: Stream,
    /// Locations drawn ahead, and how many of them are left.
    targets: [Point; BATCH],
    targets_left: usize,
    /// The greatest length of a nudge along each axis; `None` for no nudges.
    pub stride: Option<f64>,
    pub nudges: Tally,
    /// The proposals that take a point away from its place: jumps, or deaths if the count is free.
    pub departures: Tally,
}

impl<'a, C: Configuration> Chain<'a, C> {
    pub fn new(activity: &'a Activity, pattern: C, fixed_count: bool, rng: Stream) -> Self {
        let targets = [[0.0; 2]; BATCH];
        let (targets_left, stride, nudges, departures) = Default::default();
        Self {
            activity,
            pattern,
            fixed_count,
            rng,
            targets,
            targets_left,
            stride,
            nudges,
            departures,
        }
    }

    #[inline(always)]
    pub fn points(&self) -> &[Point] {
        self.pattern.points()
    }

    pub fn reach(&self) -> f64 {
        self.pattern.reach()
    }

    /// The proposals in which each point meets each kind of proposal about once.
    pub fn sweep_length(&self) -> u64 {
        let (count, kinds) = (self.points().len() as u64, 1 + u64::from(self.stride.is_some()));
        if self.fixed_count { kinds * count } else { 2 * kinds * (count + 2) }
    }

    #[inline(always)]
    fn next_target(&mut self) -> Point {
        if self.targets_left == 0 {
            (self.targets, self.targets_left) = (self.activity.draw_batch(&mut self.rng), BATCH);
        }
        self.targets_left -= 1;
        self.targets[self.targets_left]
    }

    #[inline(always)]
    fn any_index(&mut self) -> usize {
        ((u128::from(self.rng.random::<u64>()) * self.points().len() as u128) >> 64) as usize
    }

    #[inline(always)]
    fn accepts(&mut self, log_ratio: f64) -> bool {
        log_ratio + self.rng.sample::<f64, _>(Exp1) > 0.0
    }

    #[inline(always)]
    fn try_move(&mut self, index: usize, target: Point, log_odds: f64) -> bool {
        let accepted =
            self.pattern.allows_move(index, target, log_odds + self.rng.sample::<f64, _>(Exp1));
        if accepted {
            self.pattern.relocate(index, target);
        }
        accepted
    }

    #[inline(always)]
    fn jump(&mut self) {
        let (index, target) = (self.any_index(), self.next_target());
        let accepted = self.try_move(index, target, 0.0);
        self.departures.count(accepted);
    }

    #[inline(always)]
    fn nudge(&mut self, stride: f64) {
        let index = self.any_index();
        let Some(&origin) = self.points().get(index) else { return };
        let target =
            origin.map(|coordinate| coordinate + stride * (2.0 * self.rng.random::<f64>() - 1.0));
        let odds = self.activity.at(target) / self.activity.at(origin);
        let accepted =
            odds > 0.0 && self.try_move(index, target, if odds == 1.0 { 0.0 } else { odds.ln() });
        self.nudges.count(accepted);
    }

    #[inline(always)]
    fn birth_or_death(&mut self) {
        let log_room = |count: usize| (self.activity.total() / count as f64).ln();
        let count = self.points().len();
        if self.rng.random() {
            let (log_odds, target) = (log_room(count + 1), self.next_target());
            let log_gain = self.pattern.log_birth(target);
            if self.accepts(log_odds + log_gain) {
                self.pattern.push(target);
            }
        } else if count > 0 {
            let (log_odds, index) = (-log_room(count), self.any_index());
            let accepted = self.accepts(log_odds + self.pattern.log_death(index));
            if accepted {
                self.pattern.swap_remove(index);
            }
            self.departures.count(accepted);
        }
    }

    /// Makes `steps` proposals, with the widest vector instructions that the processor has.
    pub fn advance(&mut self, steps: u64) {
        pulp::Arch::new().dispatch(Advance(self, steps));
    }
}

/// A closure would be compiled apart from its caller, without the caller's instructions.
struct Advance<'c, 'a, C>(&'c mut Chain<'a, C>, u64);

impl<C: Configuration> pulp::WithSimd for Advance<'_, '_, C> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self(chain, steps) = self;
        for step in 0..steps {
            match chain.stride {
                Some(stride) if step % 2 == 1 => chain.nudge(stride),
                _ if chain.fixed_count => chain.jump(),
                _ => chain.birth_or_death(),
            }
        }
    }
}
