//! A stationary process, cut to a window and thinned to an intensity.

use std::f64::consts::LN_2;

use puruspe::ln_gamma;
use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::family::{Process, Sampler};
use crate::geometry::{Frame, Grid, Point, ceil_count};
use crate::model::activity::Activity;
use crate::runtime::{Monitor, Stream};
use crate::sample::{Drawn, draw_each};
use crate::{Error, Result};

/// A fixed count is met by drawing again, at most this often.
const MAX_REDRAWS: usize = 2000;
/// Pixels finer than those of a fit may find a slightly higher peak of its intensity.
const PEAK_SLACK: f64 = 1.05;

/// For a bootstrap, a determinantal process is drawn in independent tiles of about so many points.
/// That loses the repulsion of one close pair in twenty, which a variance hardly feels.
const POINTS_PER_TILE: f64 = 100.0;

/// What the draws are for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    FreeCount,
    FixedCount,
    Bootstrap,
}

fn in_tiles(process: &Process, frame: &Frame) -> Result<Sampler> {
    let side = (POINTS_PER_TILE / process.intensity).sqrt();
    let tiles = Grid::over(frame, frame.sides().map(|length| ceil_count(length / side - 0.3)));
    let half = tiles.steps().map(|step| step / 2.0);
    let tile = Frame { low: half.map(|half| -half), high: half };
    let sampler = process.family.sampler(&process.parameters, process.intensity, &tile)?;
    Ok(Box::new(move |rng, monitor| {
        let mut points = Vec::new();
        for [x, y] in (0..tiles.size()).map(|cell| tiles.centre(cell)) {
            let mut drawn = sampler(rng, monitor)?;
            drawn.retain(|point| point[0].abs() < half[0] && point[1].abs() < half[1]);
            points.extend(drawn.iter().map(|point| [x + point[0], y + point[1]]));
        }
        Ok(points)
    }))
}

/// A process that is ready to be drawn with one intensity.
pub struct Thinned<'a> {
    activity: &'a Activity,
    sampler: Sampler,
    /// The share of points kept where the intensity is highest.
    retention: f64,
    /// Whether draws have twice the intensity. Halving them at random gives the process again, and
    /// many more of them can then lead to a fixed count.
    is_doubled: bool,
}

impl<'a> Thinned<'a> {
    pub fn new(process: &Process, activity: &'a Activity, purpose: Purpose) -> Result<Self> {
        let (family, peak) = (process.family, activity.largest());
        let intensity = if family.is_cox() && peak > 0.0 { peak } else { process.intensity };
        if peak > PEAK_SLACK * intensity {
            let fault = "The trend exceeds the intensity of the stationary process, and thinning \
                         cannot add points. Use a window and covariates like the model's.";
            return Err(Error::Invalid(fault.into()));
        }
        let is_doubled = purpose == Purpose::FixedCount && family.is_cox();
        let drawn = intensity * if is_doubled { 2.0 } else { 1.0 };
        let frame = activity.window().frame();
        let sampler = match purpose == Purpose::Bootstrap && family.is_determinantal() {
            true => in_tiles(process, frame)?,
            false => family.sampler(&process.parameters, drawn, frame)?,
        };
        Ok(Self { activity, sampler, retention: peak / intensity, is_doubled })
    }

    pub fn draw(&self, rng: &mut Stream, monitor: &Monitor) -> Result<Vec<Point>> {
        let mut points = (self.sampler)(rng, monitor)?;
        points.retain(|&point| {
            let chance = self.retention * self.activity.at(point);
            chance >= 1.0 || rng.random::<f64>() < chance
        });
        Ok(points)
    }

    fn draw_count(&self, count: usize, rng: &mut Stream, monitor: &Monitor) -> Result<Vec<Point>> {
        let (wanted, mean) = (count as f64, self.activity.total());
        // The log chance that half of so many points are those wanted, up to a constant.
        let log_chance = |all: f64| ln_gamma(all + 1.0) - ln_gamma(all - wanted + 1.0) - all * LN_2;
        let is_likely = self.is_doubled || (wanted - mean).abs() <= 5.0 * mean.sqrt() + 2.0;
        for _ in (0..MAX_REDRAWS).take_while(|_| is_likely) {
            monitor.check()?;
            let mut points = self.draw(rng, monitor)?;
            let is_kept = match self.is_doubled && points.len() >= count {
                true => {
                    rng.random::<f64>().ln()
                        < log_chance(points.len() as f64) - log_chance(2.0 * wanted)
                }
                false => points.len() == count,
            };
            if is_kept {
                return Ok(points.partial_shuffle(rng, count).0.to_vec());
            }
        }
        Err(Error::Invalid(format!(
            "This process has about {mean:.0} points in the window, and next to never {count}."
        )))
    }
}

impl Process {
    /// Draws a pattern for each request: the index of its intensity, and its count if that is
    /// fixed. All counts are fixed, or none.
    pub fn draw(
        &self,
        activities: &[Activity],
        requests: &[(usize, Option<usize>)],
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Vec<Drawn>> {
        let mut counts = vec![Vec::new(); activities.len()];
        requests.iter().for_each(|&(source, count)| counts[source].push(count));
        let of_source = |(source, counts): (usize, &Vec<Option<usize>>)| {
            let has_count = counts.iter().any(Option::is_some);
            let purpose = if has_count { Purpose::FixedCount } else { Purpose::FreeCount };
            let thinned = Thinned::new(self, &activities[source], purpose)?;
            let drawn = draw_each(counts, seed + source as u64, monitor, |count, mut rng| {
                let points = match *count {
                    Some(count) => thinned.draw_count(count, &mut rng, monitor),
                    None => thinned.draw(&mut rng, monitor),
                };
                Ok(Drawn { points: points?, ..Drawn::default() })
            });
            drawn.map(Vec::into_iter)
        };
        let mut drawn = counts.par_iter().enumerate().map(of_source).collect::<Result<Vec<_>>>()?;
        Ok(requests.iter().filter_map(|&(source, _)| drawn[source].next()).collect())
    }
}
