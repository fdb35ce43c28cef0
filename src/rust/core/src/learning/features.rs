//! The points of many patterns, pooled and held column by column.

use rand::RngExt;

use crate::runtime::Stream;

/// Some points, with the pattern that each belongs to.
#[derive(Debug, Clone, Default)]
pub struct Points {
    pub columns: Vec<Vec<f64>>,
    pub owners: Vec<u32>,
}

impl Points {
    pub fn count(&self) -> usize {
        self.owners.len()
    }

    pub fn row(&self, row: usize) -> Vec<f64> {
        self.columns.iter().map(|column| column[row]).collect()
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let columns =
            self.columns.iter().map(|column| rows.iter().map(|&row| column[row]).collect());
        Self {
            columns: columns.collect(),
            owners: rows.iter().map(|&row| self.owners[row]).collect(),
        }
    }

    /// The number of the nearest of some seeds that are drawn far apart (Arthur and Vassilvitskii,
    /// 2007), for each point. `weights` go by owner.
    pub fn seed_labels(&self, weights: &[f64], seeds: usize, rng: &mut Stream) -> Vec<usize> {
        let (mut labels, mut nearest) = (vec![0; self.count()], vec![f64::INFINITY; self.count()]);
        for seed in 0..seeds.min(self.count()) {
            let chance = |row: usize| {
                weights[self.owners[row] as usize] * if seed == 0 { 1.0 } else { nearest[row] }
            };
            let centre = self.row(pick((0..self.count()).map(chance), rng));
            for (row, (label, nearest)) in labels.iter_mut().zip(&mut nearest).enumerate() {
                let squared: f64 = self
                    .columns
                    .iter()
                    .zip(&centre)
                    .map(|(column, at)| (column[row] - at).powi(2))
                    .sum();
                if squared < *nearest {
                    (*label, *nearest) = (seed, squared);
                }
            }
        }
        labels
    }
}

/// An index drawn in proportion to its chance.
pub fn pick(chances: impl Iterator<Item = f64> + Clone, rng: &mut Stream) -> usize {
    let mut left = rng.random::<f64>() * chances.clone().sum::<f64>();
    let passes = |chance: f64| {
        left -= chance;
        left < 0.0
    };
    chances.into_iter().position(passes).unwrap_or(0)
}

/// Patterns of points with numeric features, a category, or both.
#[derive(Debug, Clone)]
pub struct Features {
    pub(super) counts: Vec<usize>,
    pub(super) pooled: Points,
    /// The points of each category; none if there are no categories.
    pub(super) by_category: Vec<Points>,
}

impl Features {
    /// From the points' columns and categories, pattern after pattern. Categories run from zero to
    /// below `levels`, which is zero if there are none.
    pub fn new(
        counts: Vec<usize>,
        columns: Vec<Vec<f64>>,
        categories: &[usize],
        levels: usize,
    ) -> Self {
        let owners =
            (0..).zip(&counts).flat_map(|(owner, &count)| std::iter::repeat_n(owner, count));
        let (pooled, mut rows) =
            (Points { columns, owners: owners.collect() }, vec![Vec::new(); levels]);
        categories.iter().enumerate().for_each(|(row, &category)| rows[category].push(row));
        Self { by_category: rows.iter().map(|rows| pooled.select(rows)).collect(), counts, pooled }
    }

    pub(super) fn dimension(&self) -> usize {
        self.pooled.columns.len()
    }

    /// The points by category, or all of them if there are no categories.
    pub(super) fn groups(&self) -> &[Points] {
        if self.by_category.is_empty() {
            std::slice::from_ref(&self.pooled)
        } else {
            &self.by_category
        }
    }
}
