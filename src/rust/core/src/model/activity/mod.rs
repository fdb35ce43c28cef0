//! The activity β: a penalised spline with local details for log β when fitting, and a raster when
//! sampling.

mod alias;
mod basis;
mod detail;
mod gram;
mod mesh;
mod patch;
mod raster;
mod spline;

pub(crate) use alias::AliasTable;
pub use basis::Basis;
pub use detail::Detail;
pub(crate) use detail::{Bump, product_at};
pub(crate) use gram::Gram;
pub use mesh::Mesh;
pub use raster::{Activity, BATCH};
pub use spline::Spline;

#[cfg(test)]
mod tests;
