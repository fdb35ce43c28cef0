//! The log activity on the cells of the quadrature.
//!
//! Parameter vectors begin with each type's spline, then each type's covariates. Fields on a
//! stratum's cells run type by type.

use rayon::prelude::*;

use super::{Data, Pattern, Stratum};
use crate::activity::{Gram, GridBasis, Penalty, Spline};
use crate::geometry::{Grid, ceil_count};
use crate::linalg::{add_scaled, dot};
use crate::{Error, Result};

const CELLS_PER_KNOT: f64 = 3.0;
/// Beyond this many cells a point, a short radius splits cells near points instead of all cells.
const CELLS_PER_POINT: f64 = 60.0;
const MAX_CELLS: f64 = 2e8;

/// The cells of one stratum. The activity is constant on each, at its value in the centre.
#[derive(Debug)]
pub struct Mesh {
    pub cells: Grid,
    pub cells_per_pixel: [usize; 2],
    /// The share of each cell inside the domain.
    pub coverage: Vec<f32>,
    pub basis: Option<GridBasis>,
}

/// The terms of the log activity, laid out for every stratum.
#[derive(Debug)]
pub struct Trend<'a> {
    pub data: &'a Data,
    pub spline: Option<Spline>,
    pub penalty: Option<Penalty>,
    pub meshes: Vec<Mesh>,
    /// The sum of each term over the points.
    pub observed: Vec<f64>,
}

fn cells_per_pixel(
    stratum: &Stratum,
    spline: Option<&Spline>,
    step: f64,
    refine: f64,
) -> [usize; 2] {
    let affordable = CELLS_PER_POINT * refine * refine * stratum.used().max(1) as f64;
    let step = step.max((stratum.domain.frame().area() / affordable).sqrt());
    [0, 1].map(|side| {
        let knot = spline.map_or(f64::INFINITY, |spline| spline.knots.steps()[side]);
        ceil_count(stratum.raster.steps()[side] / step.min(knot / (CELLS_PER_KNOT * refine)))
    })
}

impl<'a> Trend<'a> {
    /// Lays out cells that resolve the pixels, the knots and, where affordable, `step`.
    pub fn new(data: &'a Data, spline: Option<Spline>, step: f64, refine: f64) -> Result<Self> {
        let parts = |stratum: &Stratum| {
            if data.on_lattice {
                [1, 1]
            } else {
                cells_per_pixel(stratum, spline.as_ref(), step, refine)
            }
        };
        let cell_count = |stratum: &Stratum| -> f64 {
            stratum.raster.size() as f64
                * parts(stratum).iter().map(|&part| part as f64).product::<f64>()
        };
        let needed: f64 = data.strata.iter().map(cell_count).sum::<f64>() * data.types as f64;
        if needed > MAX_CELLS {
            return Err(Error::TooLarge(format!(
                "The quadrature needs {needed:.1e} cells; the limit is {MAX_CELLS:.0e}."
            )));
        }
        let mesh = |stratum: &Stratum| {
            let cells = stratum.raster.split(parts(stratum));
            Mesh {
                cells,
                cells_per_pixel: parts(stratum),
                coverage: stratum
                    .domain
                    .coverage(&cells)
                    .iter()
                    .map(|&share| share as f32)
                    .collect(),
                basis: spline.map(|spline| spline.on(&cells)),
            }
        };
        Ok(Self {
            data,
            spline,
            penalty: spline.as_ref().map(|spline| Penalty::new(spline, data.types)).transpose()?,
            meshes: data.strata.par_iter().map(mesh).collect(),
            observed: observed_terms(data, spline.as_ref()),
        })
    }

    /// The number of spline coefficients, over all types.
    pub fn spline_size(&self) -> usize {
        self.data.types * self.spline.map_or(0, |spline| spline.size())
    }

    /// Where a type's spline and its covariates begin among the parameters.
    fn starts(&self, kind: usize) -> [usize; 2] {
        starts(self.data, self.spline.as_ref(), kind)
    }

    /// The surfaces that `parameters` describe on a stratum's cells, with or without the offset.
    pub fn surface(&self, stratum: usize, parameters: &[f64], with_offset: bool) -> Vec<f64> {
        let (mesh, observed) = (&self.meshes[stratum], &self.data.strata[stratum]);
        let offsets = observed.offset.chunks(observed.raster.size()).cycle();
        let fields = offsets.take(self.data.types).enumerate().map(|(kind, offset)| {
            let [spline, linear] = self.starts(kind).map(|start| &parameters[start..]);
            let mut base = if with_offset { offset.to_vec() } else { vec![0.0; offset.len()] };
            for (covariate, &coefficient) in observed.covariates.iter().zip(linear) {
                add_scaled(&mut base, coefficient, covariate);
            }
            let mut field = mesh.spread(&base);
            mesh.basis.iter().for_each(|basis| basis.add_surface(spline, &mut field));
            field
        });
        fields.reduce(|all, next| [all, next].concat()).unwrap_or_default()
    }

    /// The integral of the activity over each cell of a stratum.
    pub fn masses(&self, stratum: usize, parameters: &[f64]) -> Vec<f64> {
        let mesh = &self.meshes[stratum];
        let (mut fields, area) = (self.surface(stratum, parameters, true), mesh.cells.cell_area());
        for field in fields.chunks_mut(mesh.cells.size()) {
            for (value, &share) in field.iter_mut().zip(&mesh.coverage) {
                *value = if share > 0.0 { area * f64::from(share) * value.exp() } else { 0.0 };
            }
        }
        fields
    }

    /// The surface that `parameters` describe, without the offset, at a point of a pattern.
    pub fn at_point(&self, parameters: &[f64], pattern: &Pattern, index: usize) -> f64 {
        let [smooth, linear] =
            self.starts(pattern.type_of(index)).map(|start| &parameters[start..]);
        let smooth = self.spline.map_or(0.0, |spline| spline.value(smooth, pattern.points[index]));
        let linear = pattern.covariates.iter().zip(linear);
        smooth + linear.map(|(covariate, coefficient)| covariate[index] * coefficient).sum::<f64>()
    }

    /// Adds each term's inner product with fields on a stratum's cells to `totals`.
    pub fn add_projection(&self, stratum: usize, fields: &[f64], totals: &mut [f64]) {
        for (kind, field) in fields.chunks(self.meshes[stratum].cells.size()).enumerate() {
            self.add_type_projection(stratum, kind, field, totals);
        }
    }

    fn add_type_projection(&self, stratum: usize, kind: usize, field: &[f64], totals: &mut [f64]) {
        let (mesh, covariates) = (&self.meshes[stratum], &self.data.strata[stratum].covariates);
        let [spline, linear] = self.starts(kind);
        mesh.basis.iter().for_each(|basis| basis.add_projection(field, &mut totals[spline..]));
        if !covariates.is_empty() {
            let by_pixel = mesh.gather(field);
            for (total, covariate) in totals[linear..].iter_mut().zip(covariates) {
                *total += dot(&by_pixel, covariate);
            }
        }
    }

    /// Adds the terms' cross products under a stratum's expected counts: to each spline's block,
    /// and to the covariates' columns, which are centred if the counts are given.
    pub fn add_curvature(
        &self,
        stratum: usize,
        counts: &[f64],
        grams: &mut [Gram],
        columns: &mut [Vec<f64>],
    ) {
        let (mesh, covariates) = (&self.meshes[stratum], &self.data.strata[stratum].covariates);
        for (kind, counts) in counts.chunks(mesh.cells.size()).enumerate() {
            mesh.basis.iter().for_each(|basis| grams[kind].add_grid(basis, counts));
            for (column, covariate) in columns[kind * covariates.len()..].iter_mut().zip(covariates)
            {
                let (mut field, total) = (mesh.spread(covariate), counts.iter().sum::<f64>());
                let centred = self.data.conditional && total > 0.0;
                let mean = if centred { dot(&field, counts) / total } else { 0.0 };
                field
                    .iter_mut()
                    .zip(counts)
                    .for_each(|(value, count)| *value = (*value - mean) * count);
                self.add_type_projection(stratum, kind, &field, column);
            }
        }
    }
}

impl Mesh {
    /// Gives each cell its pixel's value.
    pub fn spread(&self, by_pixel: &[f64]) -> Vec<f64> {
        let mut field = vec![by_pixel[0]; self.cells.size()];
        if by_pixel.len() > 1 {
            self.cells.for_each_in_block(self.cells_per_pixel, |cell, pixel| {
                field[cell] = by_pixel[pixel]
            });
        }
        field
    }

    /// Sums the cells of each pixel.
    pub fn gather(&self, field: &[f64]) -> Vec<f64> {
        let mut by_pixel = vec![0.0; self.cells.merge(self.cells_per_pixel).size()];
        self.cells
            .for_each_in_block(self.cells_per_pixel, |cell, pixel| by_pixel[pixel] += field[cell]);
        by_pixel
    }
}

fn starts(data: &Data, spline: Option<&Spline>, kind: usize) -> [usize; 2] {
    let size = spline.map_or(0, Spline::size);
    [kind * size, data.types * size + kind * data.covariate_count()]
}

fn observed_terms(data: &Data, spline: Option<&Spline>) -> Vec<f64> {
    let mut totals = vec![0.0; starts(data, spline, data.types)[1]];
    for pattern in data.patterns() {
        for (index, &point) in pattern.points[..pattern.used].iter().enumerate() {
            let [smooth, linear] = starts(data, spline, pattern.type_of(index));
            spline.iter().for_each(|spline| spline.add_basis(point, &mut totals[smooth..]));
            for (total, covariate) in totals[linear..].iter_mut().zip(&pattern.covariates) {
                *total += covariate[index];
            }
        }
    }
    totals
}
