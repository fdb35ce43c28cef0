//! The activity β: a penalised spline for log β when fitting, a raster when sampling.

mod alias;
mod gram;
mod penalty;
mod raster;
mod spline;

pub(crate) use alias::AliasTable;
pub(crate) use gram::Gram;
pub(crate) use penalty::Penalty;
pub use raster::{Activity, BATCH};
pub use spline::{GridBasis, Spline};
