//! The numerics of throng, with no knowledge of R.
//!
//! Dependencies point one way:
//!
//! 1. [`geometry`]: windows, grids and neighbours.
//! 2. [`activity`] (where points like to be); [`interaction`], [`kernel`] and [`lattice`] (how
//!    they treat each other).
//! 3. [`inference`] (the joint pseudolikelihood estimator), [`sample`] and [`summary`].
//!
//! [`learning`], [`spacetime`], [`trajectory`] and [`transport`] stand beside them, and use only
//! the first two.
//!
//! [`runtime`] holds the thread pool, cancellation and random streams. Every result is the same
//! for any number of threads: work is cut into pieces by the data alone and summed in order.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

pub mod activity;
mod error;
pub mod geometry;
pub mod inference;
pub mod interaction;
pub mod kernel;
pub mod lattice;
pub mod learning;
mod linalg;
pub mod runtime;
pub mod sample;
pub mod spacetime;
pub mod summary;
pub mod trajectory;
pub mod transport;
mod vector_math;

pub use error::{Error, Result};
