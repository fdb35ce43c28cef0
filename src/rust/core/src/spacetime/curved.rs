/// A quantity with its derivatives in the logarithms of α, τ and σ.
#[derive(Debug, Clone, Copy, Default)]
pub struct Curved {
    pub value: f64,
    /// In τ, then σ. The slope in α is the value.
    pub slopes: [f64; 2],
    /// In τ twice, τ and σ, and σ twice.
    pub bends: [f64; 3],
}

impl Curved {
    /// From its value and its first two derivatives in log τ, if it does not depend on σ.
    pub fn in_time([value, slope, bend]: [f64; 3]) -> Self {
        Self { value, slopes: [slope, 0.0], bends: [bend, 0.0, 0.0] }
    }

    /// Adds a product in which only one factor is proportional to α.
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        self.value += a.value * b.value;
        for side in 0..2 {
            self.slopes[side] += a.slopes[side] * b.value + a.value * b.slopes[side];
        }
        for (bend, [i, j]) in [[0, 0], [0, 1], [1, 1]].into_iter().enumerate() {
            self.bends[bend] += a.bends[bend] * b.value
                + a.value * b.bends[bend]
                + a.slopes[i] * b.slopes[j]
                + a.slopes[j] * b.slopes[i];
        }
    }

    pub fn gradient(&self) -> [f64; 3] {
        [self.value, self.slopes[0], self.slopes[1]]
    }

    pub fn hessian(&self) -> [[f64; 3]; 3] {
        let ([time, space], [a, b, c]) = (self.slopes, self.bends);
        [self.gradient(), [time, a, b], [space, b, c]]
    }
}
