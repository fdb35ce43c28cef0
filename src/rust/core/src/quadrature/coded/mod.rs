//! The fast table for one statistic among points of one type or between two. A node's statistic is coded as an
//! index into a short list of exponentials, and like nodes of a tile are merged.

mod changes;
mod kernel;
mod pair;
mod state;
mod sweep;

pub use kernel::KernelBuilder;
pub use pair::PairBuilder;
pub use state::{Coding, VARIANCE_QUANTUM};
pub use sweep::CodedTable;
