//! Other ways to measure the distance of two points.
//!
//! With an `angle` and a `ratio` ρ, the offset v has the length √(v₁²/ρ + ρ v₂²), where v₁ is its
//! part along that angle and v₂ across it. The unit ellipse then has the area of the unit disc.
//! With `scales`, one for each type, the length is divided by the mean of the two points' scales.

use crate::geometry::Point;
use crate::model::component::Component;

/// The sectors that half a turn is divided into.
pub const SECTORS: usize = 16;

/// How a component measures distance.
#[derive(Debug, Clone)]
pub struct Metric {
    /// The rows of the map that takes the unit ellipse to the unit disc.
    axes: [Point; 2],
    scales: Vec<f64>,
    stretches: [f64; 2],
}

impl Component {
    /// Whether its two statistics are its potential's basis times cos 2ψ and sin 2ψ, for the
    /// direction ψ of a pair under its metric.
    pub fn is_turn(&self) -> bool {
        self.irregular.contains_key("turn")
    }
}

impl Metric {
    /// That of a component, which may be the plain distance.
    pub fn new(component: &Component) -> Self {
        let root = component.value("ratio").max(1.0).sqrt();
        let (sine, cosine) = component.value("angle").sin_cos();
        let scales = component.values("scales").to_vec();
        let [least, most] = [f64::min, f64::max].map(|pick| scales.iter().copied().reduce(pick));
        Self {
            axes: [[cosine / root, sine / root], [-sine * root, cosine * root]],
            stretches: [least.unwrap_or(1.0) / root, most.unwrap_or(1.0) * root],
            scales,
        }
    }

    /// The same, unless the plain distance will do.
    pub fn of(component: &Component) -> Option<Self> {
        Some(Self::new(component))
            .filter(|metric| metric.stretches != [1.0; 2] || component.is_turn())
    }

    /// The shortest and the longest plain distance that can measure one.
    #[inline(always)]
    pub fn stretches(&self) -> [f64; 2] {
        self.stretches
    }

    /// The offset between two marked points, in coordinates in which its length is the plain one.
    #[inline(always)]
    pub fn offset(&self, [from, to]: [Point; 2], marks: [u8; 2]) -> Point {
        let offset = self.axes.map(|[x, y]| x * (to[0] - from[0]) + y * (to[1] - from[1]));
        match marks.map(|mark| self.scales.get(usize::from(mark))) {
            [Some(a), Some(b)] => offset.map(|part| part * (2.0 / (a + b))),
            _ => offset,
        }
    }

    /// Its squared length.
    #[inline(always)]
    pub fn squared(&self, ends: [Point; 2], marks: [u8; 2]) -> f64 {
        self.offset(ends, marks).iter().map(|part| part * part).sum()
    }
}

/// The sector of an offset. Equal steps in |y| / (|x| + |y|) are nearly equal angles, and need no
/// arctangent.
#[inline(always)]
pub fn sector([x, y]: Point) -> usize {
    let step = (y.abs() / (x.abs() + y.abs()) * (SECTORS / 2) as f64) as usize;
    step.min(SECTORS / 2 - 1) + usize::from(x * y < 0.0) * SECTORS / 2
}

/// The means of cos 2ψ and sin 2ψ over a sector.
pub fn harmonics(sector: usize) -> [f64; 2] {
    let edge = |step: usize| 2.0 * (step as f64).atan2((SECTORS / 2 - step) as f64);
    let (low, high) = (edge(sector % (SECTORS / 2)), edge(sector % (SECTORS / 2) + 1));
    let sign = if sector < SECTORS / 2 { 1.0 } else { -1.0 };
    [high.sin() - low.sin(), sign * (low.cos() - high.cos())].map(|sum| sum / (high - low))
}
