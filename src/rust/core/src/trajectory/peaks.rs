//! Peaks of occupancy that a departure ends.
//!
//! Heights are compared as square roots, on which a Poisson count varies by a half whatever its
//! mean. So one threshold serves a quiet evening and the rush hour.

const SHARP_SMOOTHING: usize = 2;
const LEVEL_SMOOTHING: usize = 15;
/// The seconds within which the crowd must have left.
const DEPARTURE: usize = 180;
const PLATEAU: f64 = 0.25;
const BOARDING: usize = 60;
/// The rise to a peak may be this share of the required drop.
const RISE_SHARE: f64 = 0.5;

fn root_of_rolling_mean(counts: &[f64], reach: usize) -> Vec<f64> {
    let mut totals = vec![0.0];
    counts.iter().for_each(|count| totals.push(totals[totals.len() - 1] + count));
    let mean = |index: usize| {
        let (start, end) = (index.saturating_sub(reach), counts.len().min(index + reach + 1));
        ((totals[end] - totals[start]) / (end - start) as f64).sqrt()
    };
    (0..counts.len()).map(mean).collect()
}

/// The peaks of a count taken once a second. Each is the highest within `separation` seconds, and
/// its root then falls by `drop` before the count is higher again. The root of those `leaving`
/// must fall as far within one minute, which chance comings and goings seldom bring about.
pub fn find_peaks(counts: &[f64], leaving: &[f64], separation: usize, drop: f64) -> Vec<usize> {
    let leaving = root_of_rolling_mean(leaving, SHARP_SMOOTHING);
    let falls =
        |start: usize| leaving[start] - leaving[(start + BOARDING).min(counts.len() - 1)] >= drop;
    let heights = root_of_rolling_mean(counts, SHARP_SMOOTHING);
    let levels = root_of_rolling_mean(counts, LEVEL_SMOOTHING);
    let is_peak = |&index: &usize| {
        let height = heights[index];
        let (before, after) = ((0..index).rev(), index + 1..heights.len());
        height >= drop
            && after.clone().take(separation).all(|other| heights[other] < height)
            && before.clone().take(separation).all(|other| heights[other] <= height)
            && (after.take(DEPARTURE).take_while(|&other| heights[other] < height))
                .any(|other| levels[other] <= height - drop)
            && (before.take_while(|&other| heights[other] <= height))
                .any(|other| levels[other] <= height - RISE_SHARE * drop)
            && (index.saturating_sub(BOARDING)..counts.len().min(index + DEPARTURE)).any(falls)
    };
    // On a plateau the highest point is chance, and the last one about as high marks the departure.
    let last_as_high = |peak: usize| {
        let plateau = (peak + 1..counts.len() - 1).take(separation);
        let plateau =
            plateau.take_while(|&other| heights[other] > heights[peak] - RISE_SHARE * drop);
        let is_top =
            |&other: &usize| heights[other] >= heights[other - 1].max(heights[peak] - PLATEAU);
        plateau.filter(is_top).last().unwrap_or(peak)
    };
    (0..counts.len()).filter(is_peak).map(last_as_high).collect()
}
