use crate::geometry::{Grid, Point, Window, cross_distances, nearest_distances};

/// One observed pattern.
#[derive(Debug, Clone)]
pub struct Pattern {
    /// The points in the domain, then those that act only as neighbours.
    pub points: Vec<Point>,
    /// The number of points in the domain.
    pub used: usize,
    /// The values of each covariate at the points in the domain.
    pub covariates: Vec<Vec<f64>>,
    /// The type of each point, from zero.
    pub marks: Vec<u8>,
}

impl Pattern {
    /// The points in the domain that are of one type.
    pub fn used_of(&self, mark: u8) -> impl Iterator<Item = usize> {
        (0..self.used).filter(move |&index| self.marks[index] == mark)
    }

    /// The points that look for partners and the points that they look among, for the pairs between
    /// two types or between all points. Different types look for each other.
    pub fn sides(&self, marks: Option<[u8; 2]>) -> Vec<[Vec<usize>; 2]> {
        let of_side = |side: usize| -> Vec<usize> {
            (0..self.points.len())
                .filter(|&index| marks.is_none_or(|marks| self.marks[index] == marks[side]))
                .collect()
        };
        let orders: &[[usize; 2]] =
            if marks.is_none_or(|[a, b]| a == b) { &[[0, 1]] } else { &[[0, 1], [1, 0]] };
        orders.iter().map(|order| order.map(of_side)).collect()
    }

    /// The locations of some points.
    pub fn locations(&self, indices: &[usize]) -> Vec<Point> {
        indices.iter().map(|&index| self.points[index]).collect()
    }

    /// Each point of those [`sides`](Self::sides), with the distance to its nearest partner.
    pub fn nearest_distances(&self, marks: Option<[u8; 2]>) -> Vec<(usize, f64)> {
        let of_sides = |[from, to]: [Vec<usize>; 2]| {
            let points = self.locations(&from);
            let distances = if from == to {
                nearest_distances(&points)
            } else {
                cross_distances(&points, self.locations(&to))
            };
            from.into_iter().zip(distances)
        };
        self.sides(marks).into_iter().flat_map(of_sides).collect()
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
    /// The group, which says what interaction applies.
    pub group: usize,
    /// The patterns.
    pub patterns: Vec<Pattern>,
}

impl Stratum {
    /// The offset of one type.
    pub fn offset_of(&self, mark: u8) -> &[f64] {
        &self.offset[usize::from(mark) * self.raster.size() % self.offset.len()..]
            [..self.raster.size()]
    }

    /// The number of points in the domain.
    pub fn used(&self) -> usize {
        self.patterns.iter().map(|pattern| pattern.used).sum()
    }

    /// The number of them that are of one type.
    pub fn used_of(&self, mark: u8) -> usize {
        self.patterns.iter().map(|pattern| pattern.used_of(mark).count()).sum()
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

    /// The points of some types alone, with those numbered afresh.
    pub fn of_types(&self, types: &[u8]) -> Self {
        let of_pattern = |pattern: &Pattern| {
            let renumbered = |index: usize| {
                Some((index, types.iter().position(|&mark| mark == pattern.marks[index])? as u8))
            };
            let (kept, marks): (Vec<usize>, _) =
                (0..pattern.points.len()).filter_map(renumbered).unzip();
            let used = kept.partition_point(|&index| index < pattern.used);
            let values = |all: &Vec<f64>| kept[..used].iter().map(|&index| all[index]).collect();
            let covariates = pattern.covariates.iter().map(values).collect();
            Pattern { points: pattern.locations(&kept), used, covariates, marks }
        };
        let of_stratum = |stratum: &Stratum| Stratum {
            domain: stratum.domain.clone(),
            offset: types.iter().flat_map(|&mark| stratum.offset_of(mark)).copied().collect(),
            covariates: stratum.covariates.clone(),
            patterns: stratum.patterns.iter().map(of_pattern).collect(),
            ..*stratum
        };
        Self { strata: self.strata.iter().map(of_stratum).collect(), types: types.len(), ..*self }
    }

    /// The number of groups.
    pub fn groups(&self) -> usize {
        self.strata.iter().map(|stratum| stratum.group + 1).max().unwrap_or(1)
    }

    /// The number of covariates.
    pub fn covariate_count(&self) -> usize {
        self.strata[0].covariates.len()
    }
}
