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
    /// The type of each point, from zero; empty if there is one type.
    pub types: Vec<u8>,
}

impl Pattern {
    /// The type of a point.
    #[inline]
    pub fn type_of(&self, index: usize) -> usize {
        self.types.get(index).map_or(0, |&kind| usize::from(kind))
    }
}

/// Patterns that share a domain, an interaction and covariates, and so one quadrature.
#[derive(Debug, Clone)]
pub struct Stratum {
    /// The region over which the criterion integrates.
    pub domain: Window,
    /// The pixels on which the offset and the covariates are constant; they cover the domain.
    pub raster: Grid,
    /// The known part of the log activity, by pixel: once for all types, or type by type.
    pub offset: Vec<f64>,
    /// The values of each covariate, by pixel.
    pub covariates: Vec<Vec<f64>>,
    /// Which of the interactions applies.
    pub level: usize,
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
    /// The number of types of point. Each has its own spline and coefficients.
    pub types: usize,
    /// Whether the counts, of each type, are taken as given.
    pub conditional: bool,
    /// The factor, at least one, by which patterns that hold the same points overstate the
    /// evidence for features of the activity.
    pub repetition: f64,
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
