//! R counts categories and labels from one. Gaussians go as columns of their category (zero for
//! the pooled ones), weight, mean and covariance.

use extendr_api::prelude::*;
use throng_core::learning::{
    Count, CountFamily, Features, Gaussian, Gaussians, Iid, Mixture, Recipe, fit_mixture,
    sample_partitions,
};
use throng_core::runtime::{Monitor, stream};

use crate::convert::{
    Converted, columns, each, element, field, from_one, from_zero, matrix, optional, vector_field,
    whole_field, wholes,
};
use crate::job;

fn features(list: &Robj) -> Converted<Features> {
    let (counts, categories) =
        (wholes(&element(list, "counts")?)?, from_zero(&element(list, "categories")?)?);
    Ok(Features::new(
        counts,
        columns(&element(list, "values")?)?,
        &categories,
        whole_field(list, "levels")?,
    ))
}

fn family(name: &str) -> CountFamily {
    match name {
        "negbin" => CountFamily::NegativeBinomial,
        "categorical" => CountFamily::Categorical,
        _ => CountFamily::Poisson,
    }
}

fn recipe(list: &Robj) -> Converted<(Recipe, Option<Vec<usize>>, u64)> {
    let recipe = Recipe {
        family: family(&field::<String>(list, "count")?),
        components: whole_field(list, "components")?,
        steps: (whole_field(list, "iterations")?, field(list, "tolerance")?),
    };
    Ok((recipe, optional(list, "start", from_zero)?, field::<f64>(list, "seed")? as u64))
}

fn count(list: &Robj) -> Converted<Count> {
    Ok(Count {
        mean: field(list, "mean")?,
        size: field(list, "size")?,
        extra: vector_field(list, "extra")?,
    })
}

fn count_to_r(Count { mean, size, extra }: Count) -> List {
    list!(mean = mean, size = size, extra = extra)
}

fn iid(list: &Robj) -> Converted<Iid> {
    let (chances, size) = (vector_field(list, "chances")?, whole_field(list, "dimension")?);
    let mut by_category = vec![Gaussians::default(); chances.len() + 1];
    for column in vector_field(list, "gaussians")?.chunks(2 + size + size * size) {
        let (mean, covariance) = (column[2..2 + size].to_vec(), column[2 + size..].to_vec());
        by_category[column[0] as usize].0.push(Gaussian { weight: column[1], mean, covariance });
    }
    let (count, pooled) = (count(&element(list, "count")?)?, by_category.remove(0));
    Ok(Iid { count, chances, pooled, by_category, edf: 0.0, collapsed: false, iterations: 0 })
}

fn iid_to_r(model: Iid) -> List {
    let mut gaussians = Vec::new();
    for (category, mixture) in std::iter::once(&model.pooled).chain(&model.by_category).enumerate()
    {
        for gaussian in &mixture.0 {
            gaussians.extend(
                [category as f64, gaussian.weight]
                    .iter()
                    .chain(&gaussian.mean)
                    .chain(&gaussian.covariance),
            );
        }
    }
    list!(
        count = count_to_r(model.count),
        chances = model.chances,
        gaussians = Robj::from(gaussians as Vec<f64>),
        df = model.edf,
        collapsed = model.collapsed,
        iterations = model.iterations as f64
    )
}

fn mixture_to_r(mixture: Mixture) -> List {
    list!(
        clusters = List::from_values(mixture.clusters.into_iter().map(iid_to_r)),
        posterior = matrix(&mixture.posterior, mixture.posterior[0].len()),
        shares = mixture.shares,
        likelihood = mixture.likelihood,
        collapsed = mixture.collapsed
    )
}

#[extendr]
fn rust_fit_iid(job: Robj, data: Robj, settings: Robj) -> Converted<List> {
    let (features, (recipe, labels, seed)) = (features(&data)?, recipe(&settings)?);
    let weights = vec![1.0; element(&data, "counts")?.len()];
    let work = |monitor: &Monitor| {
        let mut rng = stream(seed);
        Iid::fit(&features, &weights, &recipe, labels.as_deref(), &mut rng, monitor)
    };
    job::run(&job, work, iid_to_r)
}

#[extendr]
fn rust_log_features(job: Robj, data: Robj, models: Robj) -> Converted<List> {
    let (features, models) = (features(&data)?, each(&models, iid)?);
    let work = |monitor: &Monitor| {
        let scores =
            models.iter().map(|model| monitor.check().map(|()| model.log_features(&features)));
        scores.collect::<throng_core::Result<Vec<_>>>()
    };
    job::run(&job, work, List::from_values)
}

#[extendr]
fn rust_shift_statistics(job: Robj, data: Robj, model: Robj) -> Converted<List> {
    let (features, model) = (features(&data)?, iid(&model)?);
    job::run(&job, |monitor| model.shift_statistics(&features, monitor), Robj::from)
}

#[extendr]
fn rust_log_energy(model: Robj) -> Converted<f64> {
    Ok(iid(&model)?.log_energy())
}

#[extendr]
fn rust_fit_count(name: &str, counts: Robj) -> Converted<List> {
    Ok(count_to_r(Count::fit(family(name), &wholes(&counts)?, &vec![1.0; counts.len()])))
}

#[extendr]
fn rust_log_count(law: Robj, counts: Robj) -> Converted<Vec<f64>> {
    Ok(count(&law)?.log_chances(&wholes(&counts)?))
}

#[extendr]
fn rust_fit_mixture(
    job: Robj,
    data: Robj,
    settings: Robj,
    clusters: f64,
    starts: &[f64],
) -> Converted<List> {
    let (features, (recipe, labels, seed)) = (features(&data)?, recipe(&settings)?);
    let work = |monitor: &Monitor| {
        fit_mixture(
            &features,
            clusters as usize,
            &recipe,
            labels.as_deref(),
            starts[0] as usize - 1..starts[1] as usize,
            seed,
            monitor,
        )
    };
    job::run(&job, work, mixture_to_r)
}

#[extendr]
fn rust_sample_partitions(
    job: Robj,
    data: Robj,
    concentration: f64,
    sweeps: f64,
    seed: f64,
) -> Converted<List> {
    let features = features(&data)?;
    let work = |monitor: &Monitor| {
        sample_partitions(&features, concentration, sweeps as usize, seed as u64, monitor)
    };
    job::run(&job, work, |found| {
        list!(
            sizes = found.sizes.iter().map(|&size| size as i32).collect::<Vec<_>>(),
            labels = from_one(found.labels)
        )
    })
}

extendr_module! {
    mod learning;
    fn rust_fit_iid;
    fn rust_log_features;
    fn rust_shift_statistics;
    fn rust_log_energy;
    fn rust_fit_count;
    fn rust_log_count;
    fn rust_fit_mixture;
    fn rust_sample_partitions;
}
