//! Who is where at given moments.
//!
//! A person is present from half a step before a segment to half a step after it, at a position
//! interpolated between its rows.

use super::Tracks;
use crate::Result;
use crate::geometry::{Point, Window};
use crate::runtime::Monitor;

/// A person at a moment.
#[derive(Debug, Clone, Copy)]
pub struct Presence {
    /// The row nearest in time.
    pub row: usize,
    /// The position.
    pub place: Point,
}

/// Calls `visit(moment, presence)`, person by person, for increasing `moments`.
fn for_each_presence(
    tracks: &Tracks,
    moments: &[f64],
    monitor: &Monitor,
    mut visit: impl FnMut(usize, Presence),
) -> Result<()> {
    let time = tracks.time;
    for rows in tracks.segments() {
        monitor.check()?;
        let (mut row, last) = (rows.start, rows.end - 1);
        let margin = tracks.step.min(tracks.gap) / 2.0;
        let first = moments.partition_point(|&moment| moment <= time[row] - margin);
        for (index, &moment) in (first..).zip(&moments[first..]) {
            if moment > time[last] + margin {
                break;
            }
            while row < last && time[row + 1] <= moment {
                row += 1;
            }
            let next = last.min(row + 1);
            let share =
                if next > row { (moment - time[row]) / (time[next] - time[row]) } else { 0.0 };
            let nearest = if share > 0.5 { next } else { row };
            let between = |along: &[f64]| match share {
                1e-4..0.9999 => along[row] + share * (along[next] - along[row]),
                _ => along[nearest],
            };
            visit(index, Presence { row: nearest, place: tracks.position.map(between) });
        }
    }
    Ok(())
}

/// The people at each of some increasing moments.
pub fn present_at(
    tracks: &Tracks,
    moments: &[f64],
    monitor: &Monitor,
) -> Result<Vec<Vec<Presence>>> {
    let mut people = vec![Vec::new(); moments.len()];
    for_each_presence(tracks, moments, monitor, |moment, presence| people[moment].push(presence))?;
    Ok(people)
}

/// At each moment, the people in a window, and those of them whose row is `flagged`.
pub fn occupancy(
    tracks: &Tracks,
    moments: &[f64],
    window: Option<&Window>,
    flagged: impl Fn(usize) -> bool,
    monitor: &Monitor,
) -> Result<[Vec<i32>; 2]> {
    let mut counts = [vec![0; moments.len()], vec![0; moments.len()]];
    for_each_presence(tracks, moments, monitor, |moment, Presence { row, place }| {
        if window.is_none_or(|window| window.contains(place)) {
            counts[0][moment] += 1;
            counts[1][moment] += i32::from(flagged(row));
        }
    })?;
    Ok(counts)
}
