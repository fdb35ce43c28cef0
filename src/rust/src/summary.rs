use extendr_api::prelude::*;
use throng_core::geometry::Axis;
use throng_core::summary::pair_histogram;

use crate::convert::{self, Converted};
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

extendr_module! {
    mod summary;
    fn rust_pair_histogram;
}
