//! Draws from Poisson, Gibbs and determinantal models.

mod chain;
mod determinant;
mod energy;
mod lattice;
mod normaliser;
mod packing;
mod projection;
mod ring_chain;
mod rings;
mod schedule;
mod stationary;

use rand_distr::{Distribution, Poisson};
use rayon::prelude::*;

use crate::activity::Activity;
use crate::geometry::Point;
use crate::interaction::Pair;
use crate::runtime::{Monitor, Stream, streams};
use crate::{Error, Result};
use chain::Chain;
pub use determinant::draw_determinantal;
use energy::{Energy, Pairwise};
pub use lattice::draw_on_lattice;
pub use normaliser::Factor;
pub use rings::{TypedRequest, draw_on_rings};
pub use stationary::Stationary;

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

/// How Poisson and Gibbs patterns are drawn.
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
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Drawn {
    /// The points.
    pub points: Vec<Point>,
    /// Their types; empty unless the model has types.
    pub types: Vec<u8>,
    /// The number of Metropolis-Hastings proposals made.
    pub steps: u64,
}

fn too_many() -> Error {
    Error::TooLarge(format!("A pattern may have at most {MAX_POINTS} points."))
}

fn poisson_count(mean: f64, rng: &mut Stream) -> Result<usize> {
    Ok(Poisson::new(mean).map_err(|_| too_many())?.sample(rng) as usize)
}

/// Draws a pattern for each item in parallel, each from its own stream.
fn draw_each<T: Sync>(
    items: &[T],
    seed: u64,
    monitor: &Monitor,
    draw: impl Fn(&T, Stream) -> Result<Drawn> + Sync,
) -> Result<Vec<Drawn>> {
    let work: Vec<(&T, Stream)> = items.iter().zip(streams(seed)).collect();
    let watched = |(item, rng): (&T, Stream)| {
        monitor.check()?;
        draw(item, rng).inspect(|_| monitor.advance())
    };
    work.into_par_iter().with_max_len(8).map(watched).collect()
}

impl Request<'_> {
    /// Whether the pattern must have no points.
    fn is_empty(&self) -> Result<bool> {
        match (self.count, self.activity.total()) {
            (Some(1..), 0.0) => {
                Err(Error::Invalid("The activity is zero throughout the window.".into()))
            }
            (count, total) => Ok(count == Some(0) || total == 0.0),
        }
    }
}

impl Sampler {
    /// Draws a pattern for each request.
    pub fn draw(&self, requests: &[Request], seed: u64, monitor: &Monitor) -> Result<Vec<Drawn>> {
        draw_each(requests, seed, monitor, |request, rng| self.draw_one(request, rng, monitor))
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
            None if strength > 0.0 && pair.hard_core == 0.0 => {
                return Err(Error::Invalid(
                    "Attraction defines no process unless the count is fixed.".into(),
                ));
            }
            _ if request.is_empty()? => return Ok(Drawn::default()),
            _ => {}
        }
        if pair.reach() == 0.0 || count == Some(1) {
            let count = count.map_or_else(|| poisson_count(activity.total(), &mut rng), Ok)?;
            if count > MAX_POINTS {
                return Err(too_many());
            }
            return Ok(Drawn {
                types: Vec::new(),
                points: (0..count).map(|_| activity.draw(&mut rng)).collect(),
                steps: 0,
            });
        }
        let energy = Energy::new(pair, strength);
        let start = match count {
            Some(count) => packing::with_count(activity, &energy, count, &mut rng, monitor)?,
            None => packing::by_thinning(activity, &energy, &mut rng, monitor)?,
        };
        schedule::run(
            Chain::new(activity, Pairwise { energy, list: start }, count.is_some(), rng),
            self.steps,
            monitor,
        )
    }
}
