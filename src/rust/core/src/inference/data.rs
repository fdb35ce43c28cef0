use crate::geometry::{Grid, Point, Window};

/// One observed pattern.
#[derive(Debug, Clone)]
pub struct Pattern {
    /// The points in the domain, then those that act only as neighbours.
    pub points: Vec<Point>,
    /// The number of points in the domain.
    pub used: usize,
    /// The values of each covariate at the points in the domain.
    pub covariates: Vec<Vec<f64>>,
}

/// Patterns that share a domain and covariates, and so one quadrature.
#[derive(Debug, Clone)]
pub struct Stratum {
    /// The region over which the criterion integrates.
    pub domain: Window,
    /// The pixels on which the offset and the covariates are constant; they cover the domain.
    pub raster: Grid,
    /// The known part of the log activity, by pixel.
    pub offset: Vec<f64>,
    /// The values of each covariate, by pixel.
    pub covariates: Vec<Vec<f64>>,
    /// The patterns.
    pub patterns: Vec<Pattern>,
}

impl Stratum {
    /// The number of points in the domain.
    pub fn used(&self) -> usize {
        self.patterns.iter().map(|pattern| pattern.used).sum()
    }
}

/// Everything that is observed. Results by pattern follow the order of [`Data::patterns`].
#[derive(Debug, Clone)]
pub struct Data {
    /// The strata; at least one, all with the same covariates.
    pub strata: Vec<Stratum>,
    /// Whether the counts are taken as given.
    pub conditional: bool,
    /// Whether points can lie only at the centres of the pixels, so that integrals are sums.
    pub on_lattice: bool,
}

impl Data {
    /// The patterns, stratum by stratum.
    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.strata.iter().flat_map(|stratum| &stratum.patterns)
    }

    /// The number of points in the domains.
    pub fn used(&self) -> usize {
        self.strata.iter().map(Stratum::used).sum()
    }

    /// The number of covariates.
    pub fn covariate_count(&self) -> usize {
        self.strata[0].covariates.len()
    }
}
