//! Determinantal processes, in continuous space and on a lattice.

mod field;
mod inverse;
mod kernel;
mod spectrum;
mod symmetric;

pub(crate) use field::ObservedField;
pub use inverse::log_determinant;
pub(crate) use inverse::{Inverse, NUGGET};
pub(crate) use kernel::matern;
pub use kernel::{Family, Kernel};
pub use spectrum::{Lattice, MAX_CELLS, Spectrum, log_eigenvalues};
pub use symmetric::Selection;
