//! Social groups, as the connected sets of people who are near each other, and move alike, for much
//! of their stay.

use std::collections::HashMap;

use super::{Tracks, present_at};
use crate::Result;
use crate::geometry::components;
use crate::geometry::{CellList, Point, neighbour_distances, squared_distance};
use crate::runtime::Monitor;

/// People are looked at no more often than this.
const SHORTEST_TICK: f64 = 0.4;
/// Companions spread out where there is room. They are near within this share of the distance to
/// the fifth neighbour of the more crowded one, between some limits in metres. The study `groups`
/// has the five scenes that set these.
const SHARE_OF_SPACING: f64 = 0.7;
const NEIGHBOUR: usize = 5;
const NEARNESS: [f64; 2] = [1.0, 1.35];

/// What makes two people companions.
#[derive(Debug, Clone, Copy)]
pub struct Company {
    /// They are near each other within this distance; `None` adapts it to the crowd around them.
    pub distance: Option<f64>,
    /// The most by which their velocities may differ meanwhile.
    pub speed: f64,
    /// The least share of the longer stay that they are near.
    pub share: f64,
    /// The least time that they are near.
    pub duration: f64,
}

/// The ticks at which anybody could be present.
fn ticks(tracks: &Tracks, tick: f64) -> Vec<f64> {
    let first = tracks.time.iter().copied().fold(f64::INFINITY, f64::min);
    let number = |row: usize| ((tracks.time[row] - first) / tick).round() as u64;
    let mut spans: Vec<[u64; 2]> =
        tracks.segments().iter().map(|rows| [number(rows.start), number(rows.end - 1)]).collect();
    spans.sort_unstable();
    let (mut ticks, mut next) = (Vec::new(), 0);
    for [start, end] in spans {
        ticks.extend((start.max(next)..=end).map(|number| first + number as f64 * tick));
        next = next.max(end + 1);
    }
    ticks
}

/// The velocity at a row, from the person's rows about a `tick` before and after it.
fn velocity(tracks: &Tracks, row: usize, tick: f64) -> Point {
    let reach = (tick / tracks.step).round().max(1.0) as usize;
    let is_joined = |row: &usize| {
        tracks.id.get(row + 1) == Some(&tracks.id[*row])
            && tracks.time[row + 1] - tracks.time[*row] <= tracks.gap
    };
    let first = row - (0..row).rev().take(reach).take_while(is_joined).count();
    let last = row + (row..).take(reach).take_while(is_joined).count();
    let time = (tracks.time[last] - tracks.time[first]).max(f64::MIN_POSITIVE);
    tracks.position.map(|along| (along[last] - along[first]) / time)
}

/// The number of each person's group, in the order of the tracks.
pub fn find_groups(tracks: &Tracks, company: Company, monitor: &Monitor) -> Result<Vec<usize>> {
    let mut ids = tracks.id.to_vec();
    ids.dedup();
    let tick = tracks.step.max(SHORTEST_TICK);
    let (mut stays, mut near) = (vec![0.0; ids.len()], HashMap::<[usize; 2], f64>::new());
    for present in present_at(tracks, &ticks(tracks, tick), monitor)? {
        monitor.check()?;
        let person = |row: usize| ids.partition_point(|&id| id < tracks.id[row]);
        let (people, places): (Vec<usize>, Vec<Point>) =
            present.iter().map(|presence| (person(presence.row), presence.place)).unzip();
        let velocities: Vec<Point> =
            present.iter().map(|presence| velocity(tracks, presence.row, tick)).collect();
        let adapted = |spacing: &f64| (SHARE_OF_SPACING * spacing).clamp(NEARNESS[0], NEARNESS[1]);
        let nearness: Vec<f64> = match company.distance {
            Some(distance) => vec![distance; places.len()],
            None => neighbour_distances(&places, &[NEIGHBOUR])[0].iter().map(adapted).collect(),
        };
        let list = CellList::of(&places, company.distance.unwrap_or(NEARNESS[1]));
        for (index, &place) in places.iter().enumerate() {
            stays[people[index]] += tick;
            list.for_each_near(place, |other, squared| {
                let is_near = squared <= nearness[index].min(nearness[other]).powi(2);
                let drift = squared_distance(velocities[index], velocities[other]).sqrt();
                if other < index && is_near && drift <= company.speed {
                    *near.entry([people[other], people[index]]).or_default() += tick;
                }
            });
        }
    }
    let enough = |([a, b], time): &([usize; 2], f64)| {
        *time + 1e-6 >= company.duration.max(company.share * f64::max(stays[*a], stays[*b]))
    };
    Ok(components(ids.len(), near.into_iter().filter(enough).map(|(pair, _)| pair)))
}
