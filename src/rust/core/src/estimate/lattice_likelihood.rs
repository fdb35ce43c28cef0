//! The exact log-likelihood Σ log det L_X - log normaliser of a determinantal process on a lattice.
//! Parameter vectors end in log σ.

use faer::{Mat, MatRef};

use super::fitter::Fitter;
use super::score::{Score, Scored};
use super::settings::Search;
use super::unknowns::{Estimate, surface_penalties};
use super::variance::Errors;
use crate::linalg::{add_scaled, dot, unit_vector};
use crate::model::determinantal::{Kernel, Lattice, Selection, Spectrum, log_determinant};
use crate::optimise::{
    Criterion, Evaluation, Hessian, Optimum, PenaltyBlock, SurfacePenalty, maximise,
};
use crate::quadrature::Trend;
use crate::runtime::Monitor;
use crate::{Error, Result};

/// The most cells, over all strata: every step decomposes them twice.
const MAX_CELLS: usize = 2500;
/// The step in log σ for the gradient.
const PROBE: f64 = 1e-3;
/// The largest change in any parameter by which second derivatives are found.
const SECOND_PROBE: f64 = 1e-4;
/// Far from the maximum the Hessian in log σ can mislead, so that moves by at most this.
const LONGEST_STEP: f64 = 0.5;
/// The gradient is a difference quotient, good to about this gain.
const TOLERANCE: f64 = 1e-4;

/// The cells of one stratum.
struct Cells {
    /// With the offset alone as log weights.
    lattice: Lattice,
    /// The trend's terms, by cell.
    design: Mat<f64>,
    counts: Vec<Option<usize>>,
}

/// What a stratum's decomposition leaves for later.
struct Decomposed {
    spectrum: Spectrum,
    times_kept: Vec<f64>,
    /// The derivative of each log eigenvalue in log σ.
    stretches: Vec<f64>,
    /// The same for each pattern's log determinant.
    determinant_stretches: Vec<f64>,
}

/// The unpenalised log-likelihood, less the offset at the points, and its gradient.
pub struct Slope {
    value: f64,
    gradient: Vec<f64>,
    strata: Vec<Decomposed>,
}

pub struct LatticeLikelihood<'a> {
    limits: [[f64; 2]; 1],
    trend: &'a Trend<'a>,
    observed: Vec<f64>,
    kernel: Kernel,
    strata: Vec<Cells>,
    monitor: &'a Monitor,
}

impl Cells {
    fn new(trend: &Trend, index: usize) -> Self {
        let (stratum, grid) = (&trend.data.strata[index], trend.mesh(index, 0).root());
        let cells: Vec<usize> = (0..grid.size())
            .filter(|&cell| trend.areas(index, 0)[cell] > 0.5 && stratum.offset[cell].is_finite())
            .collect();
        let centres: Vec<_> = cells.iter().map(|cell| grid.centre(*cell)).collect();
        let mut design = Mat::zeros(cells.len(), trend.size());
        for (row, &cell) in cells.iter().enumerate() {
            let mut terms = vec![0.0; trend.spline_size()];
            trend.bases.iter().for_each(|basis| basis.add_values(centres[row], &mut terms));
            terms.extend(stratum.covariates.iter().map(|covariate| covariate[cell]));
            terms.into_iter().enumerate().for_each(|(column, term)| design[(row, column)] = term);
        }
        let log_weights =
            cells.iter().map(|&cell| stratum.offset[cell] + grid.cell_area().ln()).collect();
        let counts = stratum
            .patterns
            .iter()
            .map(|pattern| trend.data.conditional.then_some(pattern.used))
            .collect();
        Self { lattice: Lattice { centres, log_weights }, design, counts }
    }

    /// Adds the surface that `parameters` describe to `values`.
    fn add_surface(&self, parameters: &[f64], values: &mut [f64]) {
        (0..self.design.ncols())
            .for_each(|term| add_scaled(values, parameters[term], self.design.col_as_slice(term)));
    }
}

impl<'a> LatticeLikelihood<'a> {
    pub fn new(
        trend: &'a Trend<'a>,
        kernel: Kernel,
        free_scale: bool,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let cells = (0..trend.data.strata.len())
            .flat_map(|stratum| trend.areas(stratum, 0))
            .filter(|&&share| share > 0.5)
            .count();
        if cells > MAX_CELLS || trend.size() > 2 * MAX_CELLS {
            return Err(Error::TooLarge(format!(
                "Maximising the likelihood is limited to {MAX_CELLS} cells, and there are {cells}; the pseudolikelihood has no such limit."
            )));
        }
        let strata = (0..trend.data.strata.len()).map(|index| Cells::new(trend, index)).collect();
        let limits =
            [if free_scale { [f64::NEG_INFINITY, f64::INFINITY] } else { [kernel.scale.ln(); 2] }];
        let mut observed = vec![0.0; trend.size() + 1];
        (0..trend.data.strata.len())
            .for_each(|stratum| trend.add_observed(stratum, 0, &mut observed));
        Ok(Self { limits, trend, observed, kernel, strata, monitor })
    }

    fn slope(&self, parameters: &[f64]) -> Result<Slope> {
        let last = self.trend.size();
        let kernel = Kernel { scale: parameters[last].exp(), ..self.kernel };
        let (longer, shorter) = (kernel.stretched(PROBE), kernel.stretched(-PROBE));
        let gradient = self.observed.clone();
        let mut slope =
            Slope { value: dot(&self.observed, parameters), gradient, strata: Vec::new() };
        for (cells, stratum) in self.strata.iter().zip(&self.trend.data.strata) {
            let mut lattice = cells.lattice.clone();
            cells.add_surface(parameters, &mut lattice.log_weights);
            let (spectrum, size) =
                (Spectrum::new(&lattice, &kernel, self.monitor)?, lattice.centres.len());
            let selection = Selection::new(&spectrum.log_values, &cells.counts)?;
            let times_kept = selection.times_kept(&cells.counts);
            let expected = spectrum.expected_counts(size, &times_kept);
            (0..last).for_each(|term| {
                slope.gradient[term] -= dot(cells.design.col_as_slice(term), &expected)
            });

            let change = lattice
                .matrix(|a, b| (longer.between(a, b) - shorter.between(a, b)) / (2.0 * PROBE))?;
            let response =
                change * MatRef::from_column_major_slice(&spectrum.vectors, size, times_kept.len());
            let stretch = |(j, vector): (usize, &[f64])| {
                dot(vector, response.col_as_slice(j))
                    * (lattice.log_peak() - spectrum.log_values[j]).exp()
            };
            let stretches: Vec<f64> = spectrum.columns().enumerate().map(stretch).collect();
            let mut determinant_stretches = Vec::new();
            for (pattern, &count) in stratum.patterns.iter().zip(&cells.counts) {
                let at = |kernel: &Kernel| log_determinant(kernel, &pattern.points, 0.0);
                slope.value += at(&kernel)? - selection.log_normaliser(count);
                determinant_stretches.push((at(&longer)? - at(&shorter)?) / (2.0 * PROBE));
            }
            slope.gradient[last] +=
                determinant_stretches.iter().sum::<f64>() - dot(&times_kept, &stretches);
            slope.strata.push(Decomposed {
                spectrum,
                times_kept,
                stretches,
                determinant_stretches,
            });
        }
        Ok(slope)
    }

    /// The covariance of the trend's terms, diag(K) - K∘K under an L-ensemble. For fixed counts it
    /// is approximated by the L-ensemble with the same marginals, given its total.
    fn trend_hessian(&self, at: &Slope) -> Mat<f64> {
        let (size, spline) = (self.trend.size(), self.trend.spline_size());
        let mut sum = Mat::<f64>::zeros(size, size);
        for (cells, decomposed) in self.strata.iter().zip(&at.strata) {
            let (count, patterns) = (cells.design.nrows(), cells.counts.len() as f64);
            let chances: Vec<f64> =
                decomposed.times_kept.iter().map(|times| times / patterns).collect();
            let marginal = decomposed.spectrum.marginal_kernel(count, &chances);
            let plain = Mat::from_fn(count, count, |i, j| {
                (f64::from(i == j) - marginal[(i, j)]) * marginal[(i, j)]
            });
            let with_total: Vec<f64> =
                (0..count).map(|cell| plain.col_as_slice(cell).iter().sum()).collect();
            let total: f64 = with_total.iter().sum();
            let share =
                if self.trend.data.conditional && total > 1e-9 { total.recip() } else { 0.0 };
            let covariance = Mat::from_fn(count, count, |i, j| {
                patterns * (plain[(i, j)] - share * with_total[i] * with_total[j])
            });
            sum += cells.design.transpose() * (covariance * &cells.design);
        }
        // Fixed counts leave the spline's level free; any Hessian there keeps it still.
        let level = if self.trend.data.conditional { (spline as f64).recip() } else { 0.0 };
        let entry = |i: usize, j: usize| sum[(i, j)] + if i.max(j) < spline { level } else { 0.0 };
        Mat::from_fn(size + 1, size + 1, |i, j| if i.max(j) < size { entry(i, j) } else { 0.0 })
    }

    /// The negative Hessian times `direction`, from the change in the gradient.
    fn gradient_change(
        &self,
        parameters: &[f64],
        at: &Slope,
        direction: &[f64],
    ) -> Result<Vec<f64>> {
        let length = SECOND_PROBE
            / direction.iter().fold(f64::MIN_POSITIVE, |largest, entry| entry.abs().max(largest));
        let mut moved = parameters.to_vec();
        add_scaled(&mut moved, length, direction);
        let ahead = self.slope(&moved)?.gradient;
        Ok(at.gradient.iter().zip(ahead).map(|(here, ahead)| (here - ahead) / length).collect())
    }
}

impl Criterion for LatticeLikelihood<'_> {
    type Details = Slope;

    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    fn limits(&self) -> &[[f64; 2]] {
        &self.limits
    }

    fn evaluate(&self, parameters: Vec<f64>) -> Result<Option<Evaluation<Slope>>> {
        let slope = match self.slope(&parameters) {
            Err(Error::BeyondRank(_)) => return Ok(None),
            slope => slope?,
        };
        let (last, [[low, high]]) = (self.trend.size(), self.limits);
        let scale_row = || {
            (low < high)
                .then(|| self.gradient_change(&parameters, &slope, &unit_vector(last, last + 1)))
        };
        let (mut dense, scale_row) = rayon::join(|| self.trend_hessian(&slope), scale_row);
        for (index, entry) in scale_row.transpose()?.into_iter().flatten().enumerate() {
            (dense[(index, last)], dense[(last, index)]) = (entry, entry);
        }
        let (value, gradient, hessian) =
            (slope.value, slope.gradient.clone(), Hessian::of_dense(dense));
        Ok(Some(Evaluation { parameters, value, gradient, hessian, details: slope }))
    }

    fn hessian_product(&self, at: &Evaluation<Slope>, direction: &[f64]) -> Result<Vec<f64>> {
        self.gradient_change(&at.parameters, &at.details, direction)
    }

    fn longest_step(&self, _: &[f64], step: &[f64]) -> f64 {
        (LONGEST_STEP / step[step.len() - 1].abs()).min(1.0)
    }
}

impl Scored for LatticeLikelihood<'_> {
    fn scores(&self, at: &Evaluation<Slope>, directions: &[Vec<f64>]) -> Result<Vec<Score>> {
        directions.iter().map(|direction| self.score(at, direction)).collect()
    }
}

impl LatticeLikelihood<'_> {
    fn score(&self, at: &Evaluation<Slope>, direction: &[f64]) -> Result<Score> {
        let at = &at.details;
        let (mut scores, stretch) = (Vec::new(), direction[self.trend.size()]);
        for ((cells, decomposed), stratum) in
            self.strata.iter().zip(&at.strata).zip(&self.trend.data.strata)
        {
            let mut surface = vec![0.0; cells.design.nrows()];
            cells.add_surface(direction, &mut surface);
            let mut rates = decomposed.spectrum.means(&surface);
            add_scaled(&mut rates, stretch, &decomposed.stretches);
            let selection = Selection::new(&decomposed.spectrum.log_values, &cells.counts)?;
            let (mut expected, value) =
                (std::collections::HashMap::new(), self.trend.at_points([0; 2], direction));
            for (index, (pattern, &count)) in stratum.patterns.iter().zip(&cells.counts).enumerate()
            {
                let mean = *expected
                    .entry(count)
                    .or_insert_with(|| dot(&selection.times_kept(&[count]), &rates));
                let observed: f64 = (0..pattern.used).map(|point| value(pattern, point)).sum();
                scores.push(observed + stretch * decomposed.determinant_stretches[index] - mean);
            }
        }
        Ok(Score { by_pattern: scores, ..Score::default() })
    }
}

/// Goes on from the pseudolikelihood's estimate to the maximum of the exact likelihood.
pub fn maximise_likelihood(
    estimate: &mut Estimate,
    trend: &Trend,
    fitter: &Fitter,
    kernel: Kernel,
) -> Result<(Optimum<Slope>, Vec<SurfacePenalty>, Errors)> {
    let free_scale = fitter
        .settings
        .irregular
        .iter()
        .any(|irregular| matches!(irregular.search, Search::UpTo(_)));
    let criterion = LatticeLikelihood::new(trend, kernel, free_scale, fitter.monitor)?;
    let mut surfaces = surface_penalties(trend, &estimate.smoothing)?;
    let mut blocks: Vec<&mut dyn PenaltyBlock> =
        surfaces.iter_mut().map(|penalty| penalty as _).collect();
    let parameters = [estimate.trend.as_slice(), &[kernel.scale.ln()]].concat();
    let optimum = maximise(&criterion, parameters, &mut blocks, TOLERANCE)?;
    let varying: Vec<usize> =
        (trend.spline_size()..trend.size() + usize::from(free_scale)).collect();
    let errors = Errors::new(
        &criterion,
        &optimum.evaluation,
        (&surfaces, None),
        trend.spline_size(),
        &varying,
    )?;
    estimate.trend.copy_from_slice(&optimum.parameters[..trend.size()]);
    if free_scale {
        estimate.components[0].set("sigma", optimum.parameters[trend.size()].exp());
    }
    Ok((optimum, surfaces, errors))
}
