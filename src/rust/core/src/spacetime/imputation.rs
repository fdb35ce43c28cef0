//! The score of the exact likelihood of snapped events.
//!
//! Averaging the kernel over cells forgets that an event has one place for its parent and all its
//! offspring, which makes the kernel look too narrow. By Fisher's identity the exact score is the
//! mean score with the places known, over their law given the data. A Metropolis chain draws from
//! that law, by offering each event in turn another place in its cell.

use std::f64::consts::TAU;

use rand::RngExt;
use rayon::prelude::*;

use super::events::Events;
use super::likelihood::Likelihood;
use super::mass::gaussian_mass;
use super::sites::{Cell, RAYS, Sites, Spot, cells};
use super::trigger::Trigger;
use crate::Result;
use crate::geometry::{Point, squared_distance};
use crate::linalg::add_scaled;
use crate::runtime::{Stream, parallel_streams};
use crate::vector_math::exp;

/// The chains, and the sweeps of each: to forget its start, and to average over.
const CHAINS: usize = 2;
const SWEEPS: [usize; 2] = [6, 20];
/// The places that an event is offered in one sweep.
const OFFERS: usize = 3;
/// An event that can add less than this share of the background to another does not move it.
const FAINT: f64 = 0.01;

/// One event exciting another, with the kernel at no distance.
type Link = (usize, f64);

struct Sampler<'a> {
    events: &'a Events,
    trigger: Trigger,
    /// The cells, and that of each event.
    cells: Vec<Cell<'a>>,
    numbers: Vec<usize>,
    backgrounds: Vec<f64>,
    /// By event, the earlier ones that excite it and the later ones that it excites.
    links: Vec<[Vec<Link>; 2]>,
}

struct State {
    places: Vec<Point>,
    /// For each place, the mass of its ray and the offspring expected of it.
    priors: Vec<[f64; 2]>,
}

impl<'a> Sampler<'a> {
    fn new(likelihood: &Likelihood<'a>, sites: &Sites, parameters: &[f64]) -> Result<Self> {
        let Likelihood { background, events, monitor } = *likelihood;
        let trigger = Trigger::from_logs(&parameters[background.size()..]);
        let (cells, numbers) = cells(&events.places, sites, &events.window);
        let (backgrounds, variance) =
            (background.at_events(parameters), trigger.space_scale.powi(2));
        let radius =
            |cell: &Cell| (0..RAYS).map(|ray| cell.distance(ray, 0.95)).fold(0.0, f64::max);
        let radii: Vec<f64> = cells.iter().map(radius).collect();
        let [later, same] =
            trigger.step_factors(events.resolution).map(|factor| factor.value / (TAU * variance));
        let parents = |event: usize| {
            // A link's delay and distance may together take this much from the kernel's logarithm.
            let allowed = (later.max(same) / (FAINT * backgrounds[event])).ln();
            let delay = |other: usize| {
                let lag = events.times[event] - events.times[other];
                (lag - events.resolution).max(0.0) / trigger.time_scale
            };
            let link = |other: usize| {
                let gap = squared_distance(events.places[event], events.places[other]).sqrt();
                let gap = (gap - radii[numbers[event]] - radii[numbers[other]]).max(0.0);
                (delay(other) + gap * gap / (2.0 * variance) < allowed).then(|| {
                    let is_later = events.times[event] > events.times[other];
                    (other, if is_later { later * (-delay(other)).exp() } else { same })
                })
            };
            let recent = (0..event).rev().take_while(|&other| delay(other) < allowed);
            monitor.check().map(|()| [recent.filter_map(link).collect(), Vec::new()])
        };
        let mut links: Vec<[Vec<Link>; 2]> =
            (0..numbers.len()).into_par_iter().map(parents).collect::<Result<_>>()?;
        for event in 0..links.len() {
            for (parent, factor) in links[event][0].clone() {
                links[parent][1].push((event, factor));
            }
        }
        Ok(Self { events, trigger, cells, numbers, backgrounds, links })
    }

    /// What some links of an event at `place` add to an intensity.
    fn excitations(
        &self,
        links: &[Link],
        place: Point,
        state: &State,
    ) -> impl Iterator<Item = f64> {
        let rate = -0.5 / self.trigger.space_scale.powi(2);
        links.iter().map(move |&(other, factor)| {
            factor * exp(rate * squared_distance(place, state.places[other]))
        })
    }

    fn intensity(&self, event: usize, place: Point, state: &State) -> f64 {
        self.backgrounds[event] + self.excitations(&self.links[event][0], place, state).sum::<f64>()
    }

    fn sweep(&self, state: &mut State, rng: &mut Stream) {
        let at_event = |(event, &place): (usize, &Point)| self.intensity(event, place, state);
        let mut intensities: Vec<f64> = state.places.iter().enumerate().map(at_event).collect();
        let (mut given, mut offered) = (Vec::new(), Vec::new());
        for (event, [_, children]) in self.links.iter().enumerate() {
            let cell = &self.cells[self.numbers[event]];
            given.clear();
            given.extend(self.excitations(children, state.places[event], state));
            for _ in 0..OFFERS {
                let ray = rng.random_range(0..RAYS);
                let Some(place) = cell.place(ray, rng.random()) else { continue };
                let intensity = self.intensity(event, place, state);
                offered.clear();
                offered.extend(self.excitations(children, place, state));
                let changes = || children.iter().zip(offered.iter().zip(&given));
                let ratios = changes()
                    .map(|(&(child, _), (new, old))| 1.0 + (new - old) / intensities[child]);
                let odds = cell.masses[ray] * intensity * ratios.product::<f64>();
                let [ray_mass, brood] = state.priors[event];
                if rng.random::<f64>() * ray_mass * intensities[event] >= odds {
                    continue;
                }
                // The offspring expected in the window are costly, so they are tested apart.
                let mass = gaussian_mass(&self.events.window, place, self.trigger.space_scale)[0];
                let in_time = -(-self.events.left[event] / self.trigger.time_scale).exp_m1();
                let prior = [cell.masses[ray], self.trigger.branching * in_time * mass];
                if prior[1] <= brood || rng.random::<f64>() < (brood - prior[1]).exp() {
                    changes().for_each(|(&(child, _), (new, old))| intensities[child] += new - old);
                    (state.places[event], state.priors[event]) = (place, prior);
                    intensities[event] = intensity;
                    std::mem::swap(&mut given, &mut offered);
                }
            }
        }
    }
}

/// The exact score less that with the kernel averaged over the cells. It is the same on every run.
pub fn score_correction(likelihood: &Likelihood, parameters: &[f64]) -> Result<Vec<f64>> {
    let Some(sites) = &likelihood.events.sites else { return Ok(Vec::new()) };
    let sampler = Sampler::new(likelihood, sites, parameters)?;
    let run = |mut rng: Stream| {
        let (mut events, mut sum) = (likelihood.events.clone(), vec![0.0; parameters.len()]);
        // With these, each event takes the first place that it is offered.
        let priors = vec![[0.0, f64::INFINITY]; events.places.len()];
        let mut state = State { places: events.places.clone(), priors };
        for sweep in 0..SWEEPS[0] + SWEEPS[1] {
            likelihood.monitor.check()?;
            sampler.sweep(&mut state, &mut rng);
            if sweep >= SWEEPS[0] {
                events.spots =
                    (0..).zip(&state.places).map(|(event, &at)| Spot::exact(event, at)).collect();
                let known = Likelihood { events: &events, ..*likelihood }.evaluate(parameters)?;
                add_scaled(&mut sum, 1.0 / (CHAINS * SWEEPS[1]) as f64, &known.gradient);
            }
        }
        Ok(sum)
    };
    let sums: Vec<Vec<f64>> = parallel_streams(1, CHAINS).map(run).collect::<Result<_>>()?;
    let mut correction: Vec<f64> =
        likelihood.evaluate(parameters)?.gradient.iter().map(|slope| -slope).collect();
    sums.iter().for_each(|sum| add_scaled(&mut correction, 1.0, sum));
    Ok(correction)
}
