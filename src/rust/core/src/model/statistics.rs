//! Sufficient statistics as sums of entries from a dictionary.
//!
//! A term lists the vectors that it can add to the statistics: one for each distance bin, say.
//! At a location it then names entries, so that the interaction's factor there is a product of
//! table entries and needs no exponential.

/// A sparse vector of statistics, and the part of the log factor that has no coefficient.
#[derive(Debug, Clone, Default)]
pub struct Statistics {
    /// The known part: zero, or -∞ within a hard core.
    pub offset: f64,
    /// The index in θ of the first value.
    pub first: usize,
    /// The statistics of consecutive coefficients.
    pub values: Vec<f64>,
}

impl Statistics {
    /// What they add to the log factor. A zero statistic adds nothing even if θ is infinite.
    pub fn log_factor(&self, theta: &[f64]) -> f64 {
        let terms =
            self.values.iter().zip(&theta[self.first..]).filter(|(value, _)| **value != 0.0);
        self.offset + terms.map(|(value, theta)| value * theta).sum::<f64>()
    }
}

/// An entry of a [`Dictionary`], added to a sum or taken from it.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Code(pub u32);

impl Code {
    /// The code that cancels this one.
    #[inline(always)]
    pub fn negated(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// The code of a later entry.
    #[inline(always)]
    pub fn after(self, entries: usize) -> Self {
        Self(self.0 + 2 * entries as u32)
    }

    /// Its place in a table that holds each entry and then its negation.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The vectors of statistics that a model's terms can add.
#[derive(Debug, Clone, Default)]
pub struct Dictionary {
    /// The entries, in the order of their codes.
    pub entries: Vec<Statistics>,
}

impl Dictionary {
    /// Appends entries, and returns the code of the first.
    pub fn extend(&mut self, entries: impl IntoIterator<Item = Statistics>) -> Code {
        let first = Code(0).after(self.entries.len());
        self.entries.extend(entries);
        first
    }

    /// The sign and the entry of a code.
    pub fn entry(&self, code: Code) -> (f64, &Statistics) {
        (if code.0 % 2 == 0 { 1.0 } else { -1.0 }, &self.entries[code.index() / 2])
    }
}

/// The largest log factor in any run of a dictionary's entries.
pub struct Peaks(Vec<Vec<f64>>);

impl Peaks {
    /// From the log factor of each code. Level k holds the runs of 2ᵏ entries.
    pub fn new(log_factors: &[f64]) -> Self {
        let mut levels = vec![log_factors.iter().copied().step_by(2).collect::<Vec<f64>>()];
        while 1 << levels.len() <= levels[0].len() {
            let (last, half) = (&levels[levels.len() - 1], 1 << (levels.len() - 1));
            levels.push(last.iter().zip(&last[half..]).map(|(a, b)| a.max(*b)).collect());
        }
        Self(levels)
    }

    /// From one entry to another, both included.
    #[inline(always)]
    pub fn over(&self, first: Code, last: Code) -> f64 {
        let (start, end) = (first.index() / 2, last.index() / 2 + 1);
        let level = (end - start).ilog2() as usize;
        self.0[level][start].max(self.0[level][end - (1 << level)])
    }
}

/// Where an element of θ comes from. A list of these is the map M in θ = M α.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Slot {
    Known(f64),
    /// The free coefficient with this index.
    Free(usize),
}

const BASE: usize = 32;

/// The codes for whole multiples of one statistic's unit, as two digits.
#[derive(Debug, Clone, Copy)]
pub struct Multiples(Code);

impl Multiples {
    /// For the statistic of the element `index` of θ.
    pub fn new(dictionary: &mut Dictionary, index: usize, unit: f64) -> Self {
        let counts = (1..BASE).chain((1..=BASE).map(|digit| BASE * digit));
        Self(dictionary.extend(counts.map(|count| Statistics {
            offset: 0.0,
            first: index,
            values: vec![unit * count as f64],
        })))
    }

    /// What one unit adds to the log factor, if that is positive.
    pub fn gain(self, peaks: &Peaks) -> f64 {
        peaks.over(self.0, self.0).max(0.0)
    }

    /// Visits codes that sum to `count` units.
    #[inline(always)]
    pub fn for_each(self, count: i32, mut visit: impl FnMut(Code)) {
        let (first, size) = (Code(self.0.0 | u32::from(count < 0)), count.unsigned_abs() as usize);
        if size % BASE != 0 {
            visit(first.after(size % BASE - 1));
        }
        let mut high = size / BASE;
        while high > 0 {
            visit(first.after(BASE - 2 + high.min(BASE)));
            high = high.saturating_sub(BASE);
        }
    }
}
