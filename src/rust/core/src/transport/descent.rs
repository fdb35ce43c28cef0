//! The alternating algorithm of Müller, Schuhmacher and Mateu (2020, section 4): match the centres
//! with every pattern, then move, delete and add centres under those matchings.
//!
//! Costs are in units of the penalty^p, so a point left unmatched costs one and a pair at most two.

use rand::seq::SliceRandom;

use super::Space;
use super::assignment::{Assignment, Graph, NONE, Solver};
use super::pool::Pool;
use crate::Result;
use crate::runtime::{Monitor, Stream};

const MAX_ITERATIONS: usize = 200;
/// The improved form adds and deletes in this many iterations, and then only when it stalls.
const RESIZING_ITERATIONS: usize = 5;
/// It also lets a match stand that is this much worse than its centre's best, until it stalls.
const SLACK: f64 = 0.03;
const ADD_TRIES: usize = 30;

pub struct Problem<'a, S: Space> {
    pub pool: Pool<'a, S>,
    pub weights: &'a [f64],
    pub penalty: f64,
    pub p: f64,
    pub improved: bool,
    pub monitor: &'a Monitor,
}

/// Centres, and how they were last matched with each pattern.
#[derive(Clone)]
pub struct State<P> {
    pub centres: Vec<P>,
    assignments: Vec<Assignment>,
    pub cost: f64,
}

impl<P> State<P> {
    pub fn new(centres: Vec<P>, patterns: usize) -> Self {
        Self { centres, assignments: vec![Assignment::default(); patterns], cost: f64::INFINITY }
    }

    /// Removes a centre; the last one takes its place.
    pub fn remove(&mut self, centre: usize) {
        for Assignment { rows, columns } in &mut self.assignments {
            rows.mates.resize(self.centres.len(), NONE);
            let mate = rows.mates.swap_remove(centre);
            columns.mates.get_mut(mate as usize).into_iter().for_each(|freed| *freed = NONE);
        }
        self.centres.swap_remove(centre);
    }
}

/// The work of one start.
pub struct Descent<'a, S: Space> {
    problem: &'a Problem<'a, S>,
    pub rng: Stream,
    graphs: Vec<Graph>,
    solver: Solver,
    /// For each centre, what it saves under the last matchings.
    savings: Vec<f64>,
    /// The edges and centres looked at so far.
    pub work: usize,
}

impl<S: Space> Problem<'_, S> {
    #[inline]
    fn cost_of(&self) -> impl Fn(f64) -> f64 {
        let (is_squared, per_area) = (self.p == 2.0, (self.penalty * self.penalty).recip());
        move |squared| if is_squared { squared * per_area } else { (squared * per_area).sqrt() }
    }

    /// The centre of one point, or none, from each pattern.
    pub fn centre(&self, points: impl Iterator<Item = u32>, start: &S::Place) -> S::Place {
        let members = points.zip(self.pool.patterns).zip(self.weights);
        let members = members
            .filter_map(|((point, pattern), &weight)| Some((pattern.get(point as usize)?, weight)));
        self.pool.space.centre(&members.collect::<Vec<_>>(), start, self.p, self.pool.reach)
    }

    /// For each pattern, its nearest `open` point within `reach` and the cost of that.
    pub fn nearest(
        &self,
        place: &S::Place,
        reach: f64,
        mut open: impl FnMut(usize, u32) -> bool,
    ) -> Vec<(u32, f64)> {
        let mut nearest = vec![(NONE, f64::INFINITY); self.weights.len()];
        self.pool.for_each_within(place, reach, |pattern, point, squared| {
            if squared < nearest[pattern].1 && open(pattern, point) {
                nearest[pattern] = (point, squared);
            }
        });
        let cost = self.cost_of();
        nearest.into_iter().map(|(point, squared)| (point, cost(squared).min(2.0))).collect()
    }
}

impl<'a, S: Space> Descent<'a, S> {
    pub fn new(problem: &'a Problem<'a, S>, rng: Stream) -> Self {
        let graphs = vec![Graph::default(); problem.weights.len()];
        Self { problem, rng, graphs, solver: Solver::default(), savings: Vec::new(), work: 0 }
    }

    fn rematch(&mut self, state: &mut State<S::Place>, slack: f64) -> Result<()> {
        let Problem { pool, weights, monitor, .. } = self.problem;
        pool.connect(&state.centres, self.problem.cost_of(), &mut self.graphs, monitor)?;
        self.savings.clear();
        self.savings.resize(state.centres.len(), 0.0);
        state.cost = 0.0;
        for ((graph, assignment), weight) in
            self.graphs.iter().zip(&mut state.assignments).zip(*weights)
        {
            self.solver.solve(graph, 2.0, slack, assignment, monitor)?;
            self.work += graph.size() + graph.rows() + 20;
            let mut unmatched = graph.rows() + graph.columns;
            for (row, (saving, &mate)) in
                self.savings.iter_mut().zip(&assignment.rows.mates).enumerate()
            {
                let cost = if mate == NONE { None } else { graph.cost(row, mate) };
                *saving += weight * (1.0 - cost.unwrap_or(2.0));
                state.cost += weight * cost.unwrap_or(0.0);
                unmatched -= 2 * usize::from(cost.is_some());
            }
            state.cost += weight * unmatched as f64;
        }
        Ok(())
    }

    /// Moves each centre to the middle of its matches. One that saves nothing even there goes.
    fn relocate(&mut self, state: &mut State<S::Place>, may_delete: bool) -> Result<()> {
        let problem = self.problem;
        for centre in (0..state.centres.len()).rev() {
            problem.monitor.check()?;
            let mates = || state.assignments.iter().map(|assignment| assignment.rows.mates[centre]);
            let place = problem.centre(mates(), &state.centres[centre]);
            if may_delete && self.savings[centre] <= 0.0 {
                let own = |pattern: usize, point: u32| {
                    state.assignments[pattern].rows.mates[centre] == point
                };
                if self.saving(&problem.nearest(&place, problem.pool.reach, own)) <= 0.0 {
                    state.remove(centre);
                    continue;
                }
            }
            state.centres[centre] = place;
        }
        Ok(())
    }

    fn saving(&self, matches: &[(u32, f64)]) -> f64 {
        matches
            .iter()
            .zip(self.problem.weights)
            .map(|(matched, weight)| weight * (1.0 - matched.1))
            .sum()
    }

    /// Tries new centres at unmatched points, each with the nearest unmatched ones of every
    /// pattern.
    fn add(&mut self, state: &mut State<S::Place>) -> Result<()> {
        let (problem, pool) = (self.problem, &self.problem.pool);
        let is_free = |state: &State<S::Place>, pattern: usize, point: u32| {
            state.assignments[pattern].columns.mates[point as usize] == NONE
        };
        let mut free: Vec<[u32; 2]> = pool
            .owners
            .iter()
            .copied()
            .filter(|owner| is_free(state, owner[0] as usize, owner[1]))
            .collect();
        free.shuffle(&mut self.rng);
        free.truncate(ADD_TRIES + 4 * free.len() / problem.weights.len());
        for [pattern, point] in free {
            problem.monitor.check()?;
            if !is_free(state, pattern as usize, point) {
                continue;
            }
            let gather = |place: &S::Place| {
                problem.nearest(place, pool.reach, |pattern, point| is_free(state, pattern, point))
            };
            let start = &pool.patterns[pattern as usize][point as usize];
            let place = problem.centre(gather(start).iter().map(|matched| matched.0), start);
            let matches = gather(&place);
            if self.saving(&matches) > 1e-12 {
                for (Assignment { rows, columns }, (point, _)) in
                    state.assignments.iter_mut().zip(matches)
                {
                    columns
                        .mates
                        .get_mut(point as usize)
                        .into_iter()
                        .for_each(|taken| *taken = rows.mates.len() as u32);
                    rows.mates.push(point);
                }
                state.centres.push(place);
            }
        }
        Ok(())
    }

    /// Iterates until a full step gains less than `tolerance` of the cost.
    pub fn descend(&mut self, state: &mut State<S::Place>, tolerance: f64) -> Result<()> {
        let mut slack = if self.problem.improved { SLACK } else { 0.0 };
        self.rematch(state, 0.0)?;
        let mut stalled = false;
        for iteration in 0..MAX_ITERATIONS {
            let (before, resizes) =
                (state.cost, !self.problem.improved || iteration < RESIZING_ITERATIONS || stalled);
            slack = if stalled { 0.0 } else { slack };
            self.relocate(state, resizes)?;
            if resizes {
                self.add(state)?;
            }
            self.rematch(state, slack)?;
            stalled = before - state.cost <= tolerance * before;
            if stalled && resizes && slack == 0.0 {
                break;
            }
        }
        Ok(())
    }
}
