//! The joint estimator: one penalised criterion, maximised over the activity and the interaction
//! together.
//!
//! With the conditional intensity λ(u | X) of a [model](crate::model), a pattern X contributes to
//! the log pseudolikelihood
//!
//! - given its count, Σᵢ log λ(xᵢ | X∖xᵢ) - log ∫ λ(u | X∖xᵢ) du (Sickert Karam et al., 2026,
//!   section 5.4);
//! - otherwise, Σᵢ log λ(xᵢ | X∖xᵢ) - ∫ λ(u | X) du (Besag, 1977).
//!
//! In sequential data, X∖xᵢ stands for the points that arrived before xᵢ, and the first of these is
//! the exact log-likelihood.
//!
//! With several types of point, each has its own activity, and a conditional criterion takes the
//! count of each type as given. Parameter vectors hold the splines' coefficients, then the
//! covariates', then the free interaction coefficients. At given irregular parameters the
//! criterion is concave.

mod details;
mod fit;
mod fitter;
mod hard_core;
mod irregular;
mod knots;
mod known;
mod lattice_likelihood;
mod layout;
mod leverage;
mod meta_regression;
mod pseudolikelihood;
mod repetition;
mod report;
mod sandwich;
mod score;
mod settings;
mod start;
mod types;
mod unknowns;
mod variance;

pub use fit::fit;
pub use hard_core::{ClosestPairs, hard_core_p_value, hard_core_quantile};
pub use irregular::{Profile, search_p_value};
pub use known::Known;
pub use meta_regression::meta_regressions;
pub use repetition::repetition_factor;
pub use report::{Fit, Surface};
pub use sandwich::Sandwich;
pub use settings::{Irregular, Search, Settings, Sign, Smooth};
pub use types::{TypeFit, TypeSettings, fit_types};

#[cfg(test)]
mod tests;
