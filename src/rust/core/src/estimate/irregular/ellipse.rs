//! The angle and the ratio of an elliptical distance, by an estimating equation.
//!
//! In coordinates that make the present ellipse a circle, a small further stretch (a, b) changes
//! the log distance of a pair in direction ψ by -(a cos 2ψ + b sin 2ψ) / 2, and so its potential φ
//! by w(d) (a cos 2ψ + b sin 2ψ), with w(d) = -d φ'(d) / 2. That *turn* is a term like any other,
//! with the coefficients a and b. The ellipse is moved by their estimates until these are zero, and
//! their covariance is that of its parameters.
//!
//! A step has no derivative, so w comes from a smoothed pair function. By the
//! Georgii-Nguyen-Zessin identity the equation is unbiased whatever w is; w is scaled so that its
//! coefficients still measure the stretch. The study `occupancy` shows the bias and the coverage.

use std::f64::consts::PI;

use faer::Mat;

use crate::Result;
use crate::estimate::fitter::Fitter;
use crate::estimate::hard_core::ClosestPairs;
use crate::estimate::settings::{Search, Settings};
use crate::estimate::unknowns::{Solution, Tuning};
use crate::linalg::dot;
use crate::model::pair::potential_of;
use crate::model::{Coefficient, Component};
use crate::quadrature::Data;

/// The pair function is smoothed over this share of the distance, times the number of close pairs
/// to the power -1/3, within some limits.
const WIDTH: f64 = 1.0;
const WIDTHS: [f64; 2] = [0.04, 0.2];
/// The distances at which w is found.
const BINS: usize = 96;
/// Added to the smoothed pair function, so that w stays small where no pair can be.
const FLOOR: f64 = 0.03;
const LONGEST_STEP: f64 = 0.5;
const MOST_RATIO: f64 = 25.0;
/// An ellipse has settled once it moves by less than so many standard errors, or after so many
/// moves.
const SETTLED: f64 = 0.5;
const MAX_MOVES: usize = 8;
/// A fit has not converged if an ellipse's last move was of more standard errors than this.
const ADRIFT: f64 = 2.0;
/// After a larger change in the log ratio, radii are sought again before the last fit.
const FAR: f64 = 0.15;
/// A term that shows no effect as a circle is tried with this ratio in so many directions, and
/// starts from the best if that has this Wald statistic.
const TRIAL_RATIO: f64 = 4.0;
const TRIAL_ANGLES: u8 = 4;
const CLEAR: f64 = 9.0;

/// What is estimated of one component's ellipse.
#[derive(Debug, Clone, Copy)]
struct Ellipse {
    component: usize,
    /// The ratio and the angle.
    free: [bool; 2],
    hard_core: bool,
    /// The share of a fitted turn by which it is moved.
    gain: f64,
    /// Its last turn, along the axes of the plane.
    last_turn: [f64; 2],
}

impl Ellipse {
    /// The move for a `turn` along axes at this `angle`. A wrong trend or pair function misjudges
    /// the scale of w, so that moves overshoot. The gain is halved whenever a turn takes back more
    /// than half of the one before.
    fn damped(&mut self, turn: [f64; 2], angle: f64) -> [f64; 2] {
        let ([a, b], (sin, cos)) = (turn, (2.0 * angle).sin_cos());
        let in_plane = [a * cos - b * sin, a * sin + b * cos];
        let last = std::mem::replace(&mut self.last_turn, in_plane);
        if dot(&in_plane, &last) < -dot(&last, &last) / 2.0 {
            self.gain /= 2.0;
        }
        turn.map(|part| self.gain * part)
    }
}

/// The ellipses of a fit. Their turns follow the components that were asked for.
pub struct Ellipses {
    all: Vec<Ellipse>,
    least_width: f64,
    moves: usize,
    /// Whether the last move was far beyond the standard errors.
    pub is_adrift: bool,
}

/// The number of pairs within a range, if the points were spread evenly.
fn close_pairs(data: &Data, range: f64) -> f64 {
    let of_stratum = data.strata.iter().map(|stratum| {
        let pairs: f64 =
            stratum.patterns.iter().map(|pattern| (pattern.used as f64).powi(2) / 2.0).sum();
        pairs * PI * range * range / stratum.domain.area()
    });
    of_stratum.sum::<f64>() / (data.groups() * data.types * data.types) as f64
}

/// The `distances` and the `values` of w, smoothed over `width` in the log distance.
fn slope_in_stretch(component: &Component, width: f64) -> [Vec<f64>; 2] {
    let potential = potential_of(component).expect("only a pair potential has an ellipse");
    let theta = component.theta();
    let step = potential.range() * (2.0 * width).exp() / BINS as f64;
    let distances: Vec<f64> = (1..=BINS).map(|bin| bin as f64 * step).collect();
    let factor = |distance: f64| potential.at(distance, 0).log_factor(&theta).min(20.0).exp();
    // The smoothed factor and its slope in the log distance.
    let raw = |distance: f64| {
        let [mut total, mut level, mut slope] = [0.0; 3];
        for shift in (-40..=40).map(|tick| f64::from(tick) / 12.0) {
            let (weight, value) =
                ((-shift * shift / 2.0).exp(), factor(distance * (shift * width).exp()));
            (total, level) = (total + weight, level + weight * value);
            slope += weight * value * shift / width;
        }
        -slope / (level + FLOOR * total) / 2.0
    };
    let mut values: Vec<f64> = distances.iter().map(|&distance| raw(distance)).collect();
    // Bin by bin: how the statistic's mean responds to a stretch, and its variance.
    let (mut response, mut variance, mut inner) = (0.0, f64::MIN_POSITIVE, values[0]);
    for (&outer, &distance) in values.iter().zip(&distances) {
        for part in (0..8).map(|part| (f64::from(part) + 0.5) / 8.0) {
            let (at, value) = (distance - part * step, outer + part * (inner - outer));
            response -=
                value * at * at / 2.0 * (factor(at + step / 16.0) - factor(at - step / 16.0));
            variance += value * value * at * factor(at) * step / 8.0;
        }
        inner = outer;
    }
    values.iter_mut().for_each(|value| *value *= response / variance);
    [distances, values]
}

/// Moves a component's ellipse by the stretch (a, b).
fn stretch(component: &mut Component, [a, b]: [f64; 2], free: [bool; 2]) {
    let (ratio, size) = (component.value("ratio").max(1.0), a.hypot(b).max(f64::MIN_POSITIVE));
    // The matrix of the new squared distance, along the present axes.
    let (cosh, sinh) = (size.cosh(), size.sinh() / size);
    let (along, across, mixed) = ((cosh - a * sinh) / ratio, (cosh + a * sinh) * ratio, -b * sinh);
    let half_gap = (across - along) / 2.0;
    let ratio = if free[1] { (along + across) / 2.0 + half_gap.hypot(mixed) } else { across };
    if free[0] {
        component.set("ratio", ratio.clamp(1.0, MOST_RATIO));
    }
    if free[1] {
        let angle = component.value("angle") + (-mixed).atan2(half_gap) / 2.0;
        component.set("angle", angle.rem_euclid(PI));
    }
}

impl Ellipses {
    pub fn new(settings: &Settings) -> Self {
        let is_free = |component: usize, name: &str| {
            settings.irregular.iter().any(|irregular| {
                matches!(irregular.search, Search::Ellipse(_))
                    && irregular.components == [component]
                    && irregular.name == name
            })
        };
        let all = (0..settings.components.len()).map(|component| Ellipse {
            component,
            free: ["ratio", "angle"].map(|name| is_free(component, name)),
            hard_core: is_free(component, "h"),
            gain: 1.0,
            last_turn: [0.0; 2],
        });
        let all = all.filter(|ellipse| ellipse.free.contains(&true)).collect();
        Self { all, least_width: WIDTHS[0], moves: 0, is_adrift: false }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Gives the estimate a turn for each ellipse, in place of any that it has.
    pub fn add_turns(&self, fitter: &mut Fitter) {
        let components = &mut fitter.estimate.components;
        components.truncate(fitter.settings.components.len());
        for ellipse in &self.all {
            let mut turn = components[ellipse.component].without_slopes();
            let pairs = close_pairs(
                fitter.data,
                potential_of(&turn).map_or(0.0, |potential| potential.range()),
            );
            let width = (WIDTH / pairs.cbrt()).clamp(self.least_width, WIDTHS[1]);
            let [distances, values] = slope_in_stretch(&turn, width);
            turn.irregular.remove("h");
            turn.irregular.extend(
                [("distances", distances), ("values", values), ("turn", Vec::new())]
                    .map(|(name, values)| (name.into(), values)),
            );
            let limits = |is_free: bool| is_free.then_some([f64::NEG_INFINITY, f64::INFINITY]);
            let coefficients =
                ellipse.free.map(|free| Coefficient { value: 0.0, limits: limits(free) });
            components.push(Component {
                kind: "table".into(),
                coefficients: coefficients.into(),
                ..turn
            });
        }
    }

    /// Moves each ellipse by its fitted turn; returns whether the model should be fitted again.
    pub fn turn(&mut self, fitter: &mut Fitter, solution: &Solution) -> Result<bool> {
        let (data, estimate, optimum) = (fitter.data, &mut fitter.estimate, &solution.optimum);
        let count: usize = self.all.iter().flat_map(|ellipse| ellipse.free).map(usize::from).sum();
        let size = optimum.parameters.len();
        let inverse = optimum.factor.inverse_from(size - count, size);
        let mut errors = (0..count).map(|i| (data.pair_dispersion() * inverse[i][i]).sqrt());
        // The largest part of a turn, in standard errors.
        let mut largest = 0.0_f64;
        for (ellipse, turn) in self.all.iter_mut().zip(fitter.settings.components.len()..) {
            let parts = [0, 1].map(|part| {
                let error = ellipse.free[part].then(|| errors.next()).flatten().unwrap_or(0.0);
                (estimate.components[turn].coefficients[part].value, error)
            });
            // Without interaction any ellipse fits, and it should not wander.
            let step = parts.map(|(value, error)| {
                value.clamp(-LONGEST_STEP, LONGEST_STEP) / (1.0 + (error / LONGEST_STEP).powi(2))
            });
            let component = &mut estimate.components[ellipse.component];
            let ratio = component.value("ratio").max(1.0);
            let step = ellipse.damped(step, component.value("angle"));
            stretch(component, step, ellipse.free);
            // A ratio that is held at a limit is at rest, whatever its turn.
            let is_held = component.value("ratio") == ratio;
            let moving = parts.iter().skip(usize::from(is_held));
            largest = moving.fold(largest, |most, (value, error)| most.max(value.abs() / error));
            if ellipse.hard_core {
                let strata = data.strata.iter().filter(|stratum| stratum.group == component.group);
                let patterns: Vec<_> =
                    strata.flat_map(|stratum| &stratum.patterns).enumerate().collect();
                let closest = ClosestPairs::new(&patterns, component, fitter.monitor)?;
                closest.distances.iter().take(1).for_each(|&least| component.set("h", least));
            }
        }
        self.moves += 1;
        self.is_adrift = largest > ADRIFT;
        Ok(largest > SETTLED && self.moves < MAX_MOVES)
    }
}

/// Fits with the present ellipses and penalties.
fn refit(fitter: &mut Fitter) -> Result<Solution> {
    let mut estimate = fitter.estimate.clone();
    fitter.fit(&mut estimate, Tuning::None).inspect(|_| fitter.estimate = estimate)
}

/// As a circle, a term adds nothing to the round terms of a hybrid, and so has no edge to follow.
fn try_long_shapes(fitter: &mut Fitter, ellipse: &Ellipse) -> Result<()> {
    let (index, circle) = (ellipse.component, fitter.estimate.clone());
    let overlapping =
        circle.components.iter().filter(|other| other.overlaps(&circle.components[index]));
    if overlapping.count() < 2 || !ellipse.free[0] || ellipse.hard_core {
        return Ok(());
    }
    let evidence = |fitter: &mut Fitter| -> Result<f64> {
        let optimum = refit(fitter)?.optimum;
        let inverse = optimum.factor.inverse_from(circle.trend.len(), optimum.parameters.len());
        let covariance = Mat::from_fn(inverse.len(), inverse.len(), |i, j| inverse[i][j]);
        let wald = fitter.estimate.wald(index, &covariance).unwrap_or(f64::INFINITY);
        Ok(wald / fitter.data.pair_dispersion())
    };
    if evidence(fitter)? > CLEAR {
        return Ok(());
    }
    let mut best = (CLEAR, fitter.estimate.clone());
    for turn in 0..if ellipse.free[1] { TRIAL_ANGLES } else { 1 } {
        fitter.estimate = circle.clone();
        let component = &mut fitter.estimate.components[index];
        let angle = component.value("angle") + PI * f64::from(turn) / f64::from(TRIAL_ANGLES);
        component.set("angle", angle);
        component.set("ratio", TRIAL_RATIO);
        let found = evidence(fitter)?;
        if found > best.0 && found.is_finite() {
            best = (found, fitter.estimate.clone());
        }
    }
    fitter.estimate = best.1;
    Ok(())
}

/// Moves the ellipses close to their estimates, by rough fits; returns whether any went far.
/// At first the radii are those of circles, and only a wide w finds the edges.
pub fn approach(fitter: &mut Fitter, is_first: bool) -> Result<bool> {
    let least_width = WIDTHS[usize::from(is_first)];
    let mut ellipses = Ellipses { least_width, ..Ellipses::new(fitter.settings) };
    if ellipses.is_empty() {
        return Ok(false);
    }
    let before = fitter.estimate.components.clone();
    fitter.with_rough_nodes(|fitter| -> Result<()> {
        refit(fitter)?;
        for ellipse in ellipses.all.iter().filter(|_| is_first) {
            try_long_shapes(fitter, ellipse)?;
        }
        loop {
            ellipses.add_turns(fitter);
            let solution = refit(fitter)?;
            if !ellipses.turn(fitter, &solution)? {
                return Ok(());
            }
        }
    })?;
    let log_ratio = |component: &Component| component.value("ratio").max(1.0).ln();
    let mut both = before.iter().zip(&fitter.estimate.components);
    Ok(both.any(|(before, after)| (log_ratio(before) - log_ratio(after)).abs() > FAR))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is left of a unit gap, if each turn measures it `scale` times too large.
    fn gap_left(scale: f64) -> f64 {
        let mut ellipse = Ellipse {
            component: 0,
            free: [true; 2],
            hard_core: false,
            gain: 1.0,
            last_turn: [0.0; 2],
        };
        (0..MAX_MOVES).fold(1.0, |gap, _| gap - ellipse.damped([scale * gap, 0.0], 0.7)[0])
    }

    #[test]
    fn damping_ends_an_overshoot_and_leaves_other_moves_alone() {
        for scale in [1.6, 2.0, 3.0] {
            assert!(gap_left(scale).abs() < 0.02, "{scale}");
        }
        assert!((gap_left(1.3) - 0.3_f64.powi(8)).abs() < 1e-12);
    }
}
