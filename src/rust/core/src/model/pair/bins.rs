//! The term of a pair potential. Each distance bin of each pair of types is one entry of the
//! dictionary, so that a neighbour costs one look-up whatever the potential is.

use super::potential::Potential;
use crate::model::configuration::{MarkedConfiguration, Neighbour, Site};
use crate::model::statistics::{Code, Dictionary};
use crate::model::term::{ByPair, Part, Term};

const GUESSES_PER_BIN: usize = 16;

/// The potential between two types.
pub struct Bins {
    pub range: f64,
    /// The squared outer edges, then infinity.
    squared_edges: Vec<f64>,
    /// The first bin that could hold each of equal steps in squared distance.
    guesses: Vec<u32>,
    guesses_per_area: f64,
    last_edge: f64,
    first: Code,
}

impl Bins {
    fn new(potential: &Potential, first: usize, share: f64, dictionary: &mut Dictionary) -> Self {
        let edges = potential.edges();
        let inner = std::iter::once(&0.0).chain(&edges);
        let first = dictionary.extend(inner.zip(&edges).map(|(inner, outer)| {
            let mut statistics = potential.at((inner + outer) / 2.0, first);
            statistics.values.iter_mut().for_each(|value| *value *= share);
            statistics
        }));
        let mut squared_edges: Vec<f64> = edges.iter().map(|edge| edge * edge).collect();
        let count = GUESSES_PER_BIN * edges.len();
        let guesses_per_area = squared_edges.last().map_or(0.0, |last| count as f64 / last);
        let guess = |step: usize| {
            let inner = (step as f64 - 0.5) / guesses_per_area;
            squared_edges.partition_point(|&edge| edge < inner) as u32
        };
        let guesses = (0..=count).map(guess).collect();
        squared_edges.push(f64::INFINITY);
        let (range, last_edge) = (potential.range(), edges.last().copied().unwrap_or(0.0));
        Self { range, squared_edges, guesses, guesses_per_area, last_edge, first }
    }

    /// The code of each bin.
    pub fn codes(&self) -> impl Iterator<Item = Code> {
        (0..self.squared_edges.len() - 1).map(|bin| self.first.after(bin))
    }

    /// If there is just one bin, its code and its outer edge.
    #[inline(always)]
    pub fn only(&self) -> Option<(Code, f64)> {
        (self.squared_edges.len() == 2).then_some((self.first, self.last_edge))
    }

    /// The code of a squared distance, if that is within range.
    #[inline(always)]
    pub fn code(&self, squared: f64) -> Option<Code> {
        let step = ((squared * self.guesses_per_area) as u32 as usize).min(self.guesses.len() - 1);
        let mut bin = self.guesses[step] as usize;
        while self.squared_edges[bin] < squared {
            bin += 1;
        }
        (bin + 1 < self.squared_edges.len()).then(|| self.first.after(bin))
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
        Self(ByPair::new(parts, types, |&(_, first)| {
            Bins::new(&potentials.next().expect("one for each part"), first, share, dictionary)
        }))
    }

    /// The statistics of a point of type `mark` and its neighbour, if they are within range.
    #[inline(always)]
    pub fn code(&self, mark: u8, near: &Neighbour) -> Option<Code> {
        self.0.get([mark, near.mark])?.code(near.squared)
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
        Some(self)
    }

    fn statistics(&self, _: &MarkedConfiguration, site: &mut Site, codes: &mut Vec<Code>) {
        codes.extend(site.neighbours.iter().filter_map(|near| self.code(site.mark, near)));
    }

    fn differences(&self, _: &MarkedConfiguration, site: &mut Site, codes: &mut Vec<(u32, Code)>) {
        let lost = |near: &Neighbour| Some((near.index, self.code(site.mark, near)?.negated()));
        codes.extend(site.neighbours.iter().filter_map(lost));
    }
}
