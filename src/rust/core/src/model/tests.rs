//! Every term against the density that defines it.

use std::f64::consts::PI;

use rand::RngExt;

use super::*;
use crate::geometry::{CellList, Point, squared_distance};
use crate::runtime::streams;

/// The log of the interaction's factor, straight from each term's definition.
pub fn log_density(components: &[Component], points: &[Point], marks: &[u8]) -> f64 {
    let distance = |i: usize, j: usize| squared_distance(points[i], points[j]).sqrt();
    let of_component = |component: &Component| -> f64 {
        let joins = |i: usize, j: usize| {
            component.marks.is_none_or(|[a, b]| [[a, b], [b, a]].contains(&[marks[i], marks[j]]))
        };
        let theta = component.theta();
        let (radius, saturation) = (component.value("r"), component.value("saturation"));
        let others = |i: usize| (0..points.len()).filter(move |&j| j != i);
        let measured = |i: usize, j: usize| {
            let direction = (points[j][1] - points[i][1]).atan2(points[j][0] - points[i][0]);
            let (sine, cosine) = (direction - component.value("angle")).sin_cos();
            let ratio = component.value("ratio").max(1.0);
            let scale =
                |k: usize| *component.values("scales").get(usize::from(marks[k])).unwrap_or(&1.0);
            distance(i, j) * (cosine * cosine / ratio + sine * sine * ratio).sqrt()
                / (scale(i) + scale(j))
                * 2.0
        };
        let of_point = |i: usize| match component.kind.as_str() {
            "geyer" => {
                let close = others(i).filter(|&j| joins(i, j) && distance(i, j) <= radius);
                theta[0] * saturation.min(close.count() as f64)
            }
            _ => {
                let mut nearest: Vec<usize> = others(i).collect();
                nearest.sort_by(|&a, &b| distance(i, a).total_cmp(&distance(i, b)));
                nearest.truncate(if saturation > 0.0 { saturation as usize } else { usize::MAX });
                let potential = pair::potential_of(component).unwrap();
                let log_factor = |&j: &usize| potential.at(measured(i, j), 0).log_factor(&theta);
                nearest.iter().filter(|&&j| joins(i, j)).map(log_factor).sum::<f64>() / 2.0
            }
        };
        if component.kind != "area" {
            return (0..points.len()).map(of_point).sum();
        }
        let of_side = |side: usize| -> Vec<Point> {
            let kept = (0..points.len())
                .filter(|&i| component.marks.is_none_or(|pair| pair[side] == marks[i]));
            kept.map(|i| points[i]).collect()
        };
        let (a, b) = (of_side(0), of_side(1));
        let union = |points: &[Point]| union_area(points, radius) / (PI * radius * radius);
        let first = if a == b {
            a.len() as f64
        } else {
            union(&a) + union(&b) - union(&[a.clone(), b].concat()) + union(&a)
        };
        theta[0] * (first - union(&a))
    };
    components.iter().map(of_component).sum()
}

/// The area of a union of discs, by Green's theorem along the arcs that no other disc covers.
fn union_area(centres: &[Point], radius: f64) -> f64 {
    let of_disc = |(i, &[x, y]): (usize, &Point)| -> f64 {
        let others =
            || centres.iter().enumerate().filter(move |&(j, _)| j != i).map(|(_, &centre)| centre);
        let mut angles = vec![0.0, 2.0 * PI];
        for [u, v] in
            others().filter(|&other| squared_distance(other, [x, y]) < 4.0 * radius * radius)
        {
            let half = ((u - x).hypot(v - y) / (2.0 * radius)).acos();
            angles.extend(
                [-half, half].map(|turn| ((v - y).atan2(u - x) + turn).rem_euclid(2.0 * PI)),
            );
        }
        angles.sort_by(f64::total_cmp);
        let is_open = |arc: &&[f64]| {
            let (sine, cosine) = ((arc[0] + arc[1]) / 2.0).sin_cos();
            others().all(|other| {
                squared_distance(other, [x + radius * cosine, y + radius * sine]) > radius * radius
            })
        };
        let primitive =
            |angle: f64| radius * (radius * angle + x * angle.sin() - y * angle.cos()) / 2.0;
        angles.windows(2).filter(is_open).map(|arc| primitive(arc[1]) - primitive(arc[0])).sum()
    };
    centres.iter().enumerate().map(of_disc).sum()
}

fn between(marks: [u8; 2], component: Component) -> Component {
    Component { marks: Some(marks), ..component }
}

fn steps(saturation: f64, values: &[f64]) -> Component {
    let mut steps = Component::known("steps", &[("saturation", saturation)], values);
    steps.irregular.insert("breaks".into(), vec![0.15, 0.35]);
    steps
}

/// Models among two types, each with the error that its statistics may have.
pub fn models() -> Vec<(Vec<Component>, f64)> {
    let by_pair = |make: &dyn Fn(f64, f64) -> Component| -> Vec<Component> {
        let parts = [([0, 0], 0.2, 0.3), ([0, 1], 0.3, -0.4), ([1, 1], 0.25, 0.2)];
        parts
            .into_iter()
            .map(|(marks, radius, theta)| between(marks, make(radius, theta)))
            .collect()
    };
    let geyer = |saturation: f64| {
        move |r: f64, theta: f64| {
            Component::known("geyer", &[("r", r), ("saturation", saturation)], &[theta])
        }
    };
    let area = |r: f64, theta: f64| Component::known("area", &[("r", r / 2.0)], &[2.0 * theta]);
    let strauss = |r: f64, theta: f64| Component::known("strauss", &[("r", r)], &[-theta.abs()]);
    let stretched = |mut component: Component| {
        let metric = [("angle", vec![0.7]), ("ratio", vec![1.8]), ("scales", vec![0.5, 0.8])];
        component.irregular.extend(metric.map(|(name, values)| (name.into(), values)));
        component
    };
    vec![
        (by_pair(&strauss), 1e-10),
        (vec![stretched(steps(2.0, &[-0.7, 0.4])), stretched(strauss(0.2, 0.5))], 1e-10),
        (by_pair(&|r, theta| steps(1.0, &[-r, theta])), 1e-10),
        (by_pair(&|r, theta| steps(3.0, &[theta, r])), 1e-10),
        (by_pair(&geyer(1.0)), 1e-10),
        (by_pair(&geyer(2.3)), 1e-10),
        ([by_pair(&strauss), vec![geyer(2.0)(0.4, 0.2), strauss(0.1, 1.0)]].concat(), 1e-10),
        (by_pair(&area), 0.012),
        (vec![area(0.4, 0.5)], 0.012),
    ]
}

#[test]
fn statistics_and_differences_match_the_density_as_the_points_change() {
    for (mut rng, (components, error)) in streams(3).zip(models()) {
        let gibbs = Gibbs::new(&components, 0, 2).unwrap();
        let table = gibbs.log_factors(1.0, -1e6);
        let mut pattern = gibbs.configuration(CellList::of(&[], gibbs.search_radius()), Vec::new());
        let mut site = Site::default();
        for step in 0..75 {
            let count = pattern.marks().len();
            if step % 3 == 1 && count > 14 {
                pattern.swap_remove(rng.random_range(0..count));
            } else {
                let moved = if step % 3 == 2 { rng.random_range(0..count) } else { NOBODY };
                pattern.gather(rng.random(), rng.random_range(0..2), moved, &mut site);
                pattern.place(&site);
            }
            let (place, mark, count) =
                (rng.random(), rng.random_range(0..2), pattern.marks().len());
            let absent = rng.random_range(0..count + 3);
            let gain = |left_out: usize| {
                let kept = (0..count).filter(|&index| index != absent && index != left_out);
                let (mut points, mut marks): (Vec<Point>, Vec<u8>) =
                    kept.map(|index| (pattern.points()[index], pattern.marks()[index])).unzip();
                let before = log_density(&components, &points, &marks);
                points.push(place);
                marks.push(mark);
                log_density(&components, &points, &marks) - before
            };
            let (mut codes, mut changes, mut differences) =
                (Vec::new(), Vec::new(), vec![0.0; count]);
            pattern.gather(place, mark, absent, &mut site);
            gibbs.statistics(&pattern, &mut site, &mut codes);
            gibbs.differences(&pattern, &mut site, &mut changes);
            changes
                .iter()
                .for_each(|&(index, code)| differences[index as usize] += table[code.index()]);
            let sum: f64 = codes.iter().map(|code| table[code.index()]).sum();
            assert!(
                (sum - gain(NOBODY)).abs() < error,
                "{components:?}: {sum} against {}",
                gain(NOBODY)
            );
            assert!(
                (0..count).all(|index| (sum + differences[index] - gain(index)).abs() < error),
                "{components:?}"
            );
        }
        let whole = log_density(&components, pattern.points(), pattern.marks());
        assert!((gibbs.log_factor(pattern.points(), pattern.marks()) - whole).abs() < 2.0 * error);
    }
}

#[test]
fn a_distance_finds_its_bin_and_an_edge_belongs_to_the_inner_one() {
    let edges = [1e-4, 0.001, 0.25, 0.5, 0.75, 2.0];
    let mut steps = Component::known("steps", &[], &[0.0; 6]);
    steps.irregular.insert("breaks".into(), edges.to_vec());
    let distances: Vec<f64> =
        (0..=2100).map(|step| f64::from(step) / 1000.0).chain(edges).collect();
    let codes = Gibbs::new(&[steps], 0, 1).unwrap().two_points([0; 2], &distances);
    for (distance, codes) in distances.iter().zip(codes) {
        let bin = edges.iter().position(|edge| distance <= edge);
        assert_eq!(codes.first().map(|code| code.index() / 2), bin);
    }
}

#[test]
fn attraction_is_unstable_unless_something_bounds_it() {
    let strauss = |marks: [u8; 2], gamma: f64| {
        between(marks, Component::known("strauss", &[("r", 1.0)], &[gamma.ln()]))
    };
    let core = |mark: u8| between([mark; 2], Component::known("hard_core", &[("h", 0.1)], &[]));
    let geyer = |saturation: f64| {
        Component::known("geyer", &[("r", 1.0), ("saturation", saturation)], &[1.0])
    };
    let within = |gamma: f64| (0..3).map(move |mark| strauss([mark; 2], gamma));
    let across = |gamma: f64| [[0, 1], [0, 2], [1, 2]].map(|marks| strauss(marks, gamma));
    let cases: [(Vec<Component>, bool); 10] = [
        (vec![strauss([0, 0], 1.01)], true),
        (vec![strauss([0, 1], 1.01)], true),
        (vec![strauss([0, 1], 3.0), core(0)], false),
        (vec![strauss([0, 1], 3.0), core(2)], true),
        (vec![geyer(50.0)], false),
        (vec![geyer(f64::INFINITY)], true),
        (vec![steps(0.0, &[-0.7, 0.7])], true),
        (within(0.5).chain([strauss([0, 1], 1.9)]).collect(), false),
        // Any two of these types are stable, but not the three together.
        (within(0.5).chain(across(1.6)).collect(), true),
        (within(0.5).chain(across(1.3)).collect(), false),
    ];
    for (components, unstable) in cases {
        assert_eq!(
            Interaction::new(&components, 0, 3).unwrap().is_unstable(),
            unstable,
            "{components:?}"
        );
    }
}

#[test]
fn no_factor_exceeds_its_bound() {
    for (mut rng, (components, _)) in streams(5).zip(models()) {
        let gibbs = Gibbs::new(&components, 0, 2).unwrap();
        let mut place = || -> Point { [rng.random(), rng.random()] };
        let points: Vec<Point> = (0..20).map(|_| place()).collect();
        let marks: Vec<u8> = (0..20).map(|index| index % 2).collect();
        let pattern =
            gibbs.configuration(CellList::of(&points, gibbs.search_radius()), marks.clone());
        let (peaks, log_factor) =
            (Peaks::new(&gibbs.log_factors(1.0, -1e6)), gibbs.log_factor_of_codes());
        for mark in (0..4000).map(|round: u32| (round % 2) as u8) {
            let (centre, mut site, mut codes) = (place(), Site::default(), Vec::new());
            let near = place().map(|share| (share - 0.5) / 8.0);
            site.set(centre, mark, 0..20, &points, &marks);
            let bound = gibbs.bound(&pattern, &site, near[0].hypot(near[1]), &peaks);
            pattern.gather([centre[0] + near[0], centre[1] + near[1]], mark, NOBODY, &mut site);
            gibbs.statistics(&pattern, &mut site, &mut codes);
            assert!(log_factor(&codes) <= bound + 1e-9, "{components:?}");
        }
    }
}
