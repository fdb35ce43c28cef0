//! The candidates for a surface's next details.
//!
//! All details are tried whose knots are halved at most twice. Finer ones are tried within those
//! that show some evidence, and within those that the basis has.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::evidence::{Evidence, Points};
use crate::Result;
use crate::model::activity::{Basis, Detail, Mesh};
use crate::runtime::Monitor;

const FULL_DEPTH: usize = 2;
/// The score from which a detail is looked into, and may enter the pool. It leaves out
/// what the basis explains, and so understates the evidence.
const PROMISING: f64 = 1.5;
/// The most by which the levels along x and y may differ.
const MOST_ELONGATION: u8 = 4;
const POOL_SIZE: usize = 150;
/// Of two details that are more correlated than this, only the better enters the pool.
const ALIKE: f64 = 0.85;

#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub detail: Detail,
    pub evidence: Evidence,
    score: f64,
}

/// The correlation of two details, taken for Gaussians with their variances.
fn correlation(a: Detail, b: Detail) -> f64 {
    let along = |side: usize| {
        let [first, second] = [a, b].map(|detail| 1.0 / f64::from(1u32 << detail.levels[side]));
        let (gap, spread) = (
            f64::from(a.knot[side]) * first - f64::from(b.knot[side]) * second,
            first * first + second * second,
        );
        (2.0 * first * second / spread, gap * gap / spread)
    };
    let (x, y) = (along(0), along(1));
    if x.1 + y.1 > 1.0 { 0.0 } else { (x.0 * y.0).sqrt() * (-1.5 * (x.1 + y.1)).exp() }
}

/// The best candidates, given the counts that the fit expects on some meshes.
pub fn screen(
    basis: &Basis,
    points: &Points,
    meshes: &[(&Mesh, &[f64])],
    ridge: f64,
    monitor: &Monitor,
) -> Result<Vec<Candidate>> {
    let (knots, known) = (&basis.spline.knots, basis.details().iter().collect::<BTreeSet<_>>());
    let depth_of = |detail: &Detail| usize::from(detail.levels[0] + detail.levels[1]);
    let deepest = known.iter().map(|detail| depth_of(detail)).max().unwrap_or(0);
    let all =
        (0..=knots.x.count as u32).flat_map(|x| (0..=knots.y.count as u32).map(move |y| [x, y]));
    let mut open: Vec<Detail> = all.map(|knot| Detail { levels: [0, 0], knot }).collect();
    let mut promising: Vec<Candidate> = Vec::new();
    for depth in 0.. {
        let weigh = |tallies: &mut _, &detail: &Detail| {
            monitor.check().map(|()| points.evidence(detail, meshes, tallies))
        };
        let evidence = open.par_iter().with_min_len(32).map_init(|| points.tallies(), weigh);
        let evidence: Vec<Evidence> = evidence.collect::<Result<_>>()?;
        // An empty place shows no dispersion of its own, so each has at least that of all together.
        let ratio = |[between, within]: [f64; 2]| if within > 0.0 { between / within } else { 1.0 };
        let common =
            ratio([0, 1].map(|part| evidence.iter().map(|tried| tried.between[part]).sum()));
        let mut parents: Vec<Detail> = known
            .iter()
            .map(|&&detail| detail)
            .filter(|detail| depth_of(detail) == depth)
            .collect();
        for (&detail, mut evidence) in open.iter().zip(evidence) {
            evidence.dispersion *= ratio(evidence.between).max(common).max(1.0);
            let score = evidence.score(evidence.slope, evidence.squares[0], ridge);
            if score > PROMISING && !known.contains(&detail) {
                promising.push(Candidate { detail, evidence, score });
            }
            if score > PROMISING
                || (depth < FULL_DEPTH && evidence.squares.iter().sum::<f64>() > 1.0)
            {
                parents.push(detail);
            }
        }
        open = (parents.iter())
            .flat_map(|parent| parent.halves(0, knots).chain(parent.halves(1, knots)))
            .filter(|Detail { levels: [x, y], .. }| {
                *x <= points.deepest[0]
                    && *y <= points.deepest[1]
                    && x.abs_diff(*y) <= MOST_ELONGATION
            })
            .collect();
        open.sort_unstable();
        open.dedup();
        if open.is_empty() && depth >= deepest {
            break;
        }
    }
    promising.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut pool: Vec<Candidate> = Vec::new();
    for candidate in promising {
        if pool.len() < POOL_SIZE
            && pool.iter().all(|other| correlation(other.detail, candidate.detail) < ALIKE)
        {
            pool.push(candidate);
        }
    }
    Ok(pool)
}
