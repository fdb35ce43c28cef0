use rand::RngExt;

use super::point::{Point, squared_distance};
use crate::runtime::Stream;

/// An upright rectangle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Frame {
    /// The lower left corner.
    pub low: Point,
    /// The upper right corner.
    pub high: Point,
}

impl Frame {
    /// The smallest frame that holds the points; with none, its corners are infinite.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self { low: [f64::INFINITY; 2], high: [f64::NEG_INFINITY; 2] };
        points.into_iter().fold(empty, |frame, point| Self {
            low: [frame.low[0].min(point[0]), frame.low[1].min(point[1])],
            high: [frame.high[0].max(point[0]), frame.high[1].max(point[1])],
        })
    }

    /// The width and the height.
    pub fn sides(&self) -> [f64; 2] {
        [self.high[0] - self.low[0], self.high[1] - self.low[1]]
    }

    /// The area.
    pub fn area(&self) -> f64 {
        self.sides().iter().product()
    }

    /// With a margin on every side.
    pub fn grown(&self, margin: f64) -> Self {
        Self { low: self.low.map(|low| low - margin), high: self.high.map(|high| high + margin) }
    }

    /// One period of a torus that starts at the same corner, and on which no two of its points come
    /// within a `margin` of each other by wrapping round.
    pub fn torus(&self, margin: f64) -> Self {
        let period = self.sides().map(|side| side.max(margin) + margin);
        Self { low: self.low, high: [0, 1].map(|side| self.low[side] + period[side]) }
    }

    /// A uniform point.
    pub fn draw(&self, rng: &mut Stream) -> Point {
        [0, 1].map(|side| self.low[side] + rng.random::<f64>() * self.sides()[side])
    }

    /// The length of the diagonal.
    pub fn diagonal(&self) -> f64 {
        squared_distance(self.low, self.high).sqrt()
    }
}
