use extendr_api::prelude::*;
use throng_core::model::activity::Spline;
use throng_core::runtime::Monitor;
use throng_core::spacetime::{
    Background, Events, Fit, KernelEstimate, Likelihood, Places, Rows, Trigger, fit,
};

use crate::convert::{
    self, Converted, columns, each, element, field, matrix, number, numbers, optional, vector_field,
};
use crate::job;

fn rows(list: &Robj) -> Converted<Rows> {
    Ok(Rows {
        offset: vector_field(list, "offset")?,
        columns: columns(&element(list, "columns")?)?,
        places: optional(list, "places", convert::points)?.unwrap_or_default(),
    })
}

const PLACES: [(Places, &str); 3] =
    [(Places::Exact, "exact"), (Places::Cells, "cells"), (Places::CellsInParts, "cells in parts")];

/// The events with their places as recorded, and how those are to be taken.
fn events(list: &Robj) -> Converted<(Events, Places)> {
    let recorded = |list: &Robj| -> Converted<Events> {
        Ok(Events::new(
            convert::window(&element(list, "window")?)?,
            convert::points(list)?,
            vector_field(list, "recorded")?,
            field(list, "resolution")?,
            vector_field(list, "left")?,
        ))
    };
    let (name, events): (String, _) = (field(list, "places")?, recorded(list)?);
    Ok(match PLACES[1..].iter().find(|named| named.1 == name) {
        Some(&(places, _)) => {
            let fitted = optional(list, "fitted", recorded)?;
            (events.among_sites_of(fitted.as_ref().unwrap_or(&events)), places)
        }
        None => (events, Places::Exact),
    })
}

fn estimate(list: &Robj) -> Converted<KernelEstimate> {
    Ok(KernelEstimate {
        places: convert::points(list)?,
        times: vector_field(list, "t")?,
        grid: convert::grid(&element(list, "grid")?)?,
        bandwidths: field(list, "bandwidths")?,
        cycle: optional(list, "cycle", number)?,
    })
}

// The spline's own covariance is large and of no use to R, so only the rest is returned.
fn fit_to_r(fit: Fit, spline: usize) -> List {
    list!(
        spline = &fit.parameters[..spline],
        coefficients = &fit.parameters[spline..],
        covariance = matrix(&fit.covariance, fit.covariance.len()),
        value = fit.value,
        gain = fit.gain,
        spline_edf = fit.spline_edf,
        no_evidence = fit.no_evidence,
        at_limit = fit.at_limit,
        places = PLACES.iter().find(|named| named.0 == fit.places).map(|named| named.1),
        converged = fit.converged
    )
}

#[extendr]
fn rust_fit_spacetime(job: Robj, data: Robj, model: Robj) -> Converted<List> {
    let ((events, places), spline) =
        (events(&data)?, optional(&model, "knots", convert::grid)?.map(|knots| Spline { knots }));
    let background = Background {
        spline,
        at_events: rows(&element(&model, "at_events")?)?,
        factors: each(&element(&model, "factors")?, rows)?,
    };
    let (start, constant) = (vector_field(&model, "start")?, vector_field(&model, "constant")?);
    let (duration, excites) = (field(&model, "duration")?, field(&model, "excites")?);
    let work = |monitor: &Monitor| {
        fit(
            Likelihood { background: &background, events: &events.taking(places), monitor },
            &start,
            &constant,
            duration,
            excites,
        )
    };
    job::run(&job, work, |fit| fit_to_r(fit, spline.map_or(0, |spline| spline.size())))
}

#[extendr]
fn rust_excitation(job: Robj, data: Robj, kernel: &[f64]) -> Converted<List> {
    let ((events, places), times, trigger) = (
        events(&data)?,
        vector_field(&data, "t")?,
        Trigger { branching: kernel[0], time_scale: kernel[1], space_scale: kernel[2] },
    );
    job::run(
        &job,
        |monitor| events.taking(places).describe(&times, &trigger, monitor),
        |[at, brood, by_then]| list!(at = at, brood = brood, by_then = by_then),
    )
}

#[extendr]
fn rust_kernel_masses(
    job: Robj,
    data: Robj,
    areas: &[f64],
    times: &[f64],
    durations: &[f64],
) -> Converted<List> {
    let estimate = estimate(&data)?;
    job::run(
        &job,
        |monitor| estimate.masses(areas, times, durations, monitor),
        |[space, time]| list!(space = space, time = time),
    )
}

#[extendr]
fn rust_kernel_curve(job: Robj, data: Robj, weights: &[f64], times: &[f64]) -> Converted<List> {
    let estimate = estimate(&data)?;
    job::run(&job, |_| Ok(estimate.curve(weights, times)), Robj::from)
}

#[extendr]
fn rust_kernel_slices(job: Robj, data: Robj, weights: &[f64], times: &[f64]) -> Converted<List> {
    let estimate = estimate(&data)?;
    let mut images = Robj::from(Doubles::new(estimate.grid.size() * times.len().max(1)));
    let result = images.clone();
    let output = images.as_real_slice_mut().unwrap_or_default();
    let (outside, missing) = (optional(&data, "outside", numbers)?.unwrap_or_default(), f64::na());
    let work = |monitor: &Monitor| {
        estimate.slices(weights, times, output, monitor)?;
        for image in output.chunks_mut(estimate.grid.size()) {
            outside.iter().for_each(|&pixel| image[pixel as usize - 1] = missing);
        }
        Ok(())
    };
    job::run(&job, work, |()| result)
}

extendr_module! {
    mod spacetime;
    fn rust_fit_spacetime;
    fn rust_excitation;
    fn rust_kernel_masses;
    fn rust_kernel_curve;
    fn rust_kernel_slices;
}
