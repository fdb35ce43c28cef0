use crate::Result;
use crate::geometry::CellList;
use crate::inference::Data;
use crate::runtime::Monitor;

const BINS_PER_POINT: usize = 16;
const BIN_LIMITS: [usize; 2] = [1 << 16, 1 << 22];

/// The number of (point in the domain, neighbour) pairs within any radius of a range.
#[derive(Debug)]
pub struct PairCounts {
    start: f64,
    bins_per_unit: f64,
    cumulative: Vec<u64>,
}

impl PairCounts {
    /// Counts the pairs for log radii from `start` to `end`.
    pub fn new(data: &Data, [start, end]: [f64; 2], monitor: &Monitor) -> Result<Self> {
        let bins = (BINS_PER_POINT * data.used()).clamp(BIN_LIMITS[0], BIN_LIMITS[1]);
        let mut counts = Self {
            start,
            bins_per_unit: bins as f64 / (end - start),
            cumulative: vec![0; bins + 1],
        };
        for pattern in data.patterns() {
            let list = CellList::of(&pattern.points, end.exp());
            for (index, &point) in pattern.points[..pattern.used].iter().enumerate() {
                monitor.check()?;
                list.for_each_near(point, |other, squared| {
                    // Rounding down moves pairs inwards, so a radius below a jump is truly below
                    // it.
                    let bin = counts.bin(squared.ln() / 2.0 - 1e-8);
                    counts.cumulative[bin] += u64::from(other != index);
                });
            }
        }
        for bin in 1..=bins {
            counts.cumulative[bin] += counts.cumulative[bin - 1];
        }
        Ok(counts)
    }

    fn bin(&self, log_radius: f64) -> usize {
        (((log_radius - self.start) * self.bins_per_unit) as usize).min(self.cumulative.len() - 1)
    }

    /// The count within a radius.
    pub fn within(&self, log_radius: f64) -> f64 {
        self.cumulative[self.bin(log_radius)] as f64
    }
}
