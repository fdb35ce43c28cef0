//! The log-Gaussian Cox process with an exponential covariance (Møller, Syversveen and
//! Waagepetersen, 1998). Its parameters are the variance σ² and the scale α of the log intensity,
//! and g(r) = exp(σ² exp(-r / α)).
//!
//! The field is drawn on the pixels of a torus, by circulant embedding (Wood and Chan, 1994).

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};

use crate::geometry::{Frame, Grid};
use crate::sample::check_size;
use crate::second_order::composite::{self, Estimate, Task};
use crate::second_order::family::{Family, Sampler};
use crate::second_order::fourier::{Complex64, Fourier};
use crate::{Error, Result};

/// The torus is wider than the frame by so many α.
const MARGIN: f64 = 7.0;
/// Pixels are at most α / 6 wide, unless that takes more than both of these. They are never wider
/// than α.
const PIXELS_PER_SCALE: f64 = 6.0;
const USUAL_PIXELS: f64 = 512.0 * 512.0;
const PIXELS_PER_POINT: f64 = 16.0;
const MAX_PIXELS: f64 = 4096.0 * 4096.0;

pub struct LogGaussianCox;

/// One period, from the frame's corner.
fn torus(frame: &Frame, scale: f64, intensity: f64) -> Result<Grid> {
    let torus = frame.torus(MARGIN * scale);
    let affordable = (torus.area() / USUAL_PIXELS).min((PIXELS_PER_POINT * intensity).recip());
    let step = affordable.sqrt().clamp(scale / PIXELS_PER_SCALE, scale);
    let counts = torus.sides().map(|period| (period / step).log2().ceil().exp2());
    if counts[0] * counts[1] > MAX_PIXELS {
        return Err(Error::TooLarge(format!(
            "At this `scale`, the Gaussian field needs over {MAX_PIXELS:.1e} pixels."
        )));
    }
    Ok(Grid::over(&torus, counts.map(|count| count as usize)))
}

impl Family for LogGaussianCox {
    fn is_cox(&self) -> bool {
        true
    }

    fn correlation(&self, parameters: &[f64], _: f64, distance: f64) -> f64 {
        (parameters[0] * (-distance / parameters[1]).exp()).exp()
    }

    fn estimate(&self, task: &Task) -> Result<Estimate> {
        let range = task.pairs.bins.range();
        let limits = [[1e-3, 12.0], [range / 100.0, range]];
        composite::estimate(task, &limits, &|at, r| self.correlation(at, 0.0, r))
    }

    fn sampler(&self, parameters: &[f64], intensity: f64, frame: &Frame) -> Result<Sampler> {
        let (variance, scale) = (parameters[0], parameters[1]);
        let grid = torus(frame, scale, intensity)?;
        let (sides, steps) = ([grid.x.count, grid.y.count], grid.steps());
        let fourier = Fourier::new(sides);
        let covariance = |cell: usize| {
            let lag = [cell % sides[0], cell / sides[0]];
            let [x, y] = [0, 1].map(|at| lag[at].min(sides[at] - lag[at]) as f64 * steps[at]);
            Complex64::from(variance * (-x.hypot(y) / scale).exp())
        };
        let spectrum = fourier.transform((0..grid.size()).map(covariance).collect());
        let amplitudes: Vec<f64> =
            spectrum.iter().map(|value| (value.re.max(0.0) / grid.size() as f64).sqrt()).collect();
        let covered = [0, 1].map(|side| 0..(frame.sides()[side] / steps[side]).ceil() as usize);
        let median = intensity * grid.cell_area() * (-variance / 2.0).exp();
        Ok(Box::new(move |rng, _| {
            // The real and imaginary parts of the transform of real noise sum to the field.
            let noise =
                amplitudes.iter().map(|size| (size * rng.sample::<f64, _>(StandardNormal)).into());
            let field = fourier.transform(noise.collect());
            // Points arrive as a Poisson process along the pixels' means, laid end to end.
            let (mut points, mut wait) = (Vec::new(), rng.sample::<f64, _>(Exp1));
            for cell in grid.cells_in(covered.clone()) {
                wait -= median * (field[cell].re + field[cell].im).exp();
                check_size(points.len() as f64 - wait)?;
                while wait < 0.0 {
                    let centre = grid.centre(cell);
                    points.push(
                        [0, 1].map(|at| centre[at] + steps[at] * (rng.random::<f64>() - 0.5)),
                    );
                    wait += rng.sample::<f64, _>(Exp1);
                }
            }
            Ok(points)
        }))
    }
}
