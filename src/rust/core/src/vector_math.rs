//! Arithmetic that the compiler can turn into vector instructions, which calls to libm prevent.
//! Nothing is fused or reordered, so results are the same whichever instructions are chosen.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// Adding this rounds a small number to a whole one in the low bits.
const SHIFTER: f64 = 6_755_399_441_055_744.0;
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = LN_2 - LN_2_HIGH + 2.319_046_813_846_299_6e-17;

const INVERSE_FACTORIALS: [f64; 13] = {
    let (mut terms, mut k) = ([1.0; 13], 1);
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// Runs `job` with the widest vector instructions that the processor has. Mark the closure and
/// what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(job: impl FnOnce() -> T) -> T {
    struct Job<F>(F);
    impl<T, F: FnOnce() -> T> pulp::WithSimd for Job<F> {
        type Output = T;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> T {
            (self.0)()
        }
    }
    pulp::Arch::new().dispatch(Job(job))
}

/// eˣ for x up to 700, to about 1e-15. Below -600 it is that of -600, which keeps products normal.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let x = if x > -600.0 { x } else { -600.0 };
    let shifted = x * LOG2_E + SHIFTER;
    let whole = shifted - SHIFTER;
    let (r, c) = (x - whole * LN_2_HIGH - whole * LN_2_LOW, INVERSE_FACTORIALS);
    let (r2, r4) = (r * r, r * r * (r * r));
    let quartet = |i: usize| (c[i] + c[i + 1] * r) + (c[i + 2] + c[i + 3] * r) * r2;
    let series = quartet(0) + r4 * (quartet(4) + r4 * (quartet(8) + r4 * c[12]));
    f64::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 52))
}

/// The logarithm of a positive, normal number, to about 1e-15.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let exponent = (x * SQRT_2).to_bits() >> 52;
    let mantissa = f64::from_bits(x.to_bits().wrapping_sub(exponent.wrapping_sub(1023) << 52));
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let mut series = 1.0 / 19.0;
    for odd in [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        series = series * (z * z) + 1.0 / odd;
    }
    (f64::from_bits(SHIFTER.to_bits() + exponent) - (SHIFTER + 1023.0)) * LN_2 + 2.0 * z * series
}

#[cfg(test)]
mod tests {
    #[test]
    fn exp_and_ln_match_the_library() {
        for x in (-6000..7000).map(|step| f64::from(step) * 0.099_937) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 2e-15, "{x}");
            assert!((super::ln(x.exp()) - x).abs() < 2e-15 * x.abs().max(1.0), "{x}");
        }
    }
}
