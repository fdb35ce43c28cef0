//! A determinantal process in continuous space as the state of a chain, in any window and for any
//! activity. A point's factor is its conditional variance given the others.

use rand::RngExt;

use super::request::{Request, poisson_count};
use super::state::{NOBODY, State};
use crate::geometry::{Frame, Point};
use crate::model::activity::Activity;
use crate::model::determinantal::{Inverse, Kernel, NUGGET, ObservedField};
use crate::runtime::{Monitor, Stream};
use crate::vector_math::vectorised;
use crate::{Error, Result};

/// The places that a point tries before it settles for the best.
const TRIES: usize = 200;
/// A conditional variance below this counts as none, since the nugget and rounding make up a good
/// part of it.
const LEAST_VARIANCE: f64 = 1e3 * NUGGET;

pub struct Determinant {
    field: ObservedField,
    /// The power to which the determinant is raised.
    power: f64,
    reach: f64,
}

impl Determinant {
    /// With no points, and room for about `expected` of them in `frame`.
    pub fn empty(kernel: Kernel, power: f64, frame: &Frame, expected: usize) -> Self {
        Self { field: ObservedField::new(kernel, frame, expected), power, reach: kernel.reach() }
    }

    /// Adds points by their conditional variance: `count` of them, or as many as a Poisson process
    /// leaves.
    fn fill(
        &mut self,
        activity: &Activity,
        count: Option<usize>,
        rng: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut offers = match count {
            Some(_) => usize::MAX,
            None => poisson_count(activity.total().min(1e15), rng)?,
        };
        while offers > 0 && count != Some(self.points().len()) {
            let (mut best, mut accepted) = ((0.0, [0.0; 2]), false);
            for _ in 0..TRIES.min(offers) {
                monitor.check()?;
                let location = activity.draw(rng);
                let variance = self.field.look(location, NOBODY);
                (offers, accepted) = (offers - 1, rng.random::<f64>() < variance);
                if accepted || variance > best.0 {
                    best = (variance, location);
                }
                if accepted {
                    break;
                }
            }
            match count {
                None if !accepted => break,
                Some(count) if best.0 < LEAST_VARIANCE => {
                    return Err(Error::BeyondRank(format!(
                        "The kernel has numerical rank about {} in this window, so no pattern has {count} points.",
                        self.points().len()
                    )));
                }
                _ if self.points().len() == Inverse::MAX_POINTS => return Err(Inverse::too_many()),
                _ => {}
            }
            self.field.look(best.1, NOBODY);
            vectorised(
                #[inline(always)]
                || self.place(best.1, NOBODY),
            );
        }
        Ok(())
    }

    /// With points for a chain to start from.
    pub fn start(
        kernel: Kernel,
        request: &Request,
        rng: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (activity, count) = (&request.activities[0], request.count());
        let capacity = activity.window().area() / kernel.reach().powi(2);
        let expected = count.unwrap_or(activity.total().min(capacity) as usize);
        if expected > Inverse::MAX_POINTS {
            return Err(Inverse::too_many());
        }
        // The nugget leaves a little variance everywhere, which a vast activity would fill.
        if count.is_none() && activity.total() * NUGGET > 1.0 + 0.2 * capacity {
            return Err(Error::BeyondRank(
                "At this activity the count exceeds the kernel's numerical rank.".into(),
            ));
        }
        let mut state = Self::empty(kernel, 1.0, activity.window().frame(), expected);
        state.fill(activity, count, rng, monitor).map(|()| state)
    }
}

impl State for Determinant {
    #[inline(always)]
    fn points(&self) -> &[Point] {
        self.field.points()
    }

    fn range(&self) -> f64 {
        self.reach
    }

    #[inline(always)]
    fn log_factor(&mut self, location: Point, _: u8, absent: usize) -> f64 {
        self.power * self.field.look(location, absent).max(0.0).ln()
    }

    #[inline(always)]
    fn own_log_factor(&mut self, index: usize) -> f64 {
        self.power * self.field.own_variance(index).ln()
    }

    #[inline(always)]
    fn place(&mut self, location: Point, absent: usize) {
        self.field.place(location, absent);
    }

    #[inline(always)]
    fn swap_remove(&mut self, index: usize) {
        self.field.swap_remove(index);
    }
}
