use extendr_api::prelude::*;
use throng_core::geometry::Point;
use throng_core::model::Interaction;
use throng_core::model::activity::Activity;
use throng_core::runtime::Monitor;
use throng_core::sample::{Drawn, Request, draw, draw_in_sequence, normaliser_ratios};

use crate::convert::{self, Converted, coordinate, number, optional, raster, whole_field};
use crate::job;
use crate::model::interaction;
use crate::second_order::process;

pub fn drawn_to_r(drawn: Vec<Drawn>) -> List {
    let coordinates =
        |side: usize| List::from_values(drawn.iter().map(|draw| coordinate(&draw.points, side)));
    let steps: Vec<f64> = drawn.iter().map(|draw| draw.steps as f64).collect();
    let types =
        |draw: &Drawn| draw.marks.iter().map(|&mark| i32::from(mark) + 1).collect::<Vec<_>>();
    list!(
        x = coordinates(0),
        y = coordinates(1),
        types = List::from_values(drawn.iter().map(types)),
        steps = steps
    )
}

// `sources` holds the index, from one, of each pattern's activities. Both `activities` and `counts`
// run through the types of one source or pattern, then the next.
#[extendr]
fn rust_simulate(
    job: Robj,
    model: Robj,
    activities: Robj,
    sources: &[f64],
    counts: &[f64],
    seed: f64,
) -> Converted<List> {
    let (process, interaction) = (optional(&model, "process", process)?, interaction(&model)?);
    let (types, steps) = (whole_field(&model, "types")?, optional(&model, "steps", number)?);
    let earlier = optional(&model, "earlier", convert::labelled)?;
    let starts = optional(&model, "starts", |starts| convert::each(starts, convert::labelled))?;
    let origins =
        convert::each(&convert::element(&model, "origins")?, |origin| Point::try_from(origin))?;
    let tile = optional(&model, "tile", number)?;
    let rasters = convert::each(&activities, raster)?;
    let work = |monitor: &Monitor| {
        let activities = Activity::many(rasters, monitor)?;
        if let Some(process) = process {
            let sources = sources.iter().map(|&source| source as usize - 1);
            let requests: Vec<_> = sources.zip(convert::counts(counts)).collect();
            return process.draw(&activities, &requests, seed as u64, monitor);
        }
        let request = |(index, (&source, counts)): (usize, (&f64, &[f64]))| Request {
            activities: &activities[(source as usize - 1) * types..][..types],
            counts: convert::counts(counts).into_iter().collect(),
            tiled: starts.as_ref().map(|starts| &starts[index]).zip(tile),
        };
        let requests: Vec<Request> =
            sources.iter().zip(counts.chunks(types)).enumerate().map(request).collect();
        match (earlier, &interaction) {
            (Some((points, marks)), Interaction::Gibbs(gibbs)) => {
                draw_in_sequence(gibbs, (&points, &marks), &requests, seed as u64, monitor)
            }
            _ => {
                draw(&interaction, steps.map(|steps| steps as u64), &requests, seed as u64, monitor)
            }
        }
    };
    // Moving the points here spares R a second copy of them all.
    let in_place = |mut drawn: Vec<Drawn>| {
        for (draw, &source) in drawn.iter_mut().zip(sources) {
            let [x, y] = origins[source as usize - 1];
            draw.points.iter_mut().for_each(|point| *point = [point[0] + x, point[1] + y]);
        }
        drawn_to_r(drawn)
    };
    job::run(&job, work, in_place)
}

#[extendr]
fn rust_normaliser_ratios(
    job: Robj,
    model: Robj,
    power: f64,
    activities: Robj,
    most: f64,
) -> Converted<List> {
    let (interaction, rasters) = (interaction(&model)?, convert::each(&activities, raster)?);
    let work = |monitor: &Monitor| {
        normaliser_ratios(
            &interaction,
            power,
            &Activity::many(rasters, monitor)?,
            most as usize,
            1,
            monitor,
        )
    };
    job::run(&job, work, |chains| convert::matrix(&chains, most as usize))
}

#[extendr]
fn rust_log_factors(job: Robj, model: Robj, patterns: Robj) -> Converted<List> {
    let (interaction, patterns) =
        (interaction(&model)?, convert::each(&patterns, convert::labelled)?);
    let work = |monitor: &Monitor| {
        let logs = patterns.iter().map(|(points, marks)| {
            monitor.check().and_then(|()| interaction.log_factor(points, marks))
        });
        logs.collect::<throng_core::Result<Vec<f64>>>()
    };
    job::run(&job, work, Robj::from)
}

extendr_module! {
    mod sample;
    fn rust_simulate;
    fn rust_normaliser_ratios;
    fn rust_log_factors;
}
