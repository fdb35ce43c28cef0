//! Pair functions that are constant on rings, one function for each pair of types.
//!
//! Without saturation the log density is Σ φ(dᵢⱼ) over the pairs. With saturation s it is
//! ½ Σᵢ Σⱼ φ(dᵢⱼ) over the s nearest neighbours j of each point i. For one ring that is the model
//! of Geyer (1999). It stays linear in φ, and no point gains more than s bonds of its own.

/// The largest saturation.
pub const MAX_SATURATION: usize = 8;
const GUESSES: usize = 1024;

/// One ring of one pair of types, added to a sum or taken from it.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Term(u32);

impl Term {
    /// The term that cancels this one.
    #[inline]
    pub fn negated(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// Its place in a table from [`Rings::signed`].
    #[inline]
    pub fn slot(self) -> usize {
        self.0 as usize
    }
}

/// The rings. Values on them run ring by ring through the pairs of types (0, 0), (1, 0), (1, 1),
/// ...
#[derive(Debug, Clone)]
pub struct Rings {
    squared_edges: Vec<f64>,
    /// The first ring that could hold each of equal steps in squared distance.
    guesses: Vec<u32>,
    guesses_per_area: f64,
    types: usize,
    /// The number of nearest neighbours that count for a point; `None` for all.
    pub saturation: Option<usize>,
}

impl Rings {
    /// Rings with these increasing outer edges, each of which belongs to its ring.
    pub fn new(edges: &[f64], types: usize, saturation: Option<usize>) -> Self {
        let squared_edges: Vec<f64> = edges.iter().map(|edge| edge * edge).collect();
        let guesses_per_area = squared_edges.last().map_or(0.0, |last| GUESSES as f64 / last);
        let guess = |step: usize| {
            let inner = (step as f64 - 0.5) / guesses_per_area;
            squared_edges.partition_point(|&edge| edge < inner) as u32
        };
        let guesses = (0..=GUESSES).map(guess).collect();
        Self { squared_edges, guesses, guesses_per_area, types, saturation }
    }

    /// The number of types.
    pub fn types(&self) -> usize {
        self.types
    }

    /// The number of rings over all pairs of types.
    pub fn size(&self) -> usize {
        self.squared_edges.len() * self.types * (self.types + 1) / 2
    }

    /// The squared outer edges.
    pub fn squared_edges(&self) -> &[f64] {
        &self.squared_edges
    }

    /// The last edge.
    pub fn reach(&self) -> f64 {
        self.squared_edges.last().map_or(0.0, |last| last.sqrt())
    }

    /// Where the values of a pair of types begin.
    #[inline]
    pub fn first_of(&self, [a, b]: [u8; 2]) -> usize {
        let (high, low) = (usize::from(a.max(b)), usize::from(a.min(b)));
        (high * (high + 1) / 2 + low) * self.squared_edges.len()
    }

    /// The ring that holds a squared distance within reach.
    #[inline]
    pub fn ring(&self, squared_distance: f64) -> usize {
        let step = ((squared_distance * self.guesses_per_area) as usize).min(GUESSES);
        let mut ring = self.guesses[step] as usize;
        while ring + 1 < self.squared_edges.len() && self.squared_edges[ring] < squared_distance {
            ring += 1;
        }
        ring
    }

    /// The term of two points of these types, within reach of each other.
    #[inline]
    pub fn term(&self, types: [u8; 2], squared_distance: f64) -> Term {
        Term(2 * (self.first_of(types) + self.ring(squared_distance)) as u32)
    }

    /// What each term adds to a sum, from a value for each ring.
    pub fn signed(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let share = if self.saturation.is_some() { 0.5 } else { 1.0 };
        values.into_iter().flat_map(|value| [share * value, -share * value]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distance_finds_its_ring_and_an_edge_belongs_to_the_inner_one() {
        let edges = [1e-4, 0.001, 0.25, 0.5, 0.75, 2.0];
        let rings = Rings::new(&edges, 1, None);
        for distance in (0..=2000).map(|step| f64::from(step) / 1000.0).chain(edges) {
            let expected = edges.iter().position(|&edge| distance <= edge);
            assert_eq!(Some(rings.ring(distance * distance)), expected);
        }
    }
}
