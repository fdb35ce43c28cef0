//! The Metropolis-Hastings chain of a point process (Geyer and Møller, 1994).
//!
//! It makes jumps if the counts are fixed, and births and deaths if not. Short nudges keep a tight
//! packing moving when no jump finds a gap.

use rand::RngExt;
use rand_distr::Exp1;

use super::proposals::{COMPANION_CHANCE, Companions, Proposals};
use super::state::{NOBODY, State};
use crate::geometry::Point;
use crate::model::activity::Activity;
use crate::runtime::Stream;
use crate::vector_math::vectorised;

/// A rare type has few tries to go by, so each type gets so many more at the rate of all together.
const POOLED_TRIES: f64 = 3.0;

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

pub struct Chain<'a, S> {
    pub state: S,
    proposals: Proposals<'a>,
    companions: Option<&'a Companions>,
    pub fixed_count: bool,
    /// The point that jumped last. Taking them in turn leaves none out for long.
    turn: usize,
    rng: Stream,
    /// The greatest length of a nudge along each axis; `None` for no nudges.
    pub stride: Option<f64>,
    pub nudges: Tally,
    /// The side of the square tiles that points must stay in. There are then only nudges, which
    /// come back in at the opposite side.
    pub tile: Option<f64>,
    /// By type, the proposals that take a point away from its place: jumps, or deaths if the count
    /// is free.
    pub departures: Vec<Tally>,
    /// While someone watches, whether each point has stayed near its place; otherwise empty.
    pub stayed: Vec<bool>,
}

impl<'a, S: State> Chain<'a, S> {
    pub fn new(
        state: S,
        activities: &'a [Activity],
        companions: Option<&'a Companions>,
        fixed_count: bool,
        rng: Stream,
    ) -> Self {
        let (stride, nudges, tile, stayed) = Default::default();
        let (proposals, departures) =
            (Proposals::new(activities), vec![Tally::default(); activities.len()]);
        Self {
            state,
            proposals,
            companions,
            fixed_count,
            turn: 0,
            rng,
            stride,
            nudges,
            tile,
            departures,
            stayed,
        }
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.state.points().len()
    }

    /// The share of departures that succeed: of all points, and of the type that finds them
    /// hardest.
    pub fn departure_rates(&self) -> [f64; 2] {
        let sum = |of: fn(&Tally) -> u64| self.departures.iter().map(of).sum();
        let pooled =
            Tally { tried: sum(|tally| tally.tried), accepted: sum(|tally| tally.accepted) }.rate();
        let of_type = |tally: &Tally| {
            (tally.accepted as f64 + POOLED_TRIES * pooled) / (tally.tried as f64 + POOLED_TRIES)
        };
        [pooled, self.departures.iter().map(of_type).fold(pooled, f64::min)]
    }

    /// The proposals in which each point meets each kind of proposal about once.
    pub fn sweep_length(&self) -> u64 {
        let (count, kinds) = (self.count() as u64, 1 + u64::from(self.stride.is_some()));
        if self.fixed_count { kinds * count } else { 2 * kinds * (count + 2) }
    }

    #[inline(always)]
    fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.rng.random::<u64>()) * count as u128) >> 64) as usize
    }

    /// The law of companions, if there are points besides `absent` to accompany, and their number.
    #[inline(always)]
    fn companions(&self, absent: usize) -> Option<(&'a Companions, usize)> {
        let companions = self.companions.filter(|_| S::KNOWS_NEIGHBOURS)?;
        Some((companions, self.count() - usize::from(absent != NOBODY)))
            .filter(|&(_, others)| others > 0)
    }

    /// A place for a point, unless the proposal falls where there is no activity.
    #[inline(always)]
    fn propose(&mut self, mark: u8, absent: usize) -> Option<Point> {
        let Some((companions, others)) =
            self.companions(absent).filter(|_| self.rng.random_bool(COMPANION_CHANCE))
        else {
            return Some(self.proposals.place(mark, &mut self.rng));
        };
        let other = self.below(others);
        let place = companions
            .draw(self.state.points()[other + usize::from(other >= absent)], &mut self.rng);
        (self.proposals.activities[usize::from(mark)].at(place) > 0.0).then_some(place)
    }

    /// The log of the density of [`propose`](Self::propose) over that of the activity, at the place
    /// that the state was last asked about (0) or at the last point (1).
    #[inline(always)]
    fn log_preference(&self, which: usize, place: Point, mark: u8, absent: usize) -> f64 {
        let Some((companions, others)) = self.companions(absent) else { return 0.0 };
        let activity = &self.proposals.activities[usize::from(mark)];
        let beside = companions.density(self.state.last_neighbours()[which]) / others as f64;
        let ratio = if beside > 0.0 {
            beside * activity.total() / (activity.at(place) * activity.largest())
        } else {
            0.0
        };
        (1.0 - COMPANION_CHANCE + COMPANION_CHANCE * ratio).ln()
    }

    /// The log factor of a proposed point, less its preference.
    #[inline(always)]
    fn log_weight(&mut self, place: Point, mark: u8, absent: usize) -> f64 {
        self.state.log_factor(place, mark, absent) - self.log_preference(0, place, mark, absent)
    }

    #[inline(always)]
    fn own_log_weight(&mut self, index: usize) -> f64 {
        let log_factor = self.state.own_log_factor(index);
        log_factor
            - self.log_preference(1, self.state.points()[index], self.state.mark(index), index)
    }

    /// A margin for which a ratio r passes, as log r + margin > 0, with chance min(1, r).
    #[inline(always)]
    fn margin(&mut self) -> f64 {
        self.rng.sample(Exp1)
    }

    /// Whether a move with this margin, the new place's weight included, is accepted.
    #[inline(always)]
    fn allows(&mut self, margin: f64, own: impl FnOnce(&mut Self) -> f64) -> bool {
        // Under repulsion, leaving the old place can only help.
        (margin > 0.0 && self.state.repels()) || (margin > f64::NEG_INFINITY && margin > own(self))
    }

    /// Moves the next point anywhere. With `retype` it also draws a new type, so that only the
    /// total count is fixed.
    #[inline(always)]
    pub fn jump(&mut self, retype: bool) {
        let index = if self.turn + 1 < self.count() { self.turn + 1 } else { 0 };
        self.turn = index;
        let mark = if retype { self.proposals.mark(&mut self.rng) } else { self.state.mark(index) };
        let Some(place) = self.propose(mark, index) else {
            return self.departures[usize::from(mark)].count(false);
        };
        let margin = self.margin() + self.log_weight(place, mark, index);
        let accepted = self.allows(
            margin,
            #[inline(always)]
            |chain| chain.own_log_weight(index),
        );
        if accepted {
            self.state.place(place, index);
            self.stayed.get_mut(index).into_iter().for_each(|stayed| *stayed = false);
        }
        self.departures[usize::from(mark)].count(accepted);
    }

    #[inline(always)]
    pub fn nudge(&mut self, stride: f64) {
        let index = self.below(self.count());
        let Some(&origin) = self.state.points().get(index) else { return };
        let place = origin.map(|along| {
            let moved = along + stride * (2.0 * self.rng.random::<f64>() - 1.0);
            self.tile.map_or(moved, |side| (along / side).floor() * side + moved.rem_euclid(side))
        });
        let mark = self.state.mark(index);
        let activity = &self.proposals.activities[usize::from(mark)];
        let odds = activity.at(place) / activity.at(origin);
        let accepted = odds > 0.0 && {
            let margin = self.margin() + if odds == 1.0 { 0.0 } else { odds.ln() };
            let margin = margin + self.state.log_factor(place, mark, index);
            self.allows(
                margin,
                #[inline(always)]
                |chain| chain.state.own_log_factor(index),
            )
        };
        if accepted {
            self.state.place(place, index);
        }
        self.nudges.count(accepted);
    }

    /// A further point and its type, with the log of a weight whose mean, times the total activity,
    /// is the integral of the conditional intensity.
    #[inline(always)]
    pub fn offer(&mut self) -> Option<(Point, u8, f64)> {
        let mark = self.proposals.mark(&mut self.rng);
        let place = self.propose(mark, NOBODY)?;
        Some((place, mark, self.log_weight(place, mark, NOBODY)))
    }

    #[inline(always)]
    fn birth_or_death(&mut self) {
        let (count, total) = (self.count(), self.proposals.total);
        if self.rng.random() {
            let Some((place, _, log_weight)) = self.offer() else { return };
            if (total / (count + 1) as f64).ln() + log_weight + self.margin() > 0.0 {
                self.state.place(place, NOBODY);
                if !self.stayed.is_empty() {
                    self.stayed.push(false);
                }
            }
        } else if count > 0 {
            let index = self.below(count);
            let accepted = self.margin() > (total / count as f64).ln() + self.own_log_weight(index);
            self.departures[usize::from(self.state.mark(index))].count(accepted);
            if accepted {
                self.state.swap_remove(index);
                if !self.stayed.is_empty() {
                    self.stayed.swap_remove(index);
                }
            }
        }
    }

    /// Makes `steps` proposals, with the widest vector instructions that the processor has.
    pub fn advance(&mut self, steps: u64) {
        vectorised(
            #[inline(always)]
            || {
                if self.fixed_count && self.stride.is_none() {
                    // The commonest case is worth a loop without the others.
                    for _ in 0..steps {
                        self.jump(false);
                    }
                    return;
                }
                for step in 0..steps {
                    match self.stride {
                        Some(stride) if step % 2 == 1 || self.tile.is_some() => self.nudge(stride),
                        _ if self.fixed_count => self.jump(false),
                        _ => self.birth_or_death(),
                    }
                }
            },
        );
    }
}
