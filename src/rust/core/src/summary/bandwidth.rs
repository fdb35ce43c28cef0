use super::Smoother;
use crate::Result;
use crate::runtime::Monitor;

/// The step of the climb in log bandwidth, and the width at which the bracket is narrow enough.
const STEP: f64 = 0.4;
const TOLERANCE: f64 = 0.03;

/// The bandwidth with the highest cross-validated likelihood, climbing from `start`.
pub fn best_bandwidth(
    smoother: &Smoother,
    start: f64,
    whole_patterns: bool,
    monitor: &Monitor,
) -> Result<f64> {
    let [least, most] = smoother.limits().map(f64::ln);
    let at = |log: f64| -> Result<(f64, f64)> {
        let log = log.clamp(least, most);
        Ok((log, smoother.cross_validate(log.exp(), whole_patterns, monitor)?))
    };
    let (mut best, mut step) = (at(start.ln())?, STEP);
    while step > TOLERANCE {
        let (below, above) = rayon::join(|| at(best.0 - step), || at(best.0 + step));
        let (below, above) = (below?, above?);
        let better = if below.1 > above.1 { below } else { above };
        if better.1 > best.1 {
            best = better;
            continue;
        }
        // The peak is bracketed, so go to the top of the parabola.
        let shift = step * (above.1 - below.1) / (2.0 * (2.0 * best.1 - above.1 - below.1));
        if shift.is_finite() && best.0 > least && best.0 < most {
            best = at(best.0 + shift)?;
        }
        step /= 4.0;
    }
    Ok(best.0.exp())
}
