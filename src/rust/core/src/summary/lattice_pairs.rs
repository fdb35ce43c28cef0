use std::collections::BTreeMap;

use crate::Result;
use crate::geometry::{Point, squared_distance};
use crate::model::determinantal::{Selection, Spectrum};
use crate::runtime::Monitor;

/// For each distance between the cells of an L-ensemble: the distance, the expected number of
/// occupied pairs of cells, and the same for independent cells with the same chances.
pub fn lattice_pairs(
    centres: &[Point],
    spacing: f64,
    spectrum: &Spectrum,
    monitor: &Monitor,
) -> Result<Vec<[f64; 3]>> {
    let chances = Selection::new(&spectrum.log_values, &[])?.times_kept(&[None]);
    let marginal = spectrum.marginal_kernel(centres.len(), &chances);
    let mut sums = BTreeMap::<u64, [f64; 2]>::new();
    for (j, &centre) in centres.iter().enumerate() {
        monitor.check()?;
        for (i, &other) in centres.iter().enumerate().skip(j + 1) {
            let apart = marginal[(i, i)] * marginal[(j, j)];
            let sum = sums
                .entry((squared_distance(centre, other) / (spacing * spacing)).round() as u64)
                .or_default();
            *sum = [sum[0] + apart - marginal[(i, j)].powi(2), sum[1] + apart];
        }
    }
    Ok(sums
        .into_iter()
        .map(|(cells, [together, apart])| [(cells as f64).sqrt() * spacing, together, apart])
        .collect())
}
