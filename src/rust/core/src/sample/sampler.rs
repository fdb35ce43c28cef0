//! Which state and which start serve a model.

use super::chain::Chain;
use super::determinant::Determinant;
use super::marked::Marked;
use super::packing;
use super::pair_sum::{PairSum, Partners};
use super::pairwise::Pairwise;
use super::proposals::Companions;
use super::request::{Drawn, MAX_POINTS, Request, check_size, draw_each, poisson_count};
use super::schedule::{self, Dependence};
use super::state::{NOBODY, State};
use crate::geometry::{CellList, Frame};
use crate::model::pair::{Form, SinglePair};
use crate::model::{FORBIDDEN, Gibbs, Interaction};
use crate::runtime::{Monitor, Stream};
use crate::{Error, Result};

fn independent_points(request: &Request, rng: &mut Stream) -> Result<Drawn> {
    let mut drawn = Drawn::default();
    for (mark, activity) in (0u8..).zip(request.activities) {
        let fixed = request.counts.as_ref().map(|counts| counts[usize::from(mark)]);
        let count = fixed.map_or_else(|| poisson_count(activity.total(), rng), Ok)?;
        check_size(drawn.points.len() as f64 + count as f64)?;
        drawn.points.extend((0..count).map(|_| activity.draw(rng)));
        drawn.marks.resize(drawn.points.len(), mark);
    }
    Ok(drawn)
}

/// The model as a repelling pair, with a vanishing or infinitely strong soft part folded away.
fn repelling_pair(gibbs: &Gibbs) -> Option<(SinglePair, f64)> {
    let (pair, coefficient) = (
        gibbs.single.filter(|_| gibbs.types == 1)?,
        gibbs.coefficients().first().copied().unwrap_or(0.0),
    );
    let hard_core =
        |hard_core: f64| Some((SinglePair { form: Form::None, radius: 0.0, hard_core }, 0.0));
    match coefficient {
        0.0 => hard_core(pair.hard_core),
        f64::NEG_INFINITY => hard_core(pair.hard_core.max(pair.radius)),
        _ => (coefficient < 0.0).then_some((pair, coefficient)),
    }
}

/// What the draws from one Gibbs model share.
struct GibbsSampler<'a> {
    gibbs: &'a Gibbs,
    log_factors: &'a [f64],
    /// If the model is a sum of pair potentials.
    partners: Option<Partners<'a>>,
    companions: Option<Companions>,
    attracts: bool,
    steps: Option<u64>,
    monitor: &'a Monitor,
}

impl GibbsSampler<'_> {
    fn companions(&self, request: &Request) -> Option<&Companions> {
        let count = request.count().map_or(request.total(), |count| count as f64);
        let area = request.activities[0].window().area();
        self.companions.as_ref().filter(|companions| companions.help(area / count))
    }

    fn run<S: State>(
        &self,
        request: &Request,
        [radius, hard_core]: [f64; 2],
        empty: impl Fn(&Frame, usize) -> S,
        mut rng: Stream,
    ) -> Result<Drawn> {
        let window = request.activities[0].window();
        let packed = request.total().min(window.area() / (radius * radius));
        let expected = request
            .count()
            .map_or(packed * if self.attracts { 2.0 } else { 1.0 }, |count| count as f64);
        check_size(request.count().map_or(packed, |count| count as f64))?;
        let empty = || empty(window.frame(), (expected as usize).min(MAX_POINTS));
        if let Some(((points, marks), side)) = request.tiled {
            let mut start = empty();
            for (&point, &mark) in points.iter().zip(marks) {
                self.monitor.check()?;
                start.log_factor(point, mark, NOBODY);
                start.place(point, NOBODY);
            }
            let chain = Chain::new(start, request.activities, None, true, rng);
            return schedule::run_in_tiles(chain, side, self.steps, self.monitor);
        }
        let start = match &request.counts {
            Some(counts) => packing::with_counts(
                empty,
                request.activities,
                counts,
                hard_core,
                &mut rng,
                self.monitor,
            )?,
            None => packing::by_thinning(empty(), request.activities, &mut rng, self.monitor)?,
        };
        let (companions, is_fixed) = (self.companions(request), request.counts.is_some());
        let chain = Chain::new(start, request.activities, companions, is_fixed, rng);
        let dependence = if self.attracts { Dependence::Attracting } else { Dependence::Repelling };
        schedule::run(chain, dependence, self.steps, self.monitor)
    }

    fn draw(&self, request: &Request, mut rng: Stream) -> Result<Drawn> {
        let gibbs = self.gibbs;
        let is_inert = self.log_factors.iter().all(|&value| value == 0.0);
        if request.tiled.is_none() && (is_inert || request.count() == Some(1)) {
            return independent_points(request, &mut rng);
        }
        if let Some((pair, coefficient)) = repelling_pair(gibbs) {
            let empty = |frame: &Frame, expected| Pairwise {
                pair,
                coefficient,
                list: CellList::new(frame, pair.reach(), expected),
            };
            return self.run(request, [pair.reach(), pair.hard_core], empty, rng);
        }
        let distances = [gibbs.search_radius(), gibbs.common_hard_core()];
        if let (Some(partners), None) = (&self.partners, self.companions(request)) {
            let share = |mark: usize| match &request.counts {
                Some(counts) => counts[mark] as f64 / counts.iter().sum::<usize>() as f64,
                None => request.activities[mark].total() / request.total(),
            };
            let empty = |frame: &Frame, all: usize| {
                PairSum::new(partners, frame, |mark| (share(mark) * all as f64) as usize)
            };
            return self.run(request, distances, empty, rng);
        }
        let empty = |frame: &Frame, expected| {
            Marked::new(gibbs, self.log_factors, CellList::new(frame, distances[0], expected))
        };
        self.run(request, distances, empty, rng)
    }
}

/// Draws a pattern for each request, by `steps` proposals or as many as its chain needs.
pub fn draw(
    interaction: &Interaction,
    steps: Option<u64>,
    requests: &[Request],
    seed: u64,
    monitor: &Monitor,
) -> Result<Vec<Drawn>> {
    if requests.iter().any(|request| request.counts.is_none()) && interaction.is_unstable() {
        return Err(Error::Invalid(
            "This attraction defines no process unless the count is fixed.".into(),
        ));
    }
    let each = |draw: &(dyn Fn(&Request, Stream) -> Result<Drawn> + Sync)| {
        draw_each(requests, seed, monitor, |request, rng| {
            if request.is_empty()? { Ok(Drawn::default()) } else { draw(request, rng) }
        })
    };
    match interaction {
        Interaction::Gibbs(gibbs) => {
            let (log_factors, attracts) = (
                gibbs.log_factors(1.0, FORBIDDEN),
                gibbs.coefficients().iter().any(|&theta| theta > 0.0),
            );
            let companions = attracts.then(|| Companions::new(gibbs, &log_factors)).flatten();
            let partners = Partners::new(gibbs, &log_factors);
            let sampler = GibbsSampler {
                gibbs,
                log_factors: &log_factors,
                partners,
                companions,
                attracts,
                steps,
                monitor,
            };
            each(&|request, rng| sampler.draw(request, rng))
        }
        Interaction::Determinantal(kernel) => each(&|request, mut rng| {
            let start = Determinant::start(*kernel, request, &mut rng, monitor)?;
            schedule::run(
                Chain::new(start, request.activities, None, request.counts.is_some(), rng),
                Dependence::Determinantal,
                steps,
                monitor,
            )
        }),
    }
}
