//! Which details a smooth gets: forward selection on a fit without interaction.
//!
//! Each round screens many candidates by their score alone, and then selects among the best by
//! their exact gain in the quadratic approximation, given the basis and each other. Among p
//! candidates, the k-th detail must reach a Bayes factor of p / k. As in a test that controls the
//! false discovery rate, the first few need strong evidence and later ones less. The study
//! `activity` shows how well these settings predict.

mod evidence;
mod screen;

use rayon::prelude::*;

use self::evidence::Points;
use self::screen::{Candidate, screen};
use super::fitter::Fitter;
use super::layout::Layout;
use super::pseudolikelihood::Expected;
use super::unknowns::{Tuning, surface_penalties};
use crate::Result;
use crate::linalg::add_scaled;
use crate::model::activity::{Detail, Spline};
use crate::optimise::{Criterion, Optimum, SplineFactor, penalty_product, undefined};
use crate::quadrature::{Data, Trend};

/// The screen amounts to one independent candidate for so many points.
const POINTS_PER_TEST: f64 = 25.0;
/// The score below which no detail is worth its variance.
const LEAST_SCORE: f64 = 3.0;
/// A round is the last if it adds less than one detail for so many that there were, or if their
/// scores sum to less than this.
const LAST_SHARE: usize = 3;
const LAST_SCORE: f64 = 60.0;
/// The most details of one surface. Several share the cost of that many.
const MOST_DETAILS: f64 = 1500.0;
/// The most times that details are added, and the tolerance of the fits between.
const MAX_ROUNDS: usize = 12;
const ROUND_TOLERANCE: f64 = 1.0;

/// A trend's parameters, with zeros for so many further details of each surface.
fn padded(trend: &Trend, parameters: &[f64], counts: &[usize]) -> Vec<f64> {
    let smooths = counts.iter().enumerate().flat_map(|(surface, &count)| {
        parameters[trend.places.smooth(surface)]
            .iter()
            .copied()
            .chain(std::iter::repeat_n(0.0, count))
    });
    smooths.chain(parameters[trend.spline_size()..].iter().copied()).collect()
}

/// The search for the details of all surfaces.
struct ForwardSelection {
    points: Vec<Points>,
    /// By surface, whether another round may add details.
    open: Vec<bool>,
    most: usize,
    /// Whether a surface has as many details as are allowed.
    is_exhausted: bool,
}

/// The quadratic approximation in a surface's details, as more of them are selected.
struct Pivots {
    hessian: faer::Mat<f64>,
    gradient: Vec<f64>,
    /// The diagonal of the Hessian given the selected details, and their Cholesky columns.
    diagonal: Vec<f64>,
    columns: Vec<Vec<f64>>,
}

impl Pivots {
    fn select(&mut self, pivot: usize) {
        let entries = (0..self.gradient.len()).map(|i| self.hessian[(i.max(pivot), i.min(pivot))]);
        let mut column: Vec<f64> = entries.collect();
        self.columns.iter().for_each(|other| add_scaled(&mut column, -other[pivot], other));
        let root = column[pivot].max(f64::MIN_POSITIVE).sqrt();
        column.iter_mut().for_each(|entry| *entry /= root);
        let step = self.gradient[pivot] / root;
        add_scaled(&mut self.gradient, -step, &column);
        self.diagonal.iter_mut().zip(&column).for_each(|(left, entry)| *left -= entry * entry);
        self.columns.push(column);
    }
}

impl ForwardSelection {
    fn new(data: &Data, marks: &[u8], spline: &Spline) -> Self {
        Self {
            points: marks.par_iter().map(|&mark| Points::new(data, mark, spline.knots)).collect(),
            open: vec![true; marks.len()],
            most: (MOST_DETAILS / (marks.len() as f64).cbrt()) as usize,
            is_exhausted: false,
        }
    }

    /// Selects from a pool, whose members are the last details of `pivots`. Also sums their scores.
    fn forward(
        &self,
        mut pivots: Pivots,
        pool: &[Candidate],
        tests: f64,
        ridge: f64,
    ) -> (Vec<Detail>, f64) {
        let (known, mut chosen) = (pivots.gradient.len() - pool.len(), Vec::new());
        (0..known).for_each(|pivot| pivots.select(pivot));
        let mut open: Vec<usize> = (known..known + pool.len()).collect();
        let mut total = 0.0;
        while known + chosen.len() < self.most {
            let score = |&index: &usize| {
                let information = (pivots.diagonal[index] - ridge).max(0.0);
                pool[index - known].evidence.score(pivots.gradient[index], information, ridge)
            };
            let best = open.iter().map(score).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            let needed = (2.0 * (tests / (known + chosen.len() + 1) as f64).ln()).max(LEAST_SCORE);
            let Some((place, score)) = best.filter(|&(_, score)| score > needed) else { break };
            total += score;
            let pivot = open.swap_remove(place);
            pivots.select(pivot);
            chosen.push(pool[pivot - known].detail);
        }
        (chosen, total)
    }

    /// The details to add to each surface of a trend, given its maximum.
    fn choose(
        &mut self,
        fitter: &Fitter,
        trend: &Trend,
        layout: &Layout,
        at: &Optimum<Expected>,
    ) -> Result<Vec<Vec<Detail>>> {
        let (&Fitter { data, monitor, settings, .. }, smoothing) =
            (fitter, &fitter.estimate.smoothing);
        let (surfaces, ridge) = (0..trend.marks.len(), smoothing[0][2]);
        let pool = |surface: usize| {
            let counts = &at.evaluation.details.counts;
            let meshes = trend.mesh_numbers(surface).filter(|&mesh| !counts[mesh].is_empty());
            let meshes: Vec<_> =
                meshes.map(|mesh| (&trend.meshes[mesh], &counts[mesh][..])).collect();
            match self.open[surface] {
                true => {
                    screen(&trend.bases[surface], &self.points[surface], &meshes, ridge, monitor)
                }
                false => Ok(Vec::new()),
            }
        };
        let pools: Vec<Vec<Candidate>> =
            surfaces.clone().into_par_iter().map(pool).collect::<Result<_>>()?;
        if pools.iter().all(Vec::is_empty) {
            self.open.fill(false);
            return Ok(vec![Vec::new(); pools.len()]);
        }
        let bases = trend.bases.iter().zip(&pools).map(|(basis, pool)| {
            basis.with(&pool.iter().map(|candidate| candidate.detail).collect::<Vec<_>>())
        });
        let wider =
            Trend::new(data, &trend.marks, bases.collect(), f64::INFINITY, settings.refine)?;
        let parameters =
            padded(trend, &at.parameters, &pools.iter().map(Vec::len).collect::<Vec<_>>());
        let mut at =
            fitter.criterion(&wider, layout)?.evaluate(parameters)?.ok_or_else(undefined)?;
        let whole = surface_penalties(&wider, smoothing)?.remove(0);
        add_scaled(&mut at.gradient, -1.0, &penalty_product(&[&whole], &at.parameters));
        let select = |surface: usize| {
            let block = &at.hessian.splines[surface];
            let (hessian, gradient) = SplineFactor::profile_of_details(
                block.range.clone(),
                &block.gram,
                &[&whole],
                &at.gradient,
                monitor,
            )?;
            let diagonal = (0..gradient.len()).map(|i| hessian[(i, i)]).collect();
            let pivots = Pivots { hessian, gradient, diagonal, columns: Vec::new() };
            let tests = self.points[surface].count() / POINTS_PER_TEST;
            Ok(self.forward(pivots, &pools[surface], tests, ridge))
        };
        let chosen: Vec<(Vec<Detail>, f64)> =
            surfaces.into_par_iter().map(select).collect::<Result<_>>()?;
        for ((open, (chosen, total)), basis) in self.open.iter_mut().zip(&chosen).zip(&trend.bases)
        {
            let is_full = basis.details().len() + chosen.len() >= self.most;
            (*open, self.is_exhausted) = (
                *total > LAST_SCORE
                    && chosen.len() * LAST_SHARE > basis.details().len()
                    && !is_full,
                self.is_exhausted || is_full,
            );
        }
        Ok(chosen.into_iter().map(|(chosen, _)| chosen).collect())
    }
}

/// Adds details to a fit without interaction for as long as the data ask for them.
pub fn add(fitter: &mut Fitter) -> Result<()> {
    let mut selection =
        ForwardSelection::new(fitter.data, &fitter.settings.marks, &fitter.bases[0].spline);
    let layout = fitter.layout(&[])?;
    for _ in 0..MAX_ROUNDS {
        let trend = fitter.trend(layout.cell_step())?;
        let criterion = fitter.criterion(&trend, &layout)?;
        let solution = fitter.estimate.maximise(&criterion, Tuning::Surfaces, ROUND_TOLERANCE)?;
        let added = selection.choose(fitter, &trend, &layout, &solution.optimum)?;
        let counts: Vec<usize> = added.iter().map(Vec::len).collect();
        fitter.estimate.trend = padded(&trend, &fitter.estimate.trend, &counts);
        fitter.bases.iter_mut().zip(added).for_each(|(basis, added)| *basis = basis.with(&added));
        if !selection.open.contains(&true) {
            break;
        }
    }
    fitter.knots_exhausted = selection.is_exhausted;
    Ok(())
}
