use crate::geometry::Point;
pub(super) use crate::model::NOBODY;
use crate::model::Neighbour;

/// A pattern that knows how its interaction's factor responds to a change.
pub trait State {
    /// Whether it keeps its [`last_neighbours`](Self::last_neighbours), as companions need.
    const KNOWS_NEIGHBOURS: bool = false;

    fn points(&self) -> &[Point];

    #[inline(always)]
    fn mark(&self, _index: usize) -> u8 {
        0
    }

    /// The distance over which points interact.
    fn range(&self) -> f64;

    /// Whether no point ever raises another's factor.
    fn repels(&self) -> bool {
        false
    }

    /// The log factor of a point at `location`, given the points other than `absent`, which may be
    /// [`NOBODY`].
    fn log_factor(&mut self, location: Point, mark: u8, absent: usize) -> f64;

    /// The log factor of a point, given the others.
    fn own_log_factor(&mut self, index: usize) -> f64;

    /// The neighbours found by the last call of each of these two.
    fn last_neighbours(&self) -> [&[Neighbour]; 2] {
        [&[], &[]]
    }

    /// Puts a point where [`log_factor`](Self::log_factor) was last asked about: the one that was
    /// absent, or else a new one.
    fn place(&mut self, location: Point, absent: usize);

    /// Removes a point; the last one takes its index.
    fn swap_remove(&mut self, index: usize);

    /// Whether some points lie within a hard core, which only a start can cause.
    fn overlaps(&mut self) -> bool {
        false
    }
}
