//! The score of the exact likelihood of snapped events.
//!
//! Averaging the kernel over cells forgets that an event has one place for its parent and all its
//! offspring, which makes the kernel look too narrow. By Fisher's identity the exact score is the
//! mean score with the places known, over their law given the data. A Gibbs sampler draws from that
//! law, by giving each event in turn one spot of its cell.

use std::f64::consts::TAU;

use rand::RngExt;
use rayon::prelude::*;

use super::events::{Events, Trigger};
use super::likelihood::Likelihood;
use super::mass::gaussian_mass;
use super::sites::Spot;
use crate::Result;
use crate::geometry::squared_distance;
use crate::linalg::add_scaled;
use crate::runtime::{Stream, streams};

/// The chains, and the sweeps of each: to forget its start, and to average over.
const CHAINS: usize = 2;
const SWEEPS: [usize; 2] = [4, 16];
/// An event that can add less than this share of the background to another does not move it.
const FAINT: f64 = 0.01;

/// One event exciting another, with the kernel's factor in time.
type Link = (usize, f64);

struct Sampler<'a> {
    cells: Vec<&'a [Spot]>,
    variance: f64,
    backgrounds: Vec<f64>,
    /// By event, the earlier ones that excite it and the later ones that it excites.
    links: Vec<[Vec<Link>; 2]>,
    /// By event and spot, the chance before any other event is seen.
    priors: Vec<Vec<f64>>,
}

impl<'a> Sampler<'a> {
    fn new(likelihood: &Likelihood<'a>, parameters: &[f64]) -> Result<Self> {
        let Likelihood { background, events, monitor } = *likelihood;
        let trigger = Trigger::from_logs(&parameters[background.size()..]);
        let cells: Vec<&[Spot]> = events.spots.chunk_by(|a, b| a.event == b.event).collect();
        let (backgrounds, variance) =
            (background.at_events(parameters), trigger.space_scale.powi(2));
        let radii: Vec<f64> = (cells.iter().zip(&events.places))
            .map(|(spots, &site)| {
                spots
                    .iter()
                    .map(|spot| squared_distance(spot.place, site))
                    .fold(0.0, f64::max)
                    .sqrt()
            })
            .collect();
        let [later, same] = trigger.step_factors(events.resolution).map(|factor| factor.value);
        let parents = |event: usize| {
            let least = FAINT * backgrounds[event] * TAU * variance;
            let links = (0..event).rev().map(|other| {
                let lag = events.times[event] - events.times[other];
                let decay = (-(lag - events.resolution).max(0.0) / trigger.time_scale).exp();
                (other, if lag > 0.0 { later * decay } else { same })
            });
            let is_near = |&(other, factor): &Link| {
                let gap = squared_distance(events.places[event], events.places[other]).sqrt();
                let gap = (gap - radii[event] - radii[other]).max(0.0);
                factor * (-gap * gap / (2.0 * variance)).exp() > least
            };
            let links = links.take_while(|&(other, factor)| {
                factor > least || events.times[other] == events.times[event]
            });
            monitor.check().map(|()| [links.filter(is_near).collect(), Vec::new()])
        };
        let mut links: Vec<[Vec<Link>; 2]> =
            (0..cells.len()).into_par_iter().map(parents).collect::<Result<_>>()?;
        for event in 0..links.len() {
            for (parent, factor) in links[event][0].clone() {
                links[parent][1].push((event, factor));
            }
        }
        let prior = |spot: &Spot| {
            let mass =
                gaussian_mass(&events.window, spot.place, (variance + spot.variance).sqrt())[0];
            spot.weight * (-trigger.branching * mass).exp()
        };
        let priors = cells.par_iter().map(|spots| spots.iter().map(prior).collect()).collect();
        Ok(Self { cells, variance, backgrounds, links, priors })
    }

    fn kernel(&self, a: &Spot, b: &Spot) -> f64 {
        let precision = (self.variance + a.variance + b.variance).recip();
        precision / TAU * (-0.5 * precision * squared_distance(a.place, b.place)).exp()
    }

    fn intensity(&self, spot: &Spot, state: &[Spot]) -> f64 {
        let parents = self.links[spot.event][0].iter();
        self.backgrounds[spot.event]
            + parents.map(|&(other, factor)| factor * self.kernel(spot, &state[other])).sum::<f64>()
    }

    fn sweep(&self, state: &mut [Spot], rng: &mut Stream) {
        let mut intensities: Vec<f64> =
            state.iter().map(|spot| self.intensity(spot, state)).collect();
        for (event, spots) in self.cells.iter().enumerate() {
            let children = &self.links[event][1];
            let before = children.iter().map(|&(child, _)| intensities[child]).collect::<Vec<_>>();
            for &(child, factor) in children {
                let rest = intensities[child] - factor * self.kernel(&state[event], &state[child]);
                intensities[child] = rest.max(self.backgrounds[child]);
            }
            let chance = |(spot, prior): (&Spot, &f64)| {
                let ratios = children.iter().zip(&before).map(|(&(child, factor), before)| {
                    (intensities[child] + factor * self.kernel(spot, &state[child])) / before
                });
                prior * self.intensity(spot, state) * ratios.product::<f64>()
            };
            let chances: Vec<f64> = spots.iter().zip(&self.priors[event]).map(chance).collect();
            let mut left = rng.random::<f64>() * chances.iter().sum::<f64>();
            let drawn = chances.iter().position(|chance| {
                left -= chance;
                left < 0.0
            });
            state[event] = Spot { weight: 1.0, ..spots[drawn.unwrap_or(0)] };
            for &(child, factor) in children {
                intensities[child] += factor * self.kernel(&state[event], &state[child]);
            }
        }
    }
}

/// The exact score less that with the kernel averaged over the cells. It is the same on every run.
pub fn score_correction(likelihood: &Likelihood, parameters: &[f64]) -> Result<Vec<f64>> {
    let sampler = Sampler::new(likelihood, parameters)?;
    let run = |mut rng: Stream| {
        let spots = sampler.cells.iter().map(|spots| spots[0]).collect();
        let (mut events, mut sum) =
            (Events { spots, ..likelihood.events.clone() }, vec![0.0; parameters.len()]);
        for sweep in 0..SWEEPS[0] + SWEEPS[1] {
            likelihood.monitor.check()?;
            sampler.sweep(&mut events.spots, &mut rng);
            if sweep >= SWEEPS[0] {
                let known = Likelihood { events: &events, ..*likelihood }.evaluate(parameters)?;
                add_scaled(&mut sum, 1.0 / (CHAINS * SWEEPS[1]) as f64, &known.gradient);
            }
        }
        Ok(sum)
    };
    let sums: Vec<Vec<f64>> =
        Vec::from_iter(streams(1).take(CHAINS)).into_par_iter().map(run).collect::<Result<_>>()?;
    let mut correction: Vec<f64> =
        likelihood.evaluate(parameters)?.gradient.iter().map(|slope| -slope).collect();
    sums.iter().for_each(|sum| add_scaled(&mut correction, 1.0, sum));
    Ok(correction)
}
