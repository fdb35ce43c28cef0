//! The state for any sum of terms, among points of any types.

use super::state::State;
use crate::geometry::{CellList, Point};
use crate::model::{Code, FORBIDDEN, Gibbs, MarkedConfiguration, Neighbour, Site};

pub struct Marked<'a> {
    gibbs: &'a Gibbs,
    /// By code.
    log_factors: &'a [f64],
    pattern: MarkedConfiguration,
    /// The last location asked about, and the last point.
    sites: [Site; 2],
    codes: Vec<Code>,
}

impl<'a> Marked<'a> {
    /// With no points. `list` must be empty and have the model's search radius.
    pub fn new(gibbs: &'a Gibbs, log_factors: &'a [f64], list: CellList) -> Self {
        let (sites, codes) = Default::default();
        Self { gibbs, log_factors, pattern: gibbs.configuration(list, Vec::new()), sites, codes }
    }

    #[inline(always)]
    fn at_site(&mut self, which: usize) -> f64 {
        if self.sites[which].neighbours.is_empty() {
            return 0.0;
        }
        self.codes.clear();
        self.gibbs.statistics(&self.pattern, &mut self.sites[which], &mut self.codes);
        self.codes.iter().map(|code| self.log_factors[code.index()]).sum()
    }
}

impl State for Marked<'_> {
    const KNOWS_NEIGHBOURS: bool = true;

    #[inline(always)]
    fn points(&self) -> &[Point] {
        self.pattern.points()
    }

    #[inline(always)]
    fn mark(&self, index: usize) -> u8 {
        self.pattern.marks()[index]
    }

    fn range(&self) -> f64 {
        self.gibbs.range()
    }

    #[inline(always)]
    fn log_factor(&mut self, location: Point, mark: u8, absent: usize) -> f64 {
        self.pattern.gather(location, mark, absent, &mut self.sites[0]);
        self.at_site(0)
    }

    #[inline(always)]
    fn own_log_factor(&mut self, index: usize) -> f64 {
        self.pattern.gather_own(index, &mut self.sites[1]);
        self.at_site(1)
    }

    fn last_neighbours(&self) -> [&[Neighbour]; 2] {
        self.sites.each_ref().map(|site| site.neighbours.as_slice())
    }

    #[inline(always)]
    fn place(&mut self, _: Point, _: usize) {
        self.pattern.place(&self.sites[0]);
    }

    fn swap_remove(&mut self, index: usize) {
        self.pattern.swap_remove(index);
    }

    fn overlaps(&mut self) -> bool {
        (0..self.points().len()).any(|index| self.own_log_factor(index) < FORBIDDEN / 4.0)
    }
}
