//! How much of the Hessian each block of patterns holds.

use std::collections::BTreeMap;

use faer::Mat;

use super::pseudolikelihood::Pseudolikelihood;
use super::variance::Errors;
use crate::Result;
use crate::linalg::add_scaled;
use crate::quadrature::{Data, Stratum};
use crate::slices::take;

/// The points whose number decides how much a pattern tells of a parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    /// A covariate of one type, or of all.
    Trend(Option<u8>),
    /// A coefficient between two types, or all points.
    Pairs(Option<[u8; 2]>),
}

/// The patterns that a stratum and a block have in common.
struct Overlap {
    stratum: usize,
    block: usize,
    /// For each parameter, the root of their share of the stratum's information.
    roots: Vec<f64>,
}

pub struct Information {
    /// By stratum, terms (i, j, value) that sum to its negative Hessian.
    hessians: Vec<Vec<(usize, usize, f64)>>,
    overlaps: Vec<Overlap>,
    pub blocks: usize,
    /// The number of blocks that have any.
    pub informative_blocks: usize,
}

impl Subject {
    /// What a pattern with these counts of each type tells, relative to others of its stratum.
    fn weight(self, counts: &[f64], conditional: bool) -> f64 {
        let (count, total) = (|mark: u8| counts[usize::from(mark)], counts.iter().sum::<f64>());
        let pairs = |n: f64| n * (n - 1.0).max(0.0);
        match (self, conditional) {
            (Self::Trend(mark), true) => mark.map_or(total, count),
            (Self::Trend(_), false) => 1.0,
            (Self::Pairs(None), true) => pairs(total),
            (Self::Pairs(None), false) => total,
            (Self::Pairs(Some([a, b])), true) => {
                if a == b {
                    pairs(count(a))
                } else {
                    count(a) * count(b)
                }
            }
            (Self::Pairs(Some([a, b])), false) => count(a) + count(b),
        }
    }
}

fn overlaps(
    data: &Data,
    (index, stratum): (usize, &Stratum),
    blocks: &[usize],
    subjects: &[Subject],
) -> Vec<Overlap> {
    let (mut by_block, mut totals) = (BTreeMap::new(), vec![0.0; subjects.len()]);
    for (pattern, &block) in stratum.patterns.iter().zip(blocks) {
        let mut counts = vec![0.0; data.types];
        pattern.marks[..pattern.used].iter().for_each(|&mark| counts[usize::from(mark)] += 1.0);
        let weights: Vec<f64> =
            subjects.iter().map(|subject| subject.weight(&counts, data.conditional)).collect();
        add_scaled(
            by_block.entry(block).or_insert_with(|| vec![0.0; subjects.len()]),
            1.0,
            &weights,
        );
        add_scaled(&mut totals, 1.0, &weights);
    }
    let roots = |sums: Vec<f64>| {
        sums.iter().zip(&totals).map(|(sum, total)| (sum / total.max(1.0)).sqrt()).collect()
    };
    by_block
        .into_iter()
        .map(|(block, sums)| Overlap { stratum: index, block, roots: roots(sums) })
        .collect()
}

impl Information {
    /// `blocks` holds the block of each pattern, and `subjects` the subject of each parameter.
    pub fn new(
        criterion: &Pseudolikelihood,
        parameters: &[f64],
        errors: &Errors,
        blocks: &[usize],
        subjects: &[Subject],
    ) -> Result<Self> {
        let (data, numbered) = (criterion.trend.data, || {
            errors.directions.iter().map(|(index, _)| *index).enumerate()
        });
        let hessians = if data.strata.len() > 1 {
            criterion.hessians_by_stratum(parameters, &errors.directions)?
        } else {
            let all = numbered().flat_map(|(row, i)| {
                numbered().map(move |(column, j)| (i, j, errors.information[(row, column)]))
            });
            vec![all.filter(|term| term.2 != 0.0).collect()]
        };
        let (mut rest, mut all) = (blocks, Vec::new());
        for (index, stratum) in data.strata.iter().enumerate() {
            let blocks = take(&mut rest, stratum.patterns.len());
            all.extend(overlaps(data, (index, stratum), blocks, subjects));
        }
        let mut informs = vec![false; blocks.iter().max().map_or(0, |last| last + 1)];
        for overlap in &all {
            informs[overlap.block] |=
                subjects.is_empty() || overlap.roots.iter().any(|&root| root > 0.0);
        }
        let informative_blocks = informs.iter().filter(|&&informs| informs).count();
        Ok(Self { hessians, overlaps: all, blocks: informs.len(), informative_blocks })
    }

    /// For each block with the Hessian H, the matrix R H Rᵀ for the given `rows` R.
    pub fn by_block(&self, rows: &Mat<f64>) -> Vec<Mat<f64>> {
        let mut sums = vec![Mat::zeros(rows.nrows(), rows.nrows()); self.blocks];
        let mut product = Mat::<f64>::zeros(rows.nrows(), rows.ncols());
        for Overlap { stratum, block, roots } in &self.overlaps {
            product.fill(0.0);
            for &(i, j, value) in &self.hessians[*stratum] {
                add_scaled(
                    product.col_as_slice_mut(j),
                    value * roots[i] * roots[j],
                    rows.col_as_slice(i),
                );
            }
            sums[*block] += &product * rows.transpose();
        }
        sums
    }
}
