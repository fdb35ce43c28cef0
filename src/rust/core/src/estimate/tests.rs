use rand::RngExt;

use super::*;
use crate::geometry::{Grid, Point, Window, squared_distance};
use crate::inference::{Data, Pattern, RingModel, Stratum};
use crate::interaction::{Dgs, Interaction, Pair, Rings, Strauss, log_density};
use crate::model::activity::Spline;
use crate::runtime::streams;

/// Three patterns in a triangle, with a covariate and some points that are only neighbours.
fn data(conditional: bool, types: usize) -> Data {
    let domain = Window::polygon(&[vec![[0.0, 0.0], [2.0, 0.0], [0.5, 1.5]]]);
    let raster = Grid::over(domain.frame(), [2, 1]);
    let covariate = [-1.0, 0.5];
    let pattern = |(mut rng, count): (crate::runtime::Stream, usize)| {
        let mut points: Vec<Point> =
            (0..count).map(|_| [rng.random_range(0.0..2.0), rng.random_range(0.0..1.5)]).collect();
        points.sort_by_key(|&point| !domain.contains(point));
        let used = points.iter().filter(|&&point| domain.contains(point)).count();
        let covariates =
            vec![points[..used].iter().map(|&point| covariate[raster.locate(point)]).collect()];
        let types = (0..count * (types - 1)).map(|_| rng.random_range(0..2)).collect();
        Pattern { points, used, covariates, types }
    };
    let patterns = streams(4).zip([25, 0, 12]).map(pattern).collect();
    let stratum = Stratum {
        domain,
        raster,
        offset: vec![0.3, -0.2],
        covariates: vec![covariate.to_vec()],
        level: 0,
        patterns,
    };
    Data { strata: vec![stratum], types, conditional, repetition: 1.0, on_lattice: false }
}

fn pairs() -> [Pair; 3] {
    [
        Pair { shape: Some(&Strauss), radius: 0.3, hard_core: 0.0 },
        Pair { shape: Some(&Dgs), radius: 0.4, hard_core: 0.0 },
        Pair { shape: Some(&Strauss), radius: 0.25, hard_core: 0.02 },
    ]
}

fn spline(data: &Data) -> Spline {
    Spline { knots: Grid::over(data.strata[0].domain.frame(), [3, 2]) }
}

fn wavy(length: usize, frequency: f64) -> Vec<f64> {
    (0..length - 1).map(|index| 0.4 * (frequency * index as f64).cos()).chain([-0.8]).collect()
}

/// The definition, by summing over a fine grid.
fn brute_force(data: &Data, pair: Pair, parameters: &[f64]) -> f64 {
    let (stratum, spline) = (&data.strata[0], spline(data));
    let [slope, strength] = [parameters[spline.size()], parameters[spline.size() + 1]];
    let grid = Grid::over(stratum.domain.frame(), [400, 300]);
    let nodes = (0..grid.size()).map(|cell| [grid.x.centre(cell % 400), grid.y.centre(cell / 400)]);
    let nodes: Vec<(Point, f64)> =
        nodes.zip(stratum.domain.coverage(&grid)).filter(|(_, share)| *share > 0.0).collect();
    let intensity = |location: Point, others: &[Point]| {
        let factors = others
            .iter()
            .map(|&other| pair.factor(strength, squared_distance(location, other).sqrt()));
        let linear = slope * stratum.covariates[0][stratum.raster.locate(location)];
        (spline.value(parameters, location) + linear).exp() * factors.product::<f64>()
    };
    let integral = |others: &[Point]| -> f64 {
        let offset = |node: Point| stratum.offset[stratum.raster.locate(node)].exp();
        nodes
            .iter()
            .map(|&(node, share)| share * grid.cell_area() * offset(node) * intensity(node, others))
            .sum()
    };
    let mut value = 0.0;
    for pattern in &stratum.patterns {
        for index in 0..pattern.used {
            let mut others = pattern.points.clone();
            value += intensity(others.swap_remove(index), &others).ln();
            value -= if data.conditional { integral(&others).ln() } else { 0.0 };
        }
        value -= if data.conditional { 0.0 } else { integral(&pattern.points) };
    }
    value
}

#[test]
fn the_value_matches_the_definition_for_every_tiling() {
    let monitor = Monitor::default();
    for (data, pair) in
        [data(true, 1), data(false, 1)].iter().flat_map(|data| pairs().map(|pair| (data, pair)))
    {
        let parameters = wavy(spline(data).size() + 2, 1.3);
        let expected = brute_force(data, pair, &parameters);
        // One node a cell, many nodes a cell, and many cells a node.
        for (cell, node) in [(0.01, 0.01), (0.06, 0.01), (0.004, 0.012)] {
            let trend = Trend::new(data, Some(spline(data)), cell, 8.0 * 0.01 / cell).unwrap();
            let objective =
                Objective::new(&trend, &Interaction::from(pair).into(), node, &monitor).unwrap();
            let value = objective.evaluate(&parameters).unwrap().value;
            assert!(
                (value - expected).abs() < 0.03,
                "{pair:?} at {cell}: {value} against {expected}"
            );
        }
    }
}

/// Checks the gradient and the Hessian's product by finite differences, and returns the gap
/// between the last column of the border and the Hessian's.
fn check_derivatives(objective: &Objective) -> f64 {
    let (parameters, direction) = (wavy(objective.size(), 1.3), wavy(objective.size(), 2.9));
    let (nudge, at) = (1e-5, |length: f64| {
        let mut moved = parameters.clone();
        add_scaled(&mut moved, length, &direction);
        objective.evaluate(&moved).unwrap()
    });
    let (here, ahead, behind) = (at(0.0), at(nudge), at(-nudge));
    let slope = (ahead.value - behind.value) / (2.0 * nudge);
    assert!((slope - dot(&here.gradient, &direction)).abs() < 1e-6);
    let product = objective.hessian_product(&parameters, &direction).unwrap();
    for (index, entry) in product.iter().enumerate() {
        let bend = (behind.gradient[index] - ahead.gradient[index]) / (2.0 * nudge);
        assert!((bend - entry).abs() < 1e-6);
    }
    (dot(here.border.last().unwrap(), &direction) - product[product.len() - 1]).abs()
}

#[test]
fn derivatives_match_finite_differences() {
    let monitor = Monitor::default();
    for (data, pair) in
        [data(true, 1), data(false, 1)].iter().flat_map(|data| pairs().map(|pair| (data, pair)))
    {
        let trend = Trend::new(data, Some(spline(data)), 0.05, 1.0).unwrap();
        let forces = Interaction::from(pair).into();
        assert!(check_derivatives(&Objective::new(&trend, &forces, 0.1, &monitor).unwrap()) < 1e-9);
    }
}

/// Two rings for two types; the first is known, and the others have a strength each.
fn ring_model(saturation: Option<usize>) -> RingModel {
    let unit = |one: usize| (0..6).map(|ring| f64::from(ring == one)).collect::<Vec<f64>>();
    RingModel {
        rings: Rings::new(&[0.15, 0.4], 2, saturation),
        offset: unit(0),
        columns: (1..6).map(unit).collect(),
    }
}

/// The definition without a trend, from the density itself.
fn brute_force_on_rings(data: &Data, rings: &Rings, values: &[f64]) -> f64 {
    let stratum = &data.strata[0];
    let grid = Grid::over(stratum.domain.frame(), [80, 60]);
    let cells: Vec<(usize, f64)> = stratum
        .domain
        .coverage(&grid)
        .into_iter()
        .enumerate()
        .filter(|cell| cell.1 > 0.0)
        .collect();
    let integral = |points: &[Point], types: &[u8], kind: u8| -> f64 {
        let (before, types) =
            (log_density(rings, values, points, types), [types, &[kind]].concat());
        let mass = |&(cell, share): &(usize, f64)| {
            let node = [grid.x.centre(cell % 80), grid.y.centre(cell / 80)];
            let gain = log_density(rings, values, &[points, &[node]].concat(), &types) - before;
            share * grid.cell_area() * (stratum.offset[stratum.raster.locate(node)] + gain).exp()
        };
        cells.iter().map(mass).sum()
    };
    let mut value = 0.0;
    for Pattern { points, used, types, .. } in &stratum.patterns {
        for index in 0..*used {
            let (mut others, mut kinds) = (points.clone(), types.clone());
            let kind = (others.swap_remove(index), kinds.swap_remove(index)).1;
            value += log_density(rings, values, points, types)
                - log_density(rings, values, &others, &kinds);
            value -= if data.conditional { integral(&others, &kinds, kind).ln() } else { 0.0 };
        }
        if !data.conditional {
            value -= integral(points, types, 0) + integral(points, types, 1);
        }
    }
    value
}

#[test]
fn rings_match_the_definition_and_finite_differences() {
    let (monitor, values) = (Monitor::default(), [1.0, 0.4, -0.9, 0.3, -0.5, 0.2]);
    for data in [data(true, 2), data(false, 2)] {
        for model in [None, Some(1), Some(2)].map(ring_model) {
            let expected = brute_force_on_rings(&data, &model.rings, &values);
            let forces = Forces::Ringed(vec![model]);
            let trend = Trend::new(&data, Some(spline(&data)), 0.025, 4.0).unwrap();
            let objective = Objective::new(&trend, &forces, 0.0125, &monitor).unwrap();
            let parameters = [&vec![0.0; trend.observed.len()], &values[1..]].concat();
            let value = objective.evaluate(&parameters).unwrap().value;
            assert!((value - expected).abs() < 0.06, "{value} against {expected}");
            let gap = check_derivatives(&Objective::new(&trend, &forces, 0.1, &monitor).unwrap());
            assert!(data.conditional || gap < 1e-9);
        }
    }
}
