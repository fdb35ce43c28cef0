//! Where a chain proposes points.
//!
//! Places are drawn from the activity itself, which then cancels from the acceptance ratio. But a
//! tightly bound pair would seldom form or part that way. So under strong attraction half of the
//! places are proposed next to another point, at distances weighted by the pull.

use std::f64::consts::{PI, TAU};

use rand::RngExt;

use crate::geometry::Point;
use crate::model::activity::{Activity, AliasTable, BATCH};
use crate::model::{Gibbs, Neighbour};
use crate::runtime::Stream;

pub const COMPANION_CHANCE: f64 = 0.5;
/// A pair bound by a smaller factor parts within this many jumps, at less cost for each.
const STRONG_ATTRACTION: f64 = 8.0;
/// Companions are proposed only if that finds the strongest pull this many times as often.
const LEAST_ADVANTAGE: f64 = 4.0;
const BINS: usize = 256;

/// The law of the offset from a point to a proposed companion. It is constant on distance bins of
/// equal width.
pub struct Companions {
    width: f64,
    bins: AliasTable<u32>,
    densities: Vec<f64>,
}

impl Companions {
    /// `None` unless some two points attract each other strongly.
    pub fn new(gibbs: &Gibbs, log_factors: &[f64]) -> Option<Self> {
        let width = gibbs.range() / BINS as f64;
        let middles: Vec<f64> = (0..BINS).map(|bin| (bin as f64 + 0.5) * width).collect();
        let mut pulls = vec![0.0f64; BINS];
        for marks in crate::model::type_pairs(gibbs.types) {
            for (pull, codes) in pulls.iter_mut().zip(gibbs.two_points(marks, &middles)) {
                *pull = pull
                    .max(codes.iter().map(|code| log_factors[code.index()]).sum::<f64>().exp_m1());
            }
        }
        let areas = middles.iter().map(|middle| 2.0 * PI * middle * width);
        let weighted: Vec<(u32, f64)> =
            (0..).zip(pulls.iter().zip(areas).map(|(pull, area)| pull * area)).collect();
        let total: f64 = weighted.iter().map(|(_, weight)| weight).sum();
        pulls.iter().any(|&pull| pull + 1.0 > STRONG_ATTRACTION).then(|| Self {
            width,
            bins: AliasTable::new(&weighted),
            densities: pulls.iter().map(|pull| pull / total).collect(),
        })
    }

    /// Whether they help where each point has this much `area` to itself. In a crowd, any place is
    /// next to some point.
    pub fn help(&self, area: f64) -> bool {
        self.densities.iter().any(|density| density * area > LEAST_ADVANTAGE)
    }

    /// A place next to a point.
    pub fn draw(&self, [x, y]: Point, rng: &mut Stream) -> Point {
        let bin = f64::from(self.bins.draw(rng));
        let distance = self.width * (bin * bin + (2.0 * bin + 1.0) * rng.random::<f64>()).sqrt();
        let (sine, cosine) = (TAU * rng.random::<f64>()).sin_cos();
        [x + distance * cosine, y + distance * sine]
    }

    /// The densities with which a place is drawn next to each of its neighbours, summed.
    pub fn density(&self, neighbours: &[Neighbour]) -> f64 {
        let bin = |near: &Neighbour| (near.squared.sqrt() / self.width) as usize;
        neighbours.iter().filter_map(|near| self.densities.get(bin(near))).sum()
    }
}

/// Draws types and places from the activities.
pub struct Proposals<'a> {
    /// By type.
    pub activities: &'a [Activity],
    /// The sum of their integrals.
    pub total: f64,
    /// With several types, their chances.
    marks: Option<AliasTable<u8>>,
    /// By type, places drawn ahead and how many of them are left.
    batches: Vec<([Point; BATCH], usize)>,
}

impl<'a> Proposals<'a> {
    pub fn new(activities: &'a [Activity]) -> Self {
        let weighted: Vec<(u8, f64)> = (0..)
            .zip(activities.iter().map(Activity::total))
            .filter(|(_, total)| *total > 0.0)
            .collect();
        Self {
            activities,
            total: weighted.iter().map(|(_, total)| total).sum(),
            marks: (activities.len() > 1).then(|| AliasTable::new(&weighted)),
            batches: vec![([[0.0; 2]; BATCH], 0); activities.len()],
        }
    }

    /// A type, in proportion to the integral of its activity.
    #[inline(always)]
    pub fn mark(&self, rng: &mut Stream) -> u8 {
        self.marks.as_ref().map_or(0, |marks| marks.draw(rng))
    }

    #[inline(always)]
    pub fn place(&mut self, mark: u8, rng: &mut Stream) -> Point {
        let (batch, left) = &mut self.batches[usize::from(mark)];
        if *left == 0 {
            (*batch, *left) = (self.activities[usize::from(mark)].draw_batch(rng), BATCH);
        }
        *left -= 1;
        batch[*left]
    }
}
