//! Distances between whole patterns, and their barycenters (Müller, Schuhmacher and Mateu, 2020).
//!
//! The transport-transform metric is the cheapest way to turn one pattern into another, where
//! moving a point by d costs d^p and adding or deleting one costs the penalty^p. A [`Space`] gives
//! the distances and solves the location problem; a new one is a file that implements it.

mod anova;
mod assignment;
mod barycenter;
mod descent;
mod euclidean;
mod metric;
mod network;
mod pool;

pub use anova::within_sums;
pub use barycenter::{Barycenter, Search, barycenter};
pub use euclidean::Euclidean;
pub use metric::{Matching, Metric};
pub use network::{Network, OnEdge};

/// A metric space in which patterns lie.
pub trait Space: Sync {
    /// A location.
    type Place: Clone + PartialEq + Send + Sync;
    /// Locations arranged for searching.
    type Index: Send + Sync;

    /// Prepares searches of about `reach`.
    fn index(&self, places: &[Self::Place], reach: f64) -> Self::Index;

    /// Calls `visit(number, squared distance)` once for each indexed place within `reach`.
    fn for_each_within(
        &self,
        index: &Self::Index,
        from: &Self::Place,
        reach: f64,
        visit: impl FnMut(usize, f64),
    );

    /// A place with a small weighted sum of min(distance, `reach`)^p to the members, for p of 1
    /// or 2. That sum must be no larger than at `start`, if all members are within reach of it.
    fn centre(
        &self,
        members: &[(&Self::Place, f64)],
        start: &Self::Place,
        p: f64,
        reach: f64,
    ) -> Self::Place;
}
