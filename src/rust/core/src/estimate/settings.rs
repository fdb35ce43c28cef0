//! What is to be fitted.

use crate::geometry::Frame;
use crate::model::Component;
use crate::quadrature::Variable;

/// The smooth part of the log activity.
#[derive(Debug, Clone, Copy)]
pub struct Smooth {
    /// The rectangle that the knots cover.
    pub frame: Frame,
    /// The distance between knots; `None` chooses it from the data.
    pub spacing: Option<f64>,
    /// Whether all types have the same one. The counts must then be given.
    pub is_shared: bool,
}

/// The kind of interaction that a search looks for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sign {
    /// A coefficient of zero or less.
    Repulsion,
    /// A coefficient of zero or more.
    Attraction,
    /// Either.
    Both,
    /// Repulsion, unless there is no evidence of it and there is of attraction.
    RepulsionFirst,
}

/// How an irregular parameter is estimated.
#[derive(Debug, Clone, PartialEq)]
pub enum Search {
    /// A distance, by its profile, up to this value, which may be infinite.
    UpTo(f64),
    /// The best of these ascending values.
    Among(Vec<f64>),
    /// A pair potential's saturation: the first of these, unless another is clearly better.
    Saturation(Vec<f64>),
    /// A curve's range, moved to suit the curve, up to this value.
    CurveRange(f64),
    /// The angle or the ratio of an ellipse, or a hard core that follows it. A ratio that has this
    /// value is free only until the angle has been found.
    Ellipse(Option<f64>),
}

/// An irregular parameter to estimate. Parameters that have a value start from it; a component
/// that lacks one is switched off until it has been searched for.
#[derive(Debug, Clone)]
pub struct Irregular {
    /// The components that share it; one, if it has a profile.
    pub components: Vec<usize>,
    /// Its name.
    pub name: String,
    /// How it is estimated.
    pub search: Search,
    /// The sign of the component's first coefficient.
    pub sign: Sign,
}

/// The model to fit.
#[derive(Debug, Clone)]
pub struct Settings {
    /// The spline, if there is one.
    pub smooth: Option<Smooth>,
    /// The types whose points are explained. Any others are only neighbours.
    pub marks: Vec<u8>,
    /// The interaction.
    pub components: Vec<Component>,
    /// Its parameters that are not coefficients and are to be estimated.
    pub irregular: Vec<Irregular>,
    /// The per-pattern variables: those of the `layers`, then those of the components' slopes.
    pub variables: Vec<Variable>,
    /// The [layers](crate::quadrature::Data::layers) that the smooth is to have.
    pub layers: Vec<usize>,
    /// For each type that is explained, the log activity to start from.
    pub start_levels: Vec<f64>,
    /// The covariates' coefficients that raise the log activity by one, if there is no spline.
    pub constant: Vec<f64>,
    /// The combinations of one type's covariates that are reported, and so need degrees of freedom.
    pub contrasts: Vec<Vec<f64>>,
    /// The block of each pattern, from zero. Blocks are taken to be independent.
    pub blocks: Vec<usize>,
    /// Whether a determinantal fit on a lattice ends by maximising the exact likelihood.
    pub exact_likelihood: bool,
    /// The factor by which to shorten every quadrature step.
    pub refine: f64,
}

impl Settings {
    /// The model in which nothing varies with per-pattern variables.
    pub(super) fn without_variables(&self) -> Self {
        let components = self.components.iter().map(Component::without_slopes).collect();
        Self { components, variables: Vec::new(), layers: Vec::new(), ..self.clone() }
    }
}
