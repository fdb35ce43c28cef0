//! Putting rows in order, in time linear in their number.

use rayon::prelude::*;

const STEPS_TO_SAMPLE: usize = 100_000;

/// The rows by person and time, counted from one; `None` if they are in that order already.
/// The ids must span no more values than fit in memory.
pub fn track_order(id: &[i32], time: &[f64]) -> Option<Vec<i32>> {
    if (1..id.len()).all(|row| (id[row - 1], time[row - 1]) <= (id[row], time[row])) {
        return None;
    }
    let (least, most) = id.iter().fold((i32::MAX, i32::MIN), |(a, b), &id| (a.min(id), b.max(id)));
    let slot = |id: i32| id.abs_diff(least) as usize;
    let mut next = vec![0; slot(most) + 2];
    id.iter().for_each(|&id| next[slot(id) + 1] += 1);
    (1..next.len()).for_each(|person| next[person] += next[person - 1]);
    let (mut order, mut latest) = (vec![0; id.len()], vec![f64::NEG_INFINITY; next.len()]);
    let mut shuffled = false;
    for (row, (&id, &time)) in (1..).zip(id.iter().zip(time)) {
        order[next[slot(id)]] = row;
        next[slot(id)] += 1;
        shuffled |= std::mem::replace(&mut latest[slot(id)], time) > time;
    }
    if shuffled {
        let time_of = |row: &i32| time[*row as usize - 1];
        let people = order.par_chunk_by_mut(|a, b| id[*a as usize - 1] == id[*b as usize - 1]);
        people.for_each(|rows| rows.sort_by(|a, b| time_of(a).total_cmp(&time_of(b))));
    }
    Some(order)
}

/// For sorted rows: the median time between a person's rows, and the rows that repeat the person
/// and time of the one before.
pub fn typical_step(id: &[i32], time: &[f64]) -> (Option<f64>, Vec<usize>) {
    let step = |row: usize| (id[row] == id[row - 1]).then(|| time[row] - time[row - 1]);
    let sampled = (1..id.len()).step_by(id.len() / STEPS_TO_SAMPLE + 1).filter_map(step);
    let mut steps: Vec<f64> = sampled.filter(|&step| step > 0.0).collect();
    let middle = steps.len().checked_sub(1).map(|last| last / 2);
    let median = middle.map(|middle| *steps.select_nth_unstable_by(middle, f64::total_cmp).1);
    (median, (1..id.len()).filter(|&row| step(row) == Some(0.0)).collect())
}
