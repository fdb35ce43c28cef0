//! The fast state for one repelling pair potential among points of one type.

use super::state::{NOBODY, State};
use crate::geometry::{CellList, Point};
use crate::model::TIE_SLACK;
use crate::model::pair::{Form, SinglePair};

pub struct Pairwise {
    pub pair: SinglePair,
    /// θ, finite and not positive.
    pub coefficient: f64,
    pub list: CellList,
}

impl Pairwise {
    /// The log of the soft part's factor.
    #[inline(always)]
    fn soft(&self, location: Point, absent: usize) -> f64 {
        let mut statistic = 0.0;
        match self.pair.form {
            Form::None => {}
            Form::Strauss => {
                statistic = self.list.count_closer(location, self.pair.radius * TIE_SLACK, absent)
                    as i64 as f64
            }
            Form::Dgs => self.list.for_each_near(location, |index, squared| {
                if index != absent {
                    statistic += self.pair.statistic(squared);
                }
            }),
        }
        self.coefficient * statistic
    }
}

impl State for Pairwise {
    #[inline(always)]
    fn points(&self) -> &[Point] {
        self.list.points()
    }

    fn range(&self) -> f64 {
        self.pair.reach()
    }

    #[inline(always)]
    fn repels(&self) -> bool {
        true
    }

    #[inline(always)]
    fn log_factor(&mut self, location: Point, _: u8, absent: usize) -> f64 {
        let hard_core = self.pair.hard_core;
        if hard_core > 0.0 && self.list.count_closer(location, hard_core, absent) > 0 {
            return f64::NEG_INFINITY;
        }
        self.soft(location, absent)
    }

    #[inline(always)]
    fn own_log_factor(&mut self, index: usize) -> f64 {
        self.soft(self.points()[index], index)
    }

    #[inline(always)]
    fn place(&mut self, location: Point, absent: usize) {
        if absent == NOBODY {
            self.list.push(location)
        } else {
            self.list.relocate(absent, location)
        }
    }

    #[inline(always)]
    fn swap_remove(&mut self, index: usize) {
        self.list.swap_remove(index);
    }
}
