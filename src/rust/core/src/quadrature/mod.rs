//! The integrals of the conditional intensity that the criteria need.
//!
//! The integrand differs from the activity β only within reach of a point. So a pattern's integral
//! is ∫β plus a sum over the nodes near its points, and each integral with a point left out is that
//! plus a sum over one disc. A table holds the statistics at those nodes, and their leave-one-out
//! differences, for one stratum and one type of point. In sequential data it holds instead what
//! each arrival changes, and each point's integral is a running sum.

mod anchors;
mod coded;
mod data;
mod places;
mod spans;
mod sparse;
mod table;
mod tabulate;
mod tiling;
mod trend;
mod variables;

pub use data::{Data, Pattern, Stratum};
pub(crate) use places::Places;
pub(crate) use table::{
    ConditionalIntensity, DIRECTIONS_AT_ONCE, Position, Table, Totals, WIDE_TABLE, plus,
};
pub(crate) use tabulate::{Tabulation, is_coded, typical_range};
pub(crate) use tiling::Tiling;
pub(crate) use trend::Trend;
pub use variables::Variable;
