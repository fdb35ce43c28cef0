//! Exact draws from a sequential model, in which each point has a density proportional to the
//! conditional intensity given those before it.
//!
//! A place is drawn from the activity, and kept with the chance of its factor over a bound on all
//! factors. A new point changes the factor only within reach, so the bound is renewed there alone,
//! by dividing the squares whose own bounds exceed it.

use std::f64::consts::SQRT_2;

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::Exp1;

use super::proposals::Proposals;
use super::request::{Drawn, Request, draw_each};
use crate::geometry::{CellList, Frame, Point};
use crate::model::{Code, FORBIDDEN, Gibbs, MarkedConfiguration, NOBODY, Peaks, Site};
use crate::runtime::{Monitor, Stream};
use crate::{Error, Result};

/// The bound may exceed the largest log factor by this much without a square being divided.
const SLACK: f64 = 1.0;
/// The most squares that are divided around one point.
const MAX_DIVISIONS: usize = 100;
/// The side of the first squares, as a share of the range.
const SIDE: f64 = 2.0 / 3.0;
const MAX_TRIES: u64 = 1 << 25;
const TRIES_BETWEEN_CHECKS: u64 = 1 << 12;

/// The points so far.
struct Arrived<'a> {
    gibbs: &'a Gibbs,
    log_factors: &'a [f64],
    /// `None` if no factor can exceed one.
    peaks: Option<&'a Peaks>,
    pattern: MarkedConfiguration,
    /// The same points, for searches that reach further by the radius of a square.
    wide: CellList,
    /// For each type, a bound on its log factor but for the points from this index on.
    bounds: Vec<(f64, usize)>,
    site: Site,
    codes: Vec<Code>,
    near: Vec<u32>,
}

impl<'a> Arrived<'a> {
    fn new(
        gibbs: &'a Gibbs,
        (log_factors, peaks): (&'a [f64], Option<&'a Peaks>),
        frame: &Frame,
        count: usize,
    ) -> Self {
        let list = |radius: f64| CellList::new(frame, radius, count);
        let pattern = gibbs.configuration(list(gibbs.search_radius()), Vec::new());
        let wide = list(gibbs.search_radius() * (1.0 + SIDE / SQRT_2));
        let (bounds, (site, codes, near)) = (vec![(0.0, 0); gibbs.types], Default::default());
        Self { gibbs, log_factors, peaks, pattern, wide, bounds, site, codes, near }
    }

    #[inline(always)]
    fn log_factor(&mut self, location: Point, mark: u8) -> f64 {
        self.pattern.gather(location, mark, NOBODY, &mut self.site);
        self.codes.clear();
        self.gibbs.statistics(&self.pattern, &mut self.site, &mut self.codes);
        self.codes.iter().map(|code| self.log_factors[code.index()]).sum()
    }

    /// Puts a point where the log factor was last asked about.
    fn place(&mut self) {
        self.pattern.place(&self.site);
        self.wide.push(self.site.location);
    }

    /// A bound within a square.
    fn bound_in(&mut self, centre: Point, side: f64, mark: u8, peaks: &Peaks) -> f64 {
        self.near.clear();
        self.wide.for_each_near(centre, |index, _| self.near.push(index as u32));
        let (near, pattern) = (self.near.iter().copied(), &self.pattern);
        self.site.set(centre, mark, near, pattern.points(), pattern.marks());
        self.gibbs.bound(pattern, &self.site, side / SQRT_2, peaks)
    }

    /// Raises a `bound` so that it holds within reach of a point.
    fn raise(&mut self, mut bound: f64, [x, y]: Point, mark: u8, peaks: &Peaks) -> f64 {
        let (side, reach) = (SIDE * self.gibbs.search_radius(), self.gibbs.reach());
        let count = (2.0 * reach / side).ceil() as usize;
        let shift = |step: usize| (step as f64 - (count - 1) as f64 / 2.0) * side;
        let centres = (0..count * count).map(|i| [x + shift(i % count), y + shift(i / count)]);
        let mut open: Vec<(f64, Point, f64)> = centres
            .map(|centre| (self.bound_in(centre, side, mark, peaks), centre, side))
            .collect();
        for _ in 0..MAX_DIVISIONS {
            open.retain(|square| square.0 > bound);
            let highest = (0..open.len()).max_by(|&a, &b| open[a].0.total_cmp(&open[b].0));
            let Some(highest) = highest else { break };
            let (most, [x, y], side) = open.swap_remove(highest);
            if most <= self.log_factor([x, y], mark).max(0.0) + SLACK {
                return most;
            }
            for [across, up] in [[-0.25, -0.25], [0.25, -0.25], [-0.25, 0.25], [0.25, 0.25]] {
                let centre = [x + across * side, y + up * side];
                open.push((
                    self.bound_in(centre, side / 2.0, mark, peaks).min(most),
                    centre,
                    side / 2.0,
                ));
            }
        }
        open.iter().for_each(|square| bound = bound.max(square.0));
        bound
    }

    /// A bound on the log factor of a further point of one type, anywhere.
    fn bound(&mut self, mark: u8) -> f64 {
        let Some(peaks) = self.peaks else { return 0.0 };
        let ((mut bound, known), count) =
            (self.bounds[usize::from(mark)], self.wide.points().len());
        for index in known..count {
            bound = self.raise(bound, self.wide.points()[index], mark, peaks);
        }
        self.bounds[usize::from(mark)] = (bound, count);
        bound
    }

    /// Adds a point, and returns the number of places that it tried.
    fn arrive(
        &mut self,
        mark: u8,
        proposals: &mut Proposals,
        rng: &mut Stream,
        monitor: &Monitor,
    ) -> Result<u64> {
        let bound = self.bound(mark);
        for tries in 1..=MAX_TRIES {
            if tries % TRIES_BETWEEN_CHECKS == 1 {
                monitor.check()?;
            }
            let log_factor = self.log_factor(proposals.place(mark, rng), mark);
            if log_factor > bound + 1e-6 {
                return Err(Error::Internal("A factor exceeds its bound.".into()));
            }
            if log_factor + rng.sample::<f64, _>(Exp1) > bound {
                self.place();
                return Ok(tries);
            }
        }
        Err(Error::CannotPack(format!(
            "No place was found for point {}: those before it {}.",
            self.wide.points().len() + 1,
            if bound > 10.0 { "have collapsed into a clump" } else { "leave no room" }
        )))
    }
}

/// For each request, which must have counts, the points that arrive after some `earlier` ones.
/// Their types come in a random order.
pub fn draw_in_sequence(
    gibbs: &Gibbs,
    earlier: (&[Point], &[u8]),
    requests: &[Request],
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<Drawn>> {
    let log_factors = gibbs.log_factors(1.0, FORBIDDEN);
    let only_repels = gibbs.components.iter().all(|component| component.is_pairwise())
        && log_factors.iter().step_by(2).all(|&value| value <= 0.0);
    let peaks = (!only_repels && gibbs.range() > 0.0).then(|| Peaks::new(&log_factors));
    draw_each(requests, seed, monitor, |request, mut rng| {
        if request.is_empty()? {
            return Ok(Drawn::default());
        }
        let counts = (0..).zip(request.counts.iter().flatten());
        let mut marks: Vec<u8> =
            counts.flat_map(|(mark, &count)| std::iter::repeat_n(mark, count)).collect();
        marks.shuffle(&mut rng);
        let (frame, count) =
            (request.activities[0].window().frame(), earlier.0.len() + marks.len());
        let mut arrived = Arrived::new(gibbs, (&log_factors, peaks.as_ref()), frame, count);
        for (&location, &mark) in earlier.0.iter().zip(earlier.1) {
            arrived.log_factor(location, mark);
            arrived.place();
        }
        let mut proposals = Proposals::new(request.activities);
        let tries =
            marks.iter().map(|&mark| arrived.arrive(mark, &mut proposals, &mut rng, monitor));
        let steps = tries.sum::<Result<u64>>()?;
        Ok(Drawn { points: arrived.wide.points()[earlier.0.len()..].to_vec(), marks, steps })
    })
}
