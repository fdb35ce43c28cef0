use extendr_api::prelude::*;
use throng_core::runtime::Monitor;
use throng_core::transport::{
    Barycenter, Euclidean, Matching, Metric, Network, OnEdge, Search, barycenter, within_sums,
};

use crate::convert::{
    Converted, columns, each, element, field, from_one, numbers, optional, vector_field,
};
use crate::job;

/// A place that R holds as a column of numbers.
trait Column: Sized {
    fn read(numbers: &[f64]) -> Self;
    fn write(&self) -> Vec<f64>;
}

impl Column for [f64; 2] {
    fn read(numbers: &[f64]) -> Self {
        [numbers[0], numbers[1]]
    }

    fn write(&self) -> Vec<f64> {
        self.to_vec()
    }
}

impl Column for Vec<f64> {
    fn read(numbers: &[f64]) -> Self {
        numbers.to_vec()
    }

    fn write(&self) -> Vec<f64> {
        self.clone()
    }
}

impl Column for OnEdge {
    fn read(numbers: &[f64]) -> Self {
        Self { edge: numbers[0] as u32 - 1, offset: numbers[1] }
    }

    fn write(&self) -> Vec<f64> {
        vec![f64::from(self.edge + 1), self.offset]
    }
}

fn patterns<P: Column>(sets: &Robj) -> Converted<Vec<Vec<P>>> {
    each(&element(sets, "places")?, |places| {
        Ok(numbers(places)?.chunks(places.nrows()).map(P::read).collect())
    })
}

fn network(edges: &Robj) -> Converted<Network> {
    let edge = |row: &[f64]| ([row[0] as u32 - 1, row[1] as u32 - 1], row[2]);
    Ok(Network::new(numbers(edges)?.chunks(3).map(edge).collect()))
}

/// Evaluates `$body` with `$space` and `$patterns` in whichever space `$sets` lie.
macro_rules! in_space {
    ($sets:expr, |$space:ident, $patterns:ident| $body:expr) => {
        if let Some($space) = optional($sets, "edges", network)? {
            let $patterns = patterns::<OnEdge>($sets)?;
            $body
        } else if field::<f64>($sets, "dimension")? == 2.0 {
            let ($space, $patterns) = (Euclidean::default(), patterns::<[f64; 2]>($sets)?);
            $body
        } else {
            let ($space, $patterns) = (Euclidean::default(), patterns::<Vec<f64>>($sets)?);
            $body
        }
    };
}

fn metric(list: &Robj) -> Converted<Metric> {
    Ok(Metric {
        penalties: field(list, "penalties")?,
        p: field(list, "p")?,
        cutoff: field(list, "cutoff")?,
    })
}

fn matching_to_r(Matching { pairs, distance }: Matching) -> List {
    list!(
        distance = distance,
        x = from_one(pairs.iter().map(|pair| pair.0)),
        y = from_one(pairs.iter().map(|pair| pair.1)),
        lengths = pairs.iter().map(|pair| pair.2).collect::<Vec<f64>>()
    )
}

fn barycenter_to_r<P: Column>(found: Barycenter<P>) -> List {
    list!(
        places = found.places.iter().flat_map(P::write).collect::<Vec<f64>>(),
        distances = found.distances,
        support = found.support,
        start_costs = found.start_costs
    )
}

#[extendr]
fn rust_match(job: Robj, sets: Robj, costs: Robj) -> Converted<List> {
    let metric = metric(&costs)?;
    in_space!(&sets, |space, patterns| {
        let work =
            |monitor: &Monitor| metric.match_each(&space, &patterns[0], &patterns[1..], monitor);
        job::run(&job, work, |mut all| matching_to_r(all.remove(0)))
    })
}

#[extendr]
fn rust_match_matrix(job: Robj, distances: Robj, costs: Robj) -> Converted<List> {
    let (metric, shape) = (metric(&costs)?, [distances.nrows(), distances.ncols()]);
    let values = distances.as_real_slice().unwrap_or_default();
    job::run(&job, |monitor| metric.match_matrix(values, shape, monitor), matching_to_r)
}

// `first` and `last` count patterns from one.
#[extendr]
fn rust_pattern_distances(
    job: Robj,
    sets: Robj,
    costs: Robj,
    first: f64,
    last: f64,
) -> Converted<List> {
    let (metric, chosen) = (metric(&costs)?, first as usize - 1..last as usize);
    in_space!(&sets, |space, patterns| job::run(
        &job,
        |monitor| metric.distances(&space, &patterns, chosen, monitor),
        Robj::from
    ))
}

#[extendr]
fn rust_barycenter(job: Robj, sets: Robj, settings: Robj) -> Converted<List> {
    let [first, last]: [f64; 2] = field(&settings, "starts")?;
    let search = Search {
        penalty: field(&settings, "penalty")?,
        p: field(&settings, "p")?,
        weights: vector_field(&settings, "weights")?,
        improved: field(&settings, "improved")?,
        starts: first as usize - 1..last as usize,
        refine: field(&settings, "refine")?,
        seed: field::<f64>(&settings, "seed")? as u64,
    };
    in_space!(&sets, |space, patterns| job::run(
        &job,
        |monitor| barycenter(&space, &patterns, &search, monitor),
        barycenter_to_r
    ))
}

#[extendr]
fn rust_within_sums(job: Robj, costs: &[f64], labellings: Robj) -> Converted<List> {
    let labels = |column: &Vec<f64>| column.iter().map(|&label| label as usize - 1).collect();
    let labellings: Vec<Vec<usize>> = columns(&labellings)?.iter().map(labels).collect();
    job::run(&job, |monitor| within_sums(costs, &labellings, monitor), Robj::from)
}

extendr_module! {
    mod transport;
    fn rust_match;
    fn rust_match_matrix;
    fn rust_pattern_distances;
    fn rust_barycenter;
    fn rust_within_sums;
}
