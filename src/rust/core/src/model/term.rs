//! What every term of a Gibbs model provides.

use std::any::Any;

use super::configuration::{MarkedConfiguration, Neighbour, Site};
use super::statistics::{Code, Peaks};

/// A term of the log density, for all pairs of types at once.
///
/// A term gives its statistics as [`Code`]s, which name entries of the model's
/// [`Dictionary`](super::Dictionary). The quadrature, the chains and the conditional intensity need
/// nothing else of it.
///
/// # Example
///
/// The Strauss statistic t(u, x) is the number of points of x within a radius of u.
///
/// ```
/// use throng_core::geometry::CellList;
/// use throng_core::model::{
///     Code, Dictionary, MarkedConfiguration, NOBODY, Peaks, Site, Statistics, Term,
/// };
///
/// struct Strauss {
///     radius: f64,
///     one_pair: Code,
/// }
///
/// fn within(site: &Site, distance: f64) -> impl Iterator<Item = u32> {
///     let is_close = move |squared: f64| squared <= distance * distance;
///     site.neighbours.iter().filter(move |near| is_close(near.squared)).map(|near| near.index)
/// }
///
/// impl Term for Strauss {
///     fn range(&self, _marks: [u8; 2]) -> f64 {
///         self.radius
///     }
///
///     fn statistics(&self, _: &MarkedConfiguration, site: &mut Site, codes: &mut Vec<Code>) {
///         codes.extend(within(site, self.radius).map(|_| self.one_pair));
///     }
///
///     fn differences(
///         &self,
///         _: &MarkedConfiguration,
///         site: &mut Site,
///         codes: &mut Vec<(u32, Code)>,
///     ) {
///         codes.extend(within(site, self.radius).map(|index| (index, self.one_pair.negated())));
///     }
///
///     fn bound(&self, _: &MarkedConfiguration, site: &Site, radius: f64, peaks: &Peaks) -> f64 {
///         let gain = peaks.over(self.one_pair, self.one_pair).max(0.0);
///         gain * within(site, self.radius + radius).count() as f64
///     }
/// }
///
/// let mut dictionary = Dictionary::default();
/// let one_pair = dictionary.extend([Statistics { offset: 0.0, first: 0, values: vec![1.0] }]);
/// let term = Strauss { radius: 1.0, one_pair };
///
/// let points = CellList::of(&[[0.0, 0.0], [1.0, 0.0], [5.0, 5.0]], term.radius);
/// let pattern = MarkedConfiguration::new(points, vec![0; 3], false);
/// let (mut site, mut codes, mut differences) = (Site::default(), Vec::new(), Vec::new());
/// pattern.gather([0.5, 0.0], 0, NOBODY, &mut site);
///
/// // With γ = 0.5, two neighbours bring the factor 0.25 to the conditional intensity.
/// term.statistics(&pattern, &mut site, &mut codes);
/// let log_factor = |&code: &Code| {
///     let (sign, statistics) = dictionary.entry(code);
///     sign * statistics.log_factor(&[0.5f64.ln()])
/// };
/// assert!((codes.iter().map(log_factor).sum::<f64>().exp() - 0.25).abs() < 1e-12);
///
/// // Leaving out either of them takes one pair away, and the far point changes nothing.
/// term.differences(&pattern, &mut site, &mut differences);
/// assert_eq!(differences, [(0, one_pair.negated()), (1, one_pair.negated())]);
/// ```
pub trait Term: Send + Sync {
    /// The distance within which a further point of the first type needs to know of points of the
    /// second.
    fn range(&self, marks: [u8; 2]) -> f64;

    /// Whether the statistics also depend on those points' own neighbours, which doubles the reach.
    fn looks_at_neighbours_of_neighbours(&self) -> bool {
        false
    }

    /// If so, whether a point's neighbour may count that point among those that matter.
    fn may_count(&self, _pattern: &MarkedConfiguration, _near: &Neighbour) -> bool {
        true
    }

    /// The term itself, if a fast path needs to know its type.
    fn as_any(&self) -> Option<&dyn Any> {
        None
    }

    /// Appends the statistics t(u, x) of a further point at `site`. It may reorder the neighbours.
    fn statistics(&self, pattern: &MarkedConfiguration, site: &mut Site, codes: &mut Vec<Code>);

    /// Appends t(u, x∖xᵢ) - t(u, x), as codes with the index i, for each point that matters.
    fn differences(
        &self,
        pattern: &MarkedConfiguration,
        site: &mut Site,
        codes: &mut Vec<(u32, Code)>,
    );

    /// An upper bound on θᵀ t(u, x) for u within `radius` of a site, whose neighbours reach that
    /// much beyond the range. The closer it is, the fewer tries an exact draw of one point takes.
    fn bound(&self, pattern: &MarkedConfiguration, site: &Site, radius: f64, peaks: &Peaks) -> f64;
}
