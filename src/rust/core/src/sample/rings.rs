//! Draws under [`Rings`], and how long their chains run.
//!
//! Under attraction some points are bound far more tightly than the average one, so the chain is
//! timed by renewals: runs in which nearly every point leaves its place. After a few of these it
//! runs as long again twice over, with nothing left to adapt.

use super::ring_chain::{Field, RingChain};
use super::{Drawn, MAX_POINTS, Request, draw_each, poisson_count, too_many};
use crate::activity::Activity;
use crate::geometry::{CellList, Point};
use crate::interaction::{Crowd, Rings};
use crate::runtime::{Monitor, Stream};
use crate::{Error, Result};

const RENEWALS: usize = 2;
/// One point in this many may stay through a renewal.
const STRAGGLERS: usize = 50;
/// In a packing or a heap too tight for jumps, a renewal ends after this many sweeps.
const MAX_SWEEPS: u64 = 1500;
const STEPS_BETWEEN_CHECKS: u64 = 256;
/// Of the proposals, one in this many is a nudge.
const NUDGE_EVERY: u64 = 4;

/// One pattern to draw.
#[derive(Debug, Clone)]
pub struct TypedRequest<'a> {
    /// The activity of each type, all in one window.
    pub activities: &'a [Activity],
    /// The number of points of each type, if they are fixed.
    pub counts: Option<Vec<usize>>,
}

struct Run<'a> {
    chain: RingChain<'a>,
    fixed_count: bool,
    made: u64,
    monitor: &'a Monitor,
}

impl Run<'_> {
    fn sweep_length(&self) -> u64 {
        (self.chain.stayed.len() as u64 + 4) * if self.fixed_count { 1 } else { 2 }
    }

    fn advance(&mut self, steps: u64) -> Result<()> {
        for _ in 0..steps {
            if self.made.is_multiple_of(STEPS_BETWEEN_CHECKS) {
                self.monitor.check()?;
            }
            self.made += 1;
            match self.made % NUDGE_EVERY {
                0 => self.chain.nudge(),
                _ if self.fixed_count => self.chain.jump(),
                _ => self.chain.birth_or_death(),
            }
        }
        if self.chain.stayed.len() > MAX_POINTS { Err(too_many()) } else { Ok(()) }
    }

    /// Returns the sweeps that it took.
    fn renew(&mut self) -> Result<u64> {
        self.chain.stayed.fill(true);
        let allowed = self.chain.stayed.len() / STRAGGLERS;
        for sweep in 1..MAX_SWEEPS {
            self.advance(self.sweep_length())?;
            let left = self.chain.stayed.iter().filter(|&&stayed| stayed).count();
            if sweep > 4 && left <= allowed && !self.chain.breaks_hard_core() {
                return Ok(sweep);
            }
        }
        Ok(MAX_SWEEPS)
    }

    /// Adds points while nearly every birth succeeds, then runs until the count stops growing.
    fn fill(&mut self) -> Result<()> {
        let mut credit = 20;
        while credit > 0 && self.chain.stayed.len() <= MAX_POINTS {
            self.monitor.check()?;
            credit = if self.chain.birth() { 20.min(credit + 1) } else { credit - 9 };
        }
        loop {
            let before = self.chain.stayed.len() as f64;
            self.renew()?;
            if self.chain.stayed.len() as f64 <= 1.1 * before + 2.0 * before.sqrt() + 2.0 {
                return Ok(());
            }
        }
    }
}

fn independent_points(
    request: &TypedRequest,
    counts: &[usize],
    rng: &mut Stream,
) -> Result<(Vec<Point>, Vec<u8>)> {
    if counts.iter().sum::<usize>() > MAX_POINTS {
        return Err(too_many());
    }
    let (mut points, mut types) = (Vec::new(), Vec::new());
    for (kind, (activity, &count)) in request.activities.iter().zip(counts).enumerate() {
        if !(Request { activity, count: Some(count) }).is_empty()? {
            points.extend((0..count).map(|_| activity.draw(rng)));
            types.resize(points.len(), kind as u8);
        }
    }
    Ok((points, types))
}

fn draw_one(
    field: &Field,
    request: &TypedRequest,
    steps: Option<u64>,
    mut rng: Stream,
    monitor: &Monitor,
) -> Result<Drawn> {
    let (rings, activities) = (field.rings, request.activities);
    let counts = match &request.counts {
        Some(counts) => counts.clone(),
        None if rings.reach() > 0.0 => Vec::new(),
        None => {
            let count =
                |total: f64| if total > 0.0 { poisson_count(total, &mut rng) } else { Ok(0) };
            activities.iter().map(Activity::total).map(count).collect::<Result<_>>()?
        }
    };
    let (points, types) = independent_points(request, &counts, &mut rng)?;
    if rings.reach() == 0.0 || (request.counts.is_some() && points.len() < 2) {
        return Ok(Drawn { points, types, steps: 0 });
    }
    let total: f64 = activities.iter().map(Activity::total).sum();
    let expected =
        if request.counts.is_some() { points.len() } else { (2.0 * total).min(1e6) as usize };
    let mut list = CellList::new(activities[0].window().frame(), rings.reach(), expected);
    points.iter().for_each(|&point| list.push(point));
    let chain = RingChain::new(field, activities, Crowd::new(rings, list, types), rng);
    let mut run = Run { chain, fixed_count: request.counts.is_some(), made: 0, monitor };
    if !run.fixed_count {
        run.fill()?;
    }
    let steps = match steps {
        Some(steps) => steps,
        None => 2 * (0..RENEWALS).map(|_| run.renew()).sum::<Result<u64>>()? * run.sweep_length(),
    };
    run.advance(steps)?;
    if run.chain.breaks_hard_core() {
        let count = points.len();
        return Err(Error::CannotPack(format!(
            "No room was found for {count} points that keep the hard core."
        )));
    }
    let crowd = &run.chain.crowd;
    Ok(Drawn { points: crowd.points().to_vec(), types: crowd.types().to_vec(), steps: run.made })
}

/// Draws a pattern for each request, with `steps` proposals or as many as each chain needs. A
/// free count needs a model that does not explode.
pub fn draw_on_rings(
    rings: &Rings,
    log_factors: &[f64],
    steps: Option<u64>,
    requests: &[TypedRequest],
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<Drawn>> {
    let field = Field::new(rings, log_factors);
    draw_each(requests, seed, monitor, |request, rng| {
        draw_one(&field, request, steps, rng, monitor)
    })
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::geometry::{Grid, Window};
    use crate::interaction::log_density;
    use crate::runtime::streams;

    /// Means of the count and the log density, from the chain and by weighting Poisson patterns.
    #[test]
    fn draws_match_importance_sampling() {
        let window = Window::rectangle([0.0; 2], [1.0; 2]);
        let grid = Grid::over(window.frame(), [2, 1]);
        let activities = [[3.0, 1.0], [0.5, 2.0]]
            .map(|values| Activity::new(window.clone(), grid, &values).unwrap());
        let values = [f64::NEG_INFINITY, 0.6, -1.0, 0.9, -2.0, -0.3];
        for (saturation, counts) in
            [(None, Some(vec![2, 2])), (Some(1), Some(vec![3, 2])), (Some(2), None)]
        {
            let (rings, request) = (
                Rings::new(&[0.15, 0.3], 2, saturation),
                TypedRequest { activities: &activities, counts },
            );
            let features = |points: &[Point], types: &[u8]| {
                [points.len() as f64, log_density(&rings, &values, points, types)]
            };
            let (mut rng, mut sums) = (streams(1).next().unwrap(), [0.0; 3]);
            for _ in 0..400_000 {
                let free = || {
                    activities
                        .iter()
                        .map(|own| poisson_count(own.total(), &mut rng).unwrap())
                        .collect()
                };
                let counts = request.counts.clone().unwrap_or_else(free);
                let (points, types) = independent_points(&request, &counts, &mut rng).unwrap();
                let [count, log] = features(&points, &types);
                if log.is_finite() {
                    crate::linalg::add_scaled(&mut sums, log.exp(), &[count, log, 1.0]);
                }
            }
            let drawn = draw_on_rings(
                &rings,
                &values,
                None,
                &vec![request; 20_000],
                rng.random(),
                &Monitor::default(),
            )
            .unwrap();
            for feature in 0..2 {
                let sample: Vec<f64> =
                    drawn.iter().map(|own| features(&own.points, &own.types)[feature]).collect();
                let mean = sample.iter().sum::<f64>() / 2e4;
                let error =
                    sample.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() / 2e4;
                assert!(
                    (mean - sums[feature] / sums[2]).abs() <= 4.5 * error + 1e-9,
                    "{saturation:?}: {mean} {sums:?}"
                );
            }
        }
    }
}
