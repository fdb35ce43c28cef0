//! Tracked people: their speeds, who is where at a moment, and who keeps company with whom.
//!
//! This is the preparation in appendix B of Sickert Karam et al. (2026). Times are in seconds.

mod clusters;
mod groups;
mod moments;
mod order;
mod peaks;
mod speed;

use std::ops::Range;

pub use clusters::merge_close;
pub use groups::{Company, find_groups};
pub use moments::{Presence, occupancy, present_at};
pub use order::{extent, gather, track_order, typical_step};
pub use peaks::find_peaks;
pub use speed::{SpeedWindows, mean_speeds};

/// Rows sorted by person and then by time, with no time twice for one person.
#[derive(Debug, Clone, Copy)]
pub struct Tracks<'a> {
    /// The person.
    pub id: &'a [i32],
    /// The time.
    pub time: &'a [f64],
    /// The two coordinates.
    pub position: [&'a [f64]; 2],
    /// The usual time between a person's rows.
    pub step: f64,
    /// Rows further apart in time than this have a gap between them.
    pub gap: f64,
}

impl Tracks<'_> {
    /// The runs of one person's rows without a gap.
    fn segments(&self) -> Vec<Range<usize>> {
        let (mut segments, mut start) = (Vec::new(), 0);
        for row in 1..=self.id.len() {
            let ends = row == self.id.len() || self.id[row] != self.id[row - 1];
            if ends || self.time[row] - self.time[row - 1] > self.gap {
                segments.push(std::mem::replace(&mut start, row)..row);
            }
        }
        segments
    }
}
