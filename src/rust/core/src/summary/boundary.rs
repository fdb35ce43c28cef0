//! Corrections of a kernel estimate near distance zero, where part of the kernel falls outside.

/// Up to so many points the better correction is used, as in spatstat.
const FEW_POINTS: usize = 300;

/// ∫ tᵏ κ(t) dt from -1 to `end` for the Epanechnikov kernel κ, and k = 0, 1 and 2.
fn partial_moments(end: f64) -> [f64; 3] {
    let integral =
        |power: i32| (end.powi(power + 1) - (-1f64).powi(power + 1)) / f64::from(power + 1);
    [0, 1, 2].map(|power| 0.75 * (integral(power) - integral(power + 2)))
}

/// Corrects the `sums` of Epanechnikov kernels at the `distances`, for a pattern of `count` points.
/// `pairs` has the distance and the weight of each pair within two half-widths, and how many of the
/// distances it counts at.
///
/// The renormalised kernel gives c, and the linear boundary kernel b. Small patterns get
/// c exp(b / c - 1), which is never negative (Jones and Foster, 1996), and large ones c.
pub fn correct_near_zero(
    sums: &mut [f64],
    distances: &[f64],
    half_width: f64,
    count: usize,
    pairs: &[(f64, f64, usize)],
) {
    let near = sums.iter_mut().zip(distances).take_while(|(_, r)| **r < half_width);
    for (index, (sum, &r)) in near.enumerate() {
        let [a0, a1, a2] = partial_moments(r / half_width);
        let renormalised = *sum / a0;
        if count > FEW_POINTS || *sum <= 0.0 {
            *sum = renormalised;
            continue;
        }
        let moment = |&(distance, weight, end): &(f64, f64, usize)| {
            let t = (r - distance) / half_width;
            f64::from(index < end) * weight * t * 0.75 * (1.0 - t * t).max(0.0) / half_width
        };
        let linear = (a2 * *sum - a1 * pairs.iter().map(moment).sum::<f64>()) / (a0 * a2 - a1 * a1);
        *sum = renormalised * (linear / renormalised - 1.0).exp();
    }
}
