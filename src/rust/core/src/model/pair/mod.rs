//! Pair interactions: the log density is Σ φ(dᵢⱼ) over the pairs, with φ linear in θ.
//!
//! A new one is a file with a `PairPotential`, and a line in `potential_of()`.

mod bins;
mod dgs;
mod edges;
mod metric;
mod potential;
mod single;
mod spline;
mod steps;
mod strauss;
mod table;

pub(crate) use bins::{Bins, PairTerm};
pub(crate) use edges::{Edges, middles};
pub use metric::Metric;
pub(crate) use potential::{PairPotential, Potential};
pub use single::{Form, SinglePair};

use super::component::Component;

/// The pair potential that a component describes, if it describes one.
pub(crate) fn potential_of(component: &Component) -> Option<Potential> {
    let soft: Box<dyn PairPotential> = match component.kind.as_str() {
        "dgs" => Box::new(dgs::Dgs::new(component)),
        "hard_core" | "steps" => Box::new(steps::Steps::new(component)),
        "spline" => Box::new(spline::SplinePotential::new(component)),
        "strauss" => Box::new(strauss::Strauss::new(component)),
        "table" => Box::new(table::TablePotential::new(component)),
        _ => return None,
    };
    Some(Potential { soft, hard_core: component.value("h") })
}
