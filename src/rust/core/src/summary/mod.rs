//! Summaries of many patterns.

mod pair_histogram;

pub use pair_histogram::pair_histogram;
