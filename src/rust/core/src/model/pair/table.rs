//! A potential θᵀs(d) whose statistics are given as `values` at increasing `distances`, one after
//! another. Each is linear between them, constant below the first and zero beyond the last.

use super::potential::PairPotential;
use crate::model::component::Component;

pub struct TablePotential {
    distances: Vec<f64>,
    values: Vec<f64>,
}

impl TablePotential {
    pub fn new(component: &Component) -> Self {
        let [distances, values] =
            ["distances", "values"].map(|name| component.values(name).to_vec());
        Self { distances, values }
    }
}

impl PairPotential for TablePotential {
    fn range(&self) -> f64 {
        self.distances.last().copied().unwrap_or(0.0)
    }

    fn basis(&self, distance: f64) -> Vec<f64> {
        let above = self.distances.partition_point(|&knot| knot < distance);
        let columns = self.values.chunks(self.distances.len());
        let Some(below) = above.checked_sub(1) else {
            return columns.map(|column| column[0]).collect();
        };
        let share =
            (distance - self.distances[below]) / (self.distances[above] - self.distances[below]);
        columns.map(|column| column[below] + share * (column[above] - column[below])).collect()
    }

    fn edges(&self) -> Vec<f64> {
        self.distances.clone()
    }
}
