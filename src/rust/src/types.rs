//! Types given the locations.

use extendr_api::prelude::*;
use throng_core::estimate::{TypeSettings, fit_types, meta_regressions};
use throng_core::model::labelling::Neighbourhood;
use throng_core::sample::{Exchanges, Relabelling};

use crate::convert::{
    Converted, columns, each, element, field, from_zero, labelled, vector_field, whole_field,
};
use crate::job;
use crate::model::{component, failed};
use crate::sample::drawn_to_r;

fn neighbourhood(model: &Robj) -> Converted<Neighbourhood> {
    Neighbourhood::new(&each(&element(model, "components")?, component)?).map_err(failed)
}

// Each of the `units` is a list of patterns that share their coefficients.
#[extendr]
fn rust_fit_types(job: Robj, units: Robj, model: Robj) -> Converted<List> {
    let units = each(&units, |patterns| each(patterns, labelled))?;
    let settings = TypeSettings {
        neighbourhood: neighbourhood(&model)?,
        reported: whole_field(&model, "reported")?,
        shares: vector_field(&model, "shares")?,
        centre: vector_field(&model, "centre")?,
        spread: field(&model, "spread")?,
        is_corrected: field(&model, "is_corrected")?,
        tolerance: field(&model, "tolerance")?,
    };
    job::run(
        &job,
        |monitor| fit_types(&units, &settings, monitor),
        |fits| {
            List::from_values(fits.into_iter().map(|fit| {
                let part = |which: usize| {
                    fit.associations.iter().map(|association| association[which]).collect()
                };
                let [estimate, variance]: [Vec<f64>; 2] = [0, 1].map(part);
                list!(
                    coefficients = fit.coefficients,
                    estimate = estimate,
                    variance = variance,
                    converged = fit.converged
                )
            }))
        },
    )
}

// The matrices have a column for each unit or contrast. The result has a row for each term of each
// regression.
#[extendr]
fn rust_meta_regressions(job: Robj, data: Robj) -> Converted<List> {
    let [covariates, contrasts, estimates, variances] =
        ["covariates", "contrasts", "estimates", "variances"]
            .map(|name| columns(&element(&data, name)?));
    let (blocks, heterogeneity) =
        (from_zero(&element(&data, "blocks")?)?, field(&data, "heterogeneity")?);
    let (covariates, estimates) = ([covariates?, contrasts?], [estimates?, variances?]);
    job::run(
        &job,
        |monitor| meta_regressions(&covariates, &estimates, &blocks, heterogeneity, monitor),
        |rows| Robj::from(RMatrix::new_matrix(rows.len(), 3, |row, column| rows[row][column])),
    )
}

// The `coefficients` have a column for each unit, and `units` says which each pattern belongs to.
#[extendr]
fn rust_relabel(job: Robj, patterns: Robj, model: Robj, seed: f64) -> Converted<List> {
    let patterns = each(&patterns, labelled)?;
    let coefficients = columns(&element(&model, "coefficients")?)?;
    let exchanges = Exchanges {
        neighbourhood: neighbourhood(&model)?,
        types: element(&model, "shares")?.len(),
        tile: field(&model, "tile")?,
        sweeps: field::<f64>(&model, "sweeps")? as u64,
    };
    let requests: Vec<Relabelling> = (patterns.iter().zip(from_zero(&element(&model, "units")?)?))
        .map(|(pattern, unit)| Relabelling { pattern, coefficients: &coefficients[unit] })
        .collect();
    job::run(&job, |monitor| exchanges.draw(&requests, seed as u64, monitor), drawn_to_r)
}

extendr_module! {
    mod types;
    fn rust_fit_types;
    fn rust_meta_regressions;
    fn rust_relabel;
}
