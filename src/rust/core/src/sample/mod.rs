//! Draws from Poisson, Gibbs, sequential and determinantal models.

mod chain;
mod determinant;
mod lattice;
mod marked;
mod normaliser;
mod packing;
mod pair_sum;
mod pairwise;
pub(crate) mod projection;
mod proposals;
mod relabel;
mod request;
mod sampler;
mod schedule;
mod sequence;
mod state;

pub use lattice::draw_on_lattice;
pub use normaliser::normaliser_ratios;
pub use relabel::{Exchanges, Relabelling};
pub use request::{Drawn, MAX_POINTS, Request};
pub(crate) use request::{check_size, draw_each, poisson_count};
pub use sampler::draw;
pub use sequence::draw_in_sequence;

#[cfg(test)]
mod tests;
