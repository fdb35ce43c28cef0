//! Processes that are fitted by their pair correlation.

use extendr_api::prelude::*;
use throng_core::model::activity::Activity;
use throng_core::runtime::Monitor;
use throng_core::second_order::{
    Family, Fit, GroupFit, Process, Resampling, Settings, Stratum, family_named, fit,
};

use crate::convert::{
    self, Converted, columns, coordinate, each, element, field, from_zero, number, optional,
    vector_field,
};
use crate::job;

fn family(list: &Robj) -> Converted<&'static dyn Family> {
    let name: String = field(list, "family")?;
    Ok(family_named(&name).ok_or(format!("There is no family {name}."))?)
}

pub fn process(list: &Robj) -> Converted<Process> {
    Ok(Process {
        family: family(list)?,
        parameters: vector_field(list, "parameters")?,
        intensity: field(list, "intensity")?,
    })
}

#[extendr]
fn rust_pair_correlation(model: Robj, distances: &[f64]) -> Converted<Vec<f64>> {
    let process = process(&model)?;
    Ok(distances.iter().map(|&r| if r.is_nan() { r } else { process.correlation(r) }).collect())
}

// Its `intensity` is the one that its parameters determine. If they do not, the nearest `valid`
// ones may differ from them.
#[extendr]
fn rust_describe_process(model: Robj) -> Converted<List> {
    let mut process = process(&model)?;
    let mut valid = process.parameters.clone();
    match process.family.intensity(&valid) {
        Some(intensity) => process.intensity = intensity,
        None => process.family.make_valid(&mut valid, process.intensity),
    }
    let atom = process.family.atom(&process.parameters).map_or(().into(), Robj::from);
    Ok(list!(intensity = process.intensity, reach = process.reach(), atom = atom, valid = valid))
}

/// The intensity is prepared later, off R's thread.
fn stratum(list: &Robj) -> Converted<impl FnOnce() -> throng_core::Result<Stratum> + use<>> {
    let (window, pixels, values) = convert::raster(list)?;
    let [shape, group, blocks] =
        ["shape", "group", "blocks"].map(|name| from_zero(&element(list, name)?));
    let (shape, group, blocks) = (shape?[0], group?[0], blocks?);
    let (grid, covariates) = (
        convert::grid(&element(list, "covariate_grid")?)?,
        columns(&element(list, "covariates")?)?,
    );
    let patterns = convert::pooled_patterns(list)?;
    Ok(move || {
        let activity = Activity::new(window, pixels, &values)?;
        Ok(Stratum { activity, shape, grid, covariates, group, patterns, blocks })
    })
}

fn group_to_r(fit: GroupFit) -> List {
    let GroupFit { process, estimate, dispersion, surplus, observed, shared } = fit;
    list!(
        parameters = process.parameters,
        intensity = process.intensity,
        unconstrained = estimate.parameters,
        statistic = estimate.statistic,
        p_value = estimate.p_value,
        doubt = estimate.doubt.unwrap_or_default(),
        dispersion = dispersion,
        surplus = surplus,
        shared = shared,
        observed = list!(r = coordinate(&observed, 0), g = coordinate(&observed, 1))
    )
}

fn fit_to_r(Fit { groups, range, errors, df }: Fit) -> List {
    list!(
        groups = List::from_values(groups.into_iter().map(group_to_r)),
        range = range,
        errors = convert::matrix(&errors, errors.first().map_or(0, Vec::len)),
        df = df
    )
}

// `resampling` is the number of bootstrap samples, zero for the jackknife, or NULL. `given` has a
// column for each group.
#[extendr]
fn rust_fit_second_order(job: Robj, strata: Robj, model: Robj) -> Converted<List> {
    let resampling = |samples: f64| match samples as usize {
        0 => Resampling::Jackknife,
        samples => Resampling::Bootstrap(samples),
    };
    let settings = Settings {
        family: family(&model)?,
        given: columns(&element(&model, "given")?)?,
        ranges: field(&model, "ranges")?,
        resampling: optional(&model, "resampling", number)?.map(resampling),
    };
    let strata = each(&strata, stratum)?;
    let work = |monitor: &Monitor| {
        let strata = strata.into_iter().map(|prepare| monitor.check().and_then(|()| prepare()));
        fit(&strata.collect::<throng_core::Result<Vec<_>>>()?, &settings, monitor)
    };
    job::run(&job, work, fit_to_r)
}

extendr_module! {
    mod second_order;
    fn rust_pair_correlation;
    fn rust_describe_process;
    fn rust_fit_second_order;
}
