//! Newton's method for a penalised criterion, with the penalties tuned along the way.

mod block;
mod criterion;
mod curve_penalty;
mod factor;
mod hessian;
mod newton;
mod penalty;
mod roughness;
mod smoothing;
mod spline_factor;

pub use block::PenaltyBlock;
pub use criterion::{Criterion, Evaluation};
pub use curve_penalty::CurvePenalty;
pub use factor::Factor;
pub use hessian::{Coupling, Hessian, SplineBlock};
pub use newton::{INTERIM_TOLERANCE, Optimum, TOLERANCE, maximise, undefined};
pub use penalty::{Penalty, penalised, penalty_product};
pub use roughness::{Roughness, Smoothing};
pub use smoothing::{LEAST_RIDGE, SurfacePenalty};
pub use spline_factor::SplineFactor;
