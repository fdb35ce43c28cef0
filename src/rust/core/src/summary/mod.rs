//! Summaries of many patterns.

mod bandwidth;
mod lattice_pairs;
mod pair_histogram;
mod pooled;
mod shuffle;
mod smoother;

pub use bandwidth::best_bandwidth;
pub use lattice_pairs::lattice_pairs;
pub use pair_histogram::pair_histogram;
pub use pooled::{Correction, Sample, Statistic, Summary, Sums, all_neighbour_distances};
pub use shuffle::{Pool, shuffled_pair_counts};
pub use smoother::{EdgeCorrection, Smoother};
