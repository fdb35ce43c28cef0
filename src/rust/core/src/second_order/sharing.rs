//! Tells clusters from a trend that the fit has missed. A trend lies in the same places in every
//! pattern, so it also brings points of different patterns close together. Clusters do not.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::design::Design;
use super::family::Process;
use crate::Result;
use crate::geometry::Point;

/// At most so many pairs of patterns are compared.
const MOST_COMPARISONS: usize = 40;

/// The regression of the pair correlation between a group's patterns on that within them, and its
/// z-score. Both are zero if the process is not clustered, or no two patterns share a shape.
pub fn shared_clustering(
    design: &Design,
    group: usize,
    process: &Process,
    dispersion: f64,
) -> Result<[f64; 2]> {
    let bins = design.bins;
    let fitted: Vec<f64> =
        (0..bins.count).map(|bin| process.correlation(bins.middle(bin))).collect();
    let mut by_shape = BTreeMap::<usize, Vec<&Vec<Point>>>::new();
    for stratum in design.strata.iter().filter(|stratum| stratum.group == group) {
        by_shape.entry(stratum.shape).or_default().extend(&stratum.patterns);
    }
    // Partners lie far apart in the list, since successive snapshots can hold the same people.
    let partners =
        by_shape.iter().filter(|alike| alike.1.len() > 1).flat_map(|(&shape, patterns)| {
            let chances = &design.chances[shape][..bins.count];
            patterns
                .iter()
                .zip(&patterns[patterns.len() / 2..])
                .map(move |(a, b)| ((*a, *b), chances))
        });
    let compared: Vec<_> =
        partners.take(if fitted[0] > 1.0 { MOST_COMPARISONS } else { 0 }).collect();
    let sums = compared.par_iter().map(|&((first, second), chances)| {
        let moment = |power: i32| {
            chances.iter().zip(&fitted).map(|(chance, g)| chance * g.powi(power)).sum::<f64>()
        };
        let mean = moment(1) / moment(0);
        let variance = moment(2) / moment(0) - mean * mean;
        let (mut count, mut score) = (0.0, 0.0);
        for (points, sign) in [(&[&first[..], second].concat(), 1.0), (first, -1.0), (second, -1.0)]
        {
            for ([pairs, _], g) in bins.tally(points, design.monitor)?.iter().zip(&fitted) {
                (count, score) = (count + sign * pairs, score + sign * pairs * (g - mean));
            }
        }
        Ok([score, count * variance / mean, count * variance])
    });
    let sums = sums.collect::<Result<Vec<_>>>()?;
    let [score, if_shared, variance] =
        [0, 1, 2].map(|at| sums.iter().map(|parts| parts[at]).sum::<f64>());
    // The clusters of both patterns inflate the score's variance, by about this much.
    let inflation = (1.0 + dispersion * dispersion) / 2.0;
    Ok(if variance > 0.0 {
        [score / if_shared, score / (inflation * variance).sqrt()]
    } else {
        [0.0; 2]
    })
}
