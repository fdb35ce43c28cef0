//! The tagged lists that describe an interaction, and what follows from them alone.

use extendr_api::prelude::*;
use throng_core::model::determinantal::Kernel;
use throng_core::model::{Coefficient, Component, Interaction, Place};
use throng_core::runtime::Monitor;

use crate::convert::{
    self, Converted, each, element, field, matrix, numbers, optional, vector_field, whole_field,
};
use crate::job;

/// A coefficient is known if its limits are missing.
pub fn component(list: &Robj) -> Converted<Component> {
    let [values, lower, upper] =
        ["coefficients", "lower", "upper"].map(|name| vector_field(list, name));
    let coefficient = |((value, low), high): ((f64, f64), f64)| Coefficient {
        value,
        limits: (!low.is_nan()).then_some([low, high]),
    };
    let irregular = List::try_from(element(list, "irregular")?)?;
    Ok(Component {
        kind: field(list, "kind")?,
        group: whole_field(list, "group")? - 1,
        marks: optional(list, "marks", numbers)?
            .map(|marks| [marks[0] as u8 - 1, marks[1] as u8 - 1]),
        irregular: irregular
            .iter()
            .map(|(name, value)| Ok((name.into(), numbers(&value)?)))
            .collect::<Converted<_>>()?,
        coefficients: values?.into_iter().zip(lower?).zip(upper?).map(coefficient).collect(),
        variables: optional(list, "variables", convert::number)?.unwrap_or(0.0) as usize,
    })
}

pub fn component_to_r(component: &Component) -> List {
    let of_each =
        |get: fn(&Coefficient) -> f64| component.coefficients.iter().map(get).collect::<Vec<f64>>();
    let irregular =
        component.irregular.iter().map(|(name, value)| (name.as_str(), Robj::from(value)));
    list!(
        irregular = List::from_pairs(irregular.collect::<Vec<_>>()),
        coefficients = of_each(|coefficient| coefficient.value),
        lower = of_each(|coefficient| coefficient.limits.map_or(f64::NAN, |limits| limits[0])),
        upper = of_each(|coefficient| coefficient.limits.map_or(f64::NAN, |limits| limits[1]))
    )
}

pub fn failed(error: throng_core::Error) -> Error {
    Error::Other(error.to_string())
}

/// The interaction of a list with the `components` of one group and the number of `types`.
pub fn interaction(list: &Robj) -> Converted<Interaction> {
    let components = each(&element(list, "components")?, component)?;
    Interaction::new(&components, 0, whole_field(list, "types")?).map_err(failed)
}

pub fn kernel(list: &Robj) -> Converted<Kernel> {
    match interaction(list)? {
        Interaction::Determinantal(kernel) => Ok(kernel),
        Interaction::Gibbs(_) => Err(Error::Other("This is no kernel.".into())),
    }
}

// A column for each distance.
#[extendr]
fn rust_pair_statistics(term: Robj, distances: &[f64]) -> Converted<Robj> {
    let term = component(&term)?;
    Ok(matrix(&term.pair_statistics(distances).map_err(failed)?, 1 + term.coefficients.len()))
}

// The range and the reach of each component.
#[extendr]
fn rust_extents(components: Robj) -> Converted<Robj> {
    let extent = |list: &Robj| component(list)?.extent().map(Vec::from).map_err(failed);
    Ok(matrix(&each(&components, extent)?, 2))
}

#[extendr]
fn rust_is_unstable(model: Robj) -> Converted<bool> {
    Ok(interaction(&model)?.is_unstable())
}

// `own` is each place's number in the pattern, or zero.
#[extendr]
fn rust_log_factors_at(job: Robj, model: Robj, pattern: Robj, places: Robj) -> Converted<List> {
    let (points, marks) = convert::labelled(&pattern)?;
    let marked = convert::points(&places)?.into_iter().zip(convert::marks(&places)?);
    let places: Vec<Place> = (marked.zip(vector_field(&places, "own")?))
        .map(|((location, mark), own)| Place { location, mark, own: (own as usize).checked_sub(1) })
        .collect();
    let interaction = interaction(&model)?;
    let work = |monitor: &Monitor| interaction.log_factors_at((&points, &marks), &places, monitor);
    job::run(&job, work, Robj::from)
}

extendr_module! {
    mod model;
    fn rust_pair_statistics;
    fn rust_extents;
    fn rust_is_unstable;
    fn rust_log_factors_at;
}
