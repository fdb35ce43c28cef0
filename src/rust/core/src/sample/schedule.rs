//! How long a chain runs.
//!
//! A warm-up measures how often a point gets away from its place, and tunes the nudges. The chain
//! then runs, with nothing left to adapt, until each point should have left many times over.

use super::Drawn;
use super::chain::{Chain, Configuration, Tally};
use crate::Result;
use crate::runtime::Monitor;

const WARM_UP_ROUNDS: u64 = 8;
const SWEEPS_PER_ROUND: u64 = 2;
/// Small patterns need more sweeps to measure an acceptance rate.
const MIN_ROUND: u64 = 100;
/// Nudges join in when fewer departures than this succeed.
const CROWDED_BELOW: f64 = 0.25;
const TARGET_NUDGE_RATE: f64 = 0.35;
const DEPARTURES_PER_POINT: f64 = 25.0;
/// In a packing too tight for jumps, the nudges do the mixing within this many sweeps.
const MAX_SWEEPS: f64 = 10_000.0;
const STEPS_BETWEEN_CHECKS: u64 = 1 << 8;

fn advance(chain: &mut Chain<impl Configuration>, steps: u64, monitor: &Monitor) -> Result<()> {
    for done in (0..steps).step_by(STEPS_BETWEEN_CHECKS as usize) {
        monitor.check()?;
        chain.advance(STEPS_BETWEEN_CHECKS.min(steps - done));
    }
    Ok(())
}

/// Runs the chain for `steps` proposals, or as many as it needs.
pub fn run(
    mut chain: Chain<impl Configuration>,
    steps: Option<u64>,
    monitor: &Monitor,
) -> Result<Drawn> {
    let mut made = 0;
    for round in 0..WARM_UP_ROUNDS {
        if round == WARM_UP_ROUNDS / 2 {
            chain.departures = Tally::default();
        }
        let length = (SWEEPS_PER_ROUND * chain.sweep_length()).max(MIN_ROUND);
        let length = steps.map_or(length, |steps| length.min(steps / (2 * WARM_UP_ROUNDS)));
        advance(&mut chain, length, monitor)?;
        made += length;
        let correction =
            (std::mem::take(&mut chain.nudges).rate() / TARGET_NUDGE_RATE).clamp(0.4, 1.5);
        chain.stride = match chain.stride {
            Some(stride) => Some((stride * correction).min(chain.reach())),
            None => (chain.departures.rate() < CROWDED_BELOW).then(|| chain.reach() / 2.0),
        };
    }
    let sweeps = (DEPARTURES_PER_POINT / chain.departures.rate()).min(MAX_SWEEPS);
    let remaining = steps.map_or(sweeps as u64 * chain.sweep_length(), |steps| steps - made);
    advance(&mut chain, remaining, monitor)?;
    Ok(Drawn { types: Vec::new(), points: chain.points().to_vec(), steps: made + remaining })
}
