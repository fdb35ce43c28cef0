//! The table for any sum of terms. A node's statistics are a list of the model's codes.

mod rows;
mod sequence;
mod slopes;
mod sweep;
mod table;

pub use rows::RowBuilder;
pub use table::SparseTable;
