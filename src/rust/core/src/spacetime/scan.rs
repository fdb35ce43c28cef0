//! A start for the scales of the triggering kernel, from a grid over many orders of magnitude.
//!
//! A kernel's volume is the number of unrelated events within it, 2πσ²τ times the mean intensity.
//! A large one can hardly be told from the background, and costs the most pairs.

use std::f64::consts::TAU;

use super::events::Events;
use super::likelihood::Likelihood;
use super::trigger::Trigger;
use crate::Result;

const EVENTS_TO_SCAN: usize = 10_000;
const VOLUMES: [f64; 6] = [2.5, 0.25, 0.025, 2.5e-3, 2.5e-4, 2.5e-6];
const SPREADS: i32 = 8;
const CUT: f64 = 8.0;

/// A kernel with the branching ratio that suits it.
#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub trigger: Trigger,
    pub volume: f64,
    /// The log-likelihood that it gains over none.
    pub gain: f64,
}

/// The share of the events that are offspring, given each one's ratio of excitation to background
/// when either alone would explain them all; and the gain from it.
fn best_share(ratios: &[f64]) -> (f64, f64) {
    let (mut low, mut high) = (1e-4f64, 0.95f64);
    for _ in 0..12 {
        let share = (low * high).sqrt();
        let slope: f64 =
            ratios.iter().map(|ratio| (ratio - 1.0) / (1.0 + share * (ratio - 1.0))).sum();
        if slope > 0.0 { low = share } else { high = share }
    }
    (low, ratios.iter().map(|ratio| (low * (ratio - 1.0)).ln_1p()).sum())
}

/// Tries kernels on the first events, over the background of a Poisson fit.
pub fn scan(
    likelihood: &Likelihood,
    parameters: &[f64],
    density: f64,
    longest: f64,
) -> Result<Vec<Candidate>> {
    let Likelihood { background, events: all, monitor } = *likelihood;
    let count = all.times.len().min(EVENTS_TO_SCAN);
    let left =
        all.left.iter().zip(&all.times).map(|(left, time)| {
            left.min(all.times.get(count).map_or(f64::INFINITY, |end| end - time))
        });
    let events = Events {
        window: all.window.clone(),
        places: all.places[..count].to_vec(),
        times: all.times[..count].to_vec(),
        resolution: all.resolution,
        sites: None,
        left: left.take(count).collect(),
        spots: all.spots.iter().copied().take_while(|spot| spot.event < count).collect(),
    };
    let rates = background.at_events(parameters);
    let (mut candidates, blur) = (Vec::new(), all.blur(0.5));
    for space_scale in (0..SPREADS).map(|step| events.window.area().sqrt() / 6.0 / 3f64.powi(step))
    {
        // Below the size of the cells, all kernels look alike.
        if space_scale * space_scale < blur && !candidates.is_empty() {
            break;
        }
        let masses = events.masses(space_scale, monitor)?;
        for volume in VOLUMES {
            let time_scale = volume / (TAU * (space_scale * space_scale + 2.0 * blur) * density);
            if time_scale > longest && volume > VOLUMES[VOLUMES.len() - 1] {
                continue;
            }
            let unit = Trigger { branching: 1.0, time_scale: time_scale.min(longest), space_scale };
            let per_event = count as f64 / events.offspring(&unit, &masses).value.max(1e-300);
            let excitation = events.excitation(&unit, CUT, monitor)?;
            let (share, gain) = best_share(
                &excitation
                    .iter()
                    .zip(&rates)
                    .map(|(excited, rate)| per_event * excited.value / rate)
                    .collect::<Vec<f64>>(),
            );
            candidates.push(Candidate {
                trigger: Trigger { branching: (share * per_event).min(0.95), ..unit },
                volume,
                gain,
            });
        }
    }
    Ok(candidates)
}
