//! Walker's alias method. Items are stored in the table itself, so that a draw touches memory once
//! and has no branch; with a large raster, that is most of a sampler's time.

use rand::RngExt;

use crate::runtime::Stream;

#[derive(Debug, Clone, Copy)]
struct Entry<T> {
    items: [T; 2],
    /// The chance of the first item, in units of 2⁻³².
    threshold: u32,
}

/// Draws items in proportion to their weights.
#[derive(Debug, Clone)]
pub struct AliasTable<T>(Vec<Entry<T>>);

impl<T: Copy> AliasTable<T> {
    pub fn new(weighted: &[(T, f64)]) -> Self {
        let mean = weighted.iter().map(|(_, weight)| weight).sum::<f64>() / weighted.len() as f64;
        let mut shares: Vec<f64> = weighted.iter().map(|(_, weight)| weight / mean).collect();
        let mut entries: Vec<Entry<T>> =
            weighted.iter().map(|&(item, _)| Entry { items: [item; 2], threshold: 0 }).collect();
        let (mut light, mut heavy): (Vec<usize>, Vec<usize>) =
            (0..shares.len()).partition(|&index| shares[index] < 1.0);
        while let (Some(short), Some(&donor)) = (light.pop(), heavy.last()) {
            entries[short].items[1] = weighted[donor].0;
            entries[short].threshold = (shares[short] * 2f64.powi(32)) as u32;
            shares[donor] -= 1.0 - shares[short];
            if shares[donor] < 1.0 {
                light.extend(heavy.pop());
            }
        }
        Self(entries)
    }

    /// The table must not be empty.
    #[inline]
    pub fn draw(&self, rng: &mut Stream) -> T {
        let spot = u128::from(rng.random::<u64>()) * self.0.len() as u128;
        let entry = &self.0[(spot >> 64) as usize];
        entry.items[usize::from((spot >> 32) as u32 >= entry.threshold)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::stream;

    #[test]
    fn frequencies_follow_the_weights() {
        let weighted: Vec<(usize, f64)> =
            [0.5, 0.01, 0.2, 0.04, 0.25].into_iter().enumerate().collect();
        let (table, mut rng) = (AliasTable::new(&weighted), stream(3));
        let mut counts = [0.0; 5];
        (0..200_000).for_each(|_| counts[table.draw(&mut rng)] += 1.0);
        for (item, weight) in weighted {
            let expected: f64 = 200_000.0 * weight;
            assert!((counts[item] - expected).abs() < 4.0 * expected.sqrt());
        }
    }
}
