//! The term of a pair potential. Each distance bin of each pair of types is one entry of the
//! dictionary, so that a neighbour costs one look-up whatever the potential is.

use super::edges::{Edges, middles};
use super::metric::{Metric, SECTORS, harmonics, sector};
use super::potential::Potential;
use crate::geometry::Point;
use crate::model::by_pair::{ByPair, Part};
use crate::model::configuration::{MarkedConfiguration, Neighbour, Site};
use crate::model::statistics::{Code, Dictionary, Peaks, Statistics};
use crate::model::term::Term;

/// The potential between two types.
pub struct Bins {
    /// By the plain distance.
    pub range: f64,
    /// How distances are measured, unless plainly.
    metric: Option<Metric>,
    /// Whether each bin is divided by direction, with an entry for each sector.
    has_sectors: bool,
    edges: Edges,
    first: Code,
}

impl Bins {
    fn new(potential: &Potential, part: &Part, share: f64, dictionary: &mut Dictionary) -> Self {
        let (edges, (component, first)) = (potential.edges(), *part);
        let (metric, has_sectors) = (Metric::of(component), component.is_turn());
        let bins = middles(&edges).map(|middle| {
            let mut statistics = potential.at(middle, first);
            statistics.values.iter_mut().for_each(|value| *value *= share);
            statistics
        });
        let by_sector = |bin: Statistics| {
            let value = bin.values.first().copied().unwrap_or(0.0);
            let values = move |sector| harmonics(sector).map(|wave| value * wave).to_vec();
            (0..SECTORS).map(move |sector| Statistics {
                offset: 0.0,
                first,
                values: values(sector),
            })
        };
        let first = match has_sectors {
            true => dictionary.extend(bins.flat_map(by_sector)),
            false => dictionary.extend(bins),
        };
        let range = potential.range() * metric.as_ref().map_or(1.0, |metric| metric.stretches()[1]);
        Self { range, metric, has_sectors, edges: Edges::new(&edges), first }
    }

    /// The code of each bin.
    pub fn codes(&self) -> impl Iterator<Item = Code> {
        (0..self.edges.count()).map(|bin| self.first.after(bin))
    }

    /// If there is just one bin, its code and its outer edge.
    #[inline(always)]
    pub fn only(&self) -> Option<(Code, f64)> {
        (self.edges.count() == 1).then_some((self.first, self.edges.last))
    }

    /// The code of a squared distance, if that is within range.
    #[inline(always)]
    pub fn code(&self, squared: f64) -> Option<Code> {
        self.edges.bin(squared).map(|bin| self.first.after(bin))
    }

    /// The code of two points, whose plain distance is known.
    #[inline(always)]
    fn code_of(&self, squared: f64, marks: [u8; 2], ends: impl Fn() -> [Point; 2]) -> Option<Code> {
        let Some(metric) = &self.metric else { return self.code(squared) };
        let [along, across] = metric.offset(ends(), marks);
        let bin = self.edges.bin(along * along + across * across)?;
        Some(self.first.after(if self.has_sectors {
            bin * SECTORS + sector([along, across])
        } else {
            bin
        }))
    }
}

pub struct PairTerm(ByPair<Bins>);

impl PairTerm {
    /// The parts' `potentials`, each multiplied by `share`.
    pub fn new(
        parts: &[Part],
        mut potentials: impl Iterator<Item = Potential>,
        share: f64,
        types: usize,
        dictionary: &mut Dictionary,
    ) -> Self {
        Self(ByPair::new(parts, types, |part| {
            Bins::new(&potentials.next().expect("one for each part"), part, share, dictionary)
        }))
    }

    /// The statistics of a marked location and its neighbour, if they are within range.
    #[inline(always)]
    pub fn code(
        &self,
        pattern: &MarkedConfiguration,
        (location, mark): (Point, u8),
        near: &Neighbour,
    ) -> Option<Code> {
        let (marks, ends) =
            ([mark, near.mark], || [location, pattern.points()[near.index as usize]]);
        self.0.get(marks)?.code_of(near.squared, marks, ends)
    }

    /// The same for a point and one of its own neighbours.
    #[inline(always)]
    pub fn code_between(
        &self,
        pattern: &MarkedConfiguration,
        point: &Neighbour,
        near: &Neighbour,
    ) -> Option<Code> {
        let ends = || [point, near].map(|end| pattern.points()[end.index as usize]);
        let marks = [point.mark, near.mark];
        self.0.get(marks)?.code_of(near.squared, marks, ends)
    }

    /// The most that a neighbour adds to the log factor within `radius` of a site.
    #[inline(always)]
    pub fn peak(
        &self,
        pattern: &MarkedConfiguration,
        site: &Site,
        near: &Neighbour,
        radius: f64,
        peaks: &Peaks,
    ) -> f64 {
        let marks = [site.mark, near.mark];
        let Some(bins) = self.0.get(marks) else { return 0.0 };
        let (squared, radius) = bins.metric.as_ref().map_or((near.squared, radius), |metric| {
            let ends = [site.location, pattern.points()[near.index as usize]];
            (metric.squared(ends, marks), radius / metric.stretches()[0])
        });
        let code = |shift: f64| bins.code((squared.sqrt() + shift).max(0.0).powi(2));
        match [code(-radius), code(radius)] {
            [Some(first), Some(last)] => peaks.over(first, last),
            [Some(first), None] => {
                peaks.over(first, bins.first.after(bins.edges.count() - 1)).max(0.0)
            }
            _ => 0.0,
        }
    }

    pub fn bins(&self, marks: [u8; 2]) -> Option<&Bins> {
        self.0.get(marks)
    }

    pub fn longest_range(&self) -> f64 {
        self.0.items().iter().map(|bins| bins.range).fold(0.0, f64::max)
    }
}

impl Term for PairTerm {
    fn range(&self, marks: [u8; 2]) -> f64 {
        self.0.get(marks).map_or(0.0, |bins| bins.range)
    }

    fn as_any(&self) -> Option<&dyn std::any::Any> {
        self.0.items().iter().all(|bins| bins.metric.is_none()).then_some(self)
    }

    fn statistics(&self, pattern: &MarkedConfiguration, site: &mut Site, codes: &mut Vec<Code>) {
        let centre = (site.location, site.mark);
        codes.extend(site.neighbours.iter().filter_map(|near| self.code(pattern, centre, near)));
    }

    fn differences(
        &self,
        pattern: &MarkedConfiguration,
        site: &mut Site,
        codes: &mut Vec<(u32, Code)>,
    ) {
        let centre = (site.location, site.mark);
        let lost =
            |near: &Neighbour| Some((near.index, self.code(pattern, centre, near)?.negated()));
        codes.extend(site.neighbours.iter().filter_map(lost));
    }

    fn bound(&self, pattern: &MarkedConfiguration, site: &Site, radius: f64, peaks: &Peaks) -> f64 {
        site.neighbours.iter().map(|near| self.peak(pattern, site, near, radius, peaks)).sum()
    }
}
