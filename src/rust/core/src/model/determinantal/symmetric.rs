//! Which eigenvectors a draw keeps. With a free count each is kept alone, with chance λ / (1 + λ).
//! With k points, a set of k is kept in proportion to the product of its eigenvalues, whose total
//! is the elementary symmetric polynomial eₖ. All of it is held in logarithms.

use rand::RngExt;

use crate::runtime::Stream;
use crate::{Error, Result};

fn log_sum(a: f64, b: f64) -> f64 {
    let larger = a.max(b);
    if larger == f64::NEG_INFINITY { larger } else { larger + (-(a - b).abs()).exp().ln_1p() }
}

/// Takes one more eigenvalue into the polynomials e₀, e₁, ...
fn extended(polynomials: &[f64], log_value: f64) -> Vec<f64> {
    let higher = polynomials.windows(2).map(|pair| log_sum(pair[1], pair[0] + log_value));
    std::iter::once(0.0).chain(higher).collect()
}

/// The distribution of the kept eigenvectors, for a free count or any count up to a limit.
#[derive(Debug, Clone)]
pub struct Selection<'a> {
    log_values: &'a [f64],
    /// λ / (1 + λ).
    free_chances: Vec<f64>,
    /// Row j holds the polynomials of the first j eigenvalues.
    table: Vec<Vec<f64>>,
}

impl<'a> Selection<'a> {
    /// Prepares for the given counts, where `None` is a free one.
    pub fn new(log_values: &'a [f64], counts: &[Option<usize>]) -> Result<Self> {
        let (most, rank) = (counts.iter().flatten().copied().max().unwrap_or(0), log_values.len());
        if most > rank {
            return Err(Error::BeyondRank(format!(
                "The kernel has numerical rank {rank} on this lattice, so no pattern has {most} points."
            )));
        }
        let mut table = vec![[vec![0.0], vec![f64::NEG_INFINITY; most]].concat()];
        for (index, &log_value) in log_values.iter().enumerate() {
            table.push(extended(&table[index], log_value));
        }
        let free_chances =
            log_values.iter().map(|log_value| (1.0 + (-log_value).exp()).recip()).collect();
        Ok(Self { log_values, free_chances, table })
    }

    /// The logarithm of the sum of det L over all patterns of a count.
    pub fn log_normaliser(&self, count: Option<usize>) -> f64 {
        match count {
            Some(count) => self.table[self.log_values.len()][count],
            None => self.log_values.iter().map(|&log_value| log_sum(0.0, log_value)).sum(),
        }
    }

    /// The chance of keeping eigenvector `index` when `wanted` are needed from it and those before.
    #[inline]
    fn chance(&self, index: usize, wanted: usize) -> f64 {
        (self.log_values[index] + self.table[index][wanted - 1] - self.table[index + 1][wanted])
            .exp()
    }

    /// How often each eigenvector is kept, over one draw for each of the counts.
    pub fn times_kept(&self, counts: &[Option<usize>]) -> Vec<f64> {
        let free = counts.iter().filter(|count| count.is_none()).count() as f64;
        let mut times: Vec<f64> = self.free_chances.iter().map(|chance| free * chance).collect();
        // The number of draws that still want so many eigenvectors.
        let mut wanting = vec![0.0; self.table[0].len()];
        counts.iter().flatten().for_each(|&count| wanting[count] += 1.0);
        for index in (0..times.len()).rev() {
            for wanted in 1..wanting.len().min(index + 2) {
                let kept = wanting[wanted] * self.chance(index, wanted).min(1.0);
                times[index] += kept;
                wanting[wanted] -= kept;
                wanting[wanted - 1] += kept;
            }
        }
        times
    }

    /// Draws the kept eigenvectors.
    pub fn draw(&self, count: Option<usize>, rng: &mut Stream) -> Vec<usize> {
        let descending = (0..self.log_values.len()).rev();
        let Some(count) = count else {
            return descending
                .filter(|&index| rng.random::<f64>() < self.free_chances[index])
                .collect();
        };
        let mut kept = Vec::with_capacity(count);
        for index in descending {
            let wanted = count - kept.len();
            if wanted == 0 {
                break;
            }
            if wanted > index || rng.random::<f64>() < self.chance(index, wanted) {
                kept.push(index);
            }
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairs_match_enumeration_at_any_scale() {
        for shift in [0.0, 900.0, -900.0] {
            let log_values = [0.5f64, 1.0, 2.0, 4.0].map(|value| value.ln() + shift);
            let selection = Selection::new(&log_values, &[Some(2)]).unwrap();
            assert!((selection.log_normaliser(Some(2)) - 17.5f64.ln() - 2.0 * shift).abs() < 1e-10);
            for (times, total) in
                selection.times_kept(&[Some(2), Some(0)]).iter().zip([3.5, 6.5, 11.0, 14.0])
            {
                assert!((times - total / 17.5).abs() < 1e-10);
            }
        }
        assert!(matches!(Selection::new(&[0.0], &[Some(2)]), Err(Error::BeyondRank(_))));
    }
}
