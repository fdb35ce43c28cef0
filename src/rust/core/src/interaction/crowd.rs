//! A pattern under [`Rings`]: the terms that a further point would add to its log density.
//!
//! With saturation s, a newcomer adds its own s nearest neighbours, and for each point that it
//! comes closer to than that point's s-th neighbour, it takes that neighbour's place.

use super::rings::{MAX_SATURATION, Rings, Term};
use crate::geometry::{CellList, Point};

/// Stands for no point.
pub const NOBODY: usize = usize::MAX;

/// A point within reach of a location.
#[derive(Debug, Clone, Copy, Default)]
pub struct Near {
    /// The squared distance.
    pub distance: f64,
    /// The point.
    pub index: u32,
    /// The pair's term.
    pub term: Term,
}

/// A point's nearest neighbours in order: those that count, and two to step in for them.
#[derive(Debug, Clone, Copy, Default)]
struct Closest {
    neighbours: [Near; MAX_SATURATION + 2],
    count: usize,
}

impl Closest {
    #[inline]
    fn offer(&mut self, near: Near, depth: usize) {
        let mut place = self.count;
        while place > 0 && self.neighbours[place - 1].distance > near.distance {
            if place < depth {
                self.neighbours[place] = self.neighbours[place - 1];
            }
            place -= 1;
        }
        if place < depth {
            self.neighbours[place] = near;
            self.count = depth.min(self.count + 1);
        }
    }

    #[inline]
    fn without(&self, skip: usize) -> impl Iterator<Item = &Near> {
        self.neighbours[..self.count].iter().filter(move |near| near.index as usize != skip)
    }
}

/// Typed points that know their neighbours.
pub struct Crowd<'a> {
    rings: &'a Rings,
    list: CellList,
    types: Vec<u8>,
    /// Kept only under saturation.
    closest: Vec<Closest>,
    scratch: Vec<Near>,
}

/// The terms by which a newcomer changes the sum of a point whose last counted neighbour is `last`.
#[inline]
fn displace(near: &Near, last: Option<&Near>, mut visit: impl FnMut(Term)) {
    if last.is_none_or(|last| near.distance < last.distance) {
        visit(near.term);
        last.into_iter().for_each(|last| visit(last.term.negated()));
    }
}

impl<'a> Crowd<'a> {
    /// The points of `list`, which must have the rings' reach.
    pub fn new(rings: &'a Rings, list: CellList, types: Vec<u8>) -> Self {
        let mut crowd = Self { rings, list, types, closest: Vec::new(), scratch: Vec::new() };
        if rings.saturation.is_some() {
            crowd.closest = (0..crowd.types.len()).map(|i| crowd.find_closest(i, NOBODY)).collect();
        }
        crowd
    }

    /// The points.
    #[inline]
    pub fn points(&self) -> &[Point] {
        self.list.points()
    }

    /// Their types.
    #[inline]
    pub fn types(&self) -> &[u8] {
        &self.types
    }

    fn depth(&self) -> usize {
        self.rings.saturation.map_or(0, |saturation| saturation + 2)
    }

    /// Point `index` as seen from a newcomer of type `kind`.
    #[inline]
    pub fn near(&self, kind: u8, index: usize, distance: f64) -> Near {
        let term = self.rings.term([kind, self.types[index]], distance);
        Near { distance, index: index as u32, term }
    }

    /// Lists the points within reach of a newcomer, but for `skip`.
    #[inline]
    pub fn gather(&self, location: Point, kind: u8, skip: usize, found: &mut Vec<Near>) {
        found.clear();
        self.list.for_each_near(location, |index, distance| {
            if index != skip {
                found.push(self.near(kind, index, distance));
            }
        });
    }

    fn find_closest(&self, index: usize, skip: usize) -> Closest {
        let (mut closest, depth) = (Closest::default(), self.depth());
        self.list.for_each_near(self.points()[index], |other, distance| {
            if other != index && other != skip {
                closest.offer(self.near(self.types[index], other, distance), depth);
            }
        });
        closest
    }

    /// Visits the terms of a newcomer with these points `near`, in the crowd without `skip`. It
    /// reorders `near` as [`for_each_edit`](Self::for_each_edit) needs it.
    #[inline]
    pub fn for_each_term(&self, near: &mut [Near], skip: usize, mut visit: impl FnMut(Term)) {
        let Some(saturation) = self.rings.saturation else {
            return near.iter().for_each(|near| visit(near.term));
        };
        if near.len() > saturation {
            near.select_nth_unstable_by(saturation, |a, b| a.distance.total_cmp(&b.distance));
        }
        near.iter().take(saturation).for_each(|near| visit(near.term));
        for near in near {
            let last = self.closest[near.index as usize].without(skip).nth(saturation - 1);
            displace(near, last, &mut visit);
        }
    }

    /// Calls `visit(i, term)` with the changes to those terms on leaving out each further point i.
    #[inline]
    pub fn for_each_edit(&self, near: &[Near], skip: usize, mut visit: impl FnMut(u32, Term)) {
        let Some(saturation) = self.rings.saturation else {
            return near.iter().for_each(|near| visit(near.index, near.term.negated()));
        };
        for counted in near.iter().take(saturation) {
            visit(counted.index, counted.term.negated());
            near.get(saturation).into_iter().for_each(|next| visit(counted.index, next.term));
        }
        for near in near {
            let closest = &self.closest[near.index as usize];
            let mut tail = closest.without(skip).skip(saturation - 1);
            let (last, next) = (tail.next(), tail.next());
            displace(near, last, |term| visit(near.index, term.negated()));
            let Some(last) = last else { continue };
            for leaver in closest.without(skip).take(saturation) {
                if near.distance < last.distance {
                    visit(leaver.index, last.term);
                    next.into_iter().for_each(|next| visit(leaver.index, next.term.negated()));
                } else {
                    displace(near, next, |term| visit(leaver.index, term));
                }
            }
        }
    }

    /// Makes the others forget a point, and returns it to them under `alias` if there is one.
    fn forget(&mut self, index: usize, alias: Option<usize>) {
        let mut found = std::mem::take(&mut self.scratch);
        self.gather(self.points()[index], 0, index, &mut found);
        for other in found.iter().map(|near| near.index as usize) {
            let Closest { neighbours, count } = &mut self.closest[other];
            let entry = neighbours[..*count].iter_mut().find(|near| near.index as usize == index);
            match (entry, alias) {
                (Some(entry), Some(alias)) => entry.index = alias as u32,
                (Some(_), None) => self.closest[other] = self.find_closest(other, index),
                (None, _) => {}
            }
        }
        self.scratch = found;
    }

    fn introduce(&mut self, index: usize) {
        let (mut found, mut own, depth) =
            (std::mem::take(&mut self.scratch), Closest::default(), self.depth());
        self.gather(self.points()[index], self.types[index], index, &mut found);
        for &near in &found {
            own.offer(near, depth);
            self.closest[near.index as usize].offer(Near { index: index as u32, ..near }, depth);
        }
        (self.closest[index], self.scratch) = (own, found);
    }

    /// Adds a point at the end.
    pub fn push(&mut self, point: Point, kind: u8) {
        self.list.push(point);
        self.types.push(kind);
        if self.rings.saturation.is_some() {
            self.closest.push(Closest::default());
            self.introduce(self.types.len() - 1);
        }
    }

    /// Moves a point.
    pub fn relocate(&mut self, index: usize, point: Point) {
        if self.rings.saturation.is_none() {
            return self.list.relocate(index, point);
        }
        self.forget(index, None);
        self.list.relocate(index, point);
        self.introduce(index);
    }

    /// Removes a point; the last one takes its index.
    pub fn swap_remove(&mut self, index: usize) {
        if self.rings.saturation.is_some() {
            self.forget(index, None);
            self.forget(self.types.len() - 1, Some(index));
            self.closest.swap_remove(index);
        }
        self.list.swap_remove(index);
        self.types.swap_remove(index);
    }
}

/// The log density by its definition, for tests.
#[cfg(test)]
pub fn log_density(rings: &Rings, values: &[f64], points: &[Point], types: &[u8]) -> f64 {
    let of_point = |i: usize| {
        let distance = |j: usize| crate::geometry::squared_distance(points[i], points[j]);
        let mut others: Vec<usize> =
            (0..points.len()).filter(|&j| j != i && distance(j).sqrt() <= rings.reach()).collect();
        others.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        others.truncate(rings.saturation.unwrap_or(usize::MAX));
        let value =
            |j: usize| values[rings.first_of([types[i], types[j]]) + rings.ring(distance(j))];
        others.into_iter().map(value).sum::<f64>() / 2.0
    };
    (0..points.len()).map(of_point).sum()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::runtime::streams;

    #[test]
    fn terms_and_edits_match_the_density_as_the_crowd_changes() {
        for (mut rng, saturation) in streams(3).zip([None, Some(1), Some(2), Some(4)]) {
            let rings = Rings::new(&[0.1, 0.2, 0.35], 2, saturation);
            let values: Vec<f64> = (0..rings.size()).map(|_| rng.random::<f64>() - 0.5).collect();
            let table = rings.signed(values.clone());
            let mut crowd = Crowd::new(&rings, CellList::of(&[], rings.reach()), Vec::new());
            let mut near = Vec::new();
            for step in 0..90 {
                let (place, kind, count) =
                    (rng.random(), rng.random_range(0..2), crowd.types.len());
                match step % 3 {
                    1 if count > 16 => crowd.swap_remove(rng.random_range(0..count)),
                    2 => crowd.relocate(rng.random_range(0..count), place),
                    _ => crowd.push(place, kind),
                }
                let (place, count) = (rng.random(), crowd.types.len());
                let skip = rng.random_range(0..count + 3);
                let gain = |absent: usize| {
                    let kept = (0..count).filter(|&index| index != skip && index != absent);
                    let (mut points, mut types): (Vec<Point>, Vec<u8>) =
                        kept.map(|index| (crowd.points()[index], crowd.types[index])).unzip();
                    let before = log_density(&rings, &values, &points, &types);
                    points.push(place);
                    types.push(kind);
                    log_density(&rings, &values, &points, &types) - before
                };
                let (mut sum, mut edits) = (0.0, vec![0.0; count]);
                crowd.gather(place, kind, skip, &mut near);
                crowd.for_each_term(&mut near, skip, |term| sum += table[term.slot()]);
                crowd.for_each_edit(&near, skip, |i, term| edits[i as usize] += table[term.slot()]);
                assert!((sum - gain(NOBODY)).abs() < 1e-10);
                assert!((0..count).all(|index| (sum + edits[index] - gain(index)).abs() < 1e-10));
            }
        }
    }
}
