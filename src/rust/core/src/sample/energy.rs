use crate::geometry::{CellList, Point};
use crate::interaction::Pair;

/// Stands for no point of the list.
pub const NOBODY: usize = usize::MAX;

/// The interaction, ready to be asked about one location at a time.
#[derive(Debug, Clone, Copy)]
pub struct Energy {
    pub pair: Pair,
    pub strength: f64,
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
    pub fn soft(&self, list: &CellList, location: Point, skip: usize) -> f64 {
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
