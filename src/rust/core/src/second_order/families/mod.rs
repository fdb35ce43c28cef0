//! The families, one in each file. Their parameters have spatstat's names and order.

mod clusters;
mod determinantal;
mod gauss_poisson;
mod ginibre;
mod inhibition;
mod lgcp;
mod matern_cluster;
mod thomas;
mod torus;

use super::family::Family;
use determinantal::Determinantal;

/// The family with a name.
pub fn family_named(name: &str) -> Option<&'static dyn Family> {
    Some(match name {
        "thomas" => &thomas::Thomas,
        "matern_cluster" => &matern_cluster::MaternCluster,
        "lgcp" => &lgcp::LogGaussianCox,
        "gauss_poisson" => &gauss_poisson::GaussPoisson,
        "matern_inhibition" => &inhibition::MaternInhibition,
        "ginibre" => &ginibre::Ginibre,
        "dppGauss" => &Determinantal::Gauss,
        "dppMatern" => &Determinantal::Matern,
        "dppCauchy" => &Determinantal::Cauchy,
        "dppBessel" => &Determinantal::Bessel,
        "dppPowerExp" => &Determinantal::PowerExponential,
        _ => return None,
    })
}
