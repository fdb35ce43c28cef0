//! Per-pattern variables, with which the smooth and the interaction's coefficients may vary.
//!
//! A stratum's work grows with its cells, so patterns with nearly the same values share one and
//! take their mean. An error of that kind (Berkson's) does not flatten a slope. It costs the share
//! of the information that lies within the strata, which each variable's `tolerance` bounds.

use super::data::{Data, Stratum};

/// A variable that is centred over the points.
#[derive(Debug, Clone)]
pub struct Variable {
    /// Its value in each pattern.
    pub values: Vec<f64>,
    /// The share of its variance that may lie within strata.
    pub tolerance: f64,
}

/// Some patterns of one stratum, by their numbers among all.
struct Class {
    stratum: usize,
    members: Vec<usize>,
    /// Of each variable, the mean and the sum of squares about it.
    moments: Vec<[f64; 2]>,
}

fn moments(values: &[f64], members: &[usize], weights: &[f64]) -> [f64; 2] {
    let sum = |of: &dyn Fn(f64) -> f64| members.iter().map(|&i| weights[i] * of(values[i])).sum();
    // About a member's own value, equal values have no spread at all.
    let first = values[members[0]];
    let [shift, total]: [f64; 2] = [sum(&|value| value - first), sum(&|_| 1.0)];
    let mean = first + shift / total;
    [mean, sum(&|value| (value - mean).powi(2))]
}

impl Data {
    /// The data with its strata divided by some `variables`, of which the first belong to the
    /// `layers`; and for each of its patterns, the number that it had.
    pub fn with_variables(&self, variables: &[Variable], layers: &[usize]) -> (Self, Vec<usize>) {
        let patterns: Vec<_> = self.patterns().collect();
        let weights: Vec<f64> =
            patterns.iter().map(|pattern| (pattern.used as f64).max(1e-3)).collect();
        let class = |stratum: usize, members: Vec<usize>| {
            let moments =
                variables.iter().map(|variable| moments(&variable.values, &members, &weights));
            Class { stratum, moments: moments.collect(), members }
        };
        let mut numbers = 0..;
        let mut classes: Vec<Class> = (self.strata.iter().enumerate())
            .map(|(index, stratum)| {
                class(index, numbers.by_ref().take(stratum.patterns.len()).collect())
            })
            .collect();
        let everyone = class(0, (0..patterns.len()).collect());
        let mut exact_first: Vec<usize> = (0..variables.len()).collect();
        exact_first.sort_by_key(|&index| variables[index].tolerance > 0.0);
        for index in exact_first {
            let (variable, spread) = (&variables[index], |class: &Class| class.moments[index][1]);
            let allowed = variable.tolerance.max(1e-16) * spread(&everyone);
            while classes.iter().map(spread).sum::<f64>() > allowed {
                let widest = classes.iter_mut().max_by(|a, b| spread(a).total_cmp(&spread(b)));
                let widest = widest.expect("there is a stratum");
                let (low, high): (Vec<_>, Vec<_>) = (widest.members.iter())
                    .partition(|&&member| variable.values[member] <= widest.moments[index][0]);
                if low.is_empty() || high.is_empty() {
                    break;
                }
                let stratum = widest.stratum;
                *widest = class(stratum, low);
                classes.push(class(stratum, high));
            }
        }
        let stratum = |class: &Class| Stratum {
            variables: class.moments.iter().map(|moments| moments[0]).collect(),
            ..self.strata[class.stratum]
                .with_patterns(class.members.iter().map(|&i| patterns[i].clone()).collect())
        };
        let strata = classes.iter().map(stratum).collect();
        let order = classes.into_iter().flat_map(|class| class.members).collect();
        (Self { layers: layers.to_vec(), ..self.with_strata(strata) }, order)
    }
}
