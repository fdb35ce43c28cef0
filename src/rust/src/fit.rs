use extendr_api::prelude::*;
use throng_core::geometry::Frame;
use throng_core::inference::{
    Data, Draw, Fit, Known, Pattern, Profile, RadiusChoice, Settings, Several, Smooth, Stratum,
    Surface, fit, fit_several,
};

use crate::convert::{
    self, Converted, columns, coordinate, each, element, field, matrix, number, numbers, optional,
};
use crate::job;

fn pattern(list: &Robj) -> Converted<Pattern> {
    Ok(Pattern {
        points: convert::points(list)?,
        used: field::<f64>(list, "used")? as usize,
        covariates: optional(list, "covariates", columns)?.unwrap_or_default(),
        types: convert::types(list)?,
    })
}

fn stratum(list: &Robj) -> Converted<Stratum> {
    Ok(Stratum {
        domain: convert::window(&element(list, "domain")?)?,
        raster: convert::grid(&element(list, "grid")?)?,
        offset: numbers(&element(list, "offset")?)?,
        covariates: optional(list, "covariates", columns)?.unwrap_or_default(),
        level: optional(list, "level", number)?.map_or(0, |level| level as usize - 1),
        patterns: each(&element(list, "patterns")?, pattern)?,
    })
}

fn data(strata: &Robj, conditional: bool, model: &Robj) -> Converted<Data> {
    Ok(Data {
        strata: each(strata, stratum)?,
        types: optional(model, "types", number)?.map_or(1, |types| types as usize),
        conditional,
        repetition: optional(model, "repetition", number)?.unwrap_or(1.0),
        on_lattice: field(model, "on_lattice")?,
    })
}

fn smooth(list: &Robj) -> Converted<Smooth> {
    let frame = Frame { low: field(list, "low")?, high: field(list, "high")? };
    Ok(Smooth { frame, spacing: optional(list, "spacing", number)? })
}

fn settings(list: &Robj) -> Converted<Settings> {
    let candidates = optional(list, "candidates", numbers)?.map(RadiusChoice::Among);
    let search = optional(list, "largest_radius", number)?.map(RadiusChoice::UpTo);
    Ok(Settings {
        smooth: optional(list, "smooth", smooth)?,
        interaction: convert::interaction(list)?,
        radius: candidates.or(search).unwrap_or(RadiusChoice::Given),
        strength: optional(list, "strength", number)?,
        start_level: field(list, "start_level")?,
        start: numbers(&element(list, "start")?)?,
        exact_likelihood: field(list, "exact_likelihood")?,
        refine: field(list, "refine")?,
    })
}

fn several(list: &Robj) -> Converted<Several> {
    let pairs = |name: &str| columns(&element(list, name)?);
    Ok(Several {
        forces: convert::forces(&each(&element(list, "levels")?, |level| Ok(level.clone()))?)?,
        limits: pairs("limits")?.iter().map(|own| [own[0], own[1]]).collect(),
        curves: pairs("curves")?.iter().map(|own| own[0] as usize - 1..own[1] as usize).collect(),
        saturations: numbers(&element(list, "saturations")?)?
            .into_iter()
            .map(convert::saturation)
            .collect(),
    })
}

fn known(model: &Robj) -> Converted<Known> {
    let forces = convert::forces(std::slice::from_ref(model))?;
    Ok(Known { forces, strengths: numbers(&element(model, "strength")?)? })
}

fn surface_to_r(surface: Surface) -> Robj {
    list!(
        knots = convert::grid_to_r(&surface.spline.knots),
        coefficients = surface.coefficients,
        smoothing = surface.smoothing,
        edf = surface.freedom,
        knots_exhausted = surface.knots_exhausted
    )
    .into()
}

fn profile_to_r(profile: Profile) -> Robj {
    let of_draws = |get: fn(&Draw) -> f64| profile.draws.iter().map(get).collect::<Vec<f64>>();
    let shifts: Vec<Vec<f64>> = profile.draws.iter().map(|draw| draw.shifts.clone()).collect();
    list!(
        r = coordinate(&profile.curve, 0),
        value = coordinate(&profile.curve, 1),
        fitted = profile.fitted.clone(),
        draws = of_draws(|draw| draw.radius),
        spreads = of_draws(|draw| draw.spread),
        shifts = matrix(&shifts, shifts[0].len())
    )
    .into()
}

fn fit_to_r(fit: Fit) -> List {
    let (size, uncertainty) = (fit.coefficients.len(), fit.uncertainty);
    list!(
        surface = fit.surface.map_or_else(|| ().into(), surface_to_r),
        coefficients = fit.coefficients,
        strength_limits = fit.strength_limits.as_flattened(),
        saturation = fit.saturation.map_or(f64::INFINITY, |count| count as f64),
        radius = fit.radius,
        curve_freedom = fit.curve_freedom,
        profile = fit.profile.map_or_else(|| ().into(), profile_to_r),
        inverse_hessian = matrix(&uncertainty.inverse_hessian, size),
        within = matrix(&uncertainty.within, size),
        smoothing_bias = matrix(&uncertainty.smoothing_bias, size),
        influence =
            matrix(&uncertainty.influence, uncertainty.influence.first().map_or(0, Vec::len)),
        trend_dispersion = uncertainty.trend_dispersion,
        value = fit.value,
        observed_statistic = fit.observed_statistics,
        expected_statistic = fit.expected_statistics,
        step = fit.step,
        converged = fit.converged
    )
}

#[extendr]
fn rust_fit(job: Robj, strata: Robj, conditional: bool, model: Robj) -> Converted<List> {
    let (data, settings) = (data(&strata, conditional, &model)?, settings(&model)?);
    job::run(&job, |monitor| fit(&data, &settings, monitor), fit_to_r)
}

#[extendr]
fn rust_fit_several(job: Robj, strata: Robj, conditional: bool, model: Robj) -> Converted<List> {
    let (data, settings) = (data(&strata, conditional, &model)?, settings(&model)?);
    let several = several(&model)?;
    job::run(&job, |monitor| fit_several(&data, &settings, &several, monitor), fit_to_r)
}

#[extendr]
fn rust_expected_counts(
    job: Robj,
    strata: Robj,
    conditional: bool,
    model: Robj,
) -> Converted<List> {
    let (data, known) = (data(&strata, conditional, &model)?, known(&model)?);
    job::run(&job, |monitor| known.expected_counts(&data, monitor), List::from_values)
}

#[extendr]
fn rust_statistics(job: Robj, strata: Robj, conditional: bool, model: Robj) -> Converted<List> {
    let (data, known) = (data(&strata, conditional, &model)?, known(&model)?);
    job::run(&job, |monitor| known.statistics(&data, monitor), |sums| matrix(&sums, sums[0].len()))
}

#[extendr]
fn rust_conditional_scores(
    job: Robj,
    strata: Robj,
    conditional: bool,
    model: Robj,
) -> Converted<List> {
    let (data, known) = (data(&strata, conditional, &model)?, known(&model)?);
    job::run(&job, |monitor| known.conditional_scores(&data, monitor), Robj::from)
}

#[extendr]
fn rust_pair_factor(model: Robj, distances: &[f64]) -> Converted<Vec<f64>> {
    let (interaction, strength) = (convert::interaction(&model)?, field(&model, "strength")?);
    Ok(distances.iter().map(|&distance| interaction.factor(strength, distance)).collect())
}

#[extendr]
fn rust_reach(model: Robj) -> Converted<f64> {
    Ok(convert::interaction(&model)?.reach())
}

extendr_module! {
    mod fit;
    fn rust_fit;
    fn rust_fit_several;
    fn rust_statistics;
    fn rust_expected_counts;
    fn rust_conditional_scores;
    fn rust_pair_factor;
    fn rust_reach;
}
