//! A changing set of marked points, as the terms of a model see it.

use crate::geometry::{CellList, Point, squared_distance};

/// Stands for no point.
pub const NOBODY: usize = usize::MAX;

/// A point within range of a location.
#[derive(Debug, Clone, Copy, Default)]
pub struct Neighbour {
    /// The squared distance.
    pub squared: f64,
    /// Its index in the configuration.
    pub index: u32,
    /// Its type.
    pub mark: u8,
}

/// A marked location at which the statistics are wanted.
#[derive(Debug, Clone, Default)]
pub struct Site {
    /// The location.
    pub location: Point,
    /// The type.
    pub mark: u8,
    /// A point of the configuration that is to be ignored, or [`NOBODY`].
    pub absent: usize,
    /// The other points within range, in any order.
    pub neighbours: Vec<Neighbour>,
}

impl Site {
    /// Makes it that of a further point, whose neighbours among some marked `points` are known.
    #[inline(always)]
    pub fn set(
        &mut self,
        location: Point,
        mark: u8,
        neighbours: impl Iterator<Item = u32>,
        points: &[Point],
        marks: &[u8],
    ) {
        (self.location, self.mark, self.absent) = (location, mark, NOBODY);
        self.neighbours.clear();
        self.neighbours.extend(neighbours.map(|index| Neighbour {
            squared: squared_distance(points[index as usize], location),
            index,
            mark: marks[index as usize],
        }));
    }
}

/// Marked points that can find their neighbours.
#[derive(Debug, Clone)]
pub struct MarkedConfiguration {
    list: CellList,
    marks: Vec<u8>,
    /// If some term needs them, each point's neighbours from the nearest on. Lists beyond the last
    /// point are empty, and kept for their memory.
    neighbours: Option<Vec<Vec<Neighbour>>>,
}

impl MarkedConfiguration {
    /// The points of `list`, which must have the model's range.
    pub fn new(list: CellList, marks: Vec<u8>, with_neighbours: bool) -> Self {
        let mut pattern = Self { list, marks, neighbours: None };
        let mut site = Site::default();
        let of_point = |index: usize| {
            pattern.gather(pattern.points()[index], 0, index, &mut site);
            site.neighbours.sort_by(|a, b| a.squared.total_cmp(&b.squared));
            site.neighbours.clone()
        };
        pattern.neighbours =
            with_neighbours.then(|| (0..pattern.marks.len()).map(of_point).collect());
        pattern
    }

    /// The points, by index.
    #[inline(always)]
    pub fn points(&self) -> &[Point] {
        self.list.points()
    }

    /// Their types.
    #[inline(always)]
    pub fn marks(&self) -> &[u8] {
        &self.marks
    }

    /// The neighbours of a point, from the nearest on. Only a term that looks at its neighbours'
    /// neighbours may call this.
    #[inline(always)]
    pub fn all_neighbours_of(&self, index: u32) -> &[Neighbour] {
        &self.neighbours.as_deref().unwrap_or_default()[index as usize]
    }

    /// The same but for `absent`.
    #[inline(always)]
    pub fn neighbours_of(&self, index: u32, absent: usize) -> impl Iterator<Item = &Neighbour> {
        self.all_neighbours_of(index).iter().filter(move |near| near.index as usize != absent)
    }

    /// Their number without a look at the list, if they are just those within a `squared` distance.
    #[inline(always)]
    pub fn count_within(&self, index: u32, squared: f64, absent: usize) -> Option<usize> {
        let is_near = |&other| squared_distance(other, self.points()[index as usize]) <= squared;
        (squared == self.list.reach_squared()).then(|| {
            self.all_neighbours_of(index).len()
                - usize::from(self.points().get(absent).is_some_and(is_near))
        })
    }

    /// Makes `site` that of a further point, in the configuration without `absent`.
    #[inline(always)]
    pub fn gather(&self, location: Point, mark: u8, absent: usize, site: &mut Site) {
        (site.location, site.mark, site.absent) = (location, mark, absent);
        site.neighbours.clear();
        self.list.for_each_near(
            location,
            #[inline(always)]
            |index, squared| {
                if index != absent {
                    let mark = self.marks[index];
                    site.neighbours.push(Neighbour { squared, index: index as u32, mark });
                }
            },
        );
    }

    /// Makes `site` that of a point, given the others.
    #[inline(always)]
    pub fn gather_own(&self, index: usize, site: &mut Site) {
        let (location, mark) = (self.points()[index], self.marks[index]);
        let Some(lists) = &self.neighbours else { return self.gather(location, mark, index, site) };
        (site.location, site.mark, site.absent) = (location, mark, index);
        site.neighbours.clone_from(&lists[index]);
    }

    fn unlink(&mut self, index: usize) {
        let Some(lists) = &mut self.neighbours else { return };
        while let Some(near) = lists[index].pop() {
            let (list, mut kept) = (&mut lists[near.index as usize], 0);
            // Without a branch, since the point's place in the list cannot be predicted.
            for place in 0..list.len() {
                list[kept] = list[place];
                kept += usize::from(list[place].index as usize != index);
            }
            list.pop();
        }
    }

    fn link(&mut self, index: usize, site: &Site) {
        let Some(lists) = &mut self.neighbours else { return };
        lists.resize_with(lists.len().max(index + 1), Vec::new);
        let insert = |list: &mut Vec<Neighbour>, near: Neighbour| {
            let mut place = list.len();
            list.push(near);
            while place > 0 && list[place - 1].squared > near.squared {
                list.swap(place - 1, place);
                place -= 1;
            }
        };
        for &near in &site.neighbours {
            insert(&mut lists[index], near);
            let mirrored = Neighbour { index: index as u32, mark: site.mark, ..near };
            insert(&mut lists[near.index as usize], mirrored);
        }
    }

    /// Puts a point at a gathered site: the one that is absent there, or else a new one.
    pub fn place(&mut self, site: &Site) {
        if site.absent == NOBODY {
            self.list.push(site.location);
            self.marks.push(site.mark);
            self.link(self.marks.len() - 1, site);
        } else {
            self.unlink(site.absent);
            self.list.relocate(site.absent, site.location);
            self.marks[site.absent] = site.mark;
            self.link(site.absent, site);
        }
    }

    /// Removes a point; the last one takes its index.
    pub fn swap_remove(&mut self, index: usize) {
        self.unlink(index);
        self.list.swap_remove(index);
        self.marks.swap_remove(index);
        let Some(lists) = &mut self.neighbours else { return };
        let last = self.marks.len();
        lists.swap(index, last);
        for position in 0..lists[index].len() {
            let other = lists[index][position].index as usize;
            let moved = lists[other].iter_mut().find(|near| near.index as usize == last);
            moved.into_iter().for_each(|near| near.index = index as u32);
        }
    }
}
