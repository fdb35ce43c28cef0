//! When successive snapshots hold the same people, someone who stands still looks like a sharp peak
//! of the activity. A stay of L snapshots is one observation counted L times, so the smoothing
//! discounts its evidence by the mean length of the stay that a point belongs to.
//!
//! The study `calibration` shows how the constants here tell repeated points from fresh ones.

use crate::Result;
use crate::geometry::{CellList, Point, nearest_distances};
use crate::runtime::Monitor;

/// A point has stayed if it is within this share of the median nearest-neighbour distance.
const CLOSE: f64 = 0.25;
const FEWEST_PATTERNS: usize = 6;

/// For each point, the nearest of `others` within `close` if there is one, and how many there are.
fn matches(points: &[Point], others: &[Point], close: f64) -> Vec<(Option<usize>, usize)> {
    let list = CellList::of(others, close);
    let of_point = |&point: &Point| {
        let (mut nearest, mut count) = ((None, f64::INFINITY), 0);
        list.for_each_near(point, |index, squared| {
            nearest = if squared < nearest.1 { (Some(index), squared) } else { nearest };
            count += 1;
        });
        (nearest.0, count)
    };
    points.iter().map(of_point).collect()
}

/// Whether points lie close to those of the next pattern far more often than to distant ones': by
/// five standard errors, by 30%, and for one point in a hundred.
fn points_linger(patterns: &[Vec<Point>], close: f64, monitor: &Monitor) -> Result<bool> {
    let pairs_at = |lag: usize| {
        patterns.iter().zip(patterns.iter().cycle().skip(lag)).try_fold(
            [0.0; 2],
            |[near, all], (a, b)| {
                let found: usize = matches(a, b, close).iter().map(|(_, count)| count).sum();
                monitor.check().map(|()| [near + found as f64, all + (a.len() * b.len()) as f64])
            },
        )
    };
    let (next, far, further) =
        (pairs_at(1)?, pairs_at(patterns.len() / 2 - 1)?, pairs_at(patterns.len() / 2)?);
    let expected = next[1] * (far[0] + further[0]) / (far[1] + further[1]).max(1.0);
    let points = patterns.iter().map(Vec::len).sum::<usize>() as f64;
    Ok(next[0] - expected
        > (5.0 * (2.0 * expected + 1.0).sqrt()).max(0.3 * expected).max(0.01 * points))
}

/// The distance within which a point has stayed.
fn closeness(patterns: &[Vec<Point>]) -> f64 {
    let mut nearest: Vec<f64> =
        patterns.iter().flat_map(|points| nearest_distances(points)).collect();
    nearest.retain(|distance| distance.is_finite());
    nearest.sort_by(f64::total_cmp);
    CLOSE * nearest.get(nearest.len() / 2).copied().unwrap_or(0.0)
}

/// For each point, the number of patterns in a row that have held it, its own included.
fn ages<'a>(patterns: impl Iterator<Item = &'a Vec<Point>>, close: f64) -> Vec<Vec<f64>> {
    let (mut ages, mut before): (Vec<Vec<f64>>, &[Point]) = (Vec::new(), &[]);
    for points in patterns {
        let age = |&(nearest, _): &(Option<usize>, usize)| {
            1.0 + nearest.map_or(0.0, |index| ages[ages.len() - 1][index])
        };
        ages.push(matches(points, before, close).iter().map(age).collect());
        before = points;
    }
    ages
}

/// For each point of patterns in time order, the length of the stay that it belongs to.
pub fn stay_lengths(patterns: &[Vec<Point>]) -> Vec<Vec<f64>> {
    let close = closeness(patterns).max(f64::MIN_POSITIVE);
    let (mut lengths, ahead) = (ages(patterns.iter(), close), ages(patterns.iter().rev(), close));
    let both = lengths.iter_mut().flatten().zip(ahead.iter().rev().flatten());
    both.for_each(|(length, ahead)| *length += ahead - 1.0);
    lengths
}

/// The factor, at least one, by which patterns in time order overstate their evidence.
pub fn repetition_factor(patterns: &[Vec<Point>], monitor: &Monitor) -> Result<f64> {
    let close = closeness(patterns);
    if patterns.len() < FEWEST_PATTERNS || close == 0.0 || !points_linger(patterns, close, monitor)?
    {
        return Ok(1.0);
    }
    // The ages within a stay of length L, doubled and less one, sum to L².
    let total: f64 = ages(patterns.iter(), close).iter().flatten().map(|age| 2.0 * age - 1.0).sum();
    Ok(total / patterns.iter().map(Vec::len).sum::<usize>() as f64)
}
