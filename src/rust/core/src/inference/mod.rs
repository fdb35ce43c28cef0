//! The joint estimator: one penalised pseudolikelihood, maximised over the activity and the
//! interaction together.
//!
//! With λ(u | X) = β(u) exp(θ Σⱼ s(|u - xⱼ|)), a pattern X contributes
//!
//! - given its count, Σᵢ log λ(xᵢ | X∖xᵢ) - log ∫ λ(u | X∖xᵢ) du (Sickert Karam et al., 2026,
//!   section 5.4);
//! - otherwise, Σᵢ log λ(xᵢ | X∖xᵢ) - ∫ λ(u | X) du (Besag, 1977).
//!
//! For a determinantal process the interaction's factor is the room that the other points leave,
//! which takes this form with θ = -1 and its negated logarithm as the statistic.
//!
//! log β is a spline plus covariates plus an offset. Parameter vectors hold the spline's
//! coefficients, then the covariates', then θ. At a given radius the criterion is concave.
//!
//! θ may be a vector: see [`Forces`]. With several types of point, each has its own β, and a
//! conditional criterion takes the count of each type as given.

mod curvature;
mod curve_prior;
mod data;
mod expected;
mod fit;
mod fit_several;
mod fitter;
mod footprint;
mod footprints;
mod forces;
mod kernel_footprint;
mod knots;
mod likelihood;
mod newton;
mod objective;
mod pair_footprint;
mod radius;
mod ring_footprint;
mod ring_sweep;
mod score;
mod smoothing;
mod spans;
mod state;
mod sweep;
mod tiling;
mod trend;
mod variance;

pub use data::{Data, Pattern, Stratum};
pub use expected::Known;
pub use fit::{Fit, Surface, fit};
pub use fit_several::{Several, fit_several};
pub use fitter::{Settings, Smooth};
pub use forces::{Forces, RingModel};
pub use radius::{Draw, Profile, RadiusChoice};
pub use variance::Uncertainty;
