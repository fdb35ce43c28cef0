//! A determinantal process in continuous space as the state of a chain. The chain's target is the
//! process itself, in any window and for any activity, so its length is the only approximation.

use rand::RngExt;

use super::chain::{Chain, Configuration};
use super::{Drawn, Request, draw_each, poisson_count, schedule};
use crate::activity::Activity;
use crate::geometry::Point;
use crate::kernel::{Inverse, Kernel, NUGGET};
use crate::linalg::{add_scaled, dot};
use crate::runtime::{Monitor, Stream};
use crate::{Error, Result};

/// The places that a point tries before it settles for the best.
const TRIES: usize = 200;
/// Room below this counts as none, since the nugget and rounding make up a good part of it.
const LEAST_ROOM: f64 = 1e3 * NUGGET;
/// The inverse is made afresh once its updates may have cost this much relative accuracy.
const MAX_DRIFT: f64 = 1e-7;

#[derive(Clone)]
pub struct Determinant {
    kernel: Kernel,
    reach: f64,
    points: Vec<Point>,
    /// The inverse kernel matrix, by rows.
    inverse: Vec<Vec<f64>>,
    /// For the location last looked at, w = P g and the room.
    weights: Vec<f64>,
    room: f64,
    drift: f64,
}

impl Determinant {
    pub fn empty(kernel: Kernel) -> Self {
        let (points, inverse, weights) = Default::default();
        Self { kernel, reach: kernel.reach(), points, inverse, weights, room: 1.0, drift: 0.0 }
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
        self.room = 1.0 + NUGGET - dot(&correlations, &self.weights);
        self.room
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
        self.room += share * self.weights[index];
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
        self.update(self.room.recip(), &vector);
        (self.points[index], self.weights) = (location, vector);
        self.drift += f64::EPSILON / (self.room * self.room);
        if self.drift > MAX_DRIFT
            && let Ok(fresh) = Inverse::new(&self.kernel, &self.points, NUGGET)
        {
            self.inverse =
                (0..self.points.len()).map(|row| fresh.matrix.col_as_slice(row).to_vec()).collect();
            self.drift = 0.0;
        }
    }

    /// Adds points by their room: `count` of them, or as many as a Poisson process leaves.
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
                let room = self.look(location);
                (offers, accepted) = (offers - 1, rng.random::<f64>() < room);
                if accepted || room > best.0 {
                    best = (room, location);
                }
                if accepted {
                    break;
                }
            }
            match count {
                None if !accepted => break,
                Some(count) if best.0 < LEAST_ROOM => {
                    return Err(Error::BeyondRank(format!(
                        "The kernel has numerical rank about {} in this window, so no pattern has {count} points.",
                        self.points.len()
                    )));
                }
                _ if self.points.len() == Inverse::MAX_POINTS => return Err(Inverse::too_many()),
                _ => {}
            }
            self.look(best.1);
            self.push(best.1);
        }
        Ok(())
    }
}

impl Configuration for Determinant {
    fn points(&self) -> &[Point] {
        &self.points
    }

    fn reach(&self) -> f64 {
        self.reach
    }

    fn log_birth(&mut self, target: Point) -> f64 {
        self.look(target).max(0.0).ln()
    }

    fn log_death(&self, index: usize) -> f64 {
        self.inverse[index][index].ln()
    }

    fn allows_move(&mut self, index: usize, target: Point, margin: f64) -> bool {
        let ratio = self.look(target) * self.inverse[index][index] + self.weights[index].powi(2);
        ratio.ln() + margin > 0.0
    }

    fn push(&mut self, target: Point) {
        self.points.push(target);
        self.weights.push(0.0);
        self.inverse.iter_mut().for_each(|row| row.push(0.0));
        self.inverse.push(vec![0.0; self.points.len()]);
        self.settle(self.points.len() - 1, target);
    }

    fn relocate(&mut self, index: usize, target: Point) {
        self.forget(index);
        self.settle(index, target);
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

/// Draws a pattern for each request, by `steps` proposals or as many as its chain needs.
pub fn draw_determinantal(
    kernel: Kernel,
    steps: Option<u64>,
    requests: &[Request],
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<Drawn>> {
    let empty = Determinant::empty(kernel);
    let reach = empty.reach;
    draw_each(requests, seed, monitor, |request, mut rng| {
        let Request { activity, count } = *request;
        let room = activity.window().area() / (reach * reach);
        if count.map_or(activity.total().min(room), |count| count as f64)
            > Inverse::MAX_POINTS as f64
        {
            return Err(Inverse::too_many());
        }
        // The nugget leaves a little room everywhere, which a vast activity would fill.
        if count.is_none() && activity.total() * NUGGET > 1.0 + 0.2 * room {
            return Err(Error::BeyondRank(
                "At this activity the count exceeds the kernel's numerical rank.".into(),
            ));
        }
        if request.is_empty()? {
            return Ok(Drawn::default());
        }
        let mut start = empty.clone();
        start.fill(activity, count, &mut rng, monitor)?;
        schedule::run(Chain::new(activity, start, count.is_some(), rng), steps, monitor)
    })
}
