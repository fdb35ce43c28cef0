use crate::model::TIE_SLACK;
use crate::model::statistics::Statistics;

/// A bin's middle is then within 0.2% of the range from any distance in it.
const BINS: usize = 256;

/// A basis for the potential of two points as a function of their distance.
pub trait PairPotential {
    /// The distance beyond which the potential is zero.
    fn range(&self) -> f64;

    /// The statistic of each coefficient, never negative, at a distance from zero to the range.
    fn basis(&self, distance: f64) -> Vec<f64>;

    /// The outer edges of the bins on which the basis may be taken as constant.
    fn edges(&self) -> Vec<f64> {
        (1..=BINS).map(|bin| self.range() * bin as f64 / BINS as f64).collect()
    }
}

/// A pair potential with a hard core, which may be zero.
pub struct Potential {
    pub soft: Box<dyn PairPotential>,
    pub hard_core: f64,
}

impl Potential {
    pub fn range(&self) -> f64 {
        self.soft.range().max(self.hard_core)
    }

    /// The outer edges of the bins, each of which belongs to its bin.
    pub fn edges(&self) -> Vec<f64> {
        let soft = self.soft.edges().into_iter().filter(|&edge| edge > self.hard_core);
        let core = (self.hard_core > 0.0).then_some(self.hard_core / TIE_SLACK);
        core.into_iter().chain(soft.map(|edge| edge * TIE_SLACK)).collect()
    }

    /// The statistics of two points, for coefficients that begin at `first` in θ.
    pub fn at(&self, distance: f64, first: usize) -> Statistics {
        if distance * TIE_SLACK < self.hard_core {
            return Statistics { offset: f64::NEG_INFINITY, ..Statistics::default() };
        }
        if distance > self.soft.range() * TIE_SLACK {
            return Statistics::default();
        }
        let values = self.soft.basis(distance.min(self.soft.range()));
        let start = values.iter().position(|&value| value != 0.0).unwrap_or(0);
        let end = values.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1);
        Statistics { offset: 0.0, first: first + start, values: values[start..end].to_vec() }
    }
}
