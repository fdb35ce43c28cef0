//! The activity β: a penalised spline for log β when fitting, a raster when sampling.

mod alias;
mod gram;
mod raster;
mod spline;

pub(crate) use alias::AliasTable;
pub(crate) use gram::Gram;
pub use raster::{Activity, BATCH};
pub use spline::{GridBasis, Spline};
