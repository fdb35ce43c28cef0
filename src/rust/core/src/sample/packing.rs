//! A valid pattern for a chain to start from.

use std::f64::consts::PI;

use rand::RngExt;

use super::proposals::Proposals;
use super::request::{check_size, poisson_count};
use super::state::{NOBODY, State};
use crate::geometry::{CellList, Point};
use crate::model::activity::Activity;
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

fn keeps(state: &mut impl State, location: Point, mark: u8, rng: &mut Stream) -> bool {
    rng.random::<f64>() < state.log_factor(location, mark, NOBODY).exp()
}

/// Offers the points of a Poisson process in turn, and keeps each by its interaction so far.
pub fn by_thinning<S: State>(
    mut state: S,
    activities: &[Activity],
    rng: &mut Stream,
    monitor: &Monitor,
) -> Result<S> {
    let (proposals, mut rejected) = (Proposals::new(activities), 0);
    for _ in 0..poisson_count(proposals.total.min(1e15), rng)? {
        monitor.check()?;
        let mark = proposals.mark(rng);
        let location = activities[usize::from(mark)].draw(rng);
        rejected += 1;
        if keeps(&mut state, location, mark, rng) {
            state.place(location, NOBODY);
            rejected = 0;
        }
        if rejected == FULL_AFTER {
            break;
        }
        check_size(state.points().len() as f64)?;
    }
    Ok(state)
}

/// Places so many points of each type, no two of them closer than `core`. Any longer hard core
/// between some types is left for the chain to work off.
pub fn with_counts<S: State>(
    empty: impl Fn() -> S,
    activities: &[Activity],
    counts: &[usize],
    core: f64,
    rng: &mut Stream,
    monitor: &Monitor,
) -> Result<S> {
    let (frame, count) = (activities[0].window().frame(), counts.iter().sum::<usize>());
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
    let marks: Vec<u8> =
        (0..).zip(counts).flat_map(|(mark, &count)| std::iter::repeat_n(mark, count)).collect();
    let (mut state, mut overlapping) = (empty(), false);
    for &mark in &marks {
        monitor.check()?;
        let mut tries = (0..=TRIES).map(|tried| {
            let location = activities[usize::from(mark)].draw(rng);
            (location, keeps(&mut state, location, mark, rng), tried == TRIES)
        });
        let (location, kept, _) =
            tries.find(|&(_, kept, is_last)| kept || is_last).expect("the last is taken");
        overlapping |= !kept && core > 0.0;
        state.place(location, NOBODY);
    }
    if !overlapping {
        return Ok(state);
    }
    let parted = push_apart(activities, state.points(), &marks, core, rng, monitor)?;
    let mut state = empty();
    for (location, mark) in
        parted.ok_or_else(|| refusal("No way was found to place"))?.into_iter().zip(marks)
    {
        state.log_factor(location, mark, NOBODY);
        state.place(location, NOBODY);
    }
    Ok(state)
}

/// Lets overlapping discs push each other away until none overlap, or progress stops.
fn push_apart(
    activities: &[Activity],
    points: &[Point],
    marks: &[u8],
    core: f64,
    rng: &mut Stream,
    monitor: &Monitor,
) -> Result<Option<Vec<Point>>> {
    let clear = CLEARANCE * core;
    let mut list = CellList::new(activities[0].window().frame(), clear, points.len());
    points.iter().for_each(|&point| list.push(point));
    let (mut record, mut waited) = (f64::INFINITY, 0);
    while waited < PATIENCE {
        let mut overlap = 0.0;
        for (index, &mark) in marks.iter().enumerate() {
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
                if let Some(target) = slide(&activities[usize::from(mark)], here, step) {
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
