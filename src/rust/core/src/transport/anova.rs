//! The scatter within groups of patterns, from their pairwise distances (Anderson, 2001).

use rayon::prelude::*;

use crate::Result;
use crate::runtime::Monitor;
use crate::slices::take;

/// For each labelling, the sum over groups of the costs between members, over the group's size.
///
/// `costs` holds each item's costs to the later ones, and labels run from zero. For squared
/// Euclidean distances this is the sum of squares about the groups' means.
pub fn within_sums(
    costs: &[f64],
    labellings: &[Vec<usize>],
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let of_labelling = |labels: &Vec<usize>| {
        let (mut groups, mut rest) =
            (vec![[0.0; 2]; labels.iter().max().map_or(0, |last| last + 1)], costs);
        for (item, &label) in labels.iter().enumerate() {
            monitor.check()?;
            let later = &labels[item + 1..];
            let costs_to_later = take(&mut rest, later.len()).iter().zip(later);
            groups[label][0] += costs_to_later
                .map(|(cost, &other)| if other == label { *cost } else { 0.0 })
                .sum::<f64>();
            groups[label][1] += 1.0;
        }
        Ok(groups.iter().map(|[sum, size]| sum / size).sum())
    };
    labellings.par_iter().map(of_labelling).collect()
}
