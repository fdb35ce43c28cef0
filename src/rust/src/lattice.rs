use extendr_api::prelude::*;
use throng_core::Result as CoreResult;
use throng_core::model::determinantal::{
    Lattice, Selection, Spectrum, log_determinant, log_eigenvalues,
};
use throng_core::runtime::Monitor;
use throng_core::sample::draw_on_lattice;
use throng_core::summary::lattice_pairs;

use crate::convert::{self, Converted, vector_field};
use crate::job;
use crate::model::kernel;
use crate::sample::drawn_to_r;

fn lattice(list: &Robj) -> Converted<Lattice> {
    Ok(Lattice { centres: convert::points(list)?, log_weights: vector_field(list, "log_weights")? })
}

fn spectrum(list: &Robj) -> Converted<Spectrum> {
    Ok(Spectrum {
        log_values: vector_field(list, "log_values")?,
        vectors: vector_field(list, "vectors")?,
    })
}

#[extendr]
fn rust_lattice_spectrum(job: Robj, cells: Robj, model: Robj) -> Converted<List> {
    let (cells, kernel) = (lattice(&cells)?, kernel(&model)?);
    let wrap =
        |spectrum: Spectrum| list!(log_values = spectrum.log_values, vectors = spectrum.vectors);
    job::run(&job, |monitor| Spectrum::new(&cells, &kernel, monitor), wrap)
}

#[extendr]
fn rust_lattice_simulate(
    job: Robj,
    cells: Robj,
    eigen: Robj,
    counts: &[f64],
    seed: f64,
) -> Converted<List> {
    let (centres, eigen, counts) =
        (convert::points(&cells)?, spectrum(&eigen)?, convert::counts(counts));
    job::run(
        &job,
        |monitor| draw_on_lattice(&centres, &eigen, &counts, seed as u64, monitor),
        drawn_to_r,
    )
}

// The expected count in each cell, summed over a draw for each of the counts.
#[extendr]
fn rust_lattice_counts(job: Robj, cells: Robj, eigen: Robj, counts: &[f64]) -> Converted<List> {
    let (size, eigen, counts) =
        (convert::points(&cells)?.len(), spectrum(&eigen)?, convert::counts(counts));
    let work = |_: &Monitor| {
        Ok(eigen.expected_counts(
            size,
            &Selection::new(&eigen.log_values, &counts)?.times_kept(&counts),
        ))
    };
    job::run(&job, work, Robj::from)
}

#[extendr]
fn rust_lattice_pairs(job: Robj, cells: Robj, eigen: Robj, spacing: f64) -> Converted<List> {
    let (centres, eigen) = (convert::points(&cells)?, spectrum(&eigen)?);
    job::run(
        &job,
        |monitor| lattice_pairs(&centres, spacing, &eigen, monitor),
        |pairs| {
            let column = |index: usize| pairs.iter().map(|row| row[index]).collect::<Vec<f64>>();
            list!(r = column(0), together = column(1), apart = column(2))
        },
    )
}

// Each pattern's log density, less the log weights of its cells.
#[extendr]
fn rust_lattice_density(
    job: Robj,
    cells: Robj,
    model: Robj,
    patterns: Robj,
    counts: &[f64],
) -> Converted<List> {
    let (cells, kernel, counts) = (lattice(&cells)?, kernel(&model)?, convert::counts(counts));
    let patterns = convert::each(&patterns, convert::points)?;
    let work = |monitor: &Monitor| -> CoreResult<Vec<f64>> {
        let log_values = log_eigenvalues(&cells, &kernel, monitor)?;
        let selection = Selection::new(&log_values, &counts)?;
        let density = |(points, &count): (&Vec<_>, _)| {
            monitor.check()?;
            Ok(log_determinant(&kernel, points, 0.0)? - selection.log_normaliser(count))
        };
        patterns.iter().zip(&counts).map(density).collect()
    };
    job::run(&job, work, Robj::from)
}

extendr_module! {
    mod lattice;
    fn rust_lattice_spectrum;
    fn rust_lattice_simulate;
    fn rust_lattice_counts;
    fn rust_lattice_pairs;
    fn rust_lattice_density;
}
