//! A stationary determinantal process with a given spectral density, drawn on a torus around a
//! frame (Lavancier, Møller and Rubak, 2015).

use std::f64::consts::TAU;

use rand::RngExt;

use crate::Result;
use crate::geometry::{Frame, Point};
use crate::runtime::Stream;
use crate::sample::poisson_count;
use crate::sample::projection::{self, Features, MAX_RANK};
use crate::second_order::family::Sampler;

/// The highest frequencies are so weak that they act as Poisson points. They may have this share of
/// the intensity, or more if that would take too many waves.
const SPECTRUM_ERROR: f64 = 1e-3;
const MAX_WAVES: usize = 1 << 20;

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

/// Each wave up to a frequency, in whole periods along x and y, as a cosine and a sine. It comes
/// with its eigenvalue, which is the chance that a draw has it.
fn spectrum(
    period: Point,
    highest: f64,
    density: impl Fn(f64) -> f64,
) -> Vec<(([i32; 2], bool), f64)> {
    let [columns, rows] = period.map(|side| (highest * side).ceil() as i32);
    let waves =
        (0..=columns).flat_map(|i| (if i == 0 { 0 } else { -rows }..=rows).map(move |j| [i, j]));
    let both = |wave: [i32; 2]| {
        let chance =
            density((f64::from(wave[0]) / period[0]).hypot(f64::from(wave[1]) / period[1]));
        [((wave, false), chance), ((wave, true), if wave == [0, 0] { 0.0 } else { chance })]
    };
    waves.flat_map(both).filter(|wave| wave.1 > 1e-12).collect()
}

/// The torus is wider than the frame by a `margin`.
pub fn sampler(
    intensity: f64,
    frame: &Frame,
    margin: f64,
    density: impl Fn(f64) -> f64,
) -> Result<Sampler> {
    let frame = frame.torus(margin);
    let (expected, mut highest) = (intensity * frame.area(), intensity.sqrt());
    if expected > MAX_RANK as f64 {
        return Err(projection::too_many(expected as usize));
    }
    let (mut waves, remainder) = loop {
        let waves = spectrum(frame.sides(), highest, &density);
        let remainder = expected - waves.iter().map(|wave| wave.1).sum::<f64>();
        highest *= 2.0;
        let next_waves = 2.0 * highest * highest * frame.area();
        if remainder < SPECTRUM_ERROR * expected || next_waves > MAX_WAVES as f64 {
            break (waves, remainder);
        }
    };
    // Where the spectrum has an edge, its sum over the waves can exceed its integral.
    waves.iter_mut().for_each(|wave| wave.1 *= expected / (expected - remainder.min(0.0)));
    Ok(Box::new(move |rng, monitor| {
        let kept: Vec<([i32; 2], bool)> =
            waves.iter().filter(|wave| rng.random::<f64>() < wave.1).map(|wave| wave.0).collect();
        let powers = [0, 1].map(|side| {
            let highest = kept.iter().map(|(wave, _)| wave[side].unsigned_abs()).max().unwrap_or(0);
            vec![[0.0; 2]; highest as usize + 1]
        });
        let mut points = projection::draw(Waves { frame, kept, powers }, rng, monitor)?;
        points.extend((0..poisson_count(remainder.max(0.0), rng)?).map(|_| frame.draw(rng)));
        Ok(points)
    }))
}
