//! The numerics of throng, with no knowledge of R.
//!
//! Each module uses only those above it:
//!
//! 1. [`geometry`]: windows, grids and neighbours.
//! 2. [`model`]: the activity, the terms of a Gibbs model, and determinantal kernels.
//! 3. [`quadrature`]: the data, the nodes, and the tables of statistics at them.
//! 4. `optimise`: Newton's method, and penalties with their variance components.
//! 5. [`estimate`] (criteria, irregular parameters, variances) and [`sample`].
//!
//! [`learning`], [`second_order`], [`spacetime`], [`summary`], [`trajectory`] and [`transport`]
//! stand beside the last two. [`text`] parses delimited files.
//!
//! [`runtime`] holds the thread pool, cancellation and random streams. Every result is the same
//! for any number of threads: work is cut into pieces by the data alone and summed in order.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod error;
pub mod estimate;
pub mod geometry;
pub mod learning;
mod linalg;
pub mod model;
mod optimise;
pub mod quadrature;
pub mod runtime;
pub mod sample;
pub mod second_order;
mod slices;
pub mod spacetime;
pub mod summary;
pub mod text;
pub mod trajectory;
pub mod transport;
mod vector_math;

pub use error::{Error, Result};

// Included here, so that only one test program has to be linked.
#[cfg(test)]
#[path = "../tests/sampler.rs"]
mod sampler_tests;
#[cfg(test)]
#[path = "../tests/structure.rs"]
mod structure_tests;
