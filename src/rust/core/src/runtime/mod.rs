//! Threads, cancellation, progress and random streams.

mod monitor;
mod pool;
mod random;

pub use monitor::Monitor;
pub use pool::{run_abandonable, run_watched};
pub use random::{Stream, parallel_streams, stream, streams};
