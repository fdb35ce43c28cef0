//! The kernels Γ of determinantal processes. With activity β, a pattern has density proportional
//! to det[√β(xᵢ) Γ(xᵢ, xⱼ) √β(xⱼ)] (Macchi, 1975; Kulesza and Taskar, 2012).

use crate::geometry::{Point, squared_distance};
use crate::model::component::Component;
use crate::vector_math::exp;

/// The correlation at which two points are said to be out of reach: their factor is then 0.99.
const REACH_CORRELATION: f64 = 0.1;

/// The shape of a kernel. The last two tend to the first as ν grows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    /// exp(-d² / 2σ²).
    Gauss,
    /// 2 (z / 2)^ν K_ν(z) / Γ(ν) at z = √(2ν) d / σ, for the given ν.
    Matern(f64),
    /// (1 + d² / (2 (ν + 1) σ²))^-(ν + 1), for the given ν.
    Cauchy(f64),
}

/// An isotropic correlation function.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Kernel {
    /// The shape.
    pub family: Family,
    /// The scale σ.
    pub scale: f64,
}

/// 2 (z / 2)^ν K_ν(z) / Γ(ν).
pub fn matern(nu: f64, z: f64) -> f64 {
    match nu {
        _ if z > 600.0 => 0.0,
        0.5 => (-z).exp(),
        1.5 => (1.0 + z) * (-z).exp(),
        2.5 => (1.0 + z + z * z / 3.0) * (-z).exp(),
        _ if z < 1e-12 => 1.0,
        _ => {
            let log_bessel = puruspe::Inu_Knu(nu, z).1.ln();
            (2.0 * (nu * (z / 2.0).ln() + log_bessel - puruspe::ln_gamma(nu)).exp()).min(1.0)
        }
    }
}

impl Kernel {
    /// The kernel that a component describes, if it describes one.
    pub fn of(component: &Component) -> Option<Self> {
        let family = match component.kind.as_str() {
            "gauss" => Family::Gauss,
            "matern" => Family::Matern(component.value("nu")),
            "cauchy" => Family::Cauchy(component.value("nu")),
            _ => return None,
        };
        Some(Self { family, scale: component.value("sigma") })
    }

    /// The correlation at a squared distance.
    #[inline]
    pub fn correlation(&self, squared_distance: f64) -> f64 {
        if squared_distance == 0.0 {
            return 1.0;
        }
        let half = squared_distance / (2.0 * self.scale * self.scale);
        match self.family {
            // Products of smaller values would be subnormal, and slow.
            Family::Gauss if half > 200.0 => 0.0,
            Family::Gauss => (-half).exp(),
            Family::Matern(nu) => matern(nu, 2.0 * (nu * half).sqrt()),
            Family::Cauchy(1.0) => (1.0 + half / 2.0).powi(-2),
            Family::Cauchy(nu) => (1.0 + half / (nu + 1.0)).powf(-nu - 1.0),
        }
    }

    /// Replaces squared distances by their correlations.
    #[inline(always)]
    pub fn correlate(&self, squares: &mut [f64]) {
        if self.family == Family::Gauss {
            let rate = -0.5 / (self.scale * self.scale);
            for squared in squares {
                *squared = exp(if rate * *squared > -200.0 { rate * *squared } else { -200.0 });
            }
        } else {
            squares.iter_mut().for_each(|squared| *squared = self.correlation(*squared));
        }
    }

    /// The correlation of two points.
    #[inline]
    pub fn between(&self, a: Point, b: Point) -> f64 {
        self.correlation(squared_distance(a, b))
    }

    /// The distance at which the correlation has fallen to a given value.
    pub fn range(&self, correlation: f64) -> f64 {
        if self.family == Family::Gauss {
            return self.scale * (-2.0 * correlation.max(1e-87).ln()).sqrt();
        }
        let (mut near, mut far) = (1e-6f64, 1e12);
        for _ in 0..40 {
            let middle = (near * far).sqrt();
            let is_near = self.correlation((middle * self.scale).powi(2)) > correlation;
            (near, far) = if is_near { (middle, far) } else { (near, middle) };
        }
        far * self.scale
    }

    /// The distance beyond which two points barely interact.
    pub fn reach(&self) -> f64 {
        self.range(REACH_CORRELATION)
    }

    /// The kernel with its scale multiplied by exp(`log_factor`).
    pub fn stretched(&self, log_factor: f64) -> Self {
        Self { scale: self.scale * log_factor.exp(), ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_general_forms_continue_the_special_ones() {
        let at = |family: Family, distance: f64| {
            Kernel { family, scale: 2.0 }.correlation(distance * distance)
        };
        for distance in [0.0, 0.01, 1.0, 3.0, 9.0] {
            for nu in [0.5, 1.5, 2.5] {
                assert!(
                    (at(Family::Matern(nu), distance) - at(Family::Matern(nu + 1e-9), distance))
                        .abs()
                        < 1e-7
                );
            }
            assert!(
                (at(Family::Cauchy(1.0), distance) - at(Family::Cauchy(1.0 + 1e-9), distance))
                    .abs()
                    < 1e-8
            );
            assert!((at(Family::Cauchy(1e6), distance) - at(Family::Gauss, distance)).abs() < 1e-5);
        }
        let gauss = Kernel { family: Family::Gauss, scale: 2.0 };
        assert!((gauss.range((-2.0f64).exp()) - 4.0).abs() < 1e-8);
    }
}
