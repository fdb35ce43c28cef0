//! The normalising constants Zₙ = ∫ Π β(xᵢ) g(x) dx of a model with interaction factor g.
//!
//! Zₙ₊₁ / Zₙ is the mean integral of the conditional intensity over patterns of n points, which
//! Widom insertion (Widom, 1963) estimates. A chain grows from no points, one count at a time.

use rand::RngExt;
use rayon::prelude::*;

use super::chain::Chain;
use super::determinant::Determinant;
use super::marked::Marked;
use super::proposals::Companions;
use super::state::{NOBODY, State};
use crate::Result;
use crate::geometry::CellList;
use crate::model::activity::Activity;
use crate::model::determinantal::Inverse;
use crate::model::{FORBIDDEN, Interaction};
use crate::runtime::{Monitor, Stream, parallel_streams};

/// These set the Monte Carlo error, which the spread between the chains reports.
const CHAINS: usize = 8;
const BURN_IN: usize = 200;
const TRIALS: usize = 1000;
/// The next point is drawn from among this many offers.
const OFFERS: usize = 20;
const NUDGE_EVERY: usize = 5;

/// The mean weights of offers for counts below `most`, or until no offer can be taken.
fn insert_in_turn(
    mut chain: Chain<impl State>,
    most: usize,
    mut rng: Stream,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let mut means = Vec::new();
    while means.len() < most {
        let mut sum = 0.0;
        for step in 0..BURN_IN + TRIALS {
            monitor.check()?;
            match step % NUDGE_EVERY {
                _ if means.is_empty() => {}
                0 => chain.nudge(chain.state.range() * rng.random::<f64>().powi(2) / 2.0),
                _ => chain.jump(true),
            }
            sum += if step >= BURN_IN {
                chain.offer().map_or(0.0, |offer| offer.2.exp())
            } else {
                0.0
            };
        }
        means.push(sum / TRIALS as f64);
        let (mut chosen, mut total) = (None, 0.0);
        for tried in 0..TRIALS {
            let Some((place, mark, log_weight)) = chain.offer() else { continue };
            total += log_weight.exp();
            if log_weight.exp() > total * rng.random::<f64>() {
                chosen = Some((place, mark));
            }
            if tried >= OFFERS && chosen.is_some() {
                break;
            }
        }
        let Some((place, mark)) = chosen else { break };
        chain.state.log_factor(place, mark, NOBODY);
        chain.state.place(place, NOBODY);
    }
    Ok(means)
}

/// Independent estimates of Zₙ₊₁ / Zₙ for n below `most`, with the factor raised to `power`; zero
/// once the window is full. The estimates for a count do not depend on `most`. Types are summed
/// over.
pub fn normaliser_ratios(
    interaction: &Interaction,
    power: f64,
    activities: &[Activity],
    most: usize,
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<Vec<f64>>> {
    let total: f64 = activities.iter().map(Activity::total).sum();
    let frame = activities[0].window().frame();
    let of_chain = |rng: Stream| {
        let mut other = rng.clone();
        other.long_jump();
        let mut means = match interaction {
            _ if total == 0.0 => Vec::new(),
            Interaction::Gibbs(gibbs) => {
                let log_factors = gibbs.log_factors(power, FORBIDDEN);
                if log_factors.iter().all(|&value| value == 0.0) {
                    return Ok(vec![total; most]);
                }
                let list = CellList::new(frame, gibbs.search_radius(), most);
                let (state, companions) =
                    (Marked::new(gibbs, &log_factors, list), Companions::new(gibbs, &log_factors));
                insert_in_turn(
                    Chain::new(state, activities, companions.as_ref(), true, rng),
                    most,
                    other,
                    monitor,
                )?
            }
            Interaction::Determinantal(_) if most > Inverse::MAX_POINTS => {
                return Err(Inverse::too_many());
            }
            Interaction::Determinantal(kernel) => insert_in_turn(
                Chain::new(
                    Determinant::empty(*kernel, power, frame, most),
                    activities,
                    None,
                    true,
                    rng,
                ),
                most,
                other,
                monitor,
            )?,
        };
        means.resize(most, 0.0);
        Ok(means.iter().map(|mean| total * mean).collect())
    };
    parallel_streams(seed, CHAINS).map(of_chain).collect()
}
