//! Summaries of many patterns.

mod lattice_pairs;
mod pair_histogram;

pub use lattice_pairs::lattice_pairs;
pub use pair_histogram::pair_histogram;
