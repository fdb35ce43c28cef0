//! Summaries of many patterns.

mod bandwidth;
mod boundary;
mod function;
mod lattice_pairs;
mod pair_histogram;
mod pair_sums;
mod pool;
mod shuffle;
mod smoother;
mod taps;

pub use bandwidth::best_bandwidth;
pub use function::{Correction, Distances, Sample, Statistic, Summary};
pub use lattice_pairs::lattice_pairs;
pub use pair_histogram::pair_histogram;
pub use pool::{PooledSums, all_neighbour_distances, pool};
pub use shuffle::{PooledPoints, shuffled_pair_counts};
pub use smoother::{EdgeCorrection, Smoother};
