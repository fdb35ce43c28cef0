//! One Strauss or DGS potential among points of one type, with or without a hard core. This most
//! common model has a quadrature and a chain of its own, which need no dictionary.

use super::dgs;
use super::metric::Metric;
use crate::model::TIE_SLACK;
use crate::model::component::Component;

/// The soft part of a [`SinglePair`].
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Form {
    /// There is none.
    #[default]
    None,
    /// The statistic counts the pairs.
    Strauss,
    /// The Diggle-Gates-Stibbard statistic.
    Dgs,
}

/// A pair interaction with at most one statistic. The default is no interaction.
#[derive(Debug, Clone, Copy, Default)]
pub struct SinglePair {
    /// The soft part.
    pub form: Form,
    /// Its range.
    pub radius: f64,
    /// The distance that no two points may fall below; zero for none.
    pub hard_core: f64,
}

impl SinglePair {
    /// The sum of some components, if it has this form.
    pub(crate) fn of<'a>(mut components: impl Iterator<Item = &'a Component>) -> Option<Self> {
        components.try_fold(Self::default(), |sum, component| {
            let hard_core = sum.hard_core.max(component.value("h"));
            let form = match (component.kind.as_str(), sum.form) {
                _ if (1.0..f64::INFINITY).contains(&component.value("saturation")) => return None,
                _ if Metric::of(component).is_some() => return None,
                ("hard_core", _) => return Some(Self { hard_core, ..sum }),
                ("strauss", Form::None) => Form::Strauss,
                ("dgs", Form::None) => Form::Dgs,
                _ => return None,
            };
            Some(Self { form, radius: component.value("r"), hard_core })
        })
    }

    /// The distance beyond which points do not interact.
    pub fn reach(&self) -> f64 {
        (self.radius * TIE_SLACK).max(self.hard_core)
    }

    /// The unit in which quadrature may round the statistic.
    pub fn quantum(&self) -> f64 {
        if self.form == Form::Dgs { 1.0 / 65_536.0 } else { 1.0 }
    }

    /// The statistic at a squared distance.
    #[inline(always)]
    pub fn statistic(&self, squared: f64) -> f64 {
        let relative = squared / (self.radius * self.radius);
        match self.form {
            Form::Strauss if relative <= TIE_SLACK * TIE_SLACK => 1.0,
            Form::Dgs if relative <= 1.0 => dgs::statistic(relative),
            _ => 0.0,
        }
    }

    /// Whether a squared distance breaks the hard core.
    #[inline(always)]
    pub fn forbids(&self, squared: f64) -> bool {
        squared * (TIE_SLACK * TIE_SLACK) < self.hard_core * self.hard_core
    }
}
