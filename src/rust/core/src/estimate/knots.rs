//! Where the knots go.

use super::fitter::Fitter;
use crate::geometry::{Frame, Grid, ceil_count};
use crate::model::activity::{Basis, Spline};
use crate::optimise::Smoothing;
use crate::{Error, Result};

const POINTS_PER_KNOT_CELL: f64 = 20.0;
const KNOT_CELLS: [f64; 2] = [36.0, 1024.0];
/// Knots are halved down to this many points a cell, and up to this many cells. Anything finer is
/// left to the details.
const FEWEST_PER_CELL: f64 = 2.5;
const MOST_CELLS: f64 = 1300.0;
/// The knots along a side limit the fit once its λ is below this share of a cell's points.
const SLACK_PENALTY: f64 = 0.01;
const MAX_INTERVALS: usize = 1200;
/// The operations in one factorisation; a square frame reaches this at 160 knots a side.
const MAX_OPERATIONS: f64 = 6.5e9;

/// Whether a spline is within the limits on time and memory.
fn affordable(spline: &Spline) -> bool {
    let [columns, rows] = spline.shape();
    let bandwidth = 3.0 * columns.min(rows) as f64;
    columns.max(rows) <= MAX_INTERVALS + 3
        && spline.size() as f64 * bandwidth * bandwidth <= MAX_OPERATIONS
}

fn counts(frame: &Frame, spacing: f64) -> [usize; 2] {
    frame.sides().map(|side| ceil_count((side / spacing).min(1e9)))
}

/// Knots at most `spacing` apart.
pub fn with_spacing(frame: &Frame, spacing: f64) -> Result<Spline> {
    let [across, up] = counts(frame, spacing);
    let spline = Spline { knots: Grid::over(frame, [across, up]) };
    affordable(&spline).then_some(spline).ok_or_else(|| {
        Error::TooLarge(format!(
            "A spline of {across} by {up} knots is too large; a square window may have 160 by 160."
        ))
    })
}

/// The knots to start from: as many as the points could plausibly inform.
pub fn for_points(frame: &Frame, points: usize) -> Spline {
    let cells = (points as f64 / POINTS_PER_KNOT_CELL).clamp(KNOT_CELLS[0], KNOT_CELLS[1]);
    let spacing = (frame.area() / cells).sqrt();
    let most = (cells as usize).min(MAX_INTERVALS / 4);
    Spline { knots: Grid::over(frame, counts(frame, spacing).map(|count| count.min(most))) }
}

/// The knots halved along each side where the penalty hardly acts, as far as that is affordable,
/// with the smoothing of the same integral of squared curvature; `None` if no side qualifies.
/// `counts` holds the points of each surface in each cell.
fn halved(
    spline: &Spline,
    smoothing: Smoothing,
    counts: &[Vec<f64>],
) -> Option<(Spline, Smoothing)> {
    let moment = |power: i32| counts.iter().flatten().map(|count| count.powi(power)).sum::<f64>();
    let (points, around_a_point) = (moment(1) / counts.len() as f64, moment(2) / moment(1));
    let most = (points / FEWEST_PER_CELL).min(MOST_CELLS / (counts.len() as f64).sqrt());
    let (mut knots, mut halved) = (spline.knots, smoothing);
    for side in if smoothing[0] < smoothing[1] { [0, 1] } else { [1, 0] } {
        let is_slack = smoothing[side] < SLACK_PENALTY * around_a_point;
        if is_slack
            && 2.0 * knots.size() as f64 <= most
            && 2 * knots.axes()[side].count <= MAX_INTERVALS
        {
            knots = knots.split([2 - side, 1 + side]);
            (halved[side], halved[1 - side]) = (8.0 * halved[side], halved[1 - side] / 2.0);
        }
    }
    (knots != spline.knots).then_some((Spline { knots }, halved))
}

/// Fits without interaction, and halves the knots for as long as they limit the fit.
pub fn refine(fitter: &mut Fitter) -> Result<()> {
    let (data, marks) = (fitter.data, &fitter.settings.marks);
    loop {
        fitter.fit_quadrature()?;
        let (spline, estimate) = (fitter.bases[0].spline, &mut fitter.estimate);
        let mut counts = vec![vec![0.0; spline.knots.size()]; marks.len()];
        for (counts, &mark) in counts.iter_mut().zip(marks) {
            let points = data
                .patterns()
                .flat_map(|pattern| pattern.used_of(mark).map(|at| pattern.points[at]));
            points.for_each(|point| counts[spline.knots.locate(point)] += 1.0);
        }
        let resolves = |(finer, _): &(Spline, _)| {
            let (knots, cells) = (finer.knots.steps(), data.strata[0].raster.steps());
            !data.on_lattice || (0..2).all(|side| knots[side] > 0.75 * cells[side])
        };
        let Some((finer, smoothing)) =
            halved(&spline, estimate.smoothing[0], &counts).filter(resolves)
        else {
            return Ok(());
        };
        let (smooths, linear) = estimate.trend.split_at(marks.len() * spline.size());
        let (basis, peaks) = (&fitter.bases[0], finer.peaks());
        let values = smooths.chunks(spline.size()).flat_map(|smooth| {
            (0..finer.size()).map(move |index| basis.value(smooth, peaks.centre(index)))
        });
        (estimate.trend, estimate.smoothing[0]) =
            (values.chain(linear.iter().copied()).collect(), smoothing);
        fitter.bases.fill(Basis::new(finer, Vec::new()));
    }
}
