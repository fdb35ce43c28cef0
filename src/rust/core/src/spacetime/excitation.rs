//! What earlier events add to the intensity at each event, and to its integral.
//!
//! Events are sorted into cells by place, and within each by time, so that the ones that matter to
//! an event are a few contiguous runs. Work grows with those, not with all pairs.

use std::f64::consts::{SQRT_2, TAU};
use std::ops::Range;

use rayon::prelude::*;

use super::derivatives::Derivatives;
use super::events::Events;
use super::sites::Spot;
use super::trigger::Trigger;
use crate::Result;
use crate::geometry::{Grid, ceil_count};
use crate::runtime::Monitor;
use crate::vector_math::{exp, vectorised};

/// Pairs whose kernel is below exp(-CUT) of its peak may be left out; they hold 4e-8 of it.
pub const CUT: f64 = 20.0;
/// Cells in parts make over a hundred times as many pairs. This cut loses 2e-4 of the kernel, which
/// is far less than their own error.
const CUT_IN_PARTS: f64 = 11.0;
const LANES: usize = 4;

/// Over some earlier spots, the sums of w, wa, wg, wa², wag and wh. Here w is the kernel, a the
/// scaled lag, and wg and wh are the first two derivatives of w in log σ.
type KernelSums = [[f64; LANES]; 6];

/// Spots by cell, in units of the kernel's scales: x, y, time, variance and weight. Padding lets a
/// run end on a whole lane.
struct Sorted {
    columns: [Vec<f64>; 5],
    /// The event of each.
    events: Vec<usize>,
    starts: Vec<usize>,
    /// The length of a step of the times.
    step: f64,
}

impl Sorted {
    fn new(events: &Events, grid: &Grid, trigger: &Trigger) -> Self {
        let cells: Vec<usize> = events.spots.iter().map(|spot| grid.locate(spot.place)).collect();
        let (mut starts, mut order) = (vec![0; grid.size() + 2], vec![0; cells.len()]);
        cells.iter().for_each(|&cell| starts[cell + 2] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        for (spot, &cell) in cells.iter().enumerate() {
            order[starts[cell + 1]] = spot;
            starts[cell + 1] += 1;
        }
        let (spots, unit) = (|| order.iter().map(|&spot| &events.spots[spot]), trigger.space_scale);
        let column =
            |value: &dyn Fn(&Spot) -> f64| spots().map(value).chain([0.0; LANES]).collect();
        Self {
            columns: [
                column(&|spot| spot.place[0] / (unit * SQRT_2)),
                column(&|spot| spot.place[1] / (unit * SQRT_2)),
                column(&|spot| events.times[spot.event] / trigger.time_scale),
                column(&|spot| spot.variance / (unit * unit)),
                column(&|spot| spot.weight),
            ],
            events: spots().map(|spot| spot.event).collect(),
            starts,
            step: events.resolution / trigger.time_scale,
        }
    }

    /// Adds a run of spots to the sums of one. Lags are counted from the end of a step.
    #[inline(always)]
    fn add_run<const BLURRED: bool>(&self, spot: usize, run: Range<usize>, sums: &mut KernelSums) {
        let [x0, y0, t0, v0, _] = self.columns.each_ref().map(|column| column[spot]);
        let [x, y, t, v, weights] = self.columns.each_ref().map(|column| {
            pulp::as_arrays::<LANES, _>(&column[run.start..][..run.len().next_multiple_of(LANES)]).0
        });
        let mut left = run.len() as f64;
        for ((((x, y), t), v), weights) in x.iter().zip(y).zip(t).zip(v).zip(weights) {
            for lane in 0..LANES {
                let lag = t0 - self.step - t[lane];
                let a = if lag > 0.0 { lag } else { 0.0 };
                // The share of the variance that is the kernel's own.
                let kernel_share = if BLURRED { (1.0 + v0 + v[lane]).recip() } else { 1.0 };
                let u = kernel_share
                    * ((x0 - x[lane]) * (x0 - x[lane]) + (y0 - y[lane]) * (y0 - y[lane]));
                let w = exp(-a - u) * if BLURRED { kernel_share * weights[lane] } else { 1.0 };
                let w = if (lane as f64) < left { w } else { 0.0 };
                let g = 2.0 * kernel_share * (u - 1.0);
                let h =
                    g * (g + 2.0 * (1.0 - kernel_share)) - 4.0 * kernel_share * kernel_share * u;
                let (wa, wg) = (w * a, w * g);
                for (sum, term) in sums.iter_mut().zip([w, wa, wg, wa * a, wa * g, w * h]) {
                    sum[lane] += term;
                }
            }
            left -= LANES as f64;
        }
    }

    /// For some spots of one cell, the kernel's sums over earlier steps and over the same one. Each
    /// of the `sources` is a cell and its longest lag.
    #[inline(always)]
    fn sums<const BLURRED: bool>(
        &self,
        spots: Range<usize>,
        sources: &[(usize, f64)],
    ) -> Vec<[Derivatives; 2]> {
        let times = &self.columns[2];
        let mut runs: Vec<[usize; 3]> = Vec::with_capacity(sources.len());
        for &(cell, lag) in sources {
            let cell_times = &times[self.starts[cell]..self.starts[cell + 1]];
            let earliest = times[spots.start] - self.step - lag;
            runs.push([self.starts[cell] + cell_times.partition_point(|&time| time < earliest); 3]);
        }
        let mut results = Vec::with_capacity(spots.len());
        for spot in spots {
            let mut sums = [KernelSums::default(); 2];
            for (&(cell, lag), [first, same, end]) in sources.iter().zip(&mut runs) {
                while *end < self.starts[cell + 1] && self.events[*end] < self.events[spot] {
                    *end += 1;
                }
                while *same < *end && times[*same] < times[spot] {
                    *same += 1;
                }
                while *first < *same && times[*first] < times[spot] - self.step - lag {
                    *first += 1;
                }
                if first < same {
                    self.add_run::<BLURRED>(spot, *first..*same, &mut sums[0]);
                }
                if same < end && self.step > 0.0 {
                    self.add_run::<BLURRED>(spot, *same..*end, &mut sums[1]);
                }
            }
            results.push(sums.map(|sums| {
                let [w, a, g, aa, ag, h] =
                    sums.map(|lanes| self.columns[4][spot] * lanes.iter().sum::<f64>());
                Derivatives { value: w, first: [a, g], second: [aa - a, ag, h] }
            }));
        }
        results
    }
}

impl Events {
    /// The excitation at each event by earlier ones, down to exp(-`cut`) of the peak.
    pub(super) fn excitation(
        &self,
        trigger: &Trigger,
        cut: f64,
        monitor: &Monitor,
    ) -> Result<Vec<Derivatives>> {
        let cut = if self.is_in_parts() { cut.min(CUT_IN_PARTS) } else { cut };
        let widest = self.spots.iter().map(|spot| spot.variance).fold(0.0, f64::max);
        // Two typical cells get the whole cut, and two of all but the very widest a quarter of it.
        let blur = (widest > 0.0).then(|| (2.0 * self.blur(0.5)).max(self.blur(0.99) / 2.0));
        let variance = trigger.space_scale.powi(2) + blur.unwrap_or(0.0);
        let (frame, reach) = (self.window.frame(), (2.0 * cut * variance).sqrt());
        let most = (self.times.len() as f64 / 8.0).max(1.0);
        let side = (reach / 2.0).max((frame.area() / most).sqrt()).max(frame.diagonal() / most);
        let grid = Grid::over(frame, frame.sides().map(|length| ((length / side) as usize).max(1)));
        let (sorted, spans) =
            (Sorted::new(self, &grid, trigger), grid.steps().map(|step| ceil_count(reach / step)));
        let of_cell = |cell: usize| {
            let near = |side: usize, here: usize, count: usize| {
                let gap = move |other: usize| {
                    here.abs_diff(other).saturating_sub(1) as f64 * grid.steps()[side] / reach
                };
                (here.saturating_sub(spans[side])..count.min(here + spans[side] + 1))
                    .map(move |other| (other, gap(other).powi(2)))
            };
            let rows = near(1, cell / grid.x.count, grid.y.count);
            let cells = rows.flat_map(|(row, rise)| {
                near(0, cell % grid.x.count, grid.x.count).map(move |(column, run)| {
                    (row * grid.x.count + column, cut * (1.0 - rise - run))
                })
            });
            let sources: Vec<(usize, f64)> = cells.filter(|source| source.1 > 0.0).collect();
            let (sorted, end) = (&sorted, sorted.starts[cell + 1]);
            (sorted.starts[cell]..end).into_par_iter().step_by(256).map(move |first| {
                monitor.check()?;
                Ok(vectorised(
                    #[inline(always)]
                    || match widest > 0.0 {
                        true => sorted.sums::<true>(first..end.min(first + 256), &sources),
                        false => sorted.sums::<false>(first..end.min(first + 256), &sources),
                    },
                ))
            })
        };
        let sums: Vec<Vec<[Derivatives; 2]>> =
            (0..grid.size()).into_par_iter().flat_map(of_cell).collect::<Result<_>>()?;
        // The spots' sums leave out the kernel's height, whose part in σ is in their derivatives.
        let branching = trigger.branching / (TAU * trigger.space_scale.powi(2));
        let factors = Trigger { branching, ..*trigger }.step_factors(self.resolution);
        let mut excitation = vec![Derivatives::default(); self.times.len()];
        for (&event, sums) in sorted.events.iter().zip(sums.iter().flatten()) {
            sums.iter()
                .zip(&factors)
                .for_each(|(sum, factor)| excitation[event].add_product(sum, factor));
        }
        Ok(excitation)
    }

    /// For each event of one sequence: the excitation there, its own expected offspring in the
    /// window over all time, and the offspring of all events expected by then. `times` are those
    /// within the steps.
    pub fn describe(
        &self,
        times: &[f64],
        trigger: &Trigger,
        monitor: &Monitor,
    ) -> Result<[Vec<f64>; 3]> {
        let excitation =
            self.excitation(trigger, CUT, monitor)?.iter().map(|excited| excited.value).collect();
        let broods: Vec<f64> = self
            .masses(trigger.space_scale, monitor)?
            .iter()
            .map(|mass| trigger.branching * mass[0])
            .collect();
        let (mut due, mut born, mut before) = (0.0, 0.0, f64::NEG_INFINITY);
        let by_then = times.iter().zip(&broods).map(|(&time, brood)| {
            let since = -due * ((before - time) / trigger.time_scale).exp_m1();
            (due, born, before) = (due - since + brood, born + since, time);
            born
        });
        let by_then = by_then.collect();
        Ok([excitation, broods, by_then])
    }
}
