//! Events in space and time: kernel estimates, log-linear intensities and self-excitation.
//!
//! The conditional intensity is μ(x, t) + α Σⱼ exp(-(t - tⱼ) / τ) / τ · N(x - xⱼ; σ²) over the
//! earlier events j (Hawkes, 1971). Without the sum it is a Poisson regression.

mod background;
mod excitation;
mod fit;
mod kernel;
mod likelihood;
mod mass;
mod scan;

pub use background::{Background, Rows};
pub use excitation::{Events, Trigger};
pub use fit::{Fit, fit};
pub use kernel::KernelEstimate;
pub use likelihood::{Evaluation, Likelihood};
