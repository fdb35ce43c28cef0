//! A determinantal process in continuous space as the state of a chain. The chain's target is the
//! process itself, in any window and for any activity, so its length is the only approximation.

use rand::RngExt;

use super::request::poisson_count;
use super::state::{NOBODY, State};
use crate::geometry::Point;
use crate::linalg::{add_scaled, dot};
use crate::model::activity::Activity;
use crate::model::determinantal::{Inverse, Kernel, NUGGET};
use crate::runtime::{Monitor, Stream};
use crate::{Error, Result};

/// The places that a point tries before it settles for the best.
const TRIES: usize = 200;
/// A conditional variance below this counts as none, since the nugget and rounding make up a good
/// part of it.
const LEAST_VARIANCE: f64 = 1e3 * NUGGET;
/// The inverse is made afresh once its updates may have cost this much relative accuracy.
const MAX_DRIFT: f64 = 1e-7;

#[derive(Clone)]
pub struct Determinant {
    kernel: Kernel,
    /// The power to which the determinant is raised.
    power: f64,
    reach: f64,
    points: Vec<Point>,
    /// The inverse kernel matrix, by rows.
    inverse: Vec<Vec<f64>>,
    /// For the location last looked at, w = P g and the conditional variance.
    weights: Vec<f64>,
    variance: f64,
    drift: f64,
}

impl Determinant {
    pub fn empty(kernel: Kernel, power: f64) -> Self {
        let (points, inverse, weights) = Default::default();
        Self {
            kernel,
            power,
            reach: kernel.reach(),
            points,
            inverse,
            weights,
            variance: 1.0,
            drift: 0.0,
        }
    }

    fn look(&mut self, location: Point) -> f64 {
        self.weights.clear();
        self.weights.resize(self.points.len(), 0.0);
        let correlations: Vec<f64> =
            self.points.iter().map(|&point| self.kernel.between(point, location)).collect();
        for (row, &correlation) in
            self.inverse.iter().zip(&correlations).filter(|(_, correlation)| **correlation > 1e-18)
        {
            add_scaled(&mut self.weights, correlation, row);
        }
        self.variance = 1.0 + NUGGET - dot(&correlations, &self.weights);
        self.variance
    }

    /// Adds `factor` v vᵀ to the inverse.
    fn update(&mut self, factor: f64, vector: &[f64]) {
        for (row, &entry) in
            self.inverse.iter_mut().zip(vector).filter(|(_, entry)| entry.abs() > 1e-18)
        {
            add_scaled(row, factor * entry, vector);
        }
    }

    /// Empties a point's row and column, and takes it out of what was last looked at.
    fn forget(&mut self, index: usize) {
        let row = self.inverse[index].clone();
        let share = self.weights[index] / row[index];
        self.variance += share * self.weights[index];
        add_scaled(&mut self.weights, -share, &row);
        self.update(-row[index].recip(), &row);
        self.inverse.iter_mut().for_each(|row| row[index] = 0.0);
        self.inverse[index].fill(0.0);
        self.drift += f64::EPSILON * row[index] * row[index];
    }

    /// Fills an empty row and column with the location last looked at.
    fn settle(&mut self, index: usize, location: Point) {
        let mut vector = std::mem::take(&mut self.weights);
        vector[index] = -1.0;
        self.update(self.variance.recip(), &vector);
        (self.points[index], self.weights) = (location, vector);
        self.drift += f64::EPSILON / (self.variance * self.variance);
        if self.drift > MAX_DRIFT
            && let Ok(fresh) = Inverse::new(&self.kernel, &self.points, NUGGET)
        {
            self.inverse =
                (0..self.points.len()).map(|row| fresh.matrix.col_as_slice(row).to_vec()).collect();
            self.drift = 0.0;
        }
    }

    /// Adds points by their conditional variance: `count` of them, or as many as a Poisson process
    /// leaves.
    fn fill(
        &mut self,
        activity: &Activity,
        count: Option<usize>,
        rng: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut offers = match count {
            Some(_) => usize::MAX,
            None => poisson_count(activity.total().min(1e15), rng)?,
        };
        while offers > 0 && count != Some(self.points.len()) {
            let (mut best, mut accepted) = ((0.0, [0.0; 2]), false);
            for _ in 0..TRIES.min(offers) {
                monitor.check()?;
                let location = activity.draw(rng);
                let variance = self.look(location);
                (offers, accepted) = (offers - 1, rng.random::<f64>() < variance);
                if accepted || variance > best.0 {
                    best = (variance, location);
                }
                if accepted {
                    break;
                }
            }
            match count {
                None if !accepted => break,
                Some(count) if best.0 < LEAST_VARIANCE => {
                    return Err(Error::BeyondRank(format!(
                        "The kernel has numerical rank about {} in this window, so no pattern has {count} points.",
                        self.points.len()
                    )));
                }
                _ if self.points.len() == Inverse::MAX_POINTS => return Err(Inverse::too_many()),
                _ => {}
            }
            self.look(best.1);
            self.place(best.1, NOBODY);
        }
        Ok(())
    }

    /// A copy of this empty state with points for a chain to start from.
    pub fn filled(
        &self,
        activity: &Activity,
        count: Option<usize>,
        rng: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Self> {
        let capacity = activity.window().area() / (self.reach * self.reach);
        if count.map_or(activity.total().min(capacity), |count| count as f64)
            > Inverse::MAX_POINTS as f64
        {
            return Err(Inverse::too_many());
        }
        // The nugget leaves a little variance everywhere, which a vast activity would fill.
        if count.is_none() && activity.total() * NUGGET > 1.0 + 0.2 * capacity {
            return Err(Error::BeyondRank(
                "At this activity the count exceeds the kernel's numerical rank.".into(),
            ));
        }
        let mut state = self.clone();
        state.fill(activity, count, rng, monitor).map(|()| state)
    }
}

impl State for Determinant {
    fn points(&self) -> &[Point] {
        &self.points
    }

    fn range(&self) -> f64 {
        self.reach
    }

    fn log_factor(&mut self, location: Point, _: u8, absent: usize) -> f64 {
        let variance = self.look(location);
        let freed = self
            .weights
            .get(absent)
            .map_or(0.0, |weight| weight * weight / self.inverse[absent][absent]);
        self.power * (variance + freed).max(0.0).ln()
    }

    fn own_log_factor(&mut self, index: usize) -> f64 {
        -self.power * self.inverse[index][index].ln()
    }

    fn place(&mut self, location: Point, absent: usize) {
        if absent != NOBODY {
            self.forget(absent);
            return self.settle(absent, location);
        }
        self.points.push(location);
        self.weights.push(0.0);
        self.inverse.iter_mut().for_each(|row| row.push(0.0));
        self.inverse.push(vec![0.0; self.points.len()]);
        self.settle(self.points.len() - 1, location);
    }

    fn swap_remove(&mut self, index: usize) {
        self.weights.resize(self.points.len(), 0.0);
        self.forget(index);
        self.points.swap_remove(index);
        self.inverse.swap_remove(index);
        for row in &mut self.inverse {
            row.swap_remove(index);
        }
    }
}
