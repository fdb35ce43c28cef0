//! Stationary determinantal processes, cut to a window and thinned to an intensity.
//!
//! A spectral density gives a process on a torus around the window (Lavancier, Møller and Rubak,
//! 2015). The Ginibre process has known eigenfunctions on the plane (Goldman, 2010).

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use rand_distr::{Distribution, Gamma};

use super::projection::{self, Features, MAX_RANK};
use super::request::{Drawn, Request, draw_each, poisson_count};
use crate::geometry::{Frame, Point};
use crate::runtime::{Monitor, Stream};
use crate::{Error, Result};

/// A fixed count is met by drawing again, at most this often.
const MAX_REDRAWS: usize = 2000;

/// A stationary process.
#[derive(Debug, Clone)]
pub enum Stationary {
    /// A periodic process.
    Torus {
        /// One period, which holds the window.
        frame: Frame,
        /// Waves, as whole periods along x and y; one of each opposite pair.
        waves: Vec<[i32; 2]>,
        /// The eigenvalue of each wave.
        chances: Vec<f64>,
        /// The sum of the eigenvalues left out, which are small enough to act as Poisson points.
        remainder: f64,
    },
    /// The Ginibre process, thinned and shrunk back to its intensity.
    Ginibre {
        /// The intensity.
        intensity: f64,
        /// The share of points kept.
        thinning: f64,
    },
}

/// Sines and cosines on a torus.
struct Waves {
    frame: Frame,
    /// Each wave, and whether it is the sine.
    kept: Vec<([i32; 2], bool)>,
    /// exp(2πi k t) for k from 0, along each axis.
    powers: [Vec<[f64; 2]>; 2],
}

#[inline(always)]
fn times([a, b]: [f64; 2], [c, d]: [f64; 2]) -> [f64; 2] {
    [a * c - b * d, a * d + b * c]
}

impl Features for Waves {
    fn rank(&self) -> usize {
        self.kept.len()
    }

    #[inline(always)]
    fn propose(&mut self, rng: &mut Stream, features: &mut [f64]) -> Point {
        let ([i, j], is_sine) = self.kept[rng.random_range(0..self.kept.len())];
        let turns = loop {
            let turns: [f64; 2] = [rng.random(), rng.random()];
            let sine_squared =
                (TAU * (f64::from(i) * turns[0] + f64::from(j) * turns[1])).sin().powi(2);
            if (rng.random::<f64>() < sine_squared) == is_sine {
                break turns;
            }
        };
        for (powers, turn) in self.powers.iter_mut().zip(turns) {
            let (rotation, mut power) = ([(TAU * turn).cos(), (TAU * turn).sin()], [1.0, 0.0]);
            powers.iter_mut().for_each(|slot| (*slot, power) = (power, times(power, rotation)));
        }
        for (feature, &(wave, is_sine)) in features.iter_mut().zip(&self.kept) {
            let along = |side: usize| {
                let [real, imaginary] = self.powers[side][wave[side].unsigned_abs() as usize];
                [real, imaginary * f64::from(wave[side].signum())]
            };
            let norm = if wave == [0, 0] { 0.5f64.sqrt() } else { 1.0 };
            *feature = norm * times(along(0), along(1))[usize::from(is_sine)];
        }
        [0, 1].map(|side| self.frame.low[side] + turns[side] * self.frame.sides()[side])
    }
}

/// The functions zʲ exp(-|z|² / 2) / √j!.
struct Monomials {
    centre: Point,
    unit: f64,
    /// Each j with log √j!.
    kept: Vec<[f64; 2]>,
}

impl Features for Monomials {
    const COMPLEX: bool = true;

    fn rank(&self) -> usize {
        self.kept.len()
    }

    fn propose(&mut self, rng: &mut Stream, features: &mut [f64]) -> Point {
        let degree = self.kept[rng.random_range(0..self.kept.len())][0];
        let squared: f64 = Gamma::new(degree + 1.0, 1.0).expect("a positive shape").sample(rng);
        let (log_radius, angle) =
            (squared.max(f64::MIN_POSITIVE).ln() / 2.0, TAU * rng.random::<f64>());
        for (feature, &[degree, log_norm]) in
            pulp::as_arrays_mut(features).0.iter_mut().zip(&self.kept)
        {
            let log_size = degree * log_radius - squared / 2.0 - log_norm;
            *feature = if log_size < -40.0 {
                [0.0; 2]
            } else {
                [(degree * angle).cos(), (degree * angle).sin()].map(|part| part * log_size.exp())
            };
        }
        let radius = self.unit * squared.sqrt();
        [self.centre[0] + radius * angle.cos(), self.centre[1] + radius * angle.sin()]
    }
}

impl Stationary {
    /// Draws a pattern for each request. Its activity gives the window, and the shape of
    /// the intensity; `retention` is the share of points kept where that is highest.
    pub fn draw(
        &self,
        requests: &[Request],
        retention: f64,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Vec<Drawn>> {
        draw_each(requests, seed, monitor, |request, mut rng| {
            let (activity, count) = (&request.activities[0], request.count());
            // A determinantal count varies less than a Poisson one.
            let within_reach = |count: usize| {
                (count as f64 - activity.total()).abs() <= 4.0 * activity.total().sqrt() + 2.0
            };
            for _ in (0..MAX_REDRAWS).take_while(|_| count.is_none_or(within_reach)) {
                let mut points = self.draw_around(activity.window().frame(), &mut rng, monitor)?;
                points.retain(|&point| rng.random::<f64>() < retention * activity.at(point));
                if count.is_none_or(|count| count == points.len()) {
                    return Ok(Drawn { marks: Vec::new(), points, steps: 0 });
                }
            }
            Err(Error::Invalid(format!(
                "This process has about {:.0} points in the window, and next to never {}.",
                activity.total(),
                count.unwrap_or(0)
            )))
        })
    }

    fn draw_around(
        &self,
        window: &Frame,
        rng: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Vec<Point>> {
        match *self {
            Self::Torus { frame, ref waves, ref chances, remainder } => {
                let mut kept = Vec::new();
                for (&wave, &chance) in waves.iter().zip(chances) {
                    let kinds: &[bool] = if wave == [0, 0] { &[false] } else { &[false, true] };
                    kept.extend(
                        kinds
                            .iter()
                            .filter(|_| rng.random::<f64>() < chance)
                            .map(|&is_sine| (wave, is_sine)),
                    );
                }
                let highest = |side: usize| {
                    kept.iter().map(|(wave, _)| wave[side].unsigned_abs()).max().unwrap_or(0)
                };
                let powers = [0, 1].map(|side| vec![[0.0; 2]; highest(side) as usize + 1]);
                let mut points = projection::draw(Waves { frame, kept, powers }, rng, monitor)?;
                for _ in 0..if remainder > 0.0 { poisson_count(remainder, rng)? } else { 0 } {
                    points.push(
                        [0, 1].map(|side| {
                            frame.low[side] + rng.random::<f64>() * frame.sides()[side]
                        }),
                    );
                }
                Ok(points)
            }
            Self::Ginibre { intensity, thinning } => {
                let unit = (thinning / (PI * intensity)).sqrt();
                // Higher degrees put under 1e-8 points into the disc around the window.
                let covered = (window.diagonal() / (2.0 * unit)).powi(2);
                let degrees = covered + 7.0 * covered.sqrt() + 15.0;
                if degrees * thinning > MAX_RANK as f64 {
                    return Err(projection::too_many((degrees * thinning) as usize));
                }
                let gap = |rng: &mut Stream| {
                    ((-rng.random::<f64>()).ln_1p() / (-thinning).ln_1p()).floor()
                };
                let kept =
                    std::iter::successors(Some(gap(rng)), |degree| Some(degree + 1.0 + gap(rng)));
                let kept = kept
                    .take_while(|&degree| degree < degrees)
                    .map(|degree| [degree, puruspe::ln_gamma(degree + 1.0) / 2.0])
                    .collect();
                let centre = [0, 1].map(|side| (window.low[side] + window.high[side]) / 2.0);
                projection::draw(Monomials { centre, unit, kept }, rng, monitor)
            }
        }
    }
}
