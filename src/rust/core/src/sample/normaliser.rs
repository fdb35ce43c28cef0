//! The normalising constants Zₙ = ∫ Π β(xᵢ) g(x) dx of a model with interaction factor g.
//!
//! Zₙ₊₁ / Zₙ is the mean integral of the conditional intensity over patterns of n points (Widom,
//! 1963). A chain climbs from no points upwards, and estimates each ratio by trial insertions.

use rand::RngExt;
use rayon::prelude::*;

use super::chain::Configuration;
use super::determinant::Determinant;
use super::ring_chain::{Field, RingChain};
use crate::Result;
use crate::activity::Activity;
use crate::geometry::{CellList, Point};
use crate::interaction::{Crowd, Rings};
use crate::kernel::{Inverse, Kernel, NUGGET};
use crate::runtime::{Monitor, Stream, streams};

const CHAINS: usize = 8;
const BURN_IN: usize = 200;
const TRIALS: usize = 1000;
/// The next point is drawn from among this many offers.
const OFFERS: usize = 20;

/// How the points of a model treat each other.
#[derive(Debug, Clone)]
pub enum Factor {
    /// By these log factors on rings.
    Rings(Rings, Vec<f64>),
    /// By a power of a kernel's determinant.
    Determinant(Kernel, f64),
}

/// A pattern that keeps its count while it is stirred.
pub(super) trait Rung {
    fn stir(&mut self);

    /// A point and its type, with a weight whose mean is the integral of the conditional intensity.
    fn offer(&mut self) -> (Point, u8, f64);

    fn insert(&mut self, point: Point, kind: u8);
}

struct Powered<'a> {
    pattern: Determinant,
    power: f64,
    activity: &'a Activity,
    rng: Stream,
}

impl Rung for Powered<'_> {
    fn stir(&mut self) {
        let count = self.pattern.points().len();
        if count > 0 {
            let (index, target) =
                (self.rng.random_range(0..count), self.activity.draw(&mut self.rng));
            if self.pattern.allows_move(index, target, -self.rng.random::<f64>().ln() / self.power)
            {
                self.pattern.relocate(index, target);
            }
        }
    }

    fn offer(&mut self) -> (Point, u8, f64) {
        let target = self.activity.draw(&mut self.rng);
        (target, 0, self.activity.total() * (self.power * self.pattern.log_birth(target)).exp())
    }

    fn insert(&mut self, point: Point, _: u8) {
        self.pattern.log_birth(point);
        self.pattern.push(point);
    }
}

/// The ratios for counts below `most`, or until no room is found.
fn climb(mut rung: impl Rung, most: usize, mut rng: Stream, monitor: &Monitor) -> Result<Vec<f64>> {
    let mut ratios = Vec::new();
    while ratios.len() < most {
        let mut sum = 0.0;
        for step in 0..BURN_IN + TRIALS {
            monitor.check()?;
            rung.stir();
            sum += if step >= BURN_IN { rung.offer().2 } else { 0.0 };
        }
        ratios.push(sum / TRIALS as f64);
        let (mut chosen, mut total) = (None, 0.0);
        for tried in 0..TRIALS {
            let (point, kind, weight) = rung.offer();
            total += weight;
            if weight > total * rng.random::<f64>() {
                chosen = Some((point, kind));
            }
            if tried >= OFFERS && chosen.is_some() {
                break;
            }
        }
        let Some((point, kind)) = chosen else { break };
        rung.insert(point, kind);
    }
    Ok(ratios)
}

impl Factor {
    /// Independent estimates of Zₙ₊₁ / Zₙ for n below `most`; zero once no room is found. The
    /// estimates for a count do not depend on `most`. Types are summed over.
    pub fn ratios(
        &self,
        activities: &[Activity],
        most: usize,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Vec<Vec<f64>>> {
        let total: f64 = activities.iter().map(Activity::total).sum();
        let chain = |rng: Stream| {
            let mut other = rng.clone();
            other.long_jump();
            let mut ratios = match self {
                _ if total == 0.0 => Vec::new(),
                Self::Rings(rings, values) if values.iter().any(|&value| value != 0.0) => {
                    let (field, frame) =
                        (Field::new(rings, values), activities[0].window().frame());
                    let crowd =
                        Crowd::new(rings, CellList::new(frame, rings.reach(), most), Vec::new());
                    climb(RingChain::new(&field, activities, crowd, rng), most, other, monitor)?
                }
                Self::Rings(..) => vec![total; most],
                Self::Determinant(..) if most > Inverse::MAX_POINTS => {
                    return Err(Inverse::too_many());
                }
                &Self::Determinant(kernel, power) => {
                    let rung = Powered {
                        pattern: Determinant::empty(kernel),
                        power,
                        activity: &activities[0],
                        rng,
                    };
                    climb(rung, most, other, monitor)?
                }
            };
            ratios.resize(most, 0.0);
            Ok(ratios)
        };
        streams(seed).take(CHAINS).collect::<Vec<_>>().into_par_iter().map(chain).collect()
    }

    /// The log factor of a whole pattern. `types` may be empty if there is one.
    pub fn of_pattern(&self, points: &[Point], types: &[u8]) -> Result<f64> {
        match self {
            Self::Rings(rings, _) if rings.reach() == 0.0 => Ok(0.0),
            Self::Rings(rings, values) => {
                let types = if types.is_empty() { &vec![0; points.len()] } else { types };
                let crowd = Crowd::new(rings, CellList::of(points, rings.reach()), types.to_vec());
                let (table, mut near, mut sum) =
                    (rings.signed(values.iter().copied()), Vec::new(), 0.0);
                for (index, (&point, &kind)) in points.iter().zip(types).enumerate() {
                    crowd.gather(point, kind, index, &mut near);
                    near.sort_by(|a, b| a.distance.total_cmp(&b.distance));
                    let counted = near.iter().take(rings.saturation.unwrap_or(usize::MAX));
                    sum += counted.map(|own| table[own.term.slot()]).sum::<f64>();
                }
                Ok(if rings.saturation.is_some() { sum } else { sum / 2.0 })
            }
            Self::Determinant(..) if points.len() > Inverse::MAX_POINTS => Err(Inverse::too_many()),
            &Self::Determinant(kernel, power) => {
                let entry = |i: usize, j: usize| {
                    kernel.between(points[i], points[j]) + if i == j { NUGGET } else { 0.0 }
                };
                let factor =
                    faer::Mat::from_fn(points.len(), points.len(), entry).llt(faer::Side::Lower);
                let log_determinant = |factor: faer::linalg::solvers::Llt<f64>| {
                    (0..points.len()).map(|i| 2.0 * factor.L()[(i, i)].ln()).sum()
                };
                Ok(power * factor.map_or(f64::NEG_INFINITY, log_determinant))
            }
        }
    }
}
