use super::chain::Configuration;
use crate::geometry::{CellList, Point};
pub use crate::interaction::NOBODY;
use crate::interaction::Pair;

/// The interaction, ready to be asked about one location at a time.
#[derive(Debug, Clone, Copy)]
pub struct Energy {
    pub pair: Pair,
    strength: f64,
    counts_pairs: bool,
}

impl Energy {
    pub fn new(pair: Pair, strength: f64) -> Self {
        Self { pair, strength, counts_pairs: pair.shape.is_some_and(|shape| shape.counts_pairs()) }
    }

    #[inline(always)]
    fn blocks(&self, list: &CellList, location: Point, skip: usize) -> bool {
        self.pair.hard_core > 0.0 && list.count_closer(location, self.pair.hard_core, skip) > 0
    }

    /// The log of the soft part's factor for a point at `location`, ignoring point `skip`.
    #[inline(always)]
    fn soft(&self, list: &CellList, location: Point, skip: usize) -> f64 {
        let mut statistic = 0.0;
        if self.counts_pairs {
            statistic = list.count_closer(location, self.pair.radius, skip) as i64 as f64;
        } else if self.pair.shape.is_some() {
            list.for_each_near(location, |index, distance| {
                if index != skip {
                    statistic += self.pair.statistic(distance);
                }
            });
        }
        self.strength * statistic
    }

    /// The same with the hard core.
    #[inline(always)]
    pub fn log_factor(&self, list: &CellList, location: Point, skip: usize) -> f64 {
        if self.blocks(list, location, skip) {
            f64::NEG_INFINITY
        } else {
            self.soft(list, location, skip)
        }
    }
}

/// A pattern under a pair interaction.
pub struct Pairwise {
    pub energy: Energy,
    pub list: CellList,
}

impl Configuration for Pairwise {
    #[inline(always)]
    fn points(&self) -> &[Point] {
        self.list.points()
    }

    fn reach(&self) -> f64 {
        self.energy.pair.reach()
    }

    #[inline(always)]
    fn log_birth(&mut self, target: Point) -> f64 {
        self.energy.log_factor(&self.list, target, NOBODY)
    }

    #[inline(always)]
    fn log_death(&self, index: usize) -> f64 {
        -self.energy.soft(&self.list, self.points()[index], index)
    }

    #[inline(always)]
    fn allows_move(&mut self, index: usize, target: Point, margin: f64) -> bool {
        let margin = margin + self.energy.log_factor(&self.list, target, index);
        // Under repulsion, leaving the old place can only help.
        (margin > 0.0 && self.energy.strength <= 0.0)
            || (margin > f64::NEG_INFINITY && margin + self.log_death(index) > 0.0)
    }

    #[inline(always)]
    fn push(&mut self, target: Point) {
        self.list.push(target);
    }

    #[inline(always)]
    fn relocate(&mut self, index: usize, target: Point) {
        self.list.relocate(index, target);
    }

    #[inline(always)]
    fn swap_remove(&mut self, index: usize) {
        self.list.swap_remove(index);
    }
}
