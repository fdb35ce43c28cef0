//! The log-likelihood Σ log λ(xᵢ, tᵢ) - ∫∫λ with its derivatives. The parameters are the
//! background's, then for a self-exciting model the logarithms of α, τ and σ.

use faer::Mat;

use super::background::{Accumulator, Background};
use super::events::Events;
use super::excitation::CUT;
use super::trigger::Trigger;
use crate::Result;
use crate::linalg::add_scaled;
use crate::runtime::Monitor;

/// The data and the form of the model.
#[derive(Debug, Clone, Copy)]
pub struct Likelihood<'a> {
    /// The background.
    pub background: &'a Background,
    /// The events.
    pub events: &'a Events,
    /// The link to whoever waits.
    pub monitor: &'a Monitor,
}

/// The log-likelihood at some parameters.
#[derive(Debug, Clone)]
pub struct LogLikelihood {
    /// Its value.
    pub value: f64,
    /// Its gradient.
    pub gradient: Vec<f64>,
    /// The negative Hessian.
    pub information: Mat<f64>,
}

impl Likelihood<'_> {
    /// The model is self-exciting if there are parameters beyond the background's.
    pub fn evaluate(&self, parameters: &[f64]) -> Result<LogLikelihood> {
        let (Self { background, events, monitor }, first) = (*self, self.background.size());
        let trigger = (parameters.len() > first).then(|| Trigger::from_logs(&parameters[first..]));
        let excitation =
            trigger.map(|trigger| events.excitation(&trigger, CUT, monitor)).transpose()?;
        let add =
            |sums: &mut Accumulator, event: usize, log: f64, terms: &mut Vec<(usize, f64)>| {
                let Some(excited) = excitation.as_ref().map(|all| all[event]) else {
                    sums.value += log;
                    return terms.iter().for_each(|&(index, value)| sums.gradient[index] += value);
                };
                let intensity = log.exp() + excited.value;
                let (share, slopes, bends) =
                    (log.exp() / intensity, excited.gradient(), excited.hessian());
                sums.value += intensity.ln();
                sums.add_terms(terms, share, share * (1.0 - share));
                for (i, slope) in slopes.map(|slope| slope / intensity).into_iter().enumerate() {
                    sums.gradient[first + i] += slope;
                    terms.iter().for_each(|&(index, value)| {
                        sums.hessian[(first + i, index)] -= share * value * slope
                    });
                    (0..=i).for_each(|j| {
                        sums.hessian[(first + i, first + j)] +=
                            (bends[i][j] - slope * slopes[j]) / intensity
                    });
                }
            };
        let mut sums = background.fold(&background.at_events, parameters, monitor, add)?;
        let mut expected = background.integral(parameters, monitor)?;
        if let Some(trigger) = trigger {
            let offspring =
                events.offspring(&trigger, &events.masses(trigger.space_scale, monitor)?);
            expected.value += offspring.value;
            add_scaled(&mut expected.gradient[first..], 1.0, &offspring.gradient());
            (0..9).for_each(|slot| {
                expected.hessian[(first + slot / 3, first + slot % 3)] +=
                    offspring.hessian()[slot / 3][slot % 3]
            });
        }
        add_scaled(&mut sums.gradient, -1.0, &expected.gradient);
        let entry = |i: usize, j: usize| {
            expected.hessian[(i.max(j), i.min(j))] - sums.hessian[(i.max(j), i.min(j))]
        };
        let information = Mat::from_fn(parameters.len(), parameters.len(), entry);
        Ok(LogLikelihood {
            value: sums.value - expected.value,
            gradient: sums.gradient,
            information,
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::geometry::{Grid, Point, Window};
    use crate::linalg::dot;
    use crate::model::activity::Spline;
    use crate::runtime::stream;
    use crate::spacetime::{Places, Rows};

    #[test]
    fn derivatives_match_finite_differences() {
        let (mut rng, window) =
            (stream(1), Window::polygon(&[vec![[0.0, 0.0], [2.2, 0.0], [0.0, 2.1]]]));
        let mut rows = |count: usize, placed: bool| {
            let mut column = || (0..count).map(|_| rng.random::<f64>()).collect::<Vec<f64>>();
            let places: Vec<Point> =
                column().into_iter().zip(column()).map(Point::from).filter(|_| placed).collect();
            Rows { offset: column(), columns: vec![column()], places }
        };
        let spline = Some(Spline { knots: Grid::over(window.frame(), [2, 1]) });
        let background = Background {
            spline,
            at_events: rows(300, true),
            factors: vec![rows(9, true), rows(4, false)],
        };
        let times: Vec<f64> = (0..300).map(|event| f64::from(event / 2) / 15.0).collect();
        let left = times.iter().map(|time| 10.0 - time).collect();
        let snapped = |place: &Point| place.map(|along| (8.0 * along).round() / 8.0);
        let places: Vec<Point> = background.at_events.places.iter().map(snapped).collect();
        let cases = [
            (21, 0.0, Places::Exact),
            (24, 0.0, Places::Exact),
            (24, 0.02, Places::Cells),
            (24, 0.4, Places::CellsInParts),
        ];
        for (size, step, taken) in cases {
            let events =
                Events::new(window.clone(), places.clone(), times.clone(), step, Vec::clone(&left));
            let events = events.among_sites_of(&events).taking(taken);
            let likelihood = Likelihood {
                background: &background,
                events: &events,
                monitor: &Monitor::default(),
            };
            let wavy = |frequency: f64| {
                (0..size)
                    .map(|index| (frequency * f64::from(index)).cos() - 1.2)
                    .collect::<Vec<f64>>()
            };
            let (parameters, direction) = (wavy(1.3), wavy(2.9));
            let [here, ahead, behind] = [0.0, 1e-5, -1e-5].map(|length| {
                let mut moved = parameters.clone();
                add_scaled(&mut moved, length, &direction);
                likelihood.evaluate(&moved).unwrap()
            });
            assert!(
                ((ahead.value - behind.value) / 2e-5 / dot(&here.gradient, &direction) - 1.0).abs()
                    < 1e-6
            );
            for index in 0..size as usize {
                let bend = (behind.gradient[index] - ahead.gradient[index]) / 2e-5;
                assert!(
                    (bend - dot(here.information.col_as_slice(index), &direction)).abs() < 1e-3
                );
            }
        }
    }
}
