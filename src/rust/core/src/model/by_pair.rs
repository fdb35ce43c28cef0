//! What a term holds for each pair of types.

use super::component::Component;
use super::configuration::Site;

/// A component of a term, and the index in θ of its first coefficient.
pub type Part<'a> = (&'a Component, usize);

/// What a term holds for each pair of types. If it ignores the types, they form one class.
#[derive(Debug, Clone)]
pub struct ByPair<T> {
    items: Vec<T>,
    /// By pair of classes, a place in `items` or beyond its end.
    places: Vec<u32>,
    classes: usize,
}

impl<T> ByPair<T> {
    /// The parts must be for different pairs of types, or be one part for all points.
    pub fn new(parts: &[Part], types: usize, make: impl FnMut(&Part) -> T) -> Self {
        let classes = if parts[0].0.marks.is_some() { types } else { 1 };
        let mut places = vec![u32::MAX; classes * classes];
        for (place, (component, _)) in (0..).zip(parts) {
            let [a, b] = component.marks.unwrap_or_default().map(usize::from);
            (places[a * classes + b], places[b * classes + a]) = (place, place);
        }
        Self { items: parts.iter().map(make).collect(), places, classes }
    }

    pub fn classes(&self) -> std::ops::Range<u8> {
        0..self.classes as u8
    }

    /// The class of a type.
    #[inline(always)]
    pub fn class(&self, mark: u8) -> u8 {
        if self.classes == 1 { 0 } else { mark }
    }

    #[inline(always)]
    pub fn get(&self, [a, b]: [u8; 2]) -> Option<&T> {
        let cell = usize::from(self.class(a)) * self.classes + usize::from(self.class(b));
        self.items.get(self.places[cell] as usize)
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// Calls `visit(item, class)` for each class among a site's neighbours that interacts with it.
    #[inline(always)]
    pub fn for_each_class(&self, site: &Site, mut visit: impl FnMut(&T, u8)) {
        if self.classes == 1 {
            return visit(&self.items[0], 0);
        }
        debug_assert!(self.classes <= 64);
        let mut present =
            site.neighbours.iter().fold(0u64, |bits, near| bits | 1 << self.class(near.mark));
        while present != 0 {
            let class = present.trailing_zeros() as u8;
            if let Some(item) = self.get([site.mark, class]) {
                visit(item, class);
            }
            present &= present - 1;
        }
    }
}
