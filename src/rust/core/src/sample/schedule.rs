//! How long a chain runs. The study `chain-length` holds these rules against far longer chains.
//!
//! A warm-up measures how often a point gets away from its place, and tunes the nudges. The chain
//! then runs, with nothing left to adapt, until it has forgotten its start.
//!
//! A sum over n points varies by √n, so the share of them that have not started afresh should end
//! well below 1 / √n. Repulsion slows the forgetting in two ways: only a share a of the departures
//! succeed, and a point that arrives depends on those that have not yet left. So a proposal counts
//! as a fresh start with chance a², up to what the most crowded patterns need. The chance is no
//! higher than the share of any one type, which may be far more crowded than the others.
//!
//! In a determinantal process it counts with chance a, however crowded that is: replacing one point
//! at a time mixes in the order of n log n steps (Anari et al., arXiv:2004.07220).
//!
//! Under attraction some points are bound far more tightly than the average one, so the warm-up
//! also measures a renewal: a run in which nearly every point leaves its place. The chain then runs
//! until it has made several times as many sweeps.

use super::chain::{Chain, Tally};
use super::request::{Drawn, check_size};
use super::state::State;
use crate::runtime::Monitor;
use crate::{Error, Result};

const WARM_UP_ROUNDS: u64 = 8;
const SWEEPS_PER_ROUND: u64 = 2;
/// Small patterns need more sweeps to measure an acceptance rate.
const MIN_ROUND: u64 = 100;
/// A few points can be caught in an arrangement that looks roomy for a whole round, so no chain of
/// up to this many is shorter than a full warm-up.
const FEW: usize = 20;
/// Nudges join in when fewer departures than this succeed. They are a last resort for a single
/// type, and for a determinantal chain, in which an accepted proposal costs far more than another.
const CROWDED_BELOW: f64 = 0.25;
const STUCK_BELOW: f64 = 0.005;
/// A short warm-up cannot tell higher shares apart.
const HIGHEST_RATE: f64 = 0.9;
const TARGET_NUDGE_RATE: f64 = 0.35;
/// The warm-up ends after its first round if more departures than this succeed.
const ROOMY_ABOVE: f64 = 0.6;
/// The logarithm of the factor by which the share without a fresh start ends below 1 / √n.
const ASSURANCE: f64 = 4.5;
const DEPARTURES_PER_POINT: f64 = 25.0;
/// In a packing too tight for jumps, the nudges do the mixing within this many sweeps.
const MAX_SWEEPS: f64 = 10_000.0;
/// The renewals in a whole run: at a fixed count, and at a free one. A chain that happens to hold
/// few points measures a short renewal, and must still run long enough to forget that count.
const RENEWALS: [u64; 2] = [3, 18];
/// One point in this many may stay through a renewal.
const STRAGGLERS: usize = 50;
/// In a packing or a clump too tight for jumps, a renewal ends after this many sweeps.
const MAX_RENEWAL_SWEEPS: u64 = 500;
/// A tile holds few points, so each forgets its start within about this many long moves.
const MOVES_IN_TILE: f64 = 8.0;
/// A tile is this many short nudges wide.
const SHORT_NUDGES: f64 = 16.0;
const STEPS_BETWEEN_CHECKS: u64 = 1 << 8;

/// How a model's points depend on each other.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dependence {
    Repelling,
    /// Some point can raise another's factor.
    Attracting,
    Determinantal,
}

struct Run<'a, S> {
    chain: Chain<'a, S>,
    dependence: Dependence,
    made: u64,
    monitor: &'a Monitor,
}

impl<S: State> Run<'_, S> {
    fn advance(&mut self, steps: u64) -> Result<()> {
        for done in (0..steps).step_by(STEPS_BETWEEN_CHECKS as usize) {
            self.monitor.check()?;
            self.chain.advance(STEPS_BETWEEN_CHECKS.min(steps - done));
        }
        self.made += steps;
        check_size(self.chain.count() as f64)
    }

    /// Tunes the nudges in at most `longest` steps, and leaves the rate of departures in the chain.
    fn warm_up(&mut self, longest: u64) -> Result<()> {
        let crowded = match self.dependence {
            Dependence::Determinantal => STUCK_BELOW,
            _ => CROWDED_BELOW,
        };
        for round in 0..WARM_UP_ROUNDS {
            if round == WARM_UP_ROUNDS / 2 {
                self.chain.departures.fill(Tally::default());
            }
            self.advance(
                (SWEEPS_PER_ROUND * self.chain.sweep_length())
                    .max(MIN_ROUND)
                    .min(longest / WARM_UP_ROUNDS),
            )?;
            let [rate, hardest] = self.chain.departure_rates();
            if round == 0 && hardest > ROOMY_ABOVE {
                break;
            }
            let (range, chain) = (self.chain.state.range(), &mut self.chain);
            let correction =
                (std::mem::take(&mut chain.nudges).rate() / TARGET_NUDGE_RATE).clamp(0.4, 1.5);
            chain.stride = match chain.stride {
                Some(stride) => Some((stride * correction).min(range)),
                None => (rate < crowded || hardest < STUCK_BELOW).then(|| range / 2.0),
            };
        }
        Ok(())
    }

    /// Runs until nearly every point has left its place and none overlap; returns the sweeps made.
    fn renew(&mut self) -> Result<u64> {
        self.chain.stayed = vec![true; self.chain.count()];
        let (allowed, mut sweeps) = (self.chain.count() / STRAGGLERS, 0);
        while sweeps < MAX_RENEWAL_SWEEPS {
            self.advance(self.chain.sweep_length().max(8))?;
            sweeps += 1;
            let left = self.chain.stayed.iter().filter(|&&stayed| stayed).count();
            if sweeps > 2 && left <= allowed && !self.chain.state.overlaps() {
                break;
            }
        }
        self.chain.stayed.clear();
        Ok(sweeps)
    }

    /// The sweeps after which every point should have started afresh.
    fn sweeps_to_forget(&self) -> u64 {
        let [rate, hardest] = self.chain.departure_rates().map(|rate| rate.min(HIGHEST_RATE));
        let fresh = if self.dependence == Dependence::Determinantal { rate } else { rate * rate };
        let fresh = fresh.min(hardest);
        // Jumps take each point once a sweep, and deaths a Poisson number of times.
        let decay = if self.chain.fixed_count { -(-fresh).ln_1p() } else { fresh };
        let sweeps = ((self.chain.count() as f64).ln_1p() / 2.0 + ASSURANCE) / decay;
        sweeps.min(DEPARTURES_PER_POINT / hardest).min(MAX_SWEEPS).ceil() as u64
    }

    fn drawn(&self) -> Drawn {
        let state = &self.chain.state;
        let marks = (0..self.chain.count()).map(|index| state.mark(index)).collect();
        Drawn { points: state.points().to_vec(), marks, steps: self.made }
    }

    /// Renews until the count has stopped growing.
    fn grow(&mut self) -> Result<()> {
        loop {
            let before = self.chain.count() as f64;
            self.renew()?;
            if self.chain.count() as f64 <= 1.1 * before + 2.0 * before.sqrt() + 2.0 {
                return Ok(());
            }
        }
    }
}

/// Runs the chain for `steps` proposals, or as many as it needs.
pub fn run<'a>(
    chain: Chain<'a, impl State>,
    dependence: Dependence,
    steps: Option<u64>,
    monitor: &'a Monitor,
) -> Result<Drawn> {
    let mut run = Run { chain, dependence, made: 0, monitor };
    run.warm_up(steps.map_or(u64::MAX, |steps| steps / 2))?;
    if run.chain.state.overlaps() {
        run.renew()?;
    }
    let mut renewal = 0;
    if dependence == Dependence::Attracting && steps.is_none() {
        if !run.chain.fixed_count {
            run.grow()?;
            run.warm_up(u64::MAX)?;
        }
        renewal = run.renew()?;
    }
    let renewals = RENEWALS[usize::from(!run.chain.fixed_count)];
    let all = run.sweeps_to_forget().max(renewals * renewal) * run.chain.sweep_length();
    let least = if run.chain.count() <= FEW { WARM_UP_ROUNDS * MIN_ROUND } else { 0 };
    // The steps so far count too, but most of the run must not depend on what the chain did.
    let needed = all.max(least).saturating_sub(run.made).max(2 * all / 3);
    run.advance(steps.map_or(needed, |steps| steps.saturating_sub(run.made)))?;
    if run.chain.state.overlaps() {
        let count = run.chain.count();
        return Err(Error::CannotPack(format!(
            "No way was found to place {count} points that keep the hard core."
        )));
    }
    Ok(run.drawn())
}

/// The same for a chain whose points stay within tiles of some `side`. Sweeps of moves to anywhere
/// in the tile alternate with sweeps of short ones, for a tight packing.
pub fn run_in_tiles<'a>(
    mut chain: Chain<'a, impl State>,
    side: f64,
    steps: Option<u64>,
    monitor: &'a Monitor,
) -> Result<Drawn> {
    chain.tile = Some(side);
    let sweep = chain.count() as u64;
    let mut run = Run { chain, dependence: Dependence::Attracting, made: 0, monitor };
    let mut needed = steps.unwrap_or(u64::MAX);
    for (round, stride) in (1..).zip([side / 2.0, side / SHORT_NUDGES].into_iter().cycle()) {
        run.chain.stride = Some(stride);
        run.advance(sweep.min(needed - run.made))?;
        if round == 1 && steps.is_none() {
            let sweeps = MOVES_IN_TILE / run.chain.nudges.rate();
            needed = 2 * sweep * sweeps.min(MAX_RENEWAL_SWEEPS as f64) as u64;
        }
        if run.made >= needed {
            break;
        }
    }
    Ok(run.drawn())
}
