//! The Metropolis-Hastings chain of a pairwise Gibbs process (Geyer and Møller, 1994).
//!
//! Births and jumps are proposed from the activity itself, which cancels from their acceptance
//! ratio. Short nudges keep a tight packing moving when no jump finds room.

use rand::RngExt;

use crate::activity::Activity;
use crate::geometry::{CellList, Point};
use crate::interaction::Pair;
use crate::runtime::Stream;

/// Stands for no point of the list.
pub const NOBODY: usize = usize::MAX;

/// The log of the interaction's factor for a point at `location`, ignoring point `skip`.
#[inline]
pub fn log_factor(
    list: &CellList,
    pair: &Pair,
    strength: f64,
    location: Point,
    skip: usize,
) -> f64 {
    let (mut statistic, mut blocked) = (0.0, false);
    list.for_each_near(location, |index, distance| {
        if index != skip {
            blocked |= pair.forbids(distance);
            statistic += pair.statistic(distance);
        }
    });
    if blocked { f64::NEG_INFINITY } else { strength * statistic }
}

/// Proposals of one kind, made and accepted.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    tried: u64,
    accepted: u64,
}

impl Tally {
    #[inline]
    fn count(&mut self, accepted: bool) {
        self.tried += 1;
        self.accepted += u64::from(accepted);
    }

    /// The share accepted, never quite zero.
    pub fn rate(&self) -> f64 {
        (self.accepted as f64 + 0.5) / (self.tried as f64 + 1.0)
    }
}

pub struct Chain<'a> {
    activity: &'a Activity,
    pair: Pair,
    strength: f64,
    fixed_count: bool,
    list: CellList,
    rng: Stream,
    /// The greatest length of a nudge along each axis.
    pub stride: f64,
    pub nudges: Tally,
    /// The proposals that take a point away from its place: jumps, or deaths if the count is free.
    pub departures: Tally,
}

impl<'a> Chain<'a> {
    pub fn new(
        activity: &'a Activity,
        pair: Pair,
        strength: f64,
        points: &[Point],
        fixed_count: bool,
        rng: Stream,
    ) -> Self {
        let mut list = CellList::new(activity.window().frame(), pair.reach(), points.len() + 4);
        points.iter().for_each(|&point| list.push(point));
        let (nudges, departures) = Default::default();
        Self {
            activity,
            pair,
            strength,
            fixed_count,
            list,
            rng,
            stride: pair.reach() / 2.0,
            nudges,
            departures,
        }
    }

    pub fn points(&self) -> &[Point] {
        self.list.points()
    }

    pub fn reach(&self) -> f64 {
        self.pair.reach()
    }

    /// The proposals in which each point meets each kind of proposal about once.
    pub fn sweep_length(&self) -> u64 {
        let count = self.points().len() as u64;
        if self.fixed_count { 2 * count } else { 4 * (count + 2) }
    }

    #[inline]
    fn log_factor(&self, location: Point, skip: usize) -> f64 {
        log_factor(&self.list, &self.pair, self.strength, location, skip)
    }

    /// Accepts with probability `odds` exp(`log_gain`).
    #[inline]
    fn accepts(&mut self, odds: f64, log_gain: f64) -> bool {
        let ratio = if log_gain == 0.0 { odds } else { odds * log_gain.exp() };
        ratio >= 1.0 || self.rng.random::<f64>() < ratio
    }

    #[inline]
    fn try_move(&mut self, index: usize, target: Point, odds: f64) -> bool {
        let arriving = self.log_factor(target, index);
        // Under repulsion, no place is better than a free one.
        let accepted = (arriving == 0.0 && odds >= 1.0 && self.strength <= 0.0)
            || (arriving > f64::NEG_INFINITY && {
                let leaving = if self.strength == 0.0 {
                    0.0
                } else {
                    self.log_factor(self.points()[index], index)
                };
                self.accepts(odds, arriving - leaving)
            });
        if accepted {
            self.list.relocate(index, target);
        }
        accepted
    }

    #[inline]
    fn jump(&mut self, index: usize) -> bool {
        let target = self.activity.draw(&mut self.rng);
        self.try_move(index, target, 1.0)
    }

    #[inline]
    fn nudge(&mut self, index: usize) {
        let origin = self.points()[index];
        let target = origin
            .map(|coordinate| coordinate + self.stride * (2.0 * self.rng.random::<f64>() - 1.0));
        let activity = self.activity.at(target);
        let accepted =
            activity > 0.0 && self.try_move(index, target, activity / self.activity.at(origin));
        self.nudges.count(accepted);
    }

    fn birth(&mut self) {
        let (target, count) = (self.activity.draw(&mut self.rng), self.points().len());
        if self.accepts(self.activity.total() / (count + 1) as f64, self.log_factor(target, NOBODY))
        {
            self.list.push(target);
        }
    }

    fn death(&mut self, index: usize) {
        let odds = self.points().len() as f64 / self.activity.total();
        let accepted = self.accepts(odds, -self.log_factor(self.points()[index], index));
        if accepted {
            self.list.swap_remove(index);
        }
        self.departures.count(accepted);
    }

    /// Makes `steps` proposals.
    pub fn advance(&mut self, steps: u64) {
        for step in 0..steps {
            // A birth must be as likely as a death at every step; other kinds may take turns.
            let kind =
                if self.fixed_count { step % 2 } else { u64::from(self.rng.random::<u32>() % 4) };
            if kind == 2 {
                self.birth();
            } else if !self.points().is_empty() {
                let index = self.rng.random_range(0..self.points().len() as u32) as usize;
                match kind {
                    0 if self.fixed_count => {
                        let accepted = self.jump(index);
                        self.departures.count(accepted);
                    }
                    0 => drop(self.jump(index)),
                    1 => self.nudge(index),
                    _ => self.death(index),
                }
            }
        }
    }
}
