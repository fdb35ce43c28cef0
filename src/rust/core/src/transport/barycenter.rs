//! The search for a pattern with the least weighted sum of TT^p to given ones.
//!
//! Each start descends to a local minimum. Where that is cheap, it then kicks a centre or two and
//! descends again, keeping what is better.

use rand::RngExt;
use rayon::prelude::*;

use super::descent::{Descent, Problem, State};
use super::pool::Pool;
use super::{Metric, Space};
use crate::Result;
use crate::runtime::{Monitor, Stream, streams};

/// The relative gain at which a start stops, and at which the best one does.
const TOLERANCES: [f64; 2] = [4e-4, 1e-11];
/// Kicks go on until a start has looked at this many edges.
const KICK_WORK: usize = 300_000;
const MAX_KICKS: usize = 150;
/// Beyond this much work, the best start stops at a tolerance of 1e-5.
const CHEAP_WORK: usize = 2 * KICK_WORK;

/// What to search for, and how hard.
#[derive(Debug, Clone)]
pub struct Search {
    /// The penalty of the metric.
    pub penalty: f64,
    /// Its order, 1 or 2.
    pub p: f64,
    /// A positive weight for each pattern.
    pub weights: Vec<f64>,
    /// Whether to use the cheaper form of the algorithm.
    pub improved: bool,
    /// The numbers of the starts to make; each has its own random stream.
    pub starts: std::ops::Range<usize>,
    /// Whether to take the best of them on to a finer tolerance.
    pub refine: bool,
    /// The seed of those streams.
    pub seed: u64,
}

/// The best pattern found.
#[derive(Debug, Clone)]
pub struct Barycenter<P> {
    /// Its points.
    pub places: Vec<P>,
    /// Its distance to each pattern.
    pub distances: Vec<f64>,
    /// For each of its points, the weighted share of the patterns that have a match for it.
    pub support: Vec<f64>,
    /// The cost that each start reached, in units of the penalty^p.
    pub start_costs: Vec<f64>,
}

fn any_point<S: Space>(pool: &Pool<S>, rng: &mut Stream) -> S::Place {
    let [pattern, point] = pool.owners[rng.random_range(0..pool.owners.len())];
    pool.patterns[pattern as usize][point as usize].clone()
}

/// One of the patterns, or as many points as it has from them all.
fn first_centres<S: Space>(pool: &Pool<S>, start: usize, rng: &mut Stream) -> Vec<S::Place> {
    let pattern = &pool.patterns[rng.random_range(0..pool.patterns.len())];
    if start % 2 == 0 {
        pattern.clone()
    } else {
        pattern.iter().map(|_| any_point(pool, rng)).collect()
    }
}

fn kick<S: Space>(problem: &Problem<S>, state: &mut State<S::Place>, rng: &mut Stream) {
    for _ in 0..rng.random_range(0..3).min(state.centres.len()) {
        state.remove(rng.random_range(0..state.centres.len()));
    }
    for _ in 0..rng.random_range(0..3) {
        // Points twice the reach apart can share a centre that neither would find.
        let (start, keep) = (any_point(&problem.pool, rng), rng.random::<f64>());
        let near = problem.nearest(&start, 2.0 * problem.pool.reach, |_, _| rng.random_bool(keep));
        state.centres.push(problem.centre(near.iter().map(|matched| matched.0), &start));
    }
}

fn run_start<'a, S: Space>(
    problem: &'a Problem<'a, S>,
    start: usize,
    mut rng: Stream,
) -> Result<(State<S::Place>, usize, Stream)> {
    let mut best = State::new(first_centres(&problem.pool, start, &mut rng), problem.weights.len());
    let mut descent = Descent::new(problem, rng);
    descent.descend(&mut best, TOLERANCES[0])?;
    for _ in 0..MAX_KICKS {
        if descent.work > KICK_WORK || problem.pool.owners.is_empty() {
            break;
        }
        let mut trial = best.clone();
        kick(problem, &mut trial, &mut descent.rng);
        descent.descend(&mut trial, TOLERANCES[0] / 10.0)?;
        best = if trial.cost < best.cost { trial } else { best };
    }
    problem.monitor.advance();
    Ok((best, descent.work, descent.rng))
}

/// Searches from several starts in parallel.
pub fn barycenter<S: Space>(
    space: &S,
    patterns: &[Vec<S::Place>],
    search: &Search,
    monitor: &Monitor,
) -> Result<Barycenter<S::Place>> {
    let Search { penalty, p, improved, .. } = *search;
    let metric = Metric { penalties: [penalty; 2], p, cutoff: f64::INFINITY };
    let (pool, weights) = (Pool::new(space, patterns, metric.reach()), &search.weights);
    patterns
        .iter()
        .max_by_key(|pattern| pattern.len())
        .map_or(Ok(()), |pattern| pool.check_size(pattern))?;
    let problem = Problem { pool, weights, penalty, p, improved, monitor };
    let starts: Vec<(usize, Stream)> =
        search.starts.clone().zip(streams(search.seed).skip(search.starts.start)).collect();
    let results =
        starts.into_par_iter().with_max_len(1).map(|(start, rng)| run_start(&problem, start, rng));
    let results: Vec<_> = results.collect::<Result<_>>()?;
    let start_costs = results.iter().map(|start| start.0.cost).collect();
    let (mut best, work, rng) = results
        .into_iter()
        .min_by(|a, b| a.0.cost.total_cmp(&b.0.cost))
        .expect("at least one start");
    if search.refine {
        Descent::new(&problem, rng)
            .descend(&mut best, if work < CHEAP_WORK { TOLERANCES[1] } else { 1e-5 })?;
    }

    let (matchings, total) =
        (metric.match_each(space, &best.centres, patterns, monitor)?, weights.iter().sum::<f64>());
    let mut support = vec![0.0; best.centres.len()];
    for (matching, weight) in matchings.iter().zip(weights) {
        matching.pairs.iter().for_each(|pair| support[pair.0] += weight / total);
    }
    let distances = matchings.iter().map(|matching| matching.distance).collect();
    Ok(Barycenter { places: best.centres, distances, support, start_costs })
}
