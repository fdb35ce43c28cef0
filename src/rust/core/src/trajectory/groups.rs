//! Social groups, as the connected sets of people who are near each other for most of their stay.

use std::collections::HashMap;

use super::{Tracks, present_at};
use crate::Result;
use crate::geometry::components;
use crate::geometry::{CellList, Point};
use crate::runtime::Monitor;

/// People are looked at no more often than this.
const SHORTEST_TICK: f64 = 0.4;

/// What makes two people companions.
#[derive(Debug, Clone, Copy)]
pub struct Company {
    /// They are near each other within this distance.
    pub distance: f64,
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
            present.iter().map(|own| (person(own.row), own.place)).unzip();
        let list = CellList::of(&places, company.distance);
        for (index, &place) in places.iter().enumerate() {
            stays[people[index]] += tick;
            list.for_each_near(place, |other, _| {
                if other < index {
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
