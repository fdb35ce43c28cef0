//! The log activity on the cells of the quadrature.
//!
//! Each type that is explained has a surface: a smooth, covariates and an offset. Strata that have
//! the same pixels share a mesh, and so all the work on the smooth.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;

use super::anchors::Anchors;
use super::data::{Data, Pattern, Stratum};
use super::places::Places;
use crate::geometry::ceil_count;
use crate::linalg::{add_scaled, dot};
use crate::model::activity::{Basis, Mesh};
use crate::vector_math::{exp, vectorised};
use crate::{Error, Result};

/// The fewest cells between two knots, and the most that a short radius is worth.
const CELLS_PER_KNOT: [f64; 2] = [3.0, 9.0];
/// Beyond this many cells a point, a short radius splits cells near points instead of all cells.
const CELLS_PER_POINT: f64 = 20.0;
const MAX_CELLS: f64 = 2e8;
/// Just below where the exponential overflows.
const MAX_LOG_ACTIVITY: f64 = 700.0;

/// The terms of the log activity, laid out for every stratum.
#[derive(Debug)]
pub struct Trend<'a> {
    pub data: &'a Data,
    /// The smooth of each surface, or one for all; empty if there is none.
    pub bases: Vec<Basis>,
    /// The type of each surface.
    pub marks: Vec<u8>,
    /// Smooth by smooth, a mesh for each distinct raster.
    pub meshes: Vec<Mesh>,
    /// For each mesh, the pixel of each cell; empty if there is only one.
    pixels: Vec<Vec<u32>>,
    /// The number of each stratum's raster among the distinct ones.
    rasters: Vec<usize>,
    /// Smooth by smooth, the area of each cell within each stratum's domain.
    areas: Vec<Vec<f32>>,
    pub places: Places,
    pub anchors: Anchors,
}

/// The weights of a smooth's layers in a stratum.
fn layer_weights(stratum: &Stratum, layers: usize) -> impl Iterator<Item = f64> {
    std::iter::once(1.0).chain(stratum.variables.iter().copied()).take(layers)
}

fn check_cells(needed: f64) -> Result<()> {
    if needed > MAX_CELLS {
        return Err(Error::TooLarge(format!(
            "The quadrature needs {needed:.1e} cells; the limit is {MAX_CELLS:.0e}."
        )));
    }
    Ok(())
}

/// For strata that share a raster.
fn cells_per_pixel(
    strata: &[&Stratum],
    basis: Option<&Basis>,
    step: f64,
    refine: f64,
    types: usize,
) -> [usize; 2] {
    let points = strata.iter().map(|stratum| stratum.used()).sum::<usize>() / strata.len();
    let affordable = CELLS_PER_POINT * refine * refine * (points / types).max(1) as f64;
    let raster = &strata[0].raster;
    let step = step.max((raster.cell_area() * raster.size() as f64 / affordable).sqrt());
    [0, 1].map(|side| {
        let [longest, shortest] = basis.map_or([f64::INFINITY, 0.0], |basis| {
            CELLS_PER_KNOT.map(|cells| basis.spline.knots.steps()[side] / (cells * refine))
        });
        ceil_count(raster.steps()[side] / step.clamp(shortest, longest))
    })
}

impl<'a> Trend<'a> {
    /// Lays out cells that resolve the pixels, the bases and, where affordable, `step`.
    pub fn new(
        data: &'a Data,
        marks: &[u8],
        bases: Vec<Basis>,
        step: f64,
        refine: f64,
    ) -> Result<Self> {
        let places = Places::new(data, &bases, marks.len());
        let (mut numbers, mut sharing) = (HashMap::new(), Vec::<Vec<&Stratum>>::new());
        let number = |stratum: &'a Stratum| {
            let axes = stratum.raster.axes();
            let key = axes.map(|axis| (axis.start.to_bits(), axis.step.to_bits(), axis.count));
            let number = *numbers.entry(key).or_insert(sharing.len());
            sharing.resize(sharing.len().max(number + 1), Vec::new());
            sharing[number].push(stratum);
            number
        };
        let rasters: Vec<usize> = data.strata.iter().map(number).collect();
        let parts = |strata: &[&Stratum]| match data.on_lattice {
            true => [1, 1],
            false => cells_per_pixel(strata, bases.first(), step, refine, data.types),
        };
        let cell_count = |strata: &Vec<&Stratum>| {
            let parts: f64 = parts(strata).iter().map(|&part| part as f64).product();
            (strata.len() * marks.len() * strata[0].raster.size()) as f64 * parts
        };
        check_cells(sharing.iter().map(cell_count).sum())?;
        let mesh = |index: usize| {
            let (basis, strata) =
                (bases.get(index / sharing.len()), &sharing[index % sharing.len()]);
            let (raster, parts) = (strata[0].raster, parts(strata));
            let mesh =
                Mesh::new(raster.split(parts), basis, if data.on_lattice { 0.0 } else { refine });
            let pixels = if raster.size() > 1 { mesh.blocks(parts) } else { Vec::new() };
            (mesh, pixels)
        };
        let (meshes, pixels) =
            (0..places.smooths() * sharing.len()).into_par_iter().map(mesh).unzip();
        let weights = |stratum| layer_weights(stratum, places.layers).collect();
        let anchors = Anchors::new(data.strata.iter().map(weights));
        let (marks, areas, count) = (marks.to_vec(), Vec::new(), data.strata.len());
        let trend = Self { data, bases, marks, meshes, pixels, rasters, areas, places, anchors };
        let sizes = (0..trend.marks.len() * count)
            .map(|index| trend.mesh(index % count, index / count).size());
        check_cells(sizes.sum::<usize>() as f64)?;
        let areas = (0..trend.places.smooths() * count).into_par_iter().map(|index| {
            trend
                .mesh(index % count, index / count)
                .areas_within(&data.strata[index % count].domain)
        });
        Ok(Self { areas: areas.collect(), ..trend })
    }

    /// The place of a stratum's mesh for a surface among the meshes.
    pub fn mesh_number(&self, stratum: usize, surface: usize) -> usize {
        self.mesh_numbers(surface).start + self.rasters[stratum]
    }

    /// The places of a surface's meshes.
    pub fn mesh_numbers(&self, surface: usize) -> Range<usize> {
        let (owner, count) =
            (self.places.owner(surface), self.meshes.len() / self.places.smooths());
        owner * count..(owner + 1) * count
    }

    pub fn mesh(&self, stratum: usize, surface: usize) -> &Mesh {
        &self.meshes[self.mesh_number(stratum, surface)]
    }

    /// The area of each cell within a stratum's domain, as a share of a cell of the mesh's root.
    pub fn areas(&self, stratum: usize, surface: usize) -> &[f32] {
        &self.areas[self.places.owner(surface) * self.data.strata.len() + stratum]
    }

    /// The number of coefficients of the smooths.
    pub fn spline_size(&self) -> usize {
        self.places.spline_size()
    }

    /// The number of parameters.
    pub fn size(&self) -> usize {
        self.places.size()
    }

    /// Where each layer of a surface's smooth lies, with its weight in a stratum.
    pub fn layers(
        &self,
        [stratum, surface]: [usize; 2],
    ) -> impl Iterator<Item = (Range<usize>, f64)> {
        let weights = layer_weights(&self.data.strata[stratum], self.places.layers).enumerate();
        weights.map(move |(layer, weight)| (self.places.layer(surface, layer), weight))
    }

    /// Adds the inner products of something with a basis to those of each of its layers.
    pub fn add_to_layers(&self, at: [usize; 2], factor: f64, products: &[f64], totals: &mut [f64]) {
        for (range, weight) in self.layers(at) {
            add_scaled(&mut totals[range], factor * weight, products);
        }
    }

    /// The coefficients of a surface's basis in a stratum.
    pub fn basis_coefficients(&self, at: [usize; 2], parameters: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.places.layer(at[1], 0).len()];
        self.layers(at)
            .for_each(|(range, weight)| add_scaled(&mut sum, weight, &parameters[range]));
        sum
    }

    /// A surface's smooth on the cells of a stratum, and of all that share its mesh and variables.
    pub fn smooth(&self, at: [usize; 2], parameters: &[f64]) -> Vec<f64> {
        self.mesh(at[0], at[1]).surface(&self.basis_coefficients(at, parameters))
    }

    /// A whole surface on a stratum's cells, given its `smooth`, with or without the offset.
    pub fn field(
        &self,
        [stratum, surface]: [usize; 2],
        smooth: &[f64],
        parameters: &[f64],
        with_offset: bool,
    ) -> Vec<f64> {
        let observed = &self.data.strata[stratum];
        let offset = observed.offset_of(self.marks[surface]);
        let mut base = if with_offset { offset.to_vec() } else { vec![0.0; offset.len()] };
        for (covariate, index) in observed.covariates.iter().zip(self.places.linear(surface)) {
            add_scaled(&mut base, parameters[index], covariate);
        }
        let mut field = self.spread([stratum, surface], &base);
        add_scaled(&mut field, 1.0, smooth);
        field
    }

    /// The integral of the activity over each cell of a stratum, given the surface's `smooth`.
    pub fn masses(&self, at: [usize; 2], smooth: &[f64], parameters: &[f64]) -> Vec<f64> {
        let (mut field, area) =
            (self.field(at, smooth, parameters, true), self.mesh(at[0], at[1]).root().cell_area());
        vectorised(
            #[inline(always)]
            || {
                for (value, &share) in field.iter_mut().zip(self.areas(at[0], at[1])) {
                    let mass = area * f64::from(share) * exp(value.min(MAX_LOG_ACTIVITY));
                    // An undefined value stays undefined, so that the line search backs away.
                    *value = if *value > f64::NEG_INFINITY { mass } else { value.clamp(0.0, 1.0) };
                }
            },
        );
        field
    }

    /// A surface in a stratum, without the offset, as a function of a pattern and one of its points.
    pub fn at_points(
        &self,
        at: [usize; 2],
        parameters: &[f64],
    ) -> impl Fn(&Pattern, usize) -> f64 + Sync {
        let (basis, smooth) =
            (self.bases.get(self.places.owner(at[1])), self.basis_coefficients(at, parameters));
        move |pattern, point| {
            let linear = pattern.covariates.iter().zip(self.places.linear(at[1]));
            basis.map_or(0.0, |basis| basis.value(&smooth, pattern.points[point]))
                + linear.map(|(covariate, index)| covariate[point] * parameters[index]).sum::<f64>()
        }
    }

    /// Adds each of a surface's terms, summed over its points in a stratum, to `totals`.
    pub fn add_observed(&self, stratum: usize, surface: usize, totals: &mut [f64]) {
        let mut smooth = vec![0.0; self.places.layer(surface, 0).len()];
        for pattern in &self.data.strata[stratum].patterns {
            for point in pattern.used_of(self.marks[surface]) {
                if let Some(basis) = self.bases.get(self.places.owner(surface)) {
                    basis.add_values(pattern.points[point], &mut smooth);
                }
                for (index, covariate) in self.places.linear(surface).zip(&pattern.covariates) {
                    totals[index] += covariate[point];
                }
            }
        }
        self.add_to_layers([stratum, surface], 1.0, &smooth, totals);
    }

    /// The inner products of a field on a stratum's cells with the covariates.
    pub fn covariate_products(&self, at: [usize; 2], field: &[f64]) -> Vec<f64> {
        let covariates = &self.data.strata[at[0]].covariates;
        let by_pixel = if covariates.is_empty() { Vec::new() } else { self.gather(at, field) };
        covariates.iter().map(|covariate| dot(&by_pixel, covariate)).collect()
    }

    /// Gives each of a stratum's cells its pixel's value.
    pub fn spread(&self, [stratum, surface]: [usize; 2], by_pixel: &[f64]) -> Vec<f64> {
        match self.pixels[self.mesh_number(stratum, surface)].as_slice() {
            [] => vec![by_pixel[0]; self.mesh(stratum, surface).size()],
            pixels => pixels.iter().map(|&pixel| by_pixel[pixel as usize]).collect(),
        }
    }

    /// Sums the cells of each of a stratum's pixels.
    pub fn gather(&self, [stratum, surface]: [usize; 2], field: &[f64]) -> Vec<f64> {
        let pixels = &self.pixels[self.mesh_number(stratum, surface)];
        if pixels.is_empty() {
            return vec![field.iter().sum()];
        }
        let mut by_pixel = vec![0.0; self.data.strata[stratum].raster.size()];
        pixels.iter().zip(field).for_each(|(&pixel, value)| by_pixel[pixel as usize] += value);
        by_pixel
    }
}
