//! Draws from Poisson and Gibbs models.

mod chain;
mod energy;
mod packing;
mod schedule;

use rand_distr::{Distribution, Poisson};
use rayon::prelude::*;

use crate::activity::Activity;
use crate::geometry::Point;
use crate::interaction::Pair;
use crate::runtime::{Monitor, Stream, streams};
use crate::{Error, Result};
use chain::Chain;
use energy::Energy;

/// The most points in one pattern.
pub const MAX_POINTS: usize = 10_000_000;

/// One pattern to draw.
#[derive(Debug, Clone, Copy)]
pub struct Request<'a> {
    /// The activity, with its window.
    pub activity: &'a Activity,
    /// The number of points, if it is fixed.
    pub count: Option<usize>,
}

/// How patterns are drawn.
#[derive(Debug, Clone, Copy)]
pub struct Sampler {
    /// The interaction.
    pub pair: Pair,
    /// Its strength θ.
    pub strength: f64,
    /// The number of proposals; `None` lets each chain choose from how freely its points move.
    pub steps: Option<u64>,
}

/// A drawn pattern.
#[derive(Debug, Clone, PartialEq)]
pub struct Drawn {
    /// The points.
    pub points: Vec<Point>,
    /// The number of Metropolis-Hastings proposals made.
    pub steps: u64,
}

fn too_many() -> Error {
    Error::TooLarge(format!("A pattern may have at most {MAX_POINTS} points."))
}

fn poisson_count(mean: f64, rng: &mut Stream) -> Result<usize> {
    Ok(Poisson::new(mean).map_err(|_| too_many())?.sample(rng) as usize)
}

impl Sampler {
    /// Draws the patterns in parallel, each from its own stream.
    pub fn draw(&self, requests: &[Request], seed: u64, monitor: &Monitor) -> Result<Vec<Drawn>> {
        let work: Vec<(&Request, Stream)> = requests.iter().zip(streams(seed)).collect();
        let draw = |(request, rng): (&Request, Stream)| {
            monitor.check()?;
            self.draw_one(request, rng, monitor).inspect(|_| monitor.advance())
        };
        work.into_par_iter().with_max_len(8).map(draw).collect()
    }

    /// The interaction with a vanishing or infinitely strong soft part folded away.
    fn simplified(&self) -> Pair {
        let Pair { radius, hard_core, .. } = self.pair;
        match self.strength {
            0.0 => Pair { hard_core, ..Pair::default() },
            f64::NEG_INFINITY => Pair { hard_core: hard_core.max(radius), ..Pair::default() },
            _ => self.pair,
        }
    }

    fn draw_one(&self, request: &Request, mut rng: Stream, monitor: &Monitor) -> Result<Drawn> {
        let (Request { activity, count }, pair) = (*request, self.simplified());
        let strength = if pair.shape.is_some() { self.strength } else { 0.0 };
        match count {
            Some(count) if count > MAX_POINTS => return Err(too_many()),
            Some(1..) if activity.total() == 0.0 => {
                return Err(Error::Invalid("The activity is zero throughout the window.".into()));
            }
            None if strength > 0.0 && pair.hard_core == 0.0 => {
                return Err(Error::Invalid(
                    "Attraction defines no process unless the count is fixed.".into(),
                ));
            }
            _ if count == Some(0) || activity.total() == 0.0 => {
                return Ok(Drawn { points: Vec::new(), steps: 0 });
            }
            _ => {}
        }
        if pair.reach() == 0.0 || count == Some(1) {
            let count = count.map_or_else(|| poisson_count(activity.total(), &mut rng), Ok)?;
            if count > MAX_POINTS {
                return Err(too_many());
            }
            return Ok(Drawn {
                points: (0..count).map(|_| activity.draw(&mut rng)).collect(),
                steps: 0,
            });
        }
        let energy = Energy::new(pair, strength);
        let start = match count {
            Some(count) => packing::with_count(activity, &energy, count, &mut rng, monitor)?,
            None => packing::by_thinning(activity, &energy, &mut rng, monitor)?,
        };
        let mut chain = Chain::new(activity, energy, start, count.is_some(), rng);
        let steps = schedule::run(&mut chain, self.steps, monitor)?;
        Ok(Drawn { points: chain.points().to_vec(), steps })
    }
}
