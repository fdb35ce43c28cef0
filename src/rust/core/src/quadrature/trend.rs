//! The log activity on the cells of the quadrature.
//!
//! Each type that is explained has a surface: a spline, covariates and an offset. Parameter vectors
//! begin with each surface's spline, then each surface's covariates.

use std::ops::Range;

use rayon::prelude::*;

use super::data::{Data, Pattern, Stratum};
use crate::geometry::{Grid, ceil_count};
use crate::linalg::{add_scaled, dot};
use crate::model::activity::{GridBasis, Spline};
use crate::vector_math::{exp, vectorised};
use crate::{Error, Result};

const CELLS_PER_KNOT: f64 = 3.0;
/// Beyond this many cells a point, a short radius splits cells near points instead of all cells.
const CELLS_PER_POINT: f64 = 60.0;
const MAX_CELLS: f64 = 2e8;
/// Just below where the exponential overflows.
const MAX_LOG_ACTIVITY: f64 = 700.0;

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
    /// The type of each surface.
    pub marks: Vec<u8>,
    pub meshes: Vec<Mesh>,
}

fn cells_per_pixel(
    stratum: &Stratum,
    spline: Option<&Spline>,
    step: f64,
    refine: f64,
    types: usize,
) -> [usize; 2] {
    let affordable = CELLS_PER_POINT * refine * refine * (stratum.used() / types).max(1) as f64;
    let step = step.max((stratum.domain.frame().area() / affordable).sqrt());
    [0, 1].map(|side| {
        let knot = spline.map_or(f64::INFINITY, |spline| spline.knots.steps()[side]);
        ceil_count(stratum.raster.steps()[side] / step.min(knot / (CELLS_PER_KNOT * refine)))
    })
}

impl<'a> Trend<'a> {
    /// Lays out cells that resolve the pixels, the knots and, where affordable, `step`.
    pub fn new(
        data: &'a Data,
        marks: &[u8],
        spline: Option<Spline>,
        step: f64,
        refine: f64,
    ) -> Result<Self> {
        let parts = |stratum: &Stratum| {
            if data.on_lattice {
                [1, 1]
            } else {
                cells_per_pixel(stratum, spline.as_ref(), step, refine, data.types)
            }
        };
        let cell_count = |stratum: &Stratum| -> f64 {
            stratum.raster.size() as f64
                * parts(stratum).iter().map(|&part| part as f64).product::<f64>()
        };
        let needed: f64 = data.strata.iter().map(cell_count).sum::<f64>() * marks.len() as f64;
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
        let meshes = data.strata.par_iter().map(mesh).collect();
        Ok(Self { data, spline, marks: marks.to_vec(), meshes })
    }

    /// The numbers of coefficients of one surface: of its spline, and of its covariates.
    pub fn shape(&self) -> [usize; 2] {
        [self.spline.map_or(0, |spline| spline.size()), self.data.covariate_count()]
    }

    /// The number of spline coefficients, over all surfaces.
    pub fn spline_size(&self) -> usize {
        self.marks.len() * self.shape()[0]
    }

    /// The number of parameters.
    pub fn size(&self) -> usize {
        self.spline_size() + self.marks.len() * self.shape()[1]
    }

    /// Where a surface's spline and its covariates lie among the parameters.
    pub fn ranges(&self, surface: usize) -> [Range<usize>; 2] {
        let ([smooth, linear], first) = (self.shape(), self.spline_size());
        [
            surface * smooth..(surface + 1) * smooth,
            first + surface * linear..first + (surface + 1) * linear,
        ]
    }

    /// A surface on a stratum's cells, with or without the offset.
    pub fn field(
        &self,
        stratum: usize,
        surface: usize,
        parameters: &[f64],
        with_offset: bool,
    ) -> Vec<f64> {
        let (mesh, observed) = (&self.meshes[stratum], &self.data.strata[stratum]);
        let [smooth, linear] = self.ranges(surface).map(|range| &parameters[range]);
        let pixels = observed.raster.size();
        let offset = &observed.offset
            [usize::from(self.marks[surface]) * pixels % observed.offset.len()..][..pixels];
        let mut base = if with_offset { offset.to_vec() } else { vec![0.0; pixels] };
        for (covariate, &coefficient) in observed.covariates.iter().zip(linear) {
            add_scaled(&mut base, coefficient, covariate);
        }
        let mut field = mesh.spread(&base);
        mesh.basis.iter().for_each(|basis| basis.add_surface(smooth, &mut field));
        field
    }

    /// The integral of the activity over each cell of a stratum.
    pub fn masses(&self, stratum: usize, surface: usize, parameters: &[f64]) -> Vec<f64> {
        let mesh = &self.meshes[stratum];
        let (mut field, area) =
            (self.field(stratum, surface, parameters, true), mesh.cells.cell_area());
        vectorised(
            #[inline(always)]
            || {
                for (value, &share) in field.iter_mut().zip(&mesh.coverage) {
                    let mass = area * f64::from(share) * exp(value.min(MAX_LOG_ACTIVITY));
                    *value = if *value > f64::NEG_INFINITY { mass } else { 0.0 };
                }
            },
        );
        field
    }

    /// A surface, without the offset, at a point of a pattern.
    pub fn at_point(
        &self,
        surface: usize,
        parameters: &[f64],
        pattern: &Pattern,
        index: usize,
    ) -> f64 {
        let [smooth, linear] = self.ranges(surface).map(|range| &parameters[range]);
        let smooth = self.spline.map_or(0.0, |spline| spline.value(smooth, pattern.points[index]));
        let linear = pattern.covariates.iter().zip(linear);
        smooth + linear.map(|(covariate, coefficient)| covariate[index] * coefficient).sum::<f64>()
    }

    /// Adds each of a surface's terms, summed over its points in a stratum, to `totals`.
    pub fn add_observed(&self, stratum: usize, surface: usize, totals: &mut [f64]) {
        let [smooth, linear] = self.ranges(surface).map(|range| range.start);
        for pattern in &self.data.strata[stratum].patterns {
            for index in pattern.used_of(self.marks[surface]) {
                if let Some(spline) = self.spline {
                    spline.add_basis(pattern.points[index], &mut totals[smooth..]);
                }
                for (total, covariate) in totals[linear..].iter_mut().zip(&pattern.covariates) {
                    *total += covariate[index];
                }
            }
        }
    }

    /// Adds the inner products of a field on a stratum's cells with the spline's basis to `smooth`,
    /// and returns those with the covariates.
    pub fn project(&self, stratum: usize, field: &[f64], smooth: &mut [f64]) -> Vec<f64> {
        let (mesh, covariates) = (&self.meshes[stratum], &self.data.strata[stratum].covariates);
        mesh.basis.iter().for_each(|basis| basis.add_projection(field, smooth));
        let by_pixel = if covariates.is_empty() { Vec::new() } else { mesh.gather(field) };
        covariates.iter().map(|covariate| dot(&by_pixel, covariate)).collect()
    }

    /// Adds a field's inner product with each of a surface's terms to `totals`.
    pub fn add_projection(
        &self,
        stratum: usize,
        surface: usize,
        field: &[f64],
        totals: &mut [f64],
    ) {
        let [smooth, linear] = self.ranges(surface);
        let products = self.project(stratum, field, &mut totals[smooth]);
        add_scaled(&mut totals[linear], 1.0, &products);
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
