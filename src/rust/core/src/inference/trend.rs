//! The log activity on the cells of the quadrature.

use rayon::prelude::*;

use super::{Data, Pattern, Stratum};
use crate::activity::{GridBasis, Penalty, Spline};
use crate::geometry::{Grid, ceil_count};
use crate::linalg::add_scaled;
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
        let needed: f64 = data.strata.iter().map(cell_count).sum();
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
            penalty: spline.as_ref().map(Penalty::new).transpose()?,
            meshes: data.strata.par_iter().map(mesh).collect(),
            observed: observed_terms(data, spline.as_ref()),
        })
    }

    /// The number of spline coefficients.
    pub fn spline_size(&self) -> usize {
        self.spline.map_or(0, |spline| spline.size())
    }

    /// The surface that `parameters` describe on a stratum's cells, added to `base` by pixel.
    pub fn surface(&self, stratum: usize, parameters: &[f64], mut base: Vec<f64>) -> Vec<f64> {
        let (mesh, (spline, linear)) =
            (&self.meshes[stratum], parameters.split_at(self.spline_size()));
        for (covariate, &coefficient) in self.data.strata[stratum].covariates.iter().zip(linear) {
            add_scaled(&mut base, coefficient, covariate);
        }
        let mut field = mesh.spread(&base);
        if let Some(basis) = &mesh.basis {
            basis.add_surface(spline, &mut field);
        }
        field
    }

    /// The integral of the activity over each cell of a stratum.
    pub fn masses(&self, stratum: usize, parameters: &[f64]) -> Vec<f64> {
        let mesh = &self.meshes[stratum];
        let mut field = self.surface(stratum, parameters, self.data.strata[stratum].offset.clone());
        let area = mesh.cells.cell_area();
        for (value, &share) in field.iter_mut().zip(&mesh.coverage) {
            *value = if share > 0.0 { area * f64::from(share) * value.exp() } else { 0.0 };
        }
        field
    }

    /// The surface that `parameters` describe, without the offset, at a point of a pattern.
    pub fn at_point(&self, parameters: &[f64], pattern: &Pattern, index: usize) -> f64 {
        let smooth =
            self.spline.map_or(0.0, |spline| spline.value(parameters, pattern.points[index]));
        let linear = pattern.covariates.iter().zip(&parameters[self.spline_size()..]);
        smooth + linear.map(|(covariate, coefficient)| covariate[index] * coefficient).sum::<f64>()
    }

    /// Adds each term's inner product with a field on a stratum's cells to `totals`.
    pub fn add_projection(&self, stratum: usize, field: &[f64], totals: &mut [f64]) {
        let (mesh, covariates) = (&self.meshes[stratum], &self.data.strata[stratum].covariates);
        if let Some(basis) = &mesh.basis {
            basis.add_projection(field, totals);
        }
        if !covariates.is_empty() {
            let by_pixel = mesh.gather(field);
            for (total, covariate) in totals[self.spline_size()..].iter_mut().zip(covariates) {
                *total += crate::linalg::dot(&by_pixel, covariate);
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

fn observed_terms(data: &Data, spline: Option<&Spline>) -> Vec<f64> {
    let spline_size = spline.map_or(0, Spline::size);
    let mut totals = vec![0.0; spline_size + data.covariate_count()];
    for pattern in data.patterns() {
        if let Some(spline) = spline {
            pattern.points[..pattern.used]
                .iter()
                .for_each(|&point| spline.add_basis(point, &mut totals));
        }
        for (total, covariate) in totals[spline_size..].iter_mut().zip(&pattern.covariates) {
            *total += covariate.iter().sum::<f64>();
        }
    }
    totals
}
