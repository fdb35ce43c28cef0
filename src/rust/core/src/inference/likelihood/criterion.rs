//! The log-likelihood Σ log det L_X - log normaliser on a lattice, and its derivatives.

use faer::{Mat, MatRef};

use crate::inference::trend::Trend;
use crate::kernel::Kernel;
use crate::lattice::{Lattice, Selection, Spectrum, log_determinant};
use crate::linalg::{add_scaled, dot};
use crate::runtime::Monitor;
use crate::{Error, Result};

/// The most cells, over all strata: every step decomposes them twice.
const MAX_CELLS: usize = 2500;
/// The step in log σ for the gradient.
const PROBE: f64 = 1e-3;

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
    pub value: f64,
    pub gradient: Vec<f64>,
    strata: Vec<Decomposed>,
}

pub struct Criterion<'a> {
    trend: &'a Trend<'a>,
    kernel: Kernel,
    strata: Vec<Cells>,
    monitor: &'a Monitor,
}

impl Cells {
    fn new(trend: &Trend, index: usize) -> Self {
        let (stratum, mesh) = (&trend.data.strata[index], &trend.meshes[index]);
        let grid = mesh.cells;
        let cells: Vec<usize> = (0..grid.size())
            .filter(|&cell| mesh.coverage[cell] > 0.5 && stratum.offset[cell].is_finite())
            .collect();
        let centres: Vec<_> = cells
            .iter()
            .map(|cell| [grid.x.centre(cell % grid.x.count), grid.y.centre(cell / grid.x.count)])
            .collect();
        let mut design = Mat::zeros(cells.len(), trend.observed.len());
        for (row, &cell) in cells.iter().enumerate() {
            let mut terms = vec![0.0; trend.spline_size()];
            trend.spline.iter().for_each(|spline| spline.add_basis(centres[row], &mut terms));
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

impl<'a> Criterion<'a> {
    pub fn new(trend: &'a Trend<'a>, kernel: Kernel, monitor: &'a Monitor) -> Result<Self> {
        let cells = trend
            .meshes
            .iter()
            .flat_map(|mesh| &mesh.coverage)
            .filter(|&&share| share > 0.5)
            .count();
        if cells > MAX_CELLS || trend.observed.len() > 2 * MAX_CELLS {
            return Err(Error::TooLarge(format!(
                "Maximising the likelihood is limited to {MAX_CELLS} cells, and there are {cells}; the pseudolikelihood has no such limit."
            )));
        }
        let strata = (0..trend.meshes.len()).map(|index| Cells::new(trend, index)).collect();
        Ok(Self { trend, kernel, strata, monitor })
    }

    pub fn slope(&self, parameters: &[f64]) -> Result<Slope> {
        let last = self.trend.observed.len();
        let kernel = Kernel { scale: parameters[last].exp(), ..self.kernel };
        let (longer, shorter) = (kernel.stretched(PROBE), kernel.stretched(-PROBE));
        let gradient = [self.trend.observed.as_slice(), &[0.0]].concat();
        let mut slope =
            Slope { value: dot(&self.trend.observed, parameters), gradient, strata: Vec::new() };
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
                let at = |kernel: &Kernel| log_determinant(kernel, &pattern.points);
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
    pub fn trend_curvature(&self, at: &Slope) -> Vec<Vec<f64>> {
        let (size, spline) = (self.trend.observed.len(), self.trend.spline_size());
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
        // Fixed counts leave the spline's level free; any curvature there keeps it still.
        let level = if self.trend.data.conditional { (spline as f64).recip() } else { 0.0 };
        (0..size)
            .map(|i| (0..=i).map(|j| sum[(i, j)] + if i < spline { level } else { 0.0 }).collect())
            .collect()
    }

    /// Each pattern's score along a direction.
    pub fn scores(&self, at: &Slope, direction: &[f64]) -> Result<Vec<f64>> {
        let (mut scores, stretch) = (Vec::new(), direction[self.trend.observed.len()]);
        for ((cells, decomposed), stratum) in
            self.strata.iter().zip(&at.strata).zip(&self.trend.data.strata)
        {
            let mut surface = vec![0.0; cells.design.nrows()];
            cells.add_surface(direction, &mut surface);
            let mut rates = decomposed.spectrum.means(&surface);
            add_scaled(&mut rates, stretch, &decomposed.stretches);
            let selection = Selection::new(&decomposed.spectrum.log_values, &cells.counts)?;
            let mut expected = std::collections::HashMap::new();
            for (index, (pattern, &count)) in stratum.patterns.iter().zip(&cells.counts).enumerate()
            {
                let mean = *expected
                    .entry(count)
                    .or_insert_with(|| dot(&selection.times_kept(&[count]), &rates));
                let own: f64 = (0..pattern.used)
                    .map(|point| self.trend.at_point(direction, pattern, point))
                    .sum();
                scores.push(own + stretch * decomposed.determinant_stretches[index] - mean);
            }
        }
        Ok(scores)
    }
}
