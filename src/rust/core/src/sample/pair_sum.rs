//! The state for any sum of pair potentials without saturation, among points of any types. Each
//! type has a list of its own, so that a long range between two types costs the others nothing.

use super::state::{NOBODY, State};
use crate::geometry::{CellList, Frame, Point};
use crate::model::pair::Bins;
use crate::model::{FORBIDDEN, Gibbs, TIE_SLACK};

/// The potentials that are not zero, for a point of each type: the other type, and the bins.
pub struct Partners<'a> {
    by_type: Vec<Vec<(usize, &'a Bins)>>,
    /// By code.
    log_factors: &'a [f64],
    has_hard_core: bool,
}

impl<'a> Partners<'a> {
    /// `None` unless the model has this form.
    pub fn new(gibbs: &'a Gibbs, log_factors: &'a [f64]) -> Option<Self> {
        let (terms, types) = (gibbs.pair_terms()?, gibbs.types as u8);
        let has_hard_core = log_factors.contains(&FORBIDDEN);
        let of_type = |mark: u8| {
            let all = terms.iter().flat_map(|term| {
                (0..types)
                    .filter_map(move |other| Some((usize::from(other), term.bins([mark, other])?)))
            });
            all.filter(|(_, bins)| bins.codes().any(|code| log_factors[code.index()] != 0.0))
                .collect()
        };
        Some(Self { by_type: (0..types).map(of_type).collect(), log_factors, has_hard_core })
    }
}

pub struct PairSum<'a> {
    partners: &'a Partners<'a>,
    /// By type, its points and the index of each among all.
    lists: Vec<(CellList, Vec<usize>)>,
    points: Vec<Point>,
    /// For each point, its type and its index in that type's list.
    places: Vec<(u8, usize)>,
    /// The type last asked about.
    asked: u8,
}

impl<'a> PairSum<'a> {
    /// With no points, and room for about so many of each type in `frame`.
    pub fn new(
        partners: &'a Partners<'a>,
        frame: &Frame,
        expected: impl Fn(usize) -> usize,
    ) -> Self {
        let list = |(mark, others): (usize, &Vec<(usize, &Bins)>)| {
            let reach = others.iter().map(|(_, bins)| bins.range).fold(0.0, f64::max);
            (CellList::new(frame, reach * TIE_SLACK, expected(mark)), Vec::new())
        };
        let lists = partners.by_type.iter().enumerate().map(list).collect();
        Self { partners, lists, points: Vec::new(), places: Vec::new(), asked: 0 }
    }

    #[inline(always)]
    fn sum(&self, location: Point, mark: u8, absent: usize) -> f64 {
        let (mut sum, gone) = (0.0, self.places.get(absent));
        for &(other, bins) in &self.partners.by_type[usize::from(mark)] {
            let skip =
                gone.filter(|gone| usize::from(gone.0) == other).map_or(NOBODY, |gone| gone.1);
            let list = &self.lists[other].0;
            if let Some((code, distance)) = bins.only() {
                sum += self.partners.log_factors[code.index()]
                    * list.count_closer(location, distance, skip) as f64;
                continue;
            }
            list.for_each_near(
                location,
                #[inline(always)]
                |index, squared| {
                    if let Some(code) = bins.code(squared).filter(|_| index != skip) {
                        sum += self.partners.log_factors[code.index()];
                    }
                },
            );
        }
        sum
    }

    /// Takes a point out of its type's list.
    fn unlist(&mut self, index: usize) {
        let (mark, place) = self.places[index];
        let (list, indices) = &mut self.lists[usize::from(mark)];
        list.swap_remove(place);
        indices.swap_remove(place);
        indices.get(place).into_iter().for_each(|&moved| self.places[moved].1 = place);
    }
}

impl State for PairSum<'_> {
    #[inline(always)]
    fn points(&self) -> &[Point] {
        &self.points
    }

    #[inline(always)]
    fn mark(&self, index: usize) -> u8 {
        self.places[index].0
    }

    fn range(&self) -> f64 {
        self.lists.iter().map(|(list, _)| list.reach_squared().sqrt()).fold(0.0, f64::max)
    }

    #[inline(always)]
    fn log_factor(&mut self, location: Point, mark: u8, absent: usize) -> f64 {
        self.asked = mark;
        self.sum(location, mark, absent)
    }

    #[inline(always)]
    fn own_log_factor(&mut self, index: usize) -> f64 {
        self.sum(self.points[index], self.mark(index), index)
    }

    #[inline(always)]
    fn place(&mut self, location: Point, absent: usize) {
        let index = absent.min(self.points.len());
        if absent == NOBODY {
            self.points.push(location);
            self.places.push((self.asked, 0));
        } else {
            self.points[index] = location;
            if self.mark(index) == self.asked {
                return self.lists[usize::from(self.asked)]
                    .0
                    .relocate(self.places[index].1, location);
            }
            self.unlist(index);
        }
        let (list, indices) = &mut self.lists[usize::from(self.asked)];
        self.places[index] = (self.asked, indices.len());
        list.push(location);
        indices.push(index);
    }

    fn swap_remove(&mut self, index: usize) {
        self.unlist(index);
        self.points.swap_remove(index);
        self.places.swap_remove(index);
        if let Some(&(mark, place)) = self.places.get(index) {
            self.lists[usize::from(mark)].1[place] = index;
        }
    }

    fn overlaps(&mut self) -> bool {
        self.partners.has_hard_core
            && (0..self.points.len()).any(|index| self.own_log_factor(index) < FORBIDDEN / 4.0)
    }
}
