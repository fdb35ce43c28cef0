//! The Diggle-Gates-Stibbard interaction with the exponent of Sickert Karam et al. (2026, section
//! 6.3): a pair at distance d < r brings the factor sin(πd / 2r)^(2α), where α = -θ.

use std::f64::consts::PI;

use super::potential::PairPotential;
use crate::model::component::Component;

/// The power series of sin²(πd / 2) / d² in d², which needs neither a root nor a sine.
const SERIES: [f64; 11] = {
    let mut terms = [PI * PI / 4.0; 11];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = -terms[k - 1] * PI * PI / ((2 * k + 1) * (2 * k + 2)) as f64;
        k += 1;
    }
    terms
};

/// The statistic -log sin²(πd / 2), at a squared distance d² from 0 to 1.
#[inline]
pub fn statistic(squared: f64) -> f64 {
    let series = SERIES.iter().rfold(0.0, |sum, term| sum * squared + term);
    -(squared * series).clamp(f64::MIN_POSITIVE, 1.0).ln()
}

pub struct Dgs {
    radius: f64,
}

impl Dgs {
    pub fn new(component: &Component) -> Self {
        Self { radius: component.value("r") }
    }
}

impl PairPotential for Dgs {
    fn range(&self) -> f64 {
        self.radius
    }

    fn basis(&self, distance: f64) -> Vec<f64> {
        vec![statistic((distance / self.radius).powi(2))]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_matches_the_sine() {
        for distance in [1e-9, 0.01, 0.3, 0.77, 1.0] {
            let direct = -2.0 * (PI * distance / 2.0).sin().ln();
            assert!((statistic(distance * distance) - direct).abs() < 1e-11);
        }
    }
}
