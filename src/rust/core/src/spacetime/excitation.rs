//! What earlier events add to the intensity at each event, and to its integral.
//!
//! Events are sorted into cells by place, and within each by time, so that the ones that matter to
//! an event are a few contiguous runs. Work grows with those, not with all pairs.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::mass::gaussian_mass;
use crate::Result;
use crate::geometry::{Grid, Point, Window, ceil_count};
use crate::runtime::Monitor;
use crate::vector_math::{exp, vectorised};

/// Pairs whose kernel is below exp(-CUT) of its peak may be left out; they hold 4e-8 of it.
pub const CUT: f64 = 20.0;
const LANES: usize = 4;

/// Events in order of time. Sequences follow each other, too far apart to interact.
#[derive(Debug, Clone)]
pub struct Events {
    /// The window.
    pub window: Window,
    /// The places.
    pub places: Vec<Point>,
    /// The times.
    pub times: Vec<f64>,
    /// The time from each to the end of its sequence.
    pub left: Vec<f64>,
}

/// The triggering kernel.
#[derive(Debug, Clone, Copy)]
pub struct Trigger {
    /// α, the mean number of direct offspring.
    pub branching: f64,
    /// τ, their mean delay.
    pub time_scale: f64,
    /// σ, the standard deviation of their displacement along each axis.
    pub space_scale: f64,
}

/// A quantity with its derivatives in the logarithms of α, τ and σ.
#[derive(Debug, Clone, Copy, Default)]
pub struct Curved {
    pub value: f64,
    /// In τ, then σ. The slope in α is the value.
    pub slopes: [f64; 2],
    /// In τ twice, τ and σ, and σ twice.
    pub bends: [f64; 3],
}

impl Curved {
    pub fn gradient(&self) -> [f64; 3] {
        [self.value, self.slopes[0], self.slopes[1]]
    }

    pub fn hessian(&self) -> [[f64; 3]; 3] {
        let ([time, space], [a, b, c]) = (self.slopes, self.bends);
        [self.gradient(), [time, a, b], [space, b, c]]
    }
}

/// Events by cell, in units of the kernel's scales. Padding lets a run end on a whole lane.
struct Sorted {
    columns: [Vec<f64>; 3],
    order: Vec<usize>,
    starts: Vec<usize>,
}

impl Sorted {
    fn new(events: &Events, grid: &Grid, trigger: &Trigger) -> Self {
        let cells: Vec<usize> = events.places.iter().map(|&place| grid.locate(place)).collect();
        let (mut starts, mut order) = (vec![0; grid.size() + 2], vec![0; cells.len()]);
        cells.iter().for_each(|&cell| starts[cell + 2] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        for (event, &cell) in cells.iter().enumerate() {
            order[starts[cell + 1]] = event;
            starts[cell + 1] += 1;
        }
        let column = |value: &dyn Fn(usize) -> f64| {
            order.iter().map(|&event| value(event)).chain([0.0; LANES]).collect()
        };
        let along = |side: usize| {
            column(&|event| events.places[event][side] / (trigger.space_scale * 2f64.sqrt()))
        };
        Self {
            columns: [
                along(0),
                along(1),
                column(&|event| events.times[event] / trigger.time_scale),
            ],
            order,
            starts,
        }
    }

    /// Adds the sums of w, wa, wu, wa², wau and wu² over `count` events from `first`, where a is
    /// the scaled lag, u half the scaled squared distance, and w = exp(-a - u).
    #[inline(always)]
    fn add_run(&self, event: usize, first: usize, count: usize, sums: &mut [[f64; LANES]; 6]) {
        let [x0, y0, t0] = [0, 1, 2].map(|part| self.columns[part][event]);
        let [x, y, t] = [0, 1, 2].map(|part| {
            self.columns[part][first..first + count.next_multiple_of(LANES)].as_chunks::<LANES>().0
        });
        let mut left = count as f64;
        for ((x, y), t) in x.iter().zip(y).zip(t) {
            for lane in 0..LANES {
                let (a, u) = (
                    t0 - t[lane],
                    (x0 - x[lane]) * (x0 - x[lane]) + (y0 - y[lane]) * (y0 - y[lane]),
                );
                let w = exp(-a - u);
                let w = if (lane as f64) < left { w } else { 0.0 };
                let (wa, wu) = (w * a, w * u);
                for (sum, term) in sums.iter_mut().zip([w, wa, wu, wa * a, wa * u, wu * u]) {
                    sum[lane] += term;
                }
            }
            left -= LANES as f64;
        }
    }

    /// The sums for some events of one cell. Each of the `sources` is a cell and its longest lag.
    #[inline(always)]
    fn sums(&self, events: std::ops::Range<usize>, sources: &[(usize, f64)]) -> Vec<[f64; 6]> {
        let times = &self.columns[2];
        let mut runs: Vec<[usize; 2]> = Vec::with_capacity(sources.len());
        for &(cell, lag) in sources {
            let own = &times[self.starts[cell]..self.starts[cell + 1]];
            runs.push(
                [self.starts[cell] + own.partition_point(|&time| time < times[events.start] - lag);
                    2],
            );
        }
        let mut results = Vec::with_capacity(events.len());
        for event in events {
            let mut sums = [[0.0; LANES]; 6];
            for (&(cell, lag), [first, end]) in sources.iter().zip(&mut runs) {
                while *end < self.starts[cell + 1] && times[*end] < times[event] {
                    *end += 1;
                }
                while *first < *end && times[*first] < times[event] - lag {
                    *first += 1;
                }
                if first < end {
                    self.add_run(event, *first, *end - *first, &mut sums);
                }
            }
            results.push(sums.map(|lanes| lanes.iter().sum()));
        }
        results
    }
}

impl Events {
    /// The excitation at each event by strictly earlier ones, down to exp(-`cut`) of the peak.
    pub(super) fn excitation(
        &self,
        trigger: &Trigger,
        cut: f64,
        monitor: &Monitor,
    ) -> Result<Vec<Curved>> {
        let (frame, reach) = (self.window.frame(), trigger.space_scale * (2.0 * cut).sqrt());
        let most = (self.times.len() as f64 / 8.0).max(1.0);
        let side = (reach / 2.0).max((frame.area() / most).sqrt()).max(frame.diagonal() / most);
        let grid = Grid::over(frame, frame.sides().map(|length| ((length / side) as usize).max(1)));
        let (sorted, spans) =
            (Sorted::new(self, &grid, trigger), grid.steps().map(|step| ceil_count(reach / step)));
        let of_cell = |cell: usize| {
            let near = |side: usize, own: usize, count: usize| {
                let gap = move |other: usize| {
                    own.abs_diff(other).saturating_sub(1) as f64 * grid.steps()[side] / reach
                };
                (own.saturating_sub(spans[side])..count.min(own + spans[side] + 1))
                    .map(move |other| (other, gap(other).powi(2)))
            };
            let rows = near(1, cell / grid.x.count, grid.y.count);
            let cells = rows.flat_map(|(row, rise)| {
                near(0, cell % grid.x.count, grid.x.count).map(move |(column, run)| {
                    (row * grid.x.count + column, cut * (1.0 - rise - run))
                })
            });
            let sources: Vec<(usize, f64)> = cells.filter(|own| own.1 > 0.0).collect();
            let (sorted, end) = (&sorted, sorted.starts[cell + 1]);
            (sorted.starts[cell]..end).into_par_iter().step_by(256).map(move |first| {
                monitor.check()?;
                Ok(vectorised(
                    #[inline(always)]
                    || sorted.sums(first..end.min(first + 256), &sources),
                ))
            })
        };
        let sums: Vec<Vec<[f64; 6]>> =
            (0..grid.size()).into_par_iter().flat_map(of_cell).collect::<Result<_>>()?;
        let peak = trigger.branching / (TAU * trigger.space_scale.powi(2) * trigger.time_scale);
        let mut excitation = vec![Curved::default(); self.times.len()];
        for (&event, sums) in sorted.order.iter().zip(sums.iter().flatten()) {
            let [w, a, u, aa, au, uu] = sums.map(|sum| peak * sum);
            let bends = [aa - 3.0 * a + w, 2.0 * (au - a - u + w), 4.0 * (uu - 3.0 * u + w)];
            excitation[event] = Curved { value: w, slopes: [a - w, 2.0 * (u - w)], bends };
        }
        Ok(excitation)
    }

    /// For each event, the share of its offspring that fall in the window, with its derivatives.
    pub(super) fn masses(&self, space_scale: f64, monitor: &Monitor) -> Result<Vec<[f64; 3]>> {
        let mass = |&place: &Point| {
            monitor.check().map(|()| gaussian_mass(&self.window, place, space_scale))
        };
        self.places.par_iter().map(mass).collect()
    }

    /// The expected number of offspring in the window and the period.
    pub(super) fn offspring(&self, trigger: &Trigger, masses: &[[f64; 3]]) -> Curved {
        let mut sums = [0.0; 6];
        for ([mass, slope, bend], left) in masses.iter().zip(&self.left) {
            let a = left / trigger.time_scale;
            let (born, rate) =
                if a > 2.0 * CUT { (1.0, 0.0) } else { (-(-a).exp_m1(), -a * (-a).exp()) };
            let terms = [
                born * mass,
                rate * mass,
                born * slope,
                rate * (a - 1.0) * mass,
                rate * slope,
                born * bend,
            ];
            crate::linalg::add_scaled(&mut sums, trigger.branching, &terms);
        }
        Curved { value: sums[0], slopes: [sums[1], sums[2]], bends: [sums[3], sums[4], sums[5]] }
    }

    /// For each event of one sequence: the excitation there, its own expected offspring in the
    /// window over all time, and the offspring of all events expected by then.
    pub fn describe(&self, trigger: &Trigger, monitor: &Monitor) -> Result<[Vec<f64>; 3]> {
        let excitation =
            self.excitation(trigger, CUT, monitor)?.iter().map(|own| own.value).collect();
        let broods: Vec<f64> = self
            .masses(trigger.space_scale, monitor)?
            .iter()
            .map(|own| trigger.branching * own[0])
            .collect();
        let (mut due, mut born, mut before) = (0.0, 0.0, f64::NEG_INFINITY);
        let by_then = self.times.iter().zip(&broods).map(|(&time, brood)| {
            let since = -due * ((before - time) / trigger.time_scale).exp_m1();
            (due, born, before) = (due - since + brood, born + since, time);
            born
        });
        let by_then = by_then.collect();
        Ok([excitation, broods, by_then])
    }
}
