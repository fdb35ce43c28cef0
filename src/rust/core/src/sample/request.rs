//! What is asked of a sampler, and what it gives.

use rand_distr::{Distribution, Poisson};
use rayon::prelude::*;

use crate::geometry::Point;
use crate::model::activity::Activity;
use crate::model::labelling::Labelled;
use crate::runtime::{Monitor, Stream, streams};
use crate::{Error, Result};

/// The most points in one pattern.
pub const MAX_POINTS: usize = 10_000_000;

/// One pattern to draw.
#[derive(Debug, Clone)]
pub struct Request<'a> {
    /// The activity of each type, all in one window.
    pub activities: &'a [Activity],
    /// The number of points of each type, if they are fixed.
    pub counts: Option<Vec<usize>>,
    /// A pattern with those counts, and a length. Each of its points then stays within its square
    /// tile of that side. Only a Gibbs model can be drawn in this way.
    pub tiled: Option<(&'a Labelled, f64)>,
}

/// A drawn pattern.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Drawn {
    /// The points.
    pub points: Vec<Point>,
    /// Their types; empty for a model that cannot have any.
    pub marks: Vec<u8>,
    /// The number of Metropolis-Hastings proposals made.
    pub steps: u64,
}

fn too_many() -> Error {
    Error::TooLarge(format!("A pattern may have at most {MAX_POINTS} points."))
}

/// Refuses a pattern with so many points.
pub fn check_size(points: f64) -> Result<()> {
    if points > MAX_POINTS as f64 { Err(too_many()) } else { Ok(()) }
}

pub fn poisson_count(mean: f64, rng: &mut Stream) -> Result<usize> {
    if mean == 0.0 {
        return Ok(0);
    }
    Ok(Poisson::new(mean).map_err(|_| too_many())?.sample(rng) as usize)
}

/// Draws a pattern for each item in parallel, each from its own stream.
pub fn draw_each<T: Sync>(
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
    /// The number of points of all types, if it is fixed.
    pub fn count(&self) -> Option<usize> {
        self.counts.as_ref().map(|counts| counts.iter().sum())
    }

    /// The integral of the activity, over all types.
    pub fn total(&self) -> f64 {
        self.activities.iter().map(Activity::total).sum()
    }

    /// Whether the pattern must have no points.
    pub(super) fn is_empty(&self) -> Result<bool> {
        let mut wanted = self.counts.iter().flatten().zip(self.activities);
        if wanted.any(|(&count, activity)| count > 0 && activity.total() == 0.0) {
            return Err(Error::Invalid("The activity is zero throughout the window.".into()));
        }
        check_size(self.count().unwrap_or(0) as f64)?;
        Ok(self.count() == Some(0) || self.total() == 0.0)
    }
}
