//! Where the trend's parameters lie.
//!
//! The smooths come first: one for each type that is explained, or one for all. Each holds its
//! layers in turn. Then come each type's own covariates, and last those that the types share.

use std::ops::Range;

use super::data::Data;
use crate::model::activity::Basis;

/// The places in a parameter vector. A surface is the whole log activity of one type.
#[derive(Debug, Clone)]
pub struct Places {
    /// Where each smooth begins, and where the last one ends. Without any, there is an empty one.
    starts: Vec<usize>,
    /// The number of layers in a smooth.
    pub layers: usize,
    surfaces: usize,
    /// The numbers of covariates: of each type, and shared.
    pub own: usize,
    pub shared: usize,
}

impl Places {
    pub fn new(data: &Data, bases: &[Basis], surfaces: usize) -> Self {
        let (mut starts, layers) = (vec![0], 1 + data.layers.iter().sum::<usize>());
        for smooth in 0..bases.len().max(1) {
            starts.push(starts[smooth] + layers * bases.get(smooth).map_or(0, Basis::size));
        }
        let shared = data.shared_covariates;
        Self { starts, layers, surfaces, own: data.covariate_count() - shared, shared }
    }

    /// The number of smooths, at least one.
    pub fn smooths(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of a surface's smooth.
    pub fn owner(&self, surface: usize) -> usize {
        surface.min(self.smooths() - 1)
    }

    /// All layers of a surface's smooth.
    pub fn smooth(&self, surface: usize) -> Range<usize> {
        self.starts[self.owner(surface)]..self.starts[self.owner(surface) + 1]
    }

    /// One of them.
    pub fn layer(&self, surface: usize, layer: usize) -> Range<usize> {
        let all = self.smooth(surface);
        let size = all.len() / self.layers;
        all.start + layer * size..all.start + (layer + 1) * size
    }

    /// The coefficient of each of a surface's covariates.
    pub fn linear(&self, surface: usize) -> impl Iterator<Item = usize> + use<> {
        let first = self.spline_size() + surface * self.own;
        (first..first + self.own).chain(self.size() - self.shared..self.size())
    }

    /// The number of coefficients of the smooths.
    pub fn spline_size(&self) -> usize {
        self.starts[self.smooths()]
    }

    /// The number of parameters.
    pub fn size(&self) -> usize {
        self.spline_size() + self.surfaces * self.own + self.shared
    }
}
