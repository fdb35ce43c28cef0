use extendr_api::prelude::*;
use throng_core::activity::Activity;
use throng_core::geometry::Frame;
use throng_core::interaction::Interaction;
use throng_core::runtime::Monitor;
use throng_core::sample::{Drawn, Request, Sampler, Stationary, draw_determinantal};

use crate::convert::{self, Converted, coordinate, element, field, number, numbers, optional};
use crate::job;

pub fn drawn_to_r(drawn: Vec<Drawn>) -> List {
    let coordinates =
        |side: usize| List::from_values(drawn.iter().map(|draw| coordinate(&draw.points, side)));
    let steps: Vec<f64> = drawn.iter().map(|draw| draw.steps as f64).collect();
    list!(x = coordinates(0), y = coordinates(1), steps = steps)
}

fn stationary(list: &Robj) -> Converted<Stationary> {
    if let Some(thinning) = optional(list, "thinning", number)? {
        return Ok(Stationary::Ginibre { intensity: field(list, "intensity")?, thinning });
    }
    Ok(Stationary::Torus {
        frame: Frame { low: [0.0; 2], high: field(list, "period")? },
        waves: convert::points(list)?
            .iter()
            .map(|wave| wave.map(|periods| periods as i32))
            .collect(),
        chances: numbers(&element(list, "chances")?)?,
        remainder: field(list, "remainder")?,
    })
}

// `sources` holds the index, from one, of each pattern's activity.
#[extendr]
fn rust_simulate(
    job: Robj,
    sampler: Robj,
    activities: Robj,
    sources: &[f64],
    counts: &[f64],
    seed: f64,
) -> Converted<List> {
    let (process, interaction) =
        (optional(&sampler, "stationary", stationary)?, convert::interaction(&sampler)?);
    let (strength, steps) = (
        field(&sampler, "strength")?,
        optional(&sampler, "steps", number)?.map(|steps| steps as u64),
    );
    let retention = optional(&sampler, "retention", number)?.unwrap_or(1.0);
    let rasters = convert::each(&activities, |raster| {
        let window = convert::window(&element(raster, "window")?)?;
        Ok((
            window,
            convert::grid(&element(raster, "grid")?)?,
            numbers(&element(raster, "values")?)?,
        ))
    })?;
    let work = |monitor: &Monitor| {
        let prepared = rasters.into_iter().map(|(window, grid, values)| {
            monitor.check().and_then(|()| Activity::new(window, grid, &values))
        });
        let activities = prepared.collect::<throng_core::Result<Vec<Activity>>>()?;
        let request = |(&source, count): (&f64, Option<usize>)| Request {
            activity: &activities[source as usize - 1],
            count,
        };
        let requests: Vec<Request> =
            sources.iter().zip(convert::counts(counts)).map(request).collect();
        match (process, interaction) {
            (Some(process), _) => process.draw(&requests, retention, seed as u64, monitor),
            (None, Interaction::Pairwise(pair)) => {
                Sampler { pair, strength, steps }.draw(&requests, seed as u64, monitor)
            }
            (None, Interaction::Determinantal(kernel)) => {
                draw_determinantal(kernel, steps, &requests, seed as u64, monitor)
            }
        }
    };
    job::run(&job, work, drawn_to_r)
}

extendr_module! {
    mod sample;
    fn rust_simulate;
}
