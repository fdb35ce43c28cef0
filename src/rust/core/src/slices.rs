//! Running sums, and walking along a slice in runs of varying length.

/// Replaces each value by the sum so far.
#[inline(always)]
pub fn accumulate<'a>(values: impl IntoIterator<Item = &'a mut f64>) {
    values.into_iter().fold(0.0, |sum, value| {
        *value += sum;
        *value
    });
}

/// The first `count` elements of `rest`, which then holds the others.
#[inline(always)]
pub fn take<'a, T>(rest: &mut &'a [T], count: usize) -> &'a [T] {
    let (taken, others) = rest.split_at(count);
    *rest = others;
    taken
}

/// The same for a mutable slice.
pub fn take_mut<'a, T>(rest: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    let (taken, others) = std::mem::take(rest).split_at_mut(count);
    *rest = others;
    taken
}
