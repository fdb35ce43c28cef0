//! Euclidean space of any dimension. The centre is the mean, or for p = 1 the geometric median.

use std::marker::PhantomData;

use super::Space;

const MEDIAN_STEPS: usize = 30;
const STRIPS_PER_REACH: f64 = 3.0;

/// Places are the coordinates `P`: an array, or a vector for any dimension.
#[derive(Debug)]
pub struct Euclidean<P>(PhantomData<P>);

impl<P> Default for Euclidean<P> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

/// Places in strips along the second coordinate, and within each by the first.
#[derive(Debug)]
pub struct Strips<P> {
    places: Vec<(P, u32)>,
    /// Each strip's range of the second coordinate, and where its places end.
    strips: Vec<([f64; 2], usize)>,
}

#[inline]
fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

#[inline]
fn height(place: &[f64]) -> f64 {
    place.get(1).copied().unwrap_or(0.0)
}

/// The mean of the members under other weights, and the sum of those.
fn weighted_mean<P: Clone + AsRef<[f64]> + AsMut<[f64]>>(
    members: &[(&P, f64)],
    origin: &P,
    reweigh: impl Fn(&P, f64) -> f64,
) -> (P, f64) {
    let (mut mean, mut total) = (origin.clone(), 0.0);
    mean.as_mut().fill(0.0);
    for &(place, weight) in members {
        let weight = reweigh(place, weight);
        total += weight;
        for ((sum, along), from) in
            mean.as_mut().iter_mut().zip(place.as_ref()).zip(origin.as_ref())
        {
            *sum += weight * (along - from);
        }
    }
    for (sum, from) in mean.as_mut().iter_mut().zip(origin.as_ref()) {
        *sum = if total > 0.0 { from + *sum / total } else { *from };
    }
    (mean, total)
}

/// Weiszfeld's iteration, with the step of Vardi and Zhang (2000) off a member.
fn median<P: Clone + AsRef<[f64]> + AsMut<[f64]>>(members: &[(&P, f64)], start: &P) -> P {
    let distance = |a: &P, b: &P| squared_distance(a.as_ref(), b.as_ref()).sqrt();
    let cost = |centre: &P| {
        members.iter().map(|(place, weight)| weight * distance(place, centre)).sum::<f64>()
    };
    let mut best = (start.clone(), cost(start));
    for _ in 0..MEDIAN_STEPS {
        let (centre, before) = best.clone();
        let pull = |place: &P, weight: f64| {
            Some(distance(place, &centre)).filter(|&far| far > 0.0).map_or(0.0, |far| weight / far)
        };
        let (mean, total) = weighted_mean(members, &centre, pull);
        let held: f64 = members
            .iter()
            .filter(|member| member.0.as_ref() == centre.as_ref())
            .map(|member| member.1)
            .sum();
        let length = (1.0 - held / (total * distance(&mean, &centre))).max(0.0);
        // The iteration crawls near a member, so longer steps and the member itself are tried too.
        let ahead = |stretch: f64| {
            let mut place = centre.clone();
            place
                .as_mut()
                .iter_mut()
                .zip(mean.as_ref())
                .for_each(|(along, to)| *along += stretch * length * (to - *along));
            place
        };
        let nearest = members
            .iter()
            .map(|member| member.0)
            .min_by(|a, b| distance(a, &centre).total_cmp(&distance(b, &centre)));
        for candidate in [ahead(1.0), ahead(4.0)].into_iter().chain(nearest.cloned()) {
            let candidate_cost = cost(&candidate);
            best = if candidate_cost < best.1 { (candidate, candidate_cost) } else { best };
        }
        if best.1 >= before * (1.0 - 1e-12) {
            break;
        }
    }
    best.0
}

impl<P: Clone + PartialEq + Send + Sync + AsRef<[f64]> + AsMut<[f64]>> Space for Euclidean<P> {
    type Place = P;
    type Index = Strips<P>;

    fn index(&self, places: &[P], reach: f64) -> Strips<P> {
        let mut places: Vec<(P, u32)> = places.iter().cloned().zip(0..).collect();
        places.sort_by(|a, b| height(a.0.as_ref()).total_cmp(&height(b.0.as_ref())));
        let (mut strips, mut start) = (Vec::new(), 0);
        while let Some(lowest) = places.get(start).map(|indexed| height(indexed.0.as_ref())) {
            let rest = &mut places[start..];
            let length = rest.partition_point(|indexed| {
                height(indexed.0.as_ref()) <= lowest + reach / STRIPS_PER_REACH
            });
            start += length;
            strips.push(([lowest, height(rest[length - 1].0.as_ref())], start));
            rest[..length].sort_by(|a, b| a.0.as_ref()[0].total_cmp(&b.0.as_ref()[0]));
        }
        Strips { places, strips }
    }

    #[inline]
    fn for_each_within(
        &self,
        index: &Strips<P>,
        from: &P,
        reach: f64,
        mut visit: impl FnMut(usize, f64),
    ) {
        let (from, limit) = (from.as_ref(), reach * reach);
        let first = index.strips.partition_point(|([_, top], _)| height(from) - top > reach);
        let mut start = first.checked_sub(1).map_or(0, |before| index.strips[before].1);
        for &([bottom, top], end) in
            index.strips[first..].iter().take_while(|strip| strip.0[0] - height(from) <= reach)
        {
            let rise = (bottom - height(from)).max(height(from) - top).max(0.0);
            let (half_chord, strip) = ((limit - rise * rise).sqrt(), &index.places[start..end]);
            let left =
                strip.partition_point(|indexed| from[0] - indexed.0.as_ref()[0] > half_chord);
            for (place, number) in strip[left..]
                .iter()
                .take_while(|indexed| indexed.0.as_ref()[0] - from[0] <= half_chord)
            {
                let squared = squared_distance(place.as_ref(), from);
                if squared <= limit {
                    visit(*number as usize, squared);
                }
            }
            start = end;
        }
    }

    fn centre(&self, members: &[(&P, f64)], start: &P, p: f64, _reach: f64) -> P {
        if p == 1.0 {
            median(members, start)
        } else {
            weighted_mean(members, start, |_, weight| weight).0
        }
    }
}
