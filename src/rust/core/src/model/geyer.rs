//! The saturation process of Geyer (1999). Its statistic is Σᵢ min(s, nᵢ), where nᵢ counts the
//! neighbours of point i within r. Between two types, the sum runs over the points of both, and
//! each counts its neighbours of the other type.

use super::TIE_SLACK;
use super::by_pair::{ByPair, Part};
use super::configuration::{MarkedConfiguration, Neighbour, Site};
use super::statistics::{Code, Dictionary, Multiples, Peaks};
use super::term::Term;

const SHORT_LIST: usize = 12;

/// A change in the statistic: so many ones, and so many times the fractional part of s.
type Amount = [i32; 2];

struct Saturation {
    radius: f64,
    squared_radius: f64,
    /// The whole part of s.
    whole: usize,
    ones: Multiples,
    fractions: Option<Multiples>,
}

impl Saturation {
    /// What one more neighbour adds to min(s, `count`).
    #[inline(always)]
    fn gain(&self, count: usize) -> Amount {
        [i32::from(count < self.whole), i32::from(count == self.whole)]
    }

    #[inline(always)]
    fn for_each(&self, [ones, fractions]: Amount, mut visit: impl FnMut(Code)) {
        self.ones.for_each(ones, &mut visit);
        if let Some(multiples) = self.fractions {
            multiples.for_each(fractions, visit);
        }
    }
}

pub struct Geyer(ByPair<Saturation>);

impl Geyer {
    pub fn new(parts: &[Part], types: usize, dictionary: &mut Dictionary) -> Self {
        Self(ByPair::new(parts, types, |&(component, first)| {
            let (radius, saturation) = (component.value("r"), component.value("saturation"));
            let fraction = saturation.fract();
            Saturation {
                radius,
                squared_radius: (radius * TIE_SLACK).powi(2),
                whole: saturation.min(1e9) as usize,
                ones: Multiples::new(dictionary, first, 1.0),
                fractions: (fraction > 0.0).then(|| Multiples::new(dictionary, first, fraction)),
            }
        }))
    }

    /// The neighbours of a site that are of one class and within the radius.
    #[inline(always)]
    fn partners<'a>(
        &'a self,
        part: &'a Saturation,
        site: &'a Site,
        class: u8,
    ) -> impl Iterator<Item = &'a Neighbour> {
        let counts = move |near: &&Neighbour| {
            near.squared <= part.squared_radius && self.0.class(near.mark) == class
        };
        site.neighbours.iter().filter(counts)
    }

    /// The points that a partner counts already, as far as their number can matter.
    #[inline(always)]
    fn counted_by<'a>(
        &'a self,
        part: &'a Saturation,
        pattern: &'a MarkedConfiguration,
        site: &'a Site,
        partner: &Neighbour,
    ) -> impl Iterator<Item = &'a Neighbour> + use<'a> {
        (pattern.neighbours_of(partner.index, site.absent))
            .take_while(|near| near.squared <= part.squared_radius)
            .filter(|near| self.0.class(near.mark) == self.0.class(site.mark))
            .take(part.whole + 2)
    }

    /// Their number. A short list is quicker to count without a branch than to leave early.
    #[inline(always)]
    fn count_of(
        &self,
        part: &Saturation,
        pattern: &MarkedConfiguration,
        site: &Site,
        partner: &Neighbour,
    ) -> usize {
        if self.0.classes().len() == 1 {
            let counted = pattern.count_within(partner.index, part.squared_radius, site.absent);
            if let Some(count) = counted {
                return count;
            }
        }
        let (list, class) = (pattern.all_neighbours_of(partner.index), self.0.class(site.mark));
        if list.len() > SHORT_LIST {
            return self.counted_by(part, pattern, site, partner).count();
        }
        let counts = |near: &Neighbour| {
            (near.squared <= part.squared_radius)
                & (self.0.class(near.mark) == class)
                & (near.index as usize != site.absent)
        };
        list.iter().map(|near| usize::from(counts(near))).sum()
    }
}

impl Term for Geyer {
    fn range(&self, marks: [u8; 2]) -> f64 {
        self.0.get(marks).map_or(0.0, |part| part.radius)
    }

    fn looks_at_neighbours_of_neighbours(&self) -> bool {
        true
    }

    fn statistics(&self, pattern: &MarkedConfiguration, site: &mut Site, codes: &mut Vec<Code>) {
        self.0.for_each_class(site, |part, class| {
            let mut sum = [0; 2];
            for (rank, partner) in self.partners(part, site, class).enumerate() {
                let theirs = part.gain(self.count_of(part, pattern, site, partner));
                sum = [0, 1].map(|unit| sum[unit] + part.gain(rank)[unit] + theirs[unit]);
            }
            part.for_each(sum, |code| codes.push(code));
        });
    }

    fn differences(
        &self,
        pattern: &MarkedConfiguration,
        site: &mut Site,
        codes: &mut Vec<(u32, Code)>,
    ) {
        self.0.for_each_class(site, |part, class| {
            let last = part.gain(self.partners(part, site, class).count().saturating_sub(1));
            for partner in self.partners(part, site, class) {
                let count = self.count_of(part, pattern, site, partner);
                let lost = [0, 1].map(|unit| -last[unit] - part.gain(count)[unit]);
                part.for_each(lost, |code| codes.push((partner.index, code)));
                // A partner at its saturation gains more from the site once it has lost a point.
                let [before, after] = [count, count.saturating_sub(1)].map(|n| part.gain(n));
                if before != after {
                    for leaver in self.counted_by(part, pattern, site, partner) {
                        let change = [after[0] - before[0], after[1] - before[1]];
                        part.for_each(change, |code| codes.push((leaver.index, code)));
                    }
                }
            }
        });
    }

    fn bound(&self, pattern: &MarkedConfiguration, site: &Site, radius: f64, peaks: &Peaks) -> f64 {
        let mut sum = 0.0;
        self.0.for_each_class(site, |part, class| {
            let units = [Some(part.ones), part.fractions]
                .map(|codes| codes.map_or(0.0, |codes| codes.gain(peaks)));
            let worth =
                |amount: Amount| units[0] * f64::from(amount[0]) + units[1] * f64::from(amount[1]);
            let may_count = |near: &&Neighbour| {
                near.squared.sqrt() <= part.radius * TIE_SLACK + radius
                    && self.0.class(near.mark) == class
            };
            for (rank, partner) in site.neighbours.iter().filter(may_count).enumerate() {
                sum += worth(part.gain(rank))
                    + worth(part.gain(self.count_of(part, pattern, site, partner)));
            }
        });
        sum
    }
}
