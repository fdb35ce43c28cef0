use extendr_api::prelude::*;
use throng_core::activity::Activity;
use throng_core::geometry::{Frame, Grid, Window};
use throng_core::interaction::Interaction;
use throng_core::runtime::Monitor;
use throng_core::sample::{
    Drawn, Factor, Request, Sampler, Stationary, TypedRequest, draw_determinantal, draw_on_rings,
};

use crate::convert::{self, Converted, coordinate, element, field, number, numbers, optional};
use crate::job;

pub fn drawn_to_r(drawn: Vec<Drawn>) -> List {
    let coordinates =
        |side: usize| List::from_values(drawn.iter().map(|draw| coordinate(&draw.points, side)));
    let steps: Vec<f64> = drawn.iter().map(|draw| draw.steps as f64).collect();
    let types =
        |draw: &Drawn| draw.types.iter().map(|&kind| i32::from(kind) + 1).collect::<Vec<_>>();
    list!(
        x = coordinates(0),
        y = coordinates(1),
        types = List::from_values(drawn.iter().map(types)),
        steps = steps
    )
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

type Raster = (Window, Grid, Vec<f64>);

fn raster(list: &Robj) -> Converted<Raster> {
    let window = convert::window(&element(list, "window")?)?;
    Ok((window, convert::grid(&element(list, "grid")?)?, numbers(&element(list, "values")?)?))
}

fn prepare(rasters: Vec<Raster>, monitor: &Monitor) -> throng_core::Result<Vec<Activity>> {
    let prepare = |(window, grid, values): Raster| {
        monitor.check().and_then(|()| Activity::new(window, grid, &values))
    };
    rasters.into_iter().map(prepare).collect()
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
    let rasters = convert::each(&activities, raster)?;
    let work = |monitor: &Monitor| {
        let activities = prepare(rasters, monitor)?;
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

// Both `activities` and `counts` run through the types of one source or pattern, then the next.
#[extendr]
fn rust_simulate_rings(
    job: Robj,
    sampler: Robj,
    activities: Robj,
    sources: &[f64],
    counts: &[f64],
    seed: f64,
) -> Converted<List> {
    let (model, rasters) = (convert::ring_model(&sampler)?, convert::each(&activities, raster)?);
    let (types, steps) =
        (model.rings.types(), optional(&sampler, "steps", number)?.map(|steps| steps as u64));
    let work = |monitor: &Monitor| {
        let activities = prepare(rasters, monitor)?;
        let request = |(&source, counts): (&f64, &[f64])| TypedRequest {
            activities: &activities[(source as usize - 1) * types..][..types],
            counts: convert::counts(counts).into_iter().collect(),
        };
        let requests: Vec<TypedRequest> =
            sources.iter().zip(counts.chunks(types)).map(request).collect();
        draw_on_rings(&model.rings, &model.offset, steps, &requests, seed as u64, monitor)
    };
    job::run(&job, work, drawn_to_r)
}

// The interaction's factor to some power.
fn factor(model: &Robj, power: f64) -> Converted<Factor> {
    if element(model, "edges")?.is_null() {
        return Ok(Factor::Determinant(convert::kernel(model)?, power));
    }
    let model = convert::ring_model(model)?;
    Ok(Factor::Rings(model.rings, model.offset.iter().map(|value| power * value).collect()))
}

#[extendr]
fn rust_normaliser_ratios(
    job: Robj,
    model: Robj,
    power: f64,
    activities: Robj,
    most: f64,
) -> Converted<List> {
    let (factor, rasters) = (factor(&model, power)?, convert::each(&activities, raster)?);
    let work =
        |monitor: &Monitor| factor.ratios(&prepare(rasters, monitor)?, most as usize, 1, monitor);
    job::run(&job, work, |chains| convert::matrix(&chains, most as usize))
}

#[extendr]
fn rust_log_factors(job: Robj, model: Robj, patterns: Robj) -> Converted<List> {
    let typed = |own: &Robj| Ok((convert::points(own)?, convert::types(own)?));
    let (factor, patterns) = (factor(&model, 1.0)?, convert::each(&patterns, typed)?);
    let work = |monitor: &Monitor| {
        let logs = patterns
            .iter()
            .map(|(points, types)| monitor.check().and_then(|()| factor.of_pattern(points, types)));
        logs.collect::<throng_core::Result<Vec<f64>>>()
    };
    job::run(&job, work, Robj::from)
}

extendr_module! {
    mod sample;
    fn rust_simulate;
    fn rust_normaliser_ratios;
    fn rust_log_factors;
    fn rust_simulate_rings;
}
