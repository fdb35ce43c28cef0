use crate::geometry::{Grid, Point, Window, cross_distances, nearest_distances};
use crate::model::pair::Metric;

/// One observed pattern.
#[derive(Debug, Clone, Default)]
pub struct Pattern {
    /// The points in the domain, then those that act only as neighbours.
    pub points: Vec<Point>,
    /// The number of points in the domain.
    pub used: usize,
    /// The values of each covariate at the points in the domain.
    pub covariates: Vec<Vec<f64>>,
    /// The type of each point, from zero.
    pub marks: Vec<u8>,
    /// In [sequential](Data::sequential) data, the rank of each point's arrival; otherwise empty.
    pub ranks: Vec<usize>,
}

impl Pattern {
    /// The points in the domain that are of one type.
    pub fn used_of(&self, mark: u8) -> impl Iterator<Item = usize> {
        (0..self.used).filter(move |&index| self.marks[index] == mark)
    }

    /// The points in the order of their arrival, or else of their indices.
    pub fn arrivals(&self) -> Vec<usize> {
        let mut indices: Vec<usize> = (0..self.points.len()).collect();
        indices.sort_by_key(|&index| self.ranks.get(index));
        indices
    }

    /// Whether a point is explained given another: any other, or in a sequence any earlier one.
    #[inline(always)]
    pub fn is_given(&self, point: usize, other: usize) -> bool {
        if self.ranks.is_empty() { other != point } else { self.ranks[other] < self.ranks[point] }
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

    /// The squared distance between two points under a metric.
    pub fn squared_distance(&self, metric: &Metric, ends: [usize; 2]) -> f64 {
        metric.squared(ends.map(|end| self.points[end]), ends.map(|end| self.marks[end]))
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
    /// The value of each per-pattern variable: for the smooth's layers, then for the interaction.
    pub variables: Vec<f64>,
    /// The patterns.
    pub patterns: Vec<Pattern>,
}

impl Stratum {
    /// The same with other patterns.
    pub fn with_patterns(&self, patterns: Vec<Pattern>) -> Self {
        Self {
            domain: self.domain.clone(),
            offset: self.offset.clone(),
            covariates: self.covariates.clone(),
            variables: self.variables.clone(),
            patterns,
            ..*self
        }
    }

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
    /// The number of types of point.
    pub types: usize,
    /// The number of covariates, the last ones, whose coefficients the types share.
    pub shared_covariates: usize,
    /// A smooth has one layer that holds everywhere, and one for each of the strata's first
    /// variables, which multiplies it. These are the numbers of those that share a penalty.
    pub layers: Vec<usize>,
    /// Whether each point is explained given the earlier ones alone. The counts are then given.
    pub sequential: bool,
    /// Whether the counts, of each type, are taken as given.
    pub conditional: bool,
    /// The factor, at least one, by which patterns that hold the same points overstate the
    /// evidence for features of the activity.
    pub repetition: f64,
    /// Whether points can lie only at the centres of the pixels, so that integrals are sums.
    pub on_lattice: bool,
}

impl Data {
    /// The same with other strata.
    pub fn with_strata(&self, strata: Vec<Stratum>) -> Self {
        Self { strata, layers: self.layers.clone(), ..*self }
    }

    /// The times that the criterion counts the evidence of a pair: a pseudolikelihood does so at
    /// either point.
    pub fn pair_dispersion(&self) -> f64 {
        if self.sequential { 1.0 } else { 2.0 }
    }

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
            let ranks =
                kept.iter().filter_map(|&index| pattern.ranks.get(index).copied()).collect();
            Pattern { points: pattern.locations(&kept), used, covariates, marks, ranks }
        };
        let of_stratum = |stratum: &Stratum| Stratum {
            offset: types.iter().flat_map(|&mark| stratum.offset_of(mark)).copied().collect(),
            ..stratum.with_patterns(stratum.patterns.iter().map(of_pattern).collect())
        };
        Self {
            types: types.len(),
            ..self.with_strata(self.strata.iter().map(of_stratum).collect())
        }
    }

    /// All points as if they were of the first type.
    pub fn untyped(&self) -> Self {
        let mut data = Self { types: 1, ..self.clone() };
        let patterns = data.strata.iter_mut().flat_map(|stratum| &mut stratum.patterns);
        patterns.for_each(|pattern| pattern.marks.fill(0));
        data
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
