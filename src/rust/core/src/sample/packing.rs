//! A valid pattern for a chain to start from.

use std::f64::consts::PI;

use rand::RngExt;

use super::energy::{Energy, NOBODY};
use super::{MAX_POINTS, poisson_count, too_many};
use crate::activity::Activity;
use crate::geometry::{CellList, Point};

use crate::runtime::{Monitor, Stream};
use crate::{Error, Result};

/// The places that a point tries before it settles for a bad one.
const TRIES: usize = 30;
/// The rejections in a row after which a window counts as full.
const FULL_AFTER: usize = 1000;
/// Overlapping points are pushed this much beyond the hard core, so that the pushing ends.
const CLEARANCE: f64 = 1.004;
/// Pushing gives up after this many sweeps without a fall in the overlap by `PROGRESS`.
const PATIENCE: usize = 400;
const PROGRESS: f64 = 0.9;

fn keeps(list: &CellList, energy: &Energy, location: Point, rng: &mut Stream) -> bool {
    rng.random::<f64>() < energy.log_factor(list, location, NOBODY).exp()
}

/// Offers the points of a Poisson process in turn, and keeps each by its interaction so far.
pub fn by_thinning(
    activity: &Activity,
    energy: &Energy,
    rng: &mut Stream,
    monitor: &Monitor,
) -> Result<CellList> {
    let room = activity.window().area() / energy.pair.reach().powi(2);
    let expected = activity.total().min(room);
    if expected > MAX_POINTS as f64 {
        return Err(too_many());
    }
    let mut list = CellList::new(activity.window().frame(), energy.pair.reach(), expected as usize);
    let mut rejected = 0;
    for _ in 0..poisson_count(activity.total().min(1e15), rng)? {
        monitor.check()?;
        let location = activity.draw(rng);
        rejected += 1;
        if keeps(&list, energy, location, rng) {
            list.push(location);
            rejected = 0;
        }
        if rejected == FULL_AFTER {
            break;
        }
        if list.points().len() > MAX_POINTS {
            return Err(too_many());
        }
    }
    Ok(list)
}

/// Places `count` points, none within the hard core of another.
pub fn with_count(
    activity: &Activity,
    energy: &Energy,
    count: usize,
    rng: &mut Stream,
    monitor: &Monitor,
) -> Result<CellList> {
    let (frame, core) = (activity.window().frame(), energy.pair.hard_core);
    let refusal = |verdict: &str| {
        Error::CannotPack(format!("{verdict} {count} points at least {core:.4} apart."))
    };
    // Oler's (1961) inequality, for the frame.
    let most = 2.0 * frame.area() / (3f64.sqrt() * core * core)
        + frame.sides().iter().sum::<f64>() / core
        + 1.0;
    if count as f64 > most {
        return Err(refusal("The window cannot hold"));
    }
    let mut list = CellList::new(frame, energy.pair.reach(), count);
    let mut overlapping = false;
    for _ in 0..count {
        monitor.check()?;
        let kept = (0..TRIES).find_map(|_| {
            let location = activity.draw(rng);
            keeps(&list, energy, location, rng).then_some(location)
        });
        overlapping |= kept.is_none() && core > 0.0;
        list.push(kept.unwrap_or_else(|| activity.draw(rng)));
    }
    if !overlapping {
        return Ok(list);
    }
    let parted = push_apart(activity, list.points(), core, rng, monitor)?;
    let parted = parted.ok_or_else(|| refusal("No way was found to place"))?;
    parted.into_iter().enumerate().for_each(|(index, point)| list.relocate(index, point));
    Ok(list)
}

/// Lets overlapping discs push each other away until none overlap, or progress stops.
fn push_apart(
    activity: &Activity,
    points: &[Point],
    core: f64,
    rng: &mut Stream,
    monitor: &Monitor,
) -> Result<Option<Vec<Point>>> {
    let clear = CLEARANCE * core;
    let mut list = CellList::new(activity.window().frame(), clear, points.len());
    points.iter().for_each(|&point| list.push(point));
    let (mut record, mut waited) = (f64::INFINITY, 0);
    while waited < PATIENCE {
        let mut overlap = 0.0;
        for index in 0..points.len() {
            monitor.check()?;
            let here = list.points()[index];
            let (mut push, mut depth, mut contacts) = ([0.0; 2], 0.0, 0.0);
            list.for_each_near(here, |other, squared| {
                if other != index {
                    let (there, distance) = (list.points()[other], squared.sqrt().max(1e-9 * core));
                    push = [0, 1].map(|side| {
                        push[side] + (clear - distance) / distance * (here[side] - there[side])
                    });
                    depth += (core - distance).max(0.0);
                    contacts += 1.0;
                }
            });
            overlap += depth;
            if contacts > 0.0 {
                // A shake in proportion to the overlap frees discs whose pushes cancel.
                let (angle, shake) = (2.0 * PI * rng.random::<f64>(), 0.5 * depth / contacts);
                let gain = 1.5 / f64::max(contacts, 1.5);
                let step =
                    [gain * push[0] + shake * angle.cos(), gain * push[1] + shake * angle.sin()];
                if let Some(target) = slide(activity, here, step) {
                    list.relocate(index, target);
                }
            }
        }
        if overlap == 0.0 && is_clear(&list, core) {
            return Ok(Some(list.points().to_vec()));
        }
        (record, waited) =
            if overlap < PROGRESS * record { (overlap, 0) } else { (record, waited + 1) };
    }
    Ok(None)
}

/// Takes as much of a step as stays where the activity is positive, along a wall if need be.
fn slide(activity: &Activity, [x, y]: Point, [dx, dy]: Point) -> Option<Point> {
    let targets = [1.0, 0.25].into_iter().flat_map(|part| {
        let (across, up) = (x + part * dx, y + part * dy);
        [[across, up], [across, y], [x, up]]
    });
    targets.into_iter().find(|&target| activity.at(target) > 0.0)
}

fn is_clear(list: &CellList, hard_core: f64) -> bool {
    list.points()
        .iter()
        .enumerate()
        .all(|(index, &point)| list.count_closer(point, hard_core, index) == 0)
}
