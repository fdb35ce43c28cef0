//! Runs core code on the pool while R's thread watches for interrupts.

use extendr_api::prelude::*;
use throng_core::runtime::{Monitor, run_watched};
use throng_core::{Error as CoreError, Result as CoreResult};

use crate::convert::{Converted, field};

/// Runs `work` under the `job` that R's `run_job()` made, and converts its result with `wrap`.
///
/// A failure comes back as a value, which R raises as a classed condition.
pub fn run<T: Send, R: Into<Robj>>(
    job: &Robj,
    work: impl FnOnce(&Monitor) -> CoreResult<T> + Send,
    wrap: impl FnOnce(T) -> R,
) -> Converted<List> {
    let (threads, poll): (f64, Function) = (field(job, "threads")?, field(job, "poll")?);
    let keep_going = |done: usize| {
        poll.call(pairlist!(done as f64)).is_ok_and(|answer| answer.as_bool() == Some(true))
    };
    Ok(match run_watched(threads as usize, work, keep_going) {
        Ok(value) => list!(value = wrap(value).into()),
        Err(error) => {
            let kind = match error {
                CoreError::Cancelled => "cancelled",
                CoreError::Invalid(_) => "model",
                CoreError::TooLarge(_) => "limit",
                CoreError::CannotPack(_) => "packing",
                CoreError::BeyondRank(_) => "rank",
                CoreError::Internal(_) => "internal",
            };
            list!(failure = kind, message = error.to_string())
        }
    })
}

// What the process's CPU affinity and its cgroup's quota allow.
#[extendr]
fn rust_allowed_cores() -> f64 {
    std::thread::available_parallelism().map_or(1.0, |cores| cores.get() as f64)
}

extendr_module! {
    mod job;
    fn rust_allowed_cores;
}
