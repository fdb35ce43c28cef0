//! Processes that are fitted by their pair correlation.

use extendr_api::prelude::*;
use throng_core::model::activity::Activity;
use throng_core::runtime::Monitor;
use throng_core::second_order::{
    Fit, GroupFit, Process, Resampling, Settings, Stratum, family_named, fit,
};

use crate::convert::{
    self, Converted, columns, coordinate, each, element, field, from_zero, number, numbers,
    optional,
};
use crate::job;

pub fn process(list: &Robj) -> Converted<Process> {
    let name: String = field(list, "family")?;
    Ok(Process {
        family: family_named(&name).ok_or(format!("There is no family {name}."))?,
        parameters: numbers(&element(list, "parameters")?)?,
        intensity: field(list, "intensity")?,
    })
}

#[extendr]
fn rust_pair_correlation(model: Robj, distances: &[f64]) -> Converted<Vec<f64>> {
    let process = process(&model)?;
    Ok(distances.iter().map(|&distance| process.correlation(distance)).collect())
}

// Its `intensity` is the one that its parameters determine. If they do not, the nearest `valid` ones
// may differ from them.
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

fn group_to_r(GroupFit { process, estimate, dispersion, observed, shared }: GroupFit) -> List {
    list!(
        parameters = process.parameters,
        intensity = process.intensity,
        unconstrained = estimate.parameters,
        statistic = estimate.statistic,
        p_value = estimate.p_value,
        doubt = estimate.doubt.unwrap_or_default(),
        dispersion = dispersion,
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

// `nsim` asks for a bootstrap, and otherwise `jackknife` for that. `given` has a column for each
// group.
#[extendr]
fn rust_fit_second_order(job: Robj, strata: Robj, model: Robj) -> Converted<List> {
    let bootstrap =
        optional(&model, "nsim", number)?.map(|nsim| Resampling::Bootstrap(nsim as usize));
    let settings = Settings {
        family: process(&model)?.family,
        given: columns(&element(&model, "given")?)?,
        ranges: field(&model, "ranges")?,
        resampling: bootstrap
            .or(field::<bool>(&model, "jackknife")?.then_some(Resampling::Jackknife)),
    };
    let rasters = each(&strata, convert::raster)?;
    let parts = each(&strata, |stratum| {
        let (grid, covariates) = (element(stratum, "grid")?, element(stratum, "covariates")?);
        let (group, blocks) = (element(stratum, "group")?, element(stratum, "blocks")?);
        let patterns = convert::pooled_patterns(stratum)?;
        Ok((
            convert::grid(&grid)?,
            columns(&covariates)?,
            from_zero(&group)?[0],
            patterns,
            from_zero(&blocks)?,
        ))
    })?;
    let work = |monitor: &Monitor| {
        let stratum = |(activity, (grid, covariates, group, patterns, blocks))| Stratum {
            activity,
            grid,
            covariates,
            group,
            patterns,
            blocks,
        };
        let activities = Activity::many(rasters, monitor)?;
        fit(&activities.into_iter().zip(parts).map(stratum).collect::<Vec<_>>(), &settings, monitor)
    };
    job::run(&job, work, fit_to_r)
}

extendr_module! {
    mod second_order;
    fn rust_pair_correlation;
    fn rust_describe_process;
    fn rust_fit_second_order;
}
