//! Tracks can have many millions of rows, so their columns are borrowed from R and not copied.

use extendr_api::prelude::*;
use throng_core::geometry::Point;
use throng_core::runtime::Monitor;
use throng_core::trajectory::{
    Company, Presence, SpeedWindows, Tracks, extent, find_groups, find_peaks, gather, mean_speeds,
    merge_close, occupancy, present_at, track_order, typical_step,
};

use crate::convert::{self, Converted, coordinate, each, element, field, from_one, optional};
use crate::job;

fn with_tracks<T>(list: &Robj, job: impl FnOnce(Tracks) -> Converted<T>) -> Converted<T> {
    let [id, time, x, y] = ["id", "time", "x", "y"].map(|name| element(list, name));
    let (id, time, x, y) = (id?, time?, x?, y?);
    job(Tracks {
        id: (&id).try_into()?,
        time: (&time).try_into()?,
        position: [(&x).try_into()?, (&y).try_into()?],
        step: field(list, "step")?,
        gap: field(list, "gap")?,
    })
}

#[extendr]
fn rust_track_order(job: Robj, id: &[i32], time: &[f64]) -> Converted<List> {
    job::run(
        &job,
        |_| Ok(track_order(id, time)),
        |order| order.map_or_else(|| ().into(), Robj::from),
    )
}

#[extendr]
fn rust_extent(job: Robj, values: Robj) -> Converted<List> {
    let (whole, real) = (values.as_integer_slice(), values.as_real_slice().unwrap_or_default());
    job::run(&job, |_| Ok(whole.map_or_else(|| extent(real), extent)), Robj::from)
}

#[extendr]
fn rust_gather(job: Robj, values: Robj, order: &[i32]) -> Converted<List> {
    let (whole, real) = (values.as_integer_slice(), values.as_real_slice().unwrap_or_default());
    let mut target: Robj = if whole.is_some() {
        Integers::new(order.len()).into()
    } else {
        Doubles::new(order.len()).into()
    };
    let result = target.clone();
    if let Some(whole) = whole {
        let output = target.as_integer_slice_mut().unwrap_or_default();
        return job::run(
            &job,
            |monitor| monitor.check().map(|()| gather(whole, order, output)),
            |()| result,
        );
    }
    let output = target.as_real_slice_mut().unwrap_or_default();
    job::run(&job, |monitor| monitor.check().map(|()| gather(real, order, output)), |()| result)
}

#[extendr]
fn rust_track_step(id: &[i32], time: &[f64]) -> List {
    let (step, repeats) = typical_step(id, time);
    list!(step = step, repeats = from_one(repeats))
}

#[extendr]
fn rust_mean_speeds(job: Robj, tracks: Robj, velocity: f64, mean: f64) -> Converted<List> {
    with_tracks(&tracks, |tracks| {
        let mut speeds = Robj::from(Doubles::new(tracks.id.len()));
        let result = speeds.clone();
        let output = speeds.as_real_slice_mut().unwrap_or_default();
        let work = |monitor: &Monitor| {
            mean_speeds(&tracks, SpeedWindows { velocity, mean }, output, monitor)
        };
        job::run(&job, work, |()| result)
    })
}

#[extendr]
fn rust_occupancy(job: Robj, tracks: Robj, moments: &[f64]) -> Converted<List> {
    let (window, waiting) =
        (optional(&tracks, "window", convert::window)?, element(&tracks, "waiting")?);
    let waiting = waiting.as_logical_slice().unwrap_or_default();
    let flagged = |row: usize| waiting.get(row).is_some_and(Rbool::is_true);
    with_tracks(&tracks, |tracks| {
        let work =
            |monitor: &Monitor| occupancy(&tracks, moments, window.as_ref(), flagged, monitor);
        job::run(&job, work, |[total, waiting]| list!(total = total, waiting = waiting))
    })
}

#[extendr]
fn rust_present_at(job: Robj, tracks: Robj, moments: &[f64]) -> Converted<List> {
    let wrap = |present: Vec<Vec<Presence>>| {
        let places: Vec<Point> = present.iter().flatten().map(|presence| presence.place).collect();
        list!(
            count = present.iter().map(|people| people.len() as i32).collect::<Vec<_>>(),
            row = from_one(present.iter().flatten().map(|presence| presence.row)),
            x = coordinate(&places, 0),
            y = coordinate(&places, 1)
        )
    };
    with_tracks(&tracks, |tracks| {
        job::run(&job, |monitor| present_at(&tracks, moments, monitor), wrap)
    })
}

#[extendr]
fn rust_find_peaks(
    job: Robj,
    counts: &[f64],
    leaving: &[f64],
    separation: f64,
    fall: f64,
) -> Converted<List> {
    job::run(&job, |_| Ok(find_peaks(counts, leaving, separation as usize, fall)), from_one)
}

#[extendr]
fn rust_merge_close(job: Robj, patterns: Robj, distance: f64) -> Converted<List> {
    let patterns = each(&patterns, convert::points)?;
    let work = |monitor: &Monitor| {
        let merge = |points: &Vec<Point>| monitor.check().map(|()| merge_close(points, distance));
        patterns.iter().map(merge).collect::<throng_core::Result<Vec<_>>>()
    };
    let wrap = |(points, owners): (Vec<Point>, Vec<usize>)| {
        list!(x = coordinate(&points, 0), y = coordinate(&points, 1), owner = from_one(owners))
    };
    job::run(&job, work, |merged| List::from_values(merged.into_iter().map(wrap)))
}

#[extendr]
fn rust_find_groups(
    job: Robj,
    tracks: Robj,
    distance: Option<f64>,
    speed: f64,
    share: f64,
    duration: f64,
) -> Converted<List> {
    let company = Company { distance, speed, share, duration };
    with_tracks(&tracks, |tracks| {
        job::run(&job, |monitor| find_groups(&tracks, company, monitor), from_one)
    })
}

extendr_module! {
    mod trajectory;
    fn rust_track_order;
    fn rust_extent;
    fn rust_gather;
    fn rust_track_step;
    fn rust_mean_speeds;
    fn rust_occupancy;
    fn rust_present_at;
    fn rust_find_peaks;
    fn rust_merge_close;
    fn rust_find_groups;
}
