use extendr_api::prelude::*;
use throng_core::geometry::Axis;
use throng_core::summary::{
    Correction, EdgeCorrection, PooledPoints, Sample, Smoother, Statistic, Summary, best_bandwidth,
    pair_histogram, pool, shuffled_pair_counts,
};

use crate::convert::{
    self, Converted, each, element, field, matrix, number, numbers, optional, vector_field,
};
use crate::job;

#[extendr]
fn rust_pair_histogram(
    job: Robj,
    patterns: Robj,
    lag: f64,
    width: f64,
    count: f64,
) -> Converted<List> {
    let patterns = convert::each(&patterns, convert::points)?;
    let bins = Axis { start: 0.0, step: width, count: count as usize };
    job::run(
        &job,
        |monitor| pair_histogram(&patterns, lag as usize, &bins, monitor),
        |counts| counts.into_iter().map(|count| count as f64).collect::<Vec<f64>>(),
    )
}

fn summary(list: &Robj) -> Converted<Summary> {
    let order = || convert::whole_field(list, "order");
    let statistic = match field::<String>(list, "statistic")?.as_str() {
        "K" => Statistic::K,
        "pcf" => Statistic::PairCorrelation,
        "ball" => Statistic::BallCount,
        "direction" => Statistic::Direction(field(list, "reach")?),
        "cdf" => Statistic::NeighbourDistribution(order()?),
        "mean" => Statistic::NeighbourMean(order()?),
        _ => Statistic::NeighbourDensity(order()?),
    };
    let correction = match field::<String>(list, "correction")?.as_str() {
        "border" => Correction::Border,
        "translate" => Correction::Translation,
        "isotropic" => Correction::Isotropic,
        _ => Correction::None,
    };
    let (equal_weights, renormalise) = (field(list, "equal_weights")?, field(list, "renormalise")?);
    // A type is counted from one, and zero stands for any.
    let end = |mark: f64| (mark as u8).checked_sub(1);
    let ends = optional(list, "pairs", numbers)?.unwrap_or_default();
    Ok(Summary {
        statistic,
        correction,
        distances: vector_field(list, "r")?.into(),
        equal_weights,
        renormalise,
        zero_correction: field(list, "zero_correction")?,
        pairs: ends.chunks(2).map(|pair| [end(pair[0]), end(pair[1])]).collect(),
    })
}

// The columns of `data` have an entry for each point (x, y, types, reciprocals) or each pattern
// (the rest).
fn samples(data: &Robj) -> Converted<Vec<Sample>> {
    let column = |name: &str| vector_field(data, name);
    let (points, reciprocals) = (convert::points(data)?, optional(data, "reciprocals", numbers)?);
    let (windows, half_widths, mut end) = (column("window")?, column("half_width")?, 0);
    let marks = convert::marks(data)?;
    let sample = |(index, count): (usize, f64)| {
        let range = end..end + count as usize;
        end = range.end;
        Sample {
            reciprocals: reciprocals.as_ref().map(|all| all[range.clone()].to_vec()),
            marks: marks[range.clone()].to_vec(),
            points: points[range].to_vec(),
            window: windows[index] as usize - 1,
            half_width: half_widths[index],
        }
    };
    Ok(column("count")?.into_iter().enumerate().map(sample).collect())
}

#[extendr]
fn rust_pool_summary(job: Robj, data: Robj, windows: Robj, settings: Robj) -> Converted<List> {
    let (samples, windows, summaries) =
        (samples(&data)?, each(&windows, convert::window)?, each(&settings, summary)?);
    let sets = optional(&data, "sets", number)?.unwrap_or(1.0) as usize;
    job::run(
        &job,
        |monitor| pool(&summaries, &samples, sets, &windows, monitor),
        |sums| Robj::from(RMatrix::new_matrix(sums.len(), 7, |row, column| sums[row][column])),
    )
}

#[extendr]
fn rust_shuffled_pair_counts(
    job: Robj,
    pools: Robj,
    types: f64,
    radii: &[f64],
    shuffles: f64,
    seed: f64,
) -> Converted<List> {
    let pools = each(&pools, |pool| {
        let counts = convert::wholes(&convert::element(pool, "count")?)?;
        Ok(PooledPoints { points: convert::points(pool)?, marks: convert::marks(pool)?, counts })
    })?;
    job::run(
        &job,
        |monitor| {
            shuffled_pair_counts(
                &pools,
                types as usize,
                radii,
                shuffles as usize,
                seed as u64,
                monitor,
            )
        },
        |counts| matrix(&counts, counts[0].len()),
    )
}

fn smoother(list: &Robj) -> Converted<Smoother> {
    let windows = each(&element(list, "windows")?, convert::window)?;
    Ok(Smoother {
        patterns: each(&element(list, "patterns")?, convert::points)?,
        windows: windows.into_iter().zip(vector_field(list, "repeats")?).collect(),
        gaussian: field::<String>(list, "kernel")? == "gaussian",
        edge: match field::<String>(list, "edge")?.as_str() {
            "diggle" => EdgeCorrection::Diggle,
            "global" => EdgeCorrection::Global,
            _ => EdgeCorrection::None,
        },
        lattice: optional(list, "lattice", convert::grid)?,
    })
}

#[extendr]
fn rust_kernel_intensity(
    job: Robj,
    data: Robj,
    bandwidth: f64,
    locations: Robj,
) -> Converted<List> {
    let (smoother, locations) = (smoother(&data)?, convert::points(&locations)?);
    job::run(&job, |monitor| smoother.intensity(bandwidth, &locations, monitor), Robj::from)
}

// The bandwidth, then the least that could be used.
#[extendr]
fn rust_best_bandwidth(job: Robj, data: Robj, start: f64, whole_patterns: bool) -> Converted<List> {
    let smoother = smoother(&data)?;
    job::run(
        &job,
        |monitor| best_bandwidth(&smoother, start, whole_patterns, monitor),
        |best| vec![best, smoother.limits()[0]],
    )
}

extendr_module! {
    mod summary;
    fn rust_pair_histogram;
    fn rust_pool_summary;
    fn rust_shuffled_pair_counts;
    fn rust_kernel_intensity;
    fn rust_best_bandwidth;
}
