/// A quantity with its derivatives in the logarithms of α, τ and σ.
#[derive(Debug, Clone, Copy, Default)]
pub struct Derivatives {
    pub value: f64,
    /// In τ, then σ. The slope in α is the value.
    pub first: [f64; 2],
    /// In τ twice, τ and σ, and σ twice.
    pub second: [f64; 3],
}

impl Derivatives {
    /// From its value and its first two derivatives in log τ, if it does not depend on σ.
    pub fn in_time([value, slope, bend]: [f64; 3]) -> Self {
        Self { value, first: [slope, 0.0], second: [bend, 0.0, 0.0] }
    }

    /// Adds a product in which only one factor is proportional to α.
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        self.value += a.value * b.value;
        for side in 0..2 {
            self.first[side] += a.first[side] * b.value + a.value * b.first[side];
        }
        for (bend, [i, j]) in [[0, 0], [0, 1], [1, 1]].into_iter().enumerate() {
            self.second[bend] += a.second[bend] * b.value
                + a.value * b.second[bend]
                + a.first[i] * b.first[j]
                + a.first[j] * b.first[i];
        }
    }

    pub fn gradient(&self) -> [f64; 3] {
        [self.value, self.first[0], self.first[1]]
    }

    pub fn hessian(&self) -> [[f64; 3]; 3] {
        let ([time, space], [a, b, c]) = (self.first, self.second);
        [self.gradient(), [time, a, b], [space, b, c]]
    }
}
