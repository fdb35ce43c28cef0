//! The pseudolikelihood against its definition, and its derivatives against finite differences.

use rand::RngExt;

use super::layout::Layout;
use super::pseudolikelihood::Pseudolikelihood;
use super::score::Scored;
use crate::geometry::{Grid, Point, Window};
use crate::linalg::{add_scaled, dot, unit_vector};
use crate::model::activity::{Basis, Detail, Spline};
use crate::model::tests::{log_density, models};
use crate::model::{Coefficient, Component};
use crate::optimise::Criterion;
use crate::quadrature::{Data, Pattern, Stratum, Trend, Variable, WIDE_TABLE};
use crate::runtime::{Monitor, Stream, streams};

/// Three patterns in a triangle, with a covariate and some points that are only neighbours.
fn data([conditional, sequential]: [bool; 2], types: usize) -> Data {
    let domain = Window::polygon(&[vec![[0.0, 0.0], [2.0, 0.0], [0.5, 1.5]]]);
    let (raster, covariate) = (Grid::over(domain.frame(), [2, 1]), [-1.0, 0.5]);
    let pattern = |(mut rng, count): (Stream, usize)| {
        let mut points: Vec<Point> =
            (0..count).map(|_| [rng.random_range(0.0..2.0), rng.random_range(0.0..1.5)]).collect();
        points.sort_by_key(|&point| !domain.contains(point));
        let used = points.iter().filter(|&&point| domain.contains(point)).count();
        let covariates =
            vec![points[..used].iter().map(|&point| covariate[raster.locate(point)]).collect()];
        let marks = (0..count).map(|_| rng.random_range(0..types as u8)).collect();
        let ranks = (0..count).filter(|_| sequential).map(|index| index * 7 % count).collect();
        Pattern { points, used, covariates, marks, ranks }
    };
    let patterns = streams(4).zip([18, 0, 9]).map(pattern).collect();
    let (offset, covariates) = (vec![0.3, -0.2], vec![covariate.to_vec()]);
    let variables = Vec::new();
    let strata =
        vec![Stratum { domain, raster, offset, covariates, group: 0, variables, patterns }];
    let (layers, shared_covariates) = (Vec::new(), 0);
    Data {
        strata,
        types,
        shared_covariates,
        layers,
        sequential,
        conditional,
        repetition: 1.0,
        on_lattice: false,
    }
}

/// A case with a shared covariate, and with a layer and slopes that follow variables of their own.
fn with_variables((data, mut components): (Data, Vec<Component>)) -> (Data, Vec<Component>) {
    let variables = [[0.5, 0.2, -1.0], [-0.4, 0.0, 0.8]]
        .map(|values| Variable { values: values.into(), tolerance: 0.0 });
    for component in &mut components {
        let slope = |of: &Coefficient| Coefficient { value: of.limits.map_or(0.0, |_| 0.3), ..*of };
        let slopes: Vec<_> = component.coefficients.iter().map(slope).collect();
        component.coefficients.extend(slopes);
        component.variables = 1;
    }
    (Data { shared_covariates: 1, ..data.with_variables(&variables, &[1]).0 }, components)
}

/// The models of the coded table and those of the sparse one, with all but one coefficient free.
fn cases() -> Vec<(Data, Vec<Component>)> {
    let coded = [
        Component::known("strauss", &[("r", 0.3)], &[-0.8]),
        Component::known("dgs", &[("r", 0.4)], &[-0.8]),
        Component::known("strauss", &[("r", 0.25), ("h", 0.02)], &[-0.8]),
    ];
    let all = coded
        .map(|component| (1, vec![component]))
        .into_iter()
        .chain([(
            2,
            vec![Component {
                marks: Some([0, 1]),
                ..Component::known("strauss", &[("r", 0.3)], &[0.4])
            }],
        )])
        .chain(models().into_iter().map(|(components, _)| (2, components)));
    let freed = all.map(|(types, mut components)| {
        let coefficients =
            components.iter_mut().flat_map(|component| &mut component.coefficients).enumerate();
        coefficients
            .filter(|(index, _)| *index != 1)
            .for_each(|(_, coefficient)| coefficient.limits = Some([-20.0, 20.0]));
        (types, components)
    });
    let kinds = [[true, false], [false, false], [true, true]];
    let plain: Vec<_> = freed
        .flat_map(|(types, components)| kinds.map(|kind| (data(kind, types), components.clone())))
        .collect();
    let varying: Vec<_> = plain.iter().step_by(4).cloned().map(with_variables).collect();
    [plain, varying].concat()
}

fn trend(data: &Data, cell: f64) -> Trend<'_> {
    let spline = Spline { knots: Grid::over(data.strata[0].domain.frame(), [3, 2]) };
    // The types differ in their details, and one of those needs finer cells than any here.
    let details =
        [([0, 1], [1, 2]), ([5, 4], [30, 9])].map(|(levels, knot)| Detail { levels, knot });
    // With a shared covariate and given counts, they share their smooth too.
    let count = if data.shared_covariates > 0 && data.conditional { 1 } else { data.types };
    let bases = (0..count).map(|mark| Basis::new(spline, details[mark..].to_vec()));
    Trend::new(data, &[0, 1][..data.types], bases.collect(), cell, 0.08 / cell).unwrap()
}

fn criterion<'a>(
    trend: &'a Trend<'a>,
    components: &[Component],
    step: f64,
    monitor: &'a Monitor,
) -> Pseudolikelihood<'a> {
    let mut layout = Layout::new(trend.data, components, |_, [least, _]| least).unwrap();
    layout.steps[0].fill(step);
    let strata: Vec<usize> = (0..trend.data.strata.len()).collect();
    Pseudolikelihood::new(trend, &layout, &strata, false, monitor).unwrap()
}

fn wavy(length: usize, frequency: f64) -> Vec<f64> {
    (0..length).map(|index| 0.4 * (frequency * index as f64).cos()).collect()
}

fn parameters(trend: &Trend, components: &[Component]) -> Vec<f64> {
    let free = components
        .iter()
        .flat_map(|component| &component.coefficients)
        .filter(|coefficient| coefficient.limits.is_some());
    wavy(trend.size(), 1.3).into_iter().chain(free.map(|coefficient| coefficient.value)).collect()
}

/// The definition, by summing the density itself over a grid.
fn brute_force(
    trend: &Trend,
    stratum: &Stratum,
    components: &[Component],
    parameters: &[f64],
) -> f64 {
    let (data, variable) = (trend.data, |index| stratum.variables.get(index).unwrap_or(&0.0));
    let here = |whole: &Component| {
        let mut component = whole.without_slopes();
        let both = component.coefficients.iter_mut().zip(&whole.coefficients[whole.size()..]);
        both.for_each(|(own, slope)| own.value += variable(1) * slope.value);
        component
    };
    let components = &components.iter().map(here).collect::<Vec<_>>();
    let grid = Grid::over(stratum.domain.frame(), [68, 51]);
    let nodes = (0..grid.size()).map(|cell| [grid.x.centre(cell % 68), grid.y.centre(cell / 68)]);
    let nodes: Vec<(Point, f64)> =
        nodes.zip(stratum.domain.coverage(&grid)).filter(|(_, share)| *share > 0.0).collect();
    let log_intensity = |place: Point, mark: u8, others: &[(Point, u8)]| {
        // No model here reaches further.
        let near = others
            .iter()
            .filter(|(other, _)| crate::geometry::squared_distance(*other, place) < 0.65);
        let (mut points, mut marks): (Vec<Point>, Vec<u8>) = near.copied().unzip();
        let before = log_density(components, &points, &marks);
        points.push(place);
        marks.push(mark);
        let (surface, places) = (usize::from(mark), &trend.places);
        let slope = parameters[places.linear(surface).next().unwrap()];
        let covariate = slope * stratum.covariates[0][stratum.raster.locate(place)];
        let layer = |layer| {
            trend.bases[places.owner(surface)]
                .value(&parameters[places.layer(surface, layer)], place)
        };
        layer(0)
            + variable(0) * layer(places.layers - 1)
            + covariate
            + log_density(components, &points, &marks)
            - before
    };
    let integral = |mark: u8, others: &[(Point, u8)]| -> f64 {
        let mass = |&(node, share): &(Point, f64)| {
            share
                * (stratum.offset[stratum.raster.locate(node)] + log_intensity(node, mark, others))
                    .exp()
        };
        nodes.iter().map(mass).sum::<f64>() * grid.cell_area()
    };
    let mut value = 0.0;
    for pattern in &stratum.patterns {
        let all: Vec<(Point, u8)> =
            pattern.points.iter().copied().zip(pattern.marks.iter().copied()).collect();
        for index in 0..pattern.used {
            let is_given = |&other: &usize| {
                other != index && pattern.ranks.get(other) <= pattern.ranks.get(index)
            };
            let others: Vec<_> = (0..all.len()).filter(is_given).map(|other| all[other]).collect();
            let (place, mark) = all[index];
            value += log_intensity(place, mark, &others)
                - if data.conditional { integral(mark, &others).ln() } else { 0.0 };
        }
        value -= (0..data.types as u8)
            .filter(|_| !data.conditional)
            .map(|mark| integral(mark, &all))
            .sum::<f64>();
    }
    value
}

#[test]
fn the_value_matches_the_definition_for_every_tiling() {
    let monitor = Monitor::default();
    for (data, components) in cases() {
        let parameters = parameters(&trend(&data, 0.1), &components);
        let of_stratum =
            |stratum| brute_force(&trend(&data, 0.1), stratum, &components, &parameters);
        let expected: f64 = data.strata.iter().map(of_stratum).sum();
        // One node a cell, many nodes a cell, and many cells a node.
        for (cell, node) in [(0.01, 0.01), (0.06, 0.01), (0.004, 0.012)] {
            let trend = trend(&data, cell);
            let value = criterion(&trend, &components, node, &monitor)
                .evaluate(parameters.clone())
                .unwrap()
                .unwrap()
                .value;
            assert!(
                (value - expected).abs() < 0.04,
                "{components:?} at {cell}: {value} against {expected}"
            );
        }
    }
}

#[test]
fn derivatives_match_finite_differences() {
    let (monitor, nudge) = (Monitor::default(), 1e-5);
    for (data, components) in cases() {
        let trend = trend(&data, 0.05);
        let (criterion, parameters) =
            (criterion(&trend, &components, 0.1, &monitor), parameters(&trend, &components));
        let direction = wavy(parameters.len(), 2.9);
        let [here, ahead, behind] = [0.0, nudge, -nudge].map(|length| {
            let mut moved = parameters.clone();
            add_scaled(&mut moved, length, &direction);
            criterion.evaluate(moved).unwrap().unwrap()
        });
        let slope = (ahead.value - behind.value) / (2.0 * nudge);
        assert!((slope - dot(&here.gradient, &direction)).abs() < 1e-6);
        let (product, approximate) = (
            criterion.hessian_product(&here, &direction).unwrap(),
            here.hessian.product(&direction),
        );
        for (index, entry) in product.iter().enumerate() {
            assert!(
                ((behind.gradient[index] - ahead.gradient[index]) / (2.0 * nudge) - entry).abs()
                    < 1e-6
            );
            assert!(data.conditional || (approximate[index] - entry).abs() < 1e-9);
        }
        let by_stratum =
            criterion.hessians_by_stratum(&parameters, &[(0, direction.clone())]).unwrap();
        assert!(
            criterion.limits().len() > WIDE_TABLE
                || (by_stratum.iter().flatten().map(|term| term.2).sum::<f64>()
                    - dot(&product, &direction))
                .abs()
                    < 1e-9
        );
    }
}

#[test]
fn the_matrix_is_exact_in_the_coefficients_where_every_point_has_its_own_hole() {
    let (mut data, monitor) = (data([true, false], 1), Monitor::default());
    data.strata[0].patterns = vec![Pattern {
        points: vec![[0.4, 0.25], [1.3, 0.2], [0.6, 0.95]],
        used: 3,
        covariates: vec![vec![-1.0, 0.5, -1.0]],
        marks: vec![0; 3],
        ranks: Vec::new(),
    }];
    let mut steps = Component::known("steps", &[], &[-5.0, -2.0]);
    steps.irregular.insert("breaks".into(), vec![0.5, 0.8]);
    steps.coefficients.iter_mut().for_each(|coefficient| coefficient.limits = Some([-20.0, 20.0]));
    let (trend, components) = (trend(&data, 0.05), [steps]);
    let criterion = criterion(&trend, &components, 0.05, &monitor);
    let at = criterion.evaluate(parameters(&trend, &components)).unwrap().unwrap();
    for index in trend.size()..at.parameters.len() {
        let direction = unit_vector(index, at.parameters.len());
        let exact = criterion.hessian_product(&at, &direction).unwrap();
        assert!(exact[index] > 0.01);
        for (entry, exact) in at.hessian.product(&direction).iter().zip(exact) {
            assert!((entry - exact).abs() < 1e-3, "{entry} against {exact}");
        }
    }
}

#[test]
fn the_matrix_of_a_sequence_is_exact_in_the_coefficients() {
    let monitor = Monitor::default();
    for (data, components) in cases().into_iter().filter(|(data, _)| data.sequential) {
        let trend = trend(&data, 0.05);
        let criterion = criterion(&trend, &components, 0.1, &monitor);
        let at = criterion.evaluate(parameters(&trend, &components)).unwrap().unwrap();
        for index in trend.size()..at.parameters.len() {
            let direction = unit_vector(index, at.parameters.len());
            let exact = criterion.hessian_product(&at, &direction).unwrap();
            for (entry, exact) in at.hessian.product(&direction).iter().zip(exact) {
                assert!((entry - exact).abs() < 1e-3, "{components:?}: {entry} against {exact}");
            }
        }
    }
}

#[test]
fn scores_are_the_slopes_of_the_criterion_however_many_are_found_at_once() {
    let monitor = Monitor::default();
    for (data, components) in cases() {
        let trend = trend(&data, 0.05);
        let criterion = criterion(&trend, &components, 0.1, &monitor);
        let at = criterion.evaluate(parameters(&trend, &components)).unwrap().unwrap();
        let size = at.parameters.len();
        let directions = [wavy(size, 2.9), unit_vector(size - 1, size), wavy(size, 0.7)];
        for (score, direction) in
            criterion.scores(&at, &directions).unwrap().iter().zip(&directions)
        {
            let slope: f64 = score.by_pattern.iter().sum();
            assert!((slope - dot(&at.gradient, direction)).abs() < 1e-8, "{components:?}");
            let alone = &criterion.scores(&at, std::slice::from_ref(direction)).unwrap()[0];
            assert!((score.excess(score) - alone.excess(alone)).abs() < 1e-8);
        }
    }
}

#[test]
fn a_sample_of_many_nodes_gives_nearly_the_whole_matrix() {
    let (data, monitor) = (data([false; 2], 1), Monitor::default());
    let mut curve = Component::known("spline", &[("r", 0.5)], &wavy(14, 1.1));
    curve.coefficients.iter_mut().for_each(|coefficient| coefficient.limits = Some([-20.0, 20.0]));
    let (trend, components) = (trend(&data, 0.05), [curve]);
    // This gives each pattern some 200,000 nodes.
    let criterion = criterion(&trend, &components, 0.0025, &monitor);
    let at = criterion.evaluate(parameters(&trend, &components)).unwrap().unwrap();
    for index in trend.size()..at.parameters.len() {
        let direction = unit_vector(index, at.parameters.len());
        let exact = criterion.hessian_product(&at, &direction).unwrap()[index];
        let error = (at.hessian.product(&direction)[index] / exact - 1.0).abs();
        assert!(0.0 < error && error < 0.05, "{error}");
    }
}
