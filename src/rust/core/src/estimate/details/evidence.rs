//! What the points say of one detail.
//!
//! Its score is its sum over the points less the sum that the fit expects. The variance of that is
//! the Poisson one, half way between the observed and the expected so that the test is close to the
//! likelihood ratio's, times a dispersion between patterns. So a cluster that only one pattern has
//! is no sharp peak of the activity that they share, and nor are many points at one address, or one
//! person who stays far longer than the others.

use crate::estimate::repetition::stay_lengths;
use crate::geometry::{Frame, Grid, Point};
use crate::model::activity::{Bump, Detail, Mesh, product_at};
use crate::quadrature::{Data, Pattern};

/// The most times that the knots are halved.
const DEEPEST: u8 = 12;
/// Different points seldom hold one place for so many patterns in a row.
const LONG_STAY: f64 = 8.0;

/// The points of a pattern that lie at one place.
#[derive(Debug, Clone, Copy)]
struct Coincident {
    place: Point,
    pattern: u32,
    count: f32,
    /// The length of a long stay over the mean length; otherwise one.
    stay: f32,
}

/// The points of one type, by the cell of the knots that holds them.
pub struct Points {
    knots: Grid,
    by_cell: Vec<Vec<Coincident>>,
    /// The number of points in each pattern.
    counts: Vec<f64>,
    /// The strata, those with the same frame together: it, and the sums of the counts and of their
    /// squares.
    frames: Vec<(Frame, [f64; 2])>,
    repetition: f64,
    /// The most times that the knots may be halved along each side.
    pub deepest: [u8; 2],
}

/// The evidence for a detail.
#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    pub slope: f64,
    /// The sum of its squares: expected, and observed.
    pub squares: [f64; 2],
    /// The sum of squares between patterns, and what that would be without dispersion.
    pub between: [f64; 2],
    pub dispersion: f64,
}

impl Evidence {
    /// Twice the log Bayes factor, from the `slope` and the `information` that other terms leave.
    pub fn score(&self, slope: f64, information: f64, ridge: f64) -> f64 {
        let [expected, observed] = self.squares;
        let variance = (information / expected.max(1e-300)).min(1.0) * (expected + observed) / 2.0;
        let variance = self.dispersion * variance;
        slope * slope / (variance + ridge) - (variance / ridge).ln_1p()
    }
}

/// The sum of a detail over each pattern's points, and the patterns where that is not zero.
pub struct Tallies(Vec<f64>, Vec<usize>);

impl Points {
    pub fn new(data: &Data, mark: u8, knots: Grid) -> Self {
        let (mut by_cell, mut counts) = (vec![Vec::new(); knots.size()], Vec::new());
        let mut frames: Vec<(Frame, [f64; 2])> = Vec::new();
        let of_pattern = |pattern: &Pattern| {
            let mut places: Vec<Point> = pattern.used_of(mark).map(|i| pattern.points[i]).collect();
            places.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
            places
        };
        let sorted: Vec<Vec<Point>> = data.patterns().map(of_pattern).collect();
        let stays = (sorted.len() as f64 >= LONG_STAY).then(|| stay_lengths(&sorted));
        for stratum in &data.strata {
            if frames.last().is_none_or(|(frame, _)| frame != stratum.domain.frame()) {
                frames.push((*stratum.domain.frame(), [0.0; 2]));
            }
            for places in &sorted[counts.len()..][..stratum.patterns.len()] {
                let mut first = 0;
                for tied in places.chunk_by(|a, b| a == b) {
                    let length = stays.as_ref().map(|stays| stays[counts.len()][first]);
                    let length = length.filter(|&length| length >= LONG_STAY).unwrap_or(1.0);
                    by_cell[knots.locate(tied[0])].push(Coincident {
                        place: tied[0],
                        pattern: counts.len() as u32,
                        count: tied.len() as f32,
                        stay: (length / data.repetition).max(1.0) as f32,
                    });
                    first += tied.len();
                }
                let (count, last) = (places.len() as f64, frames.len() - 1);
                frames[last].1 = [frames[last].1[0] + count, frames[last].1[1] + count * count];
                counts.push(count);
            }
        }
        // Knots closer than the step to which coordinates were rounded would fit the rounding.
        let deepest = [0, 1].map(|side| {
            let mut along: Vec<f64> =
                by_cell.iter().flatten().map(|tied| tied.place[side]).collect();
            along.sort_unstable_by(f64::total_cmp);
            let gaps = along.windows(2).map(|pair| (pair[1] - pair[0]) / knots.steps()[side]);
            let mut gaps: Vec<f64> = gaps.filter(|&gap| gap > 1e-9).collect();
            gaps.sort_unstable_by(f64::total_cmp);
            // Where most coordinates are tied, a few that were not rounded do not count.
            let rank = if 2 * gaps.len() < along.len() { gaps.len() / 2 } else { 0 };
            let step = gaps.get(rank).map_or(1.0, |gap| gap.min(1.0));
            ((1e-6 - step.log2()) as u8).min(DEEPEST)
        });
        Self { knots, by_cell, counts, frames, repetition: data.repetition, deepest }
    }

    pub fn count(&self) -> f64 {
        self.counts.iter().sum()
    }

    pub fn tallies(&self) -> Tallies {
        Tallies(vec![0.0; self.counts.len()], Vec::new())
    }

    /// The evidence for a detail, given the counts that the fit expects on some meshes.
    pub fn evidence(
        &self,
        detail: Detail,
        meshes: &[(&Mesh, &[f64])],
        tallies: &mut Tallies,
    ) -> Evidence {
        let (bumps, Tallies(sums, seen)) = (detail.bumps(&self.knots), tallies);
        let (mut observed, mut squares, mut repeated) = (0.0, 0.0, 0.0);
        let spans = [bumps[0].intervals(&self.knots.x), bumps[1].intervals(&self.knots.y)];
        for tied in self.knots.cells_in(spans).flat_map(|cell| &self.by_cell[cell]) {
            let value = f64::from(tied.count) * product_at(&bumps, tied.place);
            if value > 0.0 {
                let sum = &mut sums[tied.pattern as usize];
                seen.extend((*sum == 0.0).then_some(tied.pattern as usize));
                (*sum, observed, squares) =
                    (*sum + value, observed + value, squares + value * value);
                repeated += f64::from(tied.stay) * value * value;
            }
        }
        // The patterns that can have points here should share the sum by their counts.
        let reaches = |frame: &Frame| {
            (0..2).all(|side| {
                let Bump { centre, spacing } = bumps[side];
                frame.low[side] < centre + 2.0 * spacing
                    && centre - 2.0 * spacing < frame.high[side]
            })
        };
        let [total, concentration] = (self.frames.iter().filter(|(frame, _)| reaches(frame)))
            .fold([1e-300, 0.0], |sum, (_, counts)| [sum[0] + counts[0], sum[1] + counts[1]]);
        let concentration = concentration / total / total;
        let mut between = observed * observed * concentration;
        for pattern in seen.drain(..) {
            let sum = std::mem::take(&mut sums[pattern]);
            between += sum * (sum - 2.0 * observed * self.counts[pattern] / total);
        }
        let expected: f64 =
            meshes.iter().map(|(mesh, counts)| mesh.integrate(&bumps, counts)).sum();
        Evidence {
            slope: observed - expected,
            squares: [expected * Bump::SQUARE_RATIO.powi(2), repeated],
            between: if concentration < 0.99 {
                [between, squares * (1.0 - concentration)]
            } else {
                [0.0; 2]
            },
            dispersion: self.repetition,
        }
    }
}
