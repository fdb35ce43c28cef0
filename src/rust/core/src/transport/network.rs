//! A street network under the shortest-path distance. Every search stops at its reach, so nothing
//! grows with the square of the network's size.
//!
//! For p = 1 a centre lies at a vertex or a member (Hakimi, 1964). For p = 2 it may lie within an
//! edge, where the cost is quadratic between the places at which a member's route changes ends.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Space;
use super::metric::power;

/// A place on a network.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OnEdge {
    /// The edge.
    pub edge: u32,
    /// The distance from the edge's first vertex.
    pub offset: f64,
}

/// An undirected graph with lengths.
#[derive(Debug)]
pub struct Network {
    /// The two vertices and the length of each edge.
    edges: Vec<([u32; 2], f64)>,
    /// The edges at each vertex.
    incident: Vec<Vec<u32>>,
}

thread_local! {
    /// The distance of each vertex in the search under way; infinite between searches.
    static LABELS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// The routes from a source onto one edge.
#[derive(Debug, Clone, Copy)]
struct Routes {
    edge: u32,
    /// Where the source would lie on the edge's own line, coming by each end or along the edge.
    images: [f64; 3],
}

impl Routes {
    fn image(&self, offset: f64) -> f64 {
        let nearer = |a: f64, b: f64| if (b - offset).abs() < (a - offset).abs() { b } else { a };
        nearer(nearer(self.images[0], self.images[1]), self.images[2])
    }

    fn distance(&self, offset: f64) -> f64 {
        (self.image(offset) - offset).abs()
    }
}

impl Network {
    /// The network with these vertices, counted from zero, and lengths for its edges.
    pub fn new(edges: Vec<([u32; 2], f64)>) -> Self {
        let vertices =
            edges.iter().flat_map(|edge| edge.0).max().map_or(0, |last| last as usize + 1);
        let mut incident = vec![Vec::new(); vertices];
        for (edge, (ends, _)) in (0..).zip(&edges) {
            ends.iter().for_each(|&vertex| incident[vertex as usize].push(edge));
        }
        incident.iter_mut().for_each(Vec::dedup);
        Self { edges, incident }
    }

    /// The routes onto each edge that comes within `reach`, by Dijkstra's algorithm.
    fn routes(&self, from: &OnEdge, reach: f64) -> Vec<Routes> {
        LABELS.with_borrow_mut(|labels| {
            labels.resize(labels.len().max(self.incident.len()), f64::INFINITY);
            let (([first, second], length), mut reached) =
                (self.edges[from.edge as usize], Vec::new());
            let starts = [(from.offset, first), (length - from.offset, second)];
            let mut queue: BinaryHeap<_> = starts
                .iter()
                .map(|start| Reverse(((start.0.max(0.0) + 0.0).to_bits(), start.1)))
                .collect();
            while let Some(Reverse((bits, vertex))) =
                queue.pop().filter(|nearest| f64::from_bits(nearest.0.0) <= reach)
            {
                if labels[vertex as usize] == f64::INFINITY {
                    labels[vertex as usize] = f64::from_bits(bits);
                    reached.push(vertex);
                    for (ends, length) in
                        self.incident[vertex as usize].iter().map(|&edge| self.edges[edge as usize])
                    {
                        let other = ends[usize::from(ends[0] == vertex)];
                        if labels[other as usize] == f64::INFINITY {
                            queue.push(Reverse(((f64::from_bits(bits) + length).to_bits(), other)));
                        }
                    }
                }
            }
            let onto = |edge: u32| {
                let ([first, second], length) = self.edges[edge as usize];
                let along = if edge == from.edge { from.offset } else { f64::INFINITY };
                Routes {
                    edge,
                    images: [-labels[first as usize], length + labels[second as usize], along],
                }
            };
            let mut routes = vec![onto(from.edge)];
            for &vertex in &reached {
                let is_first_visit = |&&edge: &&u32| {
                    let first = self.edges[edge as usize].0[0];
                    edge != from.edge
                        && (first == vertex || labels[first as usize] == f64::INFINITY)
                };
                routes.extend(
                    self.incident[vertex as usize]
                        .iter()
                        .filter(is_first_visit)
                        .map(|&edge| onto(edge)),
                );
            }
            reached.iter().for_each(|&vertex| labels[vertex as usize] = f64::INFINITY);
            routes
        })
    }
}

/// The offsets on an edge among which the best centre lies.
fn candidates(routes: &[(Routes, f64)], length: f64, p: f64, reach: f64) -> Vec<f64> {
    let mut offsets = vec![0.0, length];
    offsets.extend(routes.iter().map(|route| route.0.images[2]).filter(|along| along.is_finite()));
    if p == 1.0 {
        return offsets;
    }
    for [a, b, along] in routes.iter().map(|route| route.0.images) {
        let turns = [
            (a + b) / 2.0,
            (a + along) / 2.0,
            (b + along) / 2.0,
            a + reach,
            b - reach,
            along - reach,
            along + reach,
        ];
        offsets.extend(turns.into_iter().filter(|&turn| turn > 0.0 && turn < length));
    }
    offsets.sort_by(f64::total_cmp);
    let best_within = |piece: &[f64]| {
        let middle = (piece[0] + piece[1]) / 2.0;
        let near = routes.iter().filter(|route| route.0.distance(middle) < reach);
        let [sum, total] = near.fold([0.0; 2], |[sum, total], (route, weight)| {
            [sum + weight * route.image(middle), total + weight]
        });
        if total > 0.0 { (sum / total).clamp(piece[0], piece[1]) } else { middle }
    };
    offsets.windows(2).map(best_within).collect()
}

impl Space for Network {
    type Place = OnEdge;
    /// The places by edge, with their numbers.
    type Index = Vec<(OnEdge, u32)>;

    fn index(&self, places: &[OnEdge], _reach: f64) -> Self::Index {
        let mut index: Self::Index = places.iter().copied().zip(0..).collect();
        index.sort_by_key(|indexed| indexed.0.edge);
        index
    }

    fn for_each_within(
        &self,
        index: &Self::Index,
        from: &OnEdge,
        reach: f64,
        mut visit: impl FnMut(usize, f64),
    ) {
        for routes in self.routes(from, reach) {
            let rest = &index[index.partition_point(|indexed| indexed.0.edge < routes.edge)..];
            for (place, number) in rest.iter().take_while(|indexed| indexed.0.edge == routes.edge) {
                let distance = routes.distance(place.offset);
                if distance <= reach {
                    visit(*number as usize, distance * distance);
                }
            }
        }
    }

    fn centre(&self, members: &[(&OnEdge, f64)], start: &OnEdge, p: f64, reach: f64) -> OnEdge {
        let weighted = |&(place, weight): &(&OnEdge, f64)| {
            self.routes(place, reach).into_iter().map(move |route| (route, weight))
        };
        let mut routes: Vec<(Routes, f64)> = members.iter().flat_map(weighted).collect();
        routes.sort_by_key(|route| route.0.edge);
        let (total, ceiling) =
            (members.iter().map(|member| member.1).sum::<f64>(), power(reach, p));
        let cost = |on_edge: &[(Routes, f64)], distance: &dyn Fn(&Routes) -> f64| {
            let missing = total - on_edge.iter().map(|route| route.1).sum::<f64>();
            let near = on_edge
                .iter()
                .map(|(routes, weight)| weight * power(distance(routes).min(reach), p));
            near.sum::<f64>() + if on_edge.len() < members.len() { missing * ceiling } else { 0.0 }
        };
        let edges = || routes.chunk_by(|a, b| a.0.edge == b.0.edge);
        let at_start = edges().find(|on_edge| on_edge[0].0.edge == start.edge).unwrap_or_default();
        let mut best =
            (*start, cost(at_start, &|routes| routes.distance(start.offset)) * (1.0 - 1e-12));
        for on_edge in edges() {
            let (edge, length) = (on_edge[0].0.edge, self.edges[on_edge[0].0.edge as usize].1);
            let least = |routes: &Routes| {
                if routes.images[2].is_finite() {
                    0.0
                } else {
                    routes.distance(0.0).min(routes.distance(length))
                }
            };
            if cost(on_edge, &least) < best.1 {
                for offset in candidates(on_edge, length, p, reach) {
                    let reached = cost(on_edge, &|routes| routes.distance(offset));
                    best = if reached < best.1 { (OnEdge { edge, offset }, reached) } else { best };
                }
            }
        }
        best.0
    }
}
