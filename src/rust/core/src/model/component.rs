//! The description of a model's interaction, as plain data.

use std::collections::BTreeMap;

/// An interaction coefficient.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coefficient {
    /// Its value, or the value to start from.
    pub value: f64,
    /// The limits of its estimate; `None` if it is known.
    pub limits: Option<[f64; 2]>,
}

/// One term of a model, for one group of patterns and one pair of types.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Component {
    /// The name of the term, the pair potential or the kernel.
    pub kind: String,
    /// The group of patterns in which it holds.
    pub group: usize,
    /// The two types between which it acts; `None` for all points, whatever their types.
    pub marks: Option<[u8; 2]>,
    /// The irregular parameters, by name. Any pair potential may have a hard core `h` and a
    /// `saturation`, and a [metric](super::pair::Metric).
    pub irregular: BTreeMap<String, Vec<f64>>,
    /// The coefficients of its statistics, and then their slopes in each of the `variables`. A slope
    /// is free if its coefficient is, and otherwise counts as zero.
    pub coefficients: Vec<Coefficient>,
    /// The number of per-pattern variables with which its coefficients vary.
    pub variables: usize,
}

impl Component {
    /// A component for all points, with known coefficients.
    pub fn known(kind: &str, irregular: &[(&str, f64)], coefficients: &[f64]) -> Self {
        Self {
            kind: kind.into(),
            irregular: irregular.iter().map(|&(name, value)| (name.into(), vec![value])).collect(),
            coefficients: coefficients
                .iter()
                .map(|&value| Coefficient { value, limits: None })
                .collect(),
            ..Self::default()
        }
    }

    /// An irregular parameter that is a vector; empty if there is none.
    pub fn values(&self, name: &str) -> &[f64] {
        self.irregular.get(name).map_or(&[], Vec::as_slice)
    }

    /// An irregular parameter that is a number; zero if there is none.
    pub fn value(&self, name: &str) -> f64 {
        self.values(name).first().copied().unwrap_or(0.0)
    }

    /// Sets an irregular parameter.
    pub fn set(&mut self, name: &str, value: f64) {
        self.irregular.insert(name.into(), vec![value]);
    }

    /// The values of its coefficients.
    pub fn theta(&self) -> Vec<f64> {
        self.coefficients.iter().map(|coefficient| coefficient.value).collect()
    }

    /// Whether both act on some of the same pairs of points.
    pub fn overlaps(&self, other: &Self) -> bool {
        let same = self
            .marks
            .zip(other.marks)
            .is_none_or(|([a, b], other)| other == [a, b] || other == [b, a]);
        same && self.group == other.group
    }

    /// The number of its statistics.
    pub fn size(&self) -> usize {
        self.coefficients.len() / (1 + self.variables)
    }

    /// The component where every variable is zero.
    pub fn without_slopes(&self) -> Self {
        Self {
            coefficients: self.coefficients[..self.size()].to_vec(),
            variables: 0,
            ..self.clone()
        }
    }

    /// The number of its coefficients and slopes that are to be estimated.
    pub fn free_count(&self) -> usize {
        self.coefficients.iter().filter(|coefficient| coefficient.limits.is_some()).count()
    }

    /// Takes its coefficients as known.
    pub fn hold(&mut self) {
        self.coefficients.iter_mut().for_each(|coefficient| coefficient.limits = None);
    }

    /// Its hard core alone, if it has one.
    pub fn switched_off(&self) -> Self {
        let mut irregular = self.irregular.clone();
        irregular.retain(|name, _| ["h", "angle", "ratio", "scales"].contains(&name.as_str()));
        let (kind, group, marks) = ("hard_core".into(), self.group, self.marks);
        Self { kind, group, marks, irregular, ..Self::default() }
    }
}
