//! Events in space and time: kernel estimates, log-linear intensities and self-excitation.
//!
//! The conditional intensity is μ(x, t) + α Σⱼ exp(-(t - tⱼ) / τ) / τ · N(x - xⱼ; σ²) over the
//! earlier events j (Hawkes, 1971). Without the sum it is a Poisson regression. Where times were
//! rounded or places snapped, the kernel is replaced by its mean over the steps and the cells.

mod background;
mod derivatives;
mod events;
mod excitation;
mod fit;
mod imputation;
mod kernel;
mod likelihood;
mod mass;
mod scan;
mod sites;
mod trigger;

pub use background::{Background, Rows};
pub use events::Events;
pub use fit::{Fit, fit};
pub use kernel::KernelEstimate;
pub use likelihood::{Likelihood, LogLikelihood};
pub use sites::Places;
pub use trigger::Trigger;
