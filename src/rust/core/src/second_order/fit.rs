//! The second step of the two-step estimator (Waagepetersen, 2007), with the range of its pairs.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::composite::{Estimate, Task};
use super::design::{Design, Group, Tally};
use super::family::{Family, Process};
use super::pairs::{DistanceBins, Pairs};
use super::resample::Resampling;
use super::sharing::shared_clustering;
use super::stratum::Stratum;
use crate::optimise::TOLERANCE;
use crate::runtime::Monitor;
use crate::{Error, Result};

/// The range is this multiple of the fitted reach, so that the pairs show the level of g beyond it.
const REACHES: f64 = 1.5;
/// Within the range, a point has at least so many chance neighbours for each in excess.
const CHANCE_NEIGHBOURS: f64 = 4.0;
/// The range is settled once it would change by less than this factor.
const SETTLED: f64 = 1.1;
/// One update finds the range if the family is right. Where points cluster at many scales, each
/// further one would lengthen it, and small changes of the data would decide where that ends.
const UPDATES: usize = 2;
/// The observed pair correlation is reported in so many classes of distance.
const CLASSES: usize = 24;

/// What to fit.
pub struct Settings {
    /// The family.
    pub family: &'static dyn Family,
    /// For each group, the parameters that are known, and NaN for the others.
    pub given: Vec<Vec<f64>>,
    /// The shortest range, the first to try, and the longest.
    pub ranges: [f64; 3],
    /// How to find the errors, if they are wanted.
    pub resampling: Option<Resampling>,
}

/// The fit to one group.
pub struct GroupFit {
    /// The nearest process that exists.
    pub process: Process,
    /// What the pairs alone gave.
    pub estimate: Estimate,
    /// The ratio of the variance of a count to its mean, in a region much wider than the range.
    pub dispersion: f64,
    /// The ratio of the pairs within the range to those that the fit implies, but for any atom.
    pub surplus: f64,
    /// Distances, with the pair correlation that the data show there.
    pub observed: Vec<[f64; 2]>,
    /// The share of the clustering that lies in the same places in different patterns, and its
    /// z-score.
    pub shared: [f64; 2],
}

/// A fit.
pub struct Fit {
    /// Each group's.
    pub groups: Vec<GroupFit>,
    /// The range of the pairs, which all groups share.
    pub range: f64,
    /// Vectors whose outer products sum to the covariance of the trend's scaled coefficients and of
    /// the logarithms of each group's parameters. There are none if the process is too large to
    /// draw.
    pub errors: Vec<Vec<f64>>,
    /// Each group's degrees of freedom.
    pub df: Vec<f64>,
}

/// The fits of all groups to the pairs in some bins.
fn fit_groups<'a>(
    design: &Design,
    blocks: &[Tally],
    settings: &'a Settings,
) -> Result<Vec<Group<'a>>> {
    let of_group = |(index, given): (usize, &'a Vec<f64>)| {
        let mut pairs = Pairs::none(design.bins);
        for block in blocks.iter().filter_map(|block| block.pairs.get(&index)) {
            pairs.add(1.0, block);
        }
        let members = (0..).zip(design.strata).filter(|(_, stratum)| stratum.group == index);
        let (peak, intensity) = members
            .map(|(number, stratum)| (number, stratum.activity.largest()))
            .fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        let (family, monitor) = (settings.family, design.monitor);
        let estimate = family.estimate(&Task {
            pairs: &pairs,
            intensity,
            given,
            start: None,
            tolerance: TOLERANCE,
            monitor,
        })?;
        let mut process = Process { family, parameters: estimate.parameters.clone(), intensity };
        family.make_valid(&mut process.parameters, intensity);
        Ok(Group { process, estimate, given, pairs, peak })
    };
    settings.given.par_iter().enumerate().map(of_group).collect()
}

fn wanted_range(group: &Group) -> f64 {
    let excess = group.process.excess(&group.pairs.bins).abs();
    (REACHES * group.process.reach()).max((CHANCE_NEIGHBOURS * excess / PI).sqrt())
}

/// The ratio of the pairs to their exposure in classes of distance, times a `level`.
fn observed_correlation(pairs: &Pairs, level: f64) -> Vec<[f64; 2]> {
    let (bins, mut sums) = (pairs.bins, [[0.0; 3]; CLASSES]);
    for (bin, (&count, &exposure)) in pairs.counts.iter().zip(&pairs.exposure).enumerate() {
        let distance = bins.middle(bin);
        let class = &mut sums[(distance / bins.range() * CLASSES as f64) as usize];
        *class = [class[0] + exposure * distance, class[1] + count, class[2] + exposure];
    }
    let point = |[moment, count, exposure]: [f64; 3]| [moment / exposure, level * count / exposure];
    sums.into_iter().filter(|class| class[2] > 0.0).map(point).collect()
}

fn summarise(design: &Design, index: usize, group: Group) -> Result<GroupFit> {
    // The number of points, and twice the number of pairs: as seen, and as the trend alone implies.
    let (mut points, mut seen, mut implied) = (0.0, 0.0, 0.0);
    for stratum in design.strata.iter().filter(|stratum| stratum.group == index) {
        for count in stratum.patterns.iter().map(|pattern| pattern.len() as f64) {
            (points, seen) = (points + count, seen + count * (count - 1.0));
            implied += stratum.activity.total().powi(2);
        }
    }
    let (bins, pairs, process) = (design.bins, &group.pairs, group.process);
    let typical_intensity = 2.0 * pairs.exposure[0] / bins.area(0) / points;
    let dispersion = 1.0 + typical_intensity * process.excess(&bins);
    let fitted = |bin: usize| pairs.exposure[bin] * process.correlation(bins.middle(bin));
    Ok(GroupFit {
        shared: shared_clustering(design, index, &process, dispersion)?,
        surplus: pairs.total() / (0..bins.count).map(fitted).sum::<f64>(),
        observed: observed_correlation(pairs, seen / implied),
        process,
        estimate: group.estimate,
        dispersion,
    })
}

/// Fits each group, and then again with the range that the fits ask for.
pub fn fit(strata: &[Stratum], settings: &Settings, monitor: &Monitor) -> Result<Fit> {
    let expected = &strata.par_iter().map(Stratum::expectations).collect::<Vec<_>>();
    let count_pairs = |range: f64| {
        let bins = DistanceBins::up_to(range);
        let of_shape = |(index, stratum): (usize, &Stratum)| match stratum.shape == index {
            true => stratum.chances(&bins),
            false => Vec::new(),
        };
        let chances = strata.par_iter().enumerate().map(of_shape).collect();
        let design = Design { strata, expected, chances, bins, monitor };
        design.tally_blocks().map(|blocks| (design, blocks))
    };
    let [shortest, first, longest] = settings.ranges;
    let (mut design, mut blocks) = count_pairs(first)?;
    let mut counted = design.bins;
    let mut groups = fit_groups(&design, &blocks, settings)?;
    for _ in 0..UPDATES {
        let range = groups.iter().map(wanted_range).fold(shortest, f64::max).min(longest);
        if (range / design.bins.range()).ln().abs() < SETTLED.ln() {
            break;
        }
        if range > counted.range() {
            (design, blocks) = count_pairs(range)?;
            counted = design.bins;
        }
        design.bins = counted.cut(range);
        groups = fit_groups(&design, &blocks, settings)?;
    }
    if groups.iter().any(|group| group.pairs.total() == 0.0) {
        return Err(Error::Invalid(format!(
            "No two points of a pattern lie within {:.3e} of each other, in the data or in one of \
             its groups. Give a larger `range`.",
            design.bins.range()
        )));
    }
    let (errors, df) = match settings.resampling {
        None => Default::default(),
        Some(Resampling::Jackknife) => design.jackknife(&groups, &blocks)?,
        Some(Resampling::Bootstrap(count)) => match design.bootstrap(&groups, count) {
            Err(Error::TooLarge(_)) => Default::default(),
            errors => (errors?, vec![count as f64 - 1.0; groups.len()]),
        },
    };
    let groups = (0..).zip(groups).map(|(index, group)| summarise(&design, index, group));
    Ok(Fit { groups: groups.collect::<Result<_>>()?, range: design.bins.range(), errors, df })
}
