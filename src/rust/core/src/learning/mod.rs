//! Models of whole patterns whose points are independent (Vo et al., 2018), and mixtures of them.
//!
//! An IID-cluster has density p(n) n! Π f(xᵢ), for a law p of the count and a density f of the
//! features. Numeric features should come standardised, since floors and priors assume unit scale.

mod count;
mod dirichlet;
mod features;
mod gaussian;
mod iid;
mod mixture;
mod shift;
mod sweep;

pub use count::{Count, CountFamily};
pub use dirichlet::{Partitions, sample_partitions};
pub use features::Features;
pub use gaussian::{Gaussian, Gaussians};
pub use iid::{Iid, Recipe};
pub use mixture::{Mixture, fit_mixture};
