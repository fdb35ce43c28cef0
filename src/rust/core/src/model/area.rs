//! The area-interaction process (Baddeley and van Lieshout, 1995), in the form of spatstat's
//! `AreaInter()`. With a disc of radius r around each point, the statistic of a further point is
//! the share of its disc that the others cover. Between two types, the pattern's statistic is the
//! area that discs of both types cover, over πr².
//!
//! Shares are counted on about 800 sample points, one bit each, so that a union is an OR. Their
//! standard error is about 0.002.

use std::array::from_fn;

use super::by_pair::{ByPair, Part};
use super::configuration::{MarkedConfiguration, Neighbour, Site};
use super::statistics::{Code, Dictionary, Multiples, Peaks};
use super::term::Term;
use crate::vector_math::vectorised;

const ROWS: usize = 32;
const ROWS_PER_RADIUS: f32 = ROWS as f32 / 2.0;
/// Adding this rounds a small number to a whole one in the low bits.
const SHIFTER: f32 = 12_582_912.0;

/// Each row is shifted by the golden ratio, so that rounding errors cancel between rows.
const SHIFTS: [f32; ROWS] = {
    let (mut shifts, mut row) = ([0.0; ROWS], 0);
    while row < ROWS {
        shifts[row] = (0.5 + row as f32 * 0.618_034) % 1.0 - 0.5;
        row += 1;
    }
    shifts
};

/// A set of the sample points in the square around a site's disc.
type Mask = [u32; ROWS];

/// The sample points within a disc whose centre lies at `offset`, in radii.
#[inline(always)]
fn disc(offset: [f32; 2]) -> Mask {
    let [x, y] = offset.map(|along| (along + 1.0) * ROWS_PER_RADIUS);
    let from = |edge: f32| {
        let edge = if edge > 0.0 { edge } else { 0.0 };
        u32::MAX.checked_shl((edge + SHIFTER).to_bits() & 0xff).unwrap_or(0)
    };
    let mut mask = [0; ROWS];
    for (row, bits) in mask.iter_mut().enumerate() {
        let squared = ROWS_PER_RADIUS.powi(2) - (row as f32 + 0.5 - y).powi(2);
        let half_chord = if squared > 0.0 { squared } else { 0.0 }.sqrt();
        *bits = from(x + SHIFTS[row] - half_chord) & !from(x + SHIFTS[row] + half_chord);
    }
    mask
}

#[inline(always)]
fn count(bits: impl Fn(usize) -> u32) -> i32 {
    let pair = |row: usize| u64::from(bits(2 * row)) | u64::from(bits(2 * row + 1)) << 32;
    (0..ROWS / 2).map(|row| pair(row).count_ones() as i32).sum()
}

/// The sample points that some discs cover.
#[derive(Default)]
struct Covered {
    once_or_more: Mask,
    twice_or_more: Mask,
}

struct Discs {
    radius: f64,
    sample_points: Multiples,
}

type Scene<'a> = (&'a Discs, &'a MarkedConfiguration, &'a Site);

pub struct Area {
    parts: ByPair<Discs>,
    own_disc: Mask,
}

impl Area {
    pub fn new(parts: &[Part], types: usize, dictionary: &mut Dictionary) -> Self {
        let own_disc = disc([0.0; 2]);
        let share = f64::from(count(|row| own_disc[row])).recip();
        let parts = ByPair::new(parts, types, |&(component, first)| Discs {
            radius: component.value("r"),
            sample_points: Multiples::new(dictionary, first, share),
        });
        Self { parts, own_disc }
    }

    /// Calls `visit(neighbour, disc)` for the points of one class whose discs meet the site's.
    #[inline(always)]
    fn for_each_disc(
        &self,
        (part, pattern, site): Scene,
        class: u8,
        mut visit: impl FnMut(&Neighbour, Mask),
    ) {
        for near in &site.neighbours {
            if near.squared < 4.0 * part.radius * part.radius
                && self.parts.class(near.mark) == class
            {
                let centre = pattern.points()[near.index as usize];
                let along =
                    |side: usize| ((centre[side] - site.location[side]) / part.radius) as f32;
                visit(near, disc([along(0), along(1)]));
            }
        }
    }

    #[inline(always)]
    fn cover(&self, scene: Scene, class: u8) -> Covered {
        let mut cover = Covered::default();
        self.for_each_disc(
            scene,
            class,
            #[inline(always)]
            |_, disc| {
                for (row, bits) in disc.into_iter().enumerate() {
                    cover.twice_or_more[row] |= cover.once_or_more[row] & bits;
                    cover.once_or_more[row] |= bits;
                }
            },
        );
        cover
    }

    /// What the site's own type covers already and so takes from the overlap with another class.
    #[inline(always)]
    fn own_cover(&self, scene: Scene, class: u8) -> Option<Covered> {
        let own = self.parts.class(scene.2.mark);
        if own == class { None } else { Some(self.cover(scene, own)) }
    }

    #[inline(always)]
    fn open(&self, own: Option<&Covered>) -> Mask {
        from_fn(|row| self.own_disc[row] & !own.map_or(0, |own| own.once_or_more[row]))
    }

    #[inline(always)]
    fn add_differences(&self, scene: Scene, class: u8, codes: &mut Vec<(u32, Code)>) {
        let (other, own) = (self.cover(scene, class), self.own_cover(scene, class));
        let overlap = from_fn(|row| self.own_disc[row] & other.once_or_more[row]);
        let sides = [
            Some((class, &other, self.open(own.as_ref()), -1)),
            own.as_ref().map(|own| (self.parts.class(scene.2.mark), own, overlap, 1)),
        ];
        // Leaving a point out uncovers what its disc alone covers.
        for (class, cover, matters, sign) in sides.into_iter().flatten() {
            self.for_each_disc(
                scene,
                class,
                #[inline(always)]
                |near, disc| {
                    let alone = count(|row| disc[row] & matters[row] & !cover.twice_or_more[row]);
                    let multiples = scene.0.sample_points;
                    multiples.for_each(sign * alone, |code| codes.push((near.index, code)));
                },
            );
        }
    }
}

impl Term for Area {
    fn range(&self, [own, other]: [u8; 2]) -> f64 {
        let diameter =
            |other: u8| self.parts.get([own, other]).map_or(0.0, |part| 2.0 * part.radius);
        if own == other {
            self.parts.classes().map(diameter).fold(0.0, f64::max)
        } else {
            diameter(other)
        }
    }

    fn statistics(&self, pattern: &MarkedConfiguration, site: &mut Site, codes: &mut Vec<Code>) {
        self.parts.for_each_class(site, |part, class| {
            let covered = vectorised(
                #[inline(always)]
                || {
                    let scene = (part, pattern, &*site);
                    let open = self.open(self.own_cover(scene, class).as_ref());
                    let other = self.cover(scene, class);
                    count(|row| open[row] & other.once_or_more[row])
                },
            );
            part.sample_points.for_each(covered, |code| codes.push(code));
        });
    }

    fn differences(
        &self,
        pattern: &MarkedConfiguration,
        site: &mut Site,
        codes: &mut Vec<(u32, Code)>,
    ) {
        self.parts.for_each_class(site, |part, class| {
            vectorised(
                #[inline(always)]
                || self.add_differences((part, pattern, site), class, codes),
            );
        });
    }

    fn bound(&self, _: &MarkedConfiguration, site: &Site, _: f64, peaks: &Peaks) -> f64 {
        let mut sum = 0.0;
        self.parts.for_each_class(site, |part, _| sum += part.sample_points.gain(peaks));
        sum * f64::from(count(|row| self.own_disc[row]))
    }
}
