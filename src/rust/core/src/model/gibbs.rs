//! The interaction of a Gibbs model in one group of patterns, as a sum of terms.

use super::area::Area;
use super::by_pair::Part;
use super::component::Component;
use super::configuration::{MarkedConfiguration, NOBODY, Site};
use super::geyer::Geyer;
use super::pair::{Metric, PairTerm, SinglePair, potential_of};
use super::saturated::Saturated;
use super::statistics::{Code, Dictionary, Peaks, Slot, Statistics};
use super::term::Term;
use super::{FORBIDDEN, TIE_SLACK};
use crate::geometry::{CellList, Point};
use crate::{Error, Result};

/// What components must have in common to be parts of one term.
#[derive(PartialEq)]
enum TermKind<'a> {
    /// Pair potentials, with their saturation or zero.
    Pair(usize),
    Other(&'a str),
}

fn term_kind(component: &Component) -> TermKind<'_> {
    match (potential_of(component), component.value("saturation")) {
        (None, _) => TermKind::Other(&component.kind),
        (_, f64::INFINITY) => TermKind::Pair(0),
        (_, saturation) => TermKind::Pair(saturation as usize),
    }
}

/// Builds a term. One that is no pair potential needs a line here.
fn term(parts: &[Part], types: usize, dictionary: &mut Dictionary) -> Result<Box<dyn Term>> {
    let potentials = parts.iter().filter_map(|(component, _)| potential_of(component));
    Ok(match term_kind(parts[0].0) {
        TermKind::Pair(0) => Box::new(PairTerm::new(parts, potentials, 1.0, types, dictionary)),
        TermKind::Pair(saturation) => {
            let potential = PairTerm::new(parts, potentials, 0.5, types, dictionary);
            Box::new(Saturated { potential, saturation })
        }
        TermKind::Other("area") => Box::new(Area::new(parts, types, dictionary)),
        TermKind::Other("geyer") => Box::new(Geyer::new(parts, types, dictionary)),
        TermKind::Other(kind) => return Err(Error::Internal(format!("There is no term {kind}."))),
    })
}

impl Component {
    /// Whether it is a pair potential without saturation.
    pub fn is_pairwise(&self) -> bool {
        term_kind(self) == TermKind::Pair(0)
    }

    /// Whether it is a pair potential whose coefficients are penalised as a smooth curve.
    pub fn is_curve(&self) -> bool {
        self.kind == "spline"
    }
}

/// A sum of terms.
pub struct Gibbs {
    terms: Vec<Box<dyn Term>>,
    /// The components of this group.
    pub(crate) components: Vec<Component>,
    pub(crate) dictionary: Dictionary,
    /// The map from the free coefficients, of all groups, to this group's θ.
    pub(crate) slots: Vec<Slot>,
    pub(crate) types: usize,
    /// The range of the terms, by pair of types.
    ranges: Vec<f64>,
    /// The same model in the form of the fast paths, if it is one pair potential: among points
    /// of one type, or between two.
    pub(crate) single: Option<SinglePair>,
}

impl Gibbs {
    /// The model of one group. Free coefficients are numbered through all the `components`.
    pub fn new(components: &[Component], group: usize, types: usize) -> Result<Self> {
        let (mut slots, mut free) = (Vec::new(), 0..);
        let mut layers: Vec<(TermKind, Vec<Part>)> = Vec::new();
        let plain: Vec<Component> = components.iter().map(Component::without_slopes).collect();
        for (component, whole) in plain.iter().zip(components) {
            let first = slots.len();
            slots.extend(whole.coefficients.iter().map(|coefficient| {
                let index = coefficient.limits.and_then(|_| free.next());
                index.map_or(Slot::Known(coefficient.value), Slot::Free)
            }));
            slots.truncate(first + component.size());
            if component.group != group {
                slots.truncate(first);
                continue;
            }
            let kind = term_kind(component);
            let has_room = |parts: &[Part]| parts.iter().all(|part| !part.0.overlaps(component));
            match layers.iter_mut().find(|layer| layer.0 == kind && has_room(&layer.1)) {
                Some(layer) => layer.1.push((component, first)),
                None => layers.push((kind, vec![(component, first)])),
            }
        }
        let mut dictionary = Dictionary::default();
        let terms = layers.iter().map(|(_, parts)| term(parts, types, &mut dictionary));
        let terms: Vec<Box<dyn Term>> = terms.collect::<Result<_>>()?;
        let range = |cell: usize| {
            let marks = [cell / types, cell % types].map(|mark| mark as u8);
            terms.iter().map(|term| term.range(marks)).fold(0.0, f64::max)
        };
        let ranges = (0..types * types).map(range).collect();
        let in_group = || plain.iter().filter(|component| component.group == group);
        let crosses = |component: &Component| component.marks.is_some_and(|[a, b]| a != b);
        let single = SinglePair::of(in_group())
            .filter(|_| types == 1 || (types == 2 && in_group().all(crosses)));
        Ok(Self {
            terms,
            components: in_group().cloned().collect(),
            dictionary,
            slots,
            types,
            ranges,
            single,
        })
    }

    /// For each type, the distance within which it matters to a further point of type `mark`.
    pub(crate) fn ranges(&self, mark: u8) -> &[f64] {
        &self.ranges[usize::from(mark) * self.types..][..self.types]
    }

    /// The terms, if all are pair potentials of the plain distance, without saturation.
    pub(crate) fn pair_terms(&self) -> Option<Vec<&PairTerm>> {
        self.terms.iter().map(|term| term.as_any()?.downcast_ref()).collect()
    }

    /// The distance beyond which two points alone do not interact.
    pub fn range(&self) -> f64 {
        self.ranges.iter().copied().fold(0.0, f64::max)
    }

    /// The distance beyond which no point changes the conditional intensity.
    pub fn reach(&self) -> f64 {
        let types = self.types as u8;
        let of_term = |term: &dyn Term| {
            let ranges = (0..types).flat_map(|a| (0..types).map(move |b| term.range([a, b])));
            ranges.fold(0.0, f64::max)
                * if term.looks_at_neighbours_of_neighbours() { 2.0 } else { 1.0 }
        };
        self.terms.iter().map(|term| of_term(term.as_ref())).fold(0.0, f64::max)
    }

    /// The distance within which a configuration must find neighbours.
    pub(crate) fn search_radius(&self) -> f64 {
        self.range() * TIE_SLACK
    }

    /// Marked points, ready for the terms. `list` must have the
    /// [`search_radius`](Self::search_radius).
    pub(crate) fn configuration(&self, list: CellList, marks: Vec<u8>) -> MarkedConfiguration {
        let with_neighbours =
            self.terms.iter().any(|term| term.looks_at_neighbours_of_neighbours());
        MarkedConfiguration::new(list, marks, with_neighbours)
    }

    /// Appends the statistics of a further point.
    #[inline(always)]
    pub(crate) fn statistics(
        &self,
        pattern: &MarkedConfiguration,
        site: &mut Site,
        codes: &mut Vec<Code>,
    ) {
        self.terms.iter().for_each(|term| term.statistics(pattern, site, codes));
    }

    /// Appends their changes on leaving out each point.
    #[inline(always)]
    pub(crate) fn differences(
        &self,
        pattern: &MarkedConfiguration,
        site: &mut Site,
        codes: &mut Vec<(u32, Code)>,
    ) {
        self.terms.iter().for_each(|term| term.differences(pattern, site, codes));
    }

    /// Appends the neighbours through which a point changes the statistics beyond its own range.
    pub(crate) fn add_changed_neighbours(
        &self,
        pattern: &MarkedConfiguration,
        point: u32,
        changed: &mut Vec<usize>,
    ) {
        for term in self.terms.iter().filter(|term| term.looks_at_neighbours_of_neighbours()) {
            let all = pattern.all_neighbours_of(point).iter();
            let counting = all.filter(|near| term.may_count(pattern, near));
            changed.extend(counting.map(|near| near.index as usize));
        }
    }

    /// A bound on the log factor within `radius` of a site, whose neighbours must reach that much
    /// beyond the range.
    pub(crate) fn bound(
        &self,
        pattern: &MarkedConfiguration,
        site: &Site,
        radius: f64,
        peaks: &Peaks,
    ) -> f64 {
        self.terms.iter().map(|term| term.bound(pattern, site, radius, peaks)).sum()
    }

    /// A distance that no two points may fall below, whatever their types.
    pub(crate) fn common_hard_core(&self) -> f64 {
        let of_pair = |marks: [u8; 2]| {
            let acts = |component: &&Component| {
                component.marks.is_none_or(|[a, b]| marks == [a, b] || marks == [b, a])
            };
            self.components
                .iter()
                .filter(acts)
                .map(|component| component.value("h") * Metric::new(component).stretches()[0])
                .fold(0.0, f64::max)
        };
        super::type_pairs(self.types)
            .map(of_pair)
            .try_fold(f64::INFINITY, |least, core| (core > 0.0).then_some(core.min(least)))
            .unwrap_or(0.0)
    }

    /// θ, at the components' current values.
    pub(crate) fn coefficients(&self) -> Vec<f64> {
        let all = self.components.iter().flat_map(|component| &component.coefficients);
        all.map(|coefficient| coefficient.value).collect()
    }

    /// By code, what it adds to the log of the factor raised to `power`, no less than `floor`.
    pub(crate) fn log_factors(&self, power: f64, floor: f64) -> Vec<f64> {
        let theta = self.coefficients();
        let of_entry = |entry: &Statistics| (power * entry.log_factor(&theta)).max(floor);
        self.dictionary.entries.iter().map(of_entry).flat_map(|value| [value, -value]).collect()
    }

    /// The entries that sum to the statistics of two points alone, at each of some distances.
    pub(crate) fn two_points(&self, marks: [u8; 2], distances: &[f64]) -> Vec<Vec<Code>> {
        let list = CellList::of(&[[0.0; 2]], self.search_radius());
        let (pattern, mut site) = (self.configuration(list, vec![marks[0]]), Site::default());
        let at = |&distance: &f64| {
            let mut codes = Vec::new();
            pattern.gather([distance, 0.0], marks[1], NOBODY, &mut site);
            self.statistics(&pattern, &mut site, &mut codes);
            codes
        };
        distances.iter().map(at).collect()
    }

    /// A function that sums the log factors of some codes.
    pub(crate) fn log_factor_of_codes(&self) -> impl Fn(&[Code]) -> f64 + Sync {
        let table = self.log_factors(1.0, FORBIDDEN);
        move |codes| {
            let sum: f64 = codes.iter().map(|code| table[code.index()]).sum();
            if sum < FORBIDDEN / 4.0 { f64::NEG_INFINITY } else { sum }
        }
    }

    /// The log of the interaction's factor for a whole pattern, by adding its points in turn.
    pub fn log_factor(&self, points: &[Point], marks: &[u8]) -> f64 {
        if self.range() == 0.0 {
            return 0.0;
        }
        let list = CellList::around(points, self.search_radius());
        let mut pattern = self.configuration(list, Vec::new());
        let (mut site, mut codes) = (Site::default(), Vec::new());
        for (&point, &mark) in points.iter().zip(marks) {
            pattern.gather(point, mark, NOBODY, &mut site);
            self.statistics(&pattern, &mut site, &mut codes);
            pattern.place(&site);
        }
        self.log_factor_of_codes()(&codes)
    }
}
