//! The interaction statistic at a quadrature node, as an index into a short table.
//!
//! A statistic is counted in quanta and rounded to eight significant bits, so that one table of
//! exponentials serves every node. Counts up to 256 are exact; other errors have mean zero.

/// A rounded statistic.
pub type State = u16;

/// Within a hard core.
pub const BLOCKED: State = 0;
/// Out of every point's reach.
pub const FREE: State = 1;

/// What a hard core adds to a node's quanta; more than any soft statistic.
pub const BLOCKING_QUANTA: u64 = 1 << 44;

/// Maps the upper half of the `f32` 1.0 to the state after `FREE`.
const BIAS: u32 = (1.0f32.to_bits() >> 16) - 2;

/// The state of a statistic of so many quanta.
#[inline]
pub fn state(quanta: u64) -> State {
    let rounded = (((quanta as i64 as f32).to_bits() + 0x8000) >> 16).max(BIAS + 1) - BIAS;
    if quanta >= BLOCKING_QUANTA { BLOCKED } else { rounded as State }
}

/// The factor g = exp(θ s) that the interaction brings to a node, with g s and g s², and a zero
/// that fills a vector register.
pub type Factors = [f64; 4];

/// The quantum of the negated log conditional variance under a determinantal kernel.
pub const VARIANCE_QUANTUM: f64 = 1.0 / 2048.0;
const SLOPE_STEPS: f64 = 40.0;

/// What states stand for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Coding {
    /// The statistic, in quanta of this size.
    Quanta(f64),
    /// A kernel's conditional variance, and as the statistic the slope of its logarithm in log σ, a
    /// byte each. With θ = 0 this gives the derivatives in log σ, well enough for a variance.
    Slopes,
}

/// The state of a conditional variance and its slope, which is never positive.
pub fn sloped_state(variance: f64, slope: f64) -> State {
    let lost = (255.0 * (1.0 - variance.cbrt()) + 0.5) as u8;
    let steepness = ((SLOPE_STEPS * (-slope).max(0.0).sqrt() + 0.5) as u8).min(254);
    FREE + State::from_be_bytes([lost, steepness])
}

/// The factors of the states up to `highest`.
pub fn factor_table(highest: State, coding: Coding, coefficient: f64) -> Vec<Factors> {
    let factors = |state: State| {
        let (factor, statistic) = match coding {
            Coding::Quanta(quantum) => {
                let statistic =
                    quantum * f64::from(f32::from_bits((u32::from(state) + BIAS) << 16));
                // Subnormal numbers would slow every sweep.
                ((coefficient * statistic).max(-400.0).exp(), statistic)
            }
            Coding::Slopes => {
                let [lost, steepness] = (state - FREE).to_be_bytes().map(f64::from);
                ((1.0 - lost / 255.0).powi(3).max(1e-9), -(steepness / SLOPE_STEPS).powi(2))
            }
        };
        [factor, factor * statistic, factor * statistic * statistic, 0.0]
    };
    [[0.0; 4], [1.0, 0.0, 0.0, 0.0]].into_iter().chain((FREE + 1..=highest).map(factors)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_keep_small_counts_and_round_large_ones() {
        let table = factor_table(state(1 << 30), Coding::Quanta(1.0), 0.0);
        let statistic = |quanta: u64| table[usize::from(state(quanta))][1];
        assert!((0..=256).all(|quanta| statistic(quanta) == quanta as f64));
        assert!((statistic(1_234_567) / 1_234_567.0 - 1.0).abs() < 1.0 / 256.0);
        assert_eq!((state(0), state(BLOCKING_QUANTA + 3)), (FREE, BLOCKED));
    }
}
