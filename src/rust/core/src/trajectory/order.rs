//! Putting rows in order, in time linear in their number.

use rayon::prelude::*;

const STEPS_TO_SAMPLE: usize = 100_000;

/// The rows by person and time, counted from one; `None` if they are in that order already.
/// The ids must span no more values than fit in memory.
pub fn track_order(id: &[i32], time: &[f64]) -> Option<Vec<i32>> {
    if (1..id.len()).into_par_iter().all(|row| (id[row - 1], time[row - 1]) <= (id[row], time[row]))
    {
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

/// The least and the greatest value; NaN unless all are finite.
pub fn extent<T: Copy + Into<f64> + Sync>(values: &[T]) -> [f64; 2] {
    let of_chunk = |chunk: &[T]| {
        let (mut least, mut most, mut check) =
            ([f64::INFINITY; 4], [f64::NEG_INFINITY; 4], [0.0; 4]);
        let (blocks, rest) = pulp::as_arrays::<4, _>(chunk);
        let rest: Vec<[T; 4]> = rest.iter().map(|&value| [value; 4]).collect();
        for block in blocks.iter().chain(&rest).map(|block| block.map(T::into)) {
            least = std::array::from_fn(|i| if block[i] < least[i] { block[i] } else { least[i] });
            most = std::array::from_fn(|i| if block[i] > most[i] { block[i] } else { most[i] });
            check = std::array::from_fn(|i| check[i] + 0.0 * block[i]);
        }
        (0..4).map(move |lane| [least[lane], most[lane], check[lane]])
    };
    let join = |a: [f64; 3], b: [f64; 3]| [a[0].min(b[0]), a[1].max(b[1]), a[2] + b[2]];
    let lanes = values.par_chunks(1 << 16).flat_map_iter(of_chunk);
    let [least, most, check] = lanes.reduce(|| [f64::INFINITY, f64::NEG_INFINITY, 0.0], join);
    [least + check, most + check]
}

/// Copies the rows of `order`, counted from one, into `target`.
pub fn gather<T: Copy + Send + Sync>(values: &[T], order: &[i32], target: &mut [T]) {
    target.par_iter_mut().zip(order).for_each(|(slot, &row)| *slot = values[row as usize - 1]);
}
