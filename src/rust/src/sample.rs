use extendr_api::prelude::*;
use throng_core::activity::Activity;
use throng_core::runtime::Monitor;
use throng_core::sample::{Drawn, Request, Sampler};

use crate::convert::{self, Converted, coordinate, element, field, number, numbers, optional};
use crate::job;

// `sources` holds the index, from one, of each pattern's activity; a negative count is free.
#[extendr]
fn rust_simulate(
    job: Robj,
    sampler: Robj,
    activities: Robj,
    sources: &[f64],
    counts: &[f64],
    seed: f64,
) -> Converted<List> {
    let sampler = Sampler {
        pair: convert::pair(&sampler)?,
        strength: field(&sampler, "strength")?,
        steps: optional(&sampler, "steps", number)?.map(|steps| steps as u64),
    };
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
        let request = |(&source, &count): (&f64, &f64)| Request {
            activity: &activities[source as usize - 1],
            count: (count >= 0.0).then_some(count as usize),
        };
        sampler.draw(
            &sources.iter().zip(counts).map(request).collect::<Vec<_>>(),
            seed as u64,
            monitor,
        )
    };
    job::run(&job, work, |drawn: Vec<Drawn>| {
        let coordinates = |side: usize| {
            List::from_values(drawn.iter().map(|draw| coordinate(&draw.points, side)))
        };
        let steps: Vec<f64> = drawn.iter().map(|draw| draw.steps as f64).collect();
        list!(x = coordinates(0), y = coordinates(1), steps = steps)
    })
}

extendr_module! {
    mod sample;
    fn rust_simulate;
}
