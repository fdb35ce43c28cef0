//! A pair potential φ with saturation s: the log density is ½ Σᵢ Σⱼ φ(dᵢⱼ), where j runs over the
//! s nearest neighbours of point i, of whatever type. For one distance bin that is Geyer's model.
//! Those are the nearest by the plain distance, whatever the potential's metric.
//!
//! A further point adds its own s nearest neighbours. For each point that it comes closer to than
//! that point's s-th neighbour, it also takes that neighbour's place.

use super::configuration::{MarkedConfiguration, Neighbour, Site};
use super::pair::PairTerm;
use super::statistics::{Code, Peaks};
use super::term::Term;
use crate::geometry::Point;

const MOST_SATURATION: usize = 8;

pub struct Saturated {
    /// With its statistics halved.
    pub potential: PairTerm,
    pub saturation: usize,
}

impl Saturated {
    /// The site's neighbours that count, and the one that would step in for any of them.
    #[inline(always)]
    fn nearest<'a>(&self, site: &'a mut Site) -> (&'a [Neighbour], Option<Neighbour>) {
        if site.neighbours.len() <= self.saturation {
            return (&site.neighbours, None);
        }
        let by_distance = |a: &Neighbour, b: &Neighbour| a.squared.total_cmp(&b.squared);
        let (counted, next, _) =
            site.neighbours.select_nth_unstable_by(self.saturation, by_distance);
        (counted, Some(*next))
    }

    /// The change that a site makes to the sum of a point `near` it, whose `last` counted neighbour
    /// it may displace.
    #[inline(always)]
    fn displace(
        &self,
        pattern: &MarkedConfiguration,
        centre: (Point, u8),
        near: &Neighbour,
        last: Option<&Neighbour>,
    ) -> [Option<Code>; 2] {
        if last.is_some_and(|last| last.squared <= near.squared) {
            return [None; 2];
        }
        let displaced = last.and_then(|last| self.potential.code_between(pattern, near, last));
        [self.potential.code(pattern, centre, near), displaced.map(Code::negated)]
    }
}

impl Term for Saturated {
    fn range(&self, _: [u8; 2]) -> f64 {
        self.potential.longest_range()
    }

    fn looks_at_neighbours_of_neighbours(&self) -> bool {
        true
    }

    fn may_count(&self, pattern: &MarkedConfiguration, near: &Neighbour) -> bool {
        let last = pattern.all_neighbours_of(near.index).get(self.saturation - 1);
        last.is_none_or(|last| near.squared <= last.squared)
    }

    fn statistics(&self, pattern: &MarkedConfiguration, site: &mut Site, codes: &mut Vec<Code>) {
        let centre = (site.location, site.mark);
        codes.extend(
            self.nearest(site)
                .0
                .iter()
                .filter_map(|near| self.potential.code(pattern, centre, near)),
        );
        for near in &site.neighbours {
            let last = pattern.neighbours_of(near.index, site.absent).nth(self.saturation - 1);
            codes.extend(self.displace(pattern, centre, near, last).into_iter().flatten());
        }
    }

    fn differences(
        &self,
        pattern: &MarkedConfiguration,
        site: &mut Site,
        codes: &mut Vec<(u32, Code)>,
    ) {
        let (centre, absent, potential) =
            ((site.location, site.mark), site.absent, &self.potential);
        let mut add = |index: u32, changes: [Option<Code>; 2]| {
            codes.extend(changes.into_iter().flatten().map(|code| (index, code)));
        };
        let (counted, next) = self.nearest(site);
        let gained = next.and_then(|next| potential.code(pattern, centre, &next));
        for near in counted {
            add(near.index, [potential.code(pattern, centre, near).map(Code::negated), gained]);
        }
        for near in &site.neighbours {
            let mut tail = pattern.neighbours_of(near.index, absent).skip(self.saturation - 1);
            let (last, next) = (tail.next(), tail.next());
            add(
                near.index,
                self.displace(pattern, centre, near, last).map(|code| code.map(Code::negated)),
            );
            let Some(last) = last else { continue };
            let changes = if near.squared < last.squared {
                let displaced = next.and_then(|next| potential.code_between(pattern, near, next));
                [potential.code_between(pattern, near, last), displaced.map(Code::negated)]
            } else {
                self.displace(pattern, centre, near, next)
            };
            for leaver in pattern.neighbours_of(near.index, absent).take(self.saturation) {
                add(leaver.index, changes);
            }
        }
    }

    fn bound(&self, pattern: &MarkedConfiguration, site: &Site, radius: f64, peaks: &Peaks) -> f64 {
        let (mut highest, mut theirs) = ([0.0f64; MOST_SATURATION], 0.0);
        for near in &site.neighbours {
            let peak = self.potential.peak(pattern, site, near, radius, peaks);
            let lowest = highest[..self.saturation].iter_mut().min_by(|a, b| a.total_cmp(b));
            lowest.into_iter().for_each(|lowest| *lowest = lowest.max(peak));
            let last = pattern.all_neighbours_of(near.index).get(self.saturation - 1);
            if last.is_none_or(|last| near.squared.sqrt() - radius < last.squared.sqrt()) {
                let displaced =
                    last.and_then(|last| self.potential.code_between(pattern, near, last));
                theirs += (peak - displaced.map_or(0.0, |code| peaks.over(code, code))).max(0.0);
            }
        }
        highest.iter().sum::<f64>() + theirs
    }
}
