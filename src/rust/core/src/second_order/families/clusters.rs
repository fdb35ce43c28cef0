//! What Neyman-Scott processes share. Parents are Poisson with intensity κ, and each has a Poisson
//! number of offspring, with mean λ / κ, scattered around it at some scale.

use std::f64::consts::PI;

use rand::RngExt;

use crate::Result;
use crate::geometry::{Frame, Point};
use crate::runtime::Stream;
use crate::sample::{check_size, poisson_count};
use crate::second_order::composite::Task;
use crate::second_order::family::Sampler;

/// Those of κ and the scale: from clusters that fill the range to next to none.
pub fn limits(task: &Task) -> [[f64; 2]; 2] {
    let range = task.pairs.bins.range();
    [[1e-3 / (PI * range * range), 1e3 * task.intensity], [range / 500.0, range]]
}

/// Offspring lie at an `offset` from their parent, which is within a `margin`.
pub fn sampler(
    [kappa, intensity]: [f64; 2],
    frame: &Frame,
    margin: f64,
    offset: impl Fn(&mut Stream) -> Point + Sync + 'static,
) -> Result<Sampler> {
    let (around, size) = (frame.grown(margin), intensity / kappa);
    check_size(intensity * around.area())?;
    // Only parents with offspring are drawn, so the work does not grow with κ.
    let fertile = -(-size).exp_m1();
    Ok(Box::new(move |rng, _| {
        let mut points = Vec::with_capacity((1.2 * intensity * around.area()) as usize);
        for _ in 0..poisson_count(fertile * kappa * around.area(), rng)? {
            let parent = around.draw(rng);
            // The first of the offspring to arrive, in a Poisson process of their total mean.
            let first = -(-fertile * rng.random::<f64>()).ln_1p();
            points.extend((0..=poisson_count((size - first).max(0.0), rng)?).map(|_| {
                let [x, y] = offset(rng);
                [parent[0] + x, parent[1] + y]
            }));
        }
        Ok(points)
    }))
}
