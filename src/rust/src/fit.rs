use extendr_api::prelude::*;
use throng_core::estimate::{
    ClosestPairs, Fit, Irregular, Known, Profile, Search, Settings, Sign, Smooth, fit,
    hard_core_p_value, hard_core_quantile, repetition_factor, search_p_value,
};
use throng_core::quadrature::{Data, Pattern, Stratum, Variable};
use throng_core::runtime::Monitor;

use crate::convert::{
    self, Converted, columns, coordinate, each, element, field, from_one, from_zero, matrix,
    number, optional, vector_field, whole_field,
};
use crate::model::{component, component_to_r};
use crate::{job, surface};

fn pattern(list: &Robj) -> Converted<Pattern> {
    Ok(Pattern {
        points: convert::points(list)?,
        used: whole_field(list, "used")?,
        covariates: optional(list, "covariates", columns)?.unwrap_or_default(),
        marks: convert::marks(list)?,
        ranks: optional(list, "ranks", from_zero)?.unwrap_or_default(),
    })
}

fn stratum(list: &Robj) -> Converted<Stratum> {
    Ok(Stratum {
        domain: convert::window(&element(list, "domain")?)?,
        raster: convert::grid(&element(list, "grid")?)?,
        offset: vector_field(list, "offset")?,
        covariates: optional(list, "covariates", columns)?.unwrap_or_default(),
        group: optional(list, "group", number)?.map_or(0, |group| group as usize - 1),
        variables: Vec::new(),
        patterns: each(&element(list, "patterns")?, pattern)?,
    })
}

fn data(list: &Robj) -> Converted<Data> {
    Ok(Data {
        strata: each(&element(list, "strata")?, stratum)?,
        types: whole_field(list, "types")?,
        shared_covariates: optional(list, "shared_covariates", number)?.unwrap_or(0.0) as usize,
        layers: Vec::new(),
        sequential: field(list, "sequential")?,
        conditional: field(list, "conditional")?,
        repetition: optional(list, "repetition", number)?.unwrap_or(1.0),
        on_lattice: field(list, "on_lattice")?,
    })
}

fn smooth(list: &Robj) -> Converted<Smooth> {
    let frame = convert::frame(list)?;
    Ok(Smooth {
        frame,
        spacing: optional(list, "spacing", number)?,
        is_shared: field(list, "shared")?,
    })
}

fn variable(list: &Robj) -> Converted<Variable> {
    Ok(Variable { values: vector_field(list, "values")?, tolerance: field(list, "tolerance")? })
}

fn irregular(list: &Robj) -> Converted<Irregular> {
    let values = vector_field(list, "values")?;
    Ok(Irregular {
        components: from_zero(&element(list, "components")?)?,
        name: field(list, "name")?,
        search: match field::<String>(list, "search")?.as_str() {
            "profile" => Search::UpTo(values[0]),
            "saturation" => Search::Saturation(values),
            "ellipse" => Search::Ellipse(values.first().copied().filter(|given| given.is_finite())),
            "range" => Search::CurveRange(values[0]),
            _ => Search::Among(values),
        },
        sign: match field::<String>(list, "sign")?.as_str() {
            "repulsion" => Sign::Repulsion,
            "attraction" => Sign::Attraction,
            "auto" => Sign::RepulsionFirst,
            _ => Sign::Both,
        },
    })
}

fn settings(list: &Robj) -> Converted<Settings> {
    Ok(Settings {
        smooth: optional(list, "smooth", smooth)?,
        marks: from_zero(&element(list, "marks")?)?.into_iter().map(|mark| mark as u8).collect(),
        components: each(&element(list, "components")?, component)?,
        irregular: each(&element(list, "irregular")?, irregular)?,
        variables: each(&element(list, "variables")?, variable)?,
        layers: convert::wholes(&element(list, "layers")?)?,
        start_levels: vector_field(list, "start_levels")?,
        constant: vector_field(list, "constant")?,
        contrasts: columns(&element(list, "contrasts")?)?,
        blocks: from_zero(&element(list, "blocks")?)?,
        exact_likelihood: field(list, "exact_likelihood")?,
        refine: field(list, "refine")?,
    })
}

fn profile_to_r(profile: Profile) -> List {
    list!(
        r = coordinate(&profile.curve, 0),
        value = coordinate(&profile.curve, 1),
        fitted = profile.fitted,
        shifts = matrix(&profile.shifts, profile.draws.len()),
        draws = profile.draws,
        places = from_one(profile.places),
        spreads = profile.spreads,
        statistic = profile.statistic,
        p_value = profile.p_value
    )
}

fn fit_to_r(fit: Fit) -> List {
    let (size, [observed, expected]) = (fit.within.len(), fit.statistics);
    list!(
        surface = fit.surface.map_or_else(|| ().into(), surface::to_r),
        coefficients = fit.covariates,
        components = List::from_values(fit.components.iter().map(component_to_r)),
        profiles = List::from_values(fit.profiles.into_iter().map(profile_to_r)),
        curve_shrinkage = fit.curve_shrinkage,
        inverse_hessian = matrix(&fit.inverse_hessian, size),
        within = matrix(&fit.within, size),
        sandwich = matrix(&fit.sandwich.covariance, size),
        df = fit.sandwich.df,
        blocks = fit.sandwich.blocks as f64,
        trend_dispersion = fit.trend_dispersion,
        value = fit.value,
        observed = observed,
        expected = expected,
        step = fit.step,
        converged = fit.converged
    )
}

#[extendr]
fn rust_fit(job: Robj, observed: Robj, model: Robj) -> Converted<List> {
    let (data, settings) = (data(&observed)?, settings(&model)?);
    job::run(&job, |monitor| fit(&data, &settings, monitor), fit_to_r)
}

// A column for each type.
#[extendr]
fn rust_expected_counts(job: Robj, observed: Robj, terms: Robj) -> Converted<List> {
    let (data, components) = (&data(&observed)?, &each(&terms, component)?);
    let work = |monitor: &Monitor| Known { data, components, monitor }.expected_counts();
    job::run(&job, work, |counts| matrix(&counts, counts[0].len()))
}

#[extendr]
fn rust_log_pseudolikelihoods(job: Robj, observed: Robj, terms: Robj) -> Converted<List> {
    let (data, components) = (&data(&observed)?, &each(&terms, component)?);
    job::run(
        &job,
        |monitor| Known { data, components, monitor }.log_pseudolikelihoods(),
        Robj::from,
    )
}

// For each component, in the patterns of its group.
#[extendr]
fn rust_closest_pairs(job: Robj, patterns: Robj, groups: Robj, terms: Robj) -> Converted<List> {
    let (patterns, groups, components) =
        (each(&patterns, pattern)?, from_zero(&groups)?, each(&terms, component)?);
    let work = |monitor: &Monitor| {
        let closest = components.iter().map(|component| {
            let members =
                patterns.iter().enumerate().filter(|&(index, _)| groups[index] == component.group);
            ClosestPairs::new(&members.collect::<Vec<_>>(), component, monitor)
        });
        closest.collect::<throng_core::Result<Vec<_>>>()
    };
    let to_r = |closest: ClosestPairs| {
        list!(distances = closest.distances, pattern = closest.pattern as i32 + 1)
    };
    job::run(&job, work, |all| List::from_values(all.into_iter().map(to_r)))
}

#[extendr]
fn rust_hard_core_quantiles(distances: &[f64], probabilities: &[f64]) -> Vec<f64> {
    probabilities.iter().map(|&probability| hard_core_quantile(distances, probability)).collect()
}

#[extendr]
fn rust_hard_core_p_value(distances: &[f64], hard_core: f64) -> f64 {
    hard_core_p_value(distances, hard_core)
}

#[extendr]
fn rust_search_p_value(statistic: f64, span: f64, candidates: f64) -> f64 {
    search_p_value(statistic, span, candidates as usize)
}

#[extendr]
fn rust_repetition_factor(job: Robj, patterns: Robj) -> Converted<List> {
    let patterns = convert::pooled_patterns(&patterns)?;
    job::run(&job, |monitor| repetition_factor(&patterns, monitor), Robj::from)
}

extendr_module! {
    mod fit;
    fn rust_fit;
    fn rust_expected_counts;
    fn rust_log_pseudolikelihoods;
    fn rust_closest_pairs;
    fn rust_hard_core_quantiles;
    fn rust_hard_core_p_value;
    fn rust_search_p_value;
    fn rust_repetition_factor;
}
