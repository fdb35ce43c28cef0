//! Reads the plain lists that the R code makes. Every number in them is a double.

use extendr_api::prelude::*;
use throng_core::geometry::{Axis, Frame, Grid, Point, Window};

pub type Converted<T> = std::result::Result<T, Error>;

/// A named element of a list.
pub fn field<T: TryFrom<Robj, Error = Error>>(list: &Robj, name: &str) -> Converted<T> {
    T::try_from(element(list, name)?)
}

/// A named element of a list as it is; `NULL` if there is none.
pub fn element(list: &Robj, name: &str) -> Converted<Robj> {
    let found = List::try_from(list)?.iter().find(|(key, _)| *key == name);
    Ok(found.map_or_else(|| ().into(), |(_, value)| value))
}

/// Converts a named element unless it is `NULL`.
pub fn optional<T>(
    list: &Robj,
    name: &str,
    convert: impl Fn(&Robj) -> Converted<T>,
) -> Converted<Option<T>> {
    let value = element(list, name)?;
    (!value.is_null()).then(|| convert(&value)).transpose()
}

/// Converts every element of a list.
pub fn each<T>(list: &Robj, convert: impl Fn(&Robj) -> Converted<T>) -> Converted<Vec<T>> {
    List::try_from(list)?.values().map(|value| convert(&value)).collect()
}

pub fn number(value: &Robj) -> Converted<f64> {
    f64::try_from(value)
}

pub fn numbers(value: &Robj) -> Converted<Vec<f64>> {
    value.as_real_vector().ok_or_else(|| Error::ExpectedReal(value.clone()))
}

/// A named element of a list that is a vector of numbers.
pub fn vector_field(list: &Robj, name: &str) -> Converted<Vec<f64>> {
    numbers(&element(list, name)?)
}

/// A named element of a list that is a count.
pub fn whole_field(list: &Robj, name: &str) -> Converted<usize> {
    field::<f64>(list, name).map(|count| count as usize)
}

/// The columns of a matrix.
pub fn columns(value: &Robj) -> Converted<Vec<Vec<f64>>> {
    let (values, rows) = (numbers(value)?, value.nrows());
    Ok((0..value.ncols()).map(|column| values[column * rows..][..rows].to_vec()).collect())
}

/// A matrix with the given columns, all `rows` long.
pub fn matrix(columns: &[Vec<f64>], rows: usize) -> Robj {
    RMatrix::new_matrix(rows, columns.len(), |row, column| columns[column][row]).into()
}

/// The points of a list with `x` and `y`.
pub fn points(list: &Robj) -> Converted<Vec<Point>> {
    let (x, y) = (vector_field(list, "x")?, vector_field(list, "y")?);
    Ok(x.into_iter().zip(y).map(Point::from).collect())
}

/// One coordinate of every point.
pub fn coordinate(points: &[Point], side: usize) -> Vec<f64> {
    points.iter().map(|point| point[side]).collect()
}

pub fn grid(list: &Robj) -> Converted<Grid> {
    let (start, step, count): (Point, Point, Point) =
        (field(list, "start")?, field(list, "step")?, field(list, "count")?);
    let [x, y] = [0, 1].map(|side| Axis {
        start: start[side],
        step: step[side],
        count: count[side] as usize,
    });
    Ok(Grid { x, y })
}

pub fn grid_to_r(Grid { x, y }: &Grid) -> List {
    list!(
        start = [x.start, y.start],
        step = [x.step, y.step],
        count = [x.count as f64, y.count as f64]
    )
}

pub fn frame(list: &Robj) -> Converted<Frame> {
    Ok(Frame { low: field(list, "low")?, high: field(list, "high")? })
}

pub fn window(list: &Robj) -> Converted<Window> {
    if let Some(rings) = optional(list, "rings", |rings| each(rings, points))? {
        return Ok(Window::polygon(&rings));
    }
    let inside: Vec<bool> = vector_field(list, "inside")?.iter().map(|&flag| flag > 0.0).collect();
    Ok(Window::mask(&grid(&element(list, "grid")?)?, &inside, &frame(list)?))
}

/// A window, with the values of an activity on a grid.
pub fn raster(list: &Robj) -> Converted<(Window, Grid, Vec<f64>)> {
    let window = window(&element(list, "window")?)?;
    Ok((window, grid(&element(list, "grid")?)?, vector_field(list, "values")?))
}

/// A negative count is a free one.
pub fn counts(values: &[f64]) -> Vec<Option<usize>> {
    values.iter().map(|&count| (count >= 0.0).then_some(count as usize)).collect()
}

/// Indices as R counts them.
pub fn from_one(indices: impl IntoIterator<Item = usize>) -> Vec<i32> {
    indices.into_iter().map(|index| index as i32 + 1).collect()
}

pub fn wholes(value: &Robj) -> Converted<Vec<usize>> {
    Ok(numbers(value)?.iter().map(|&whole| whole as usize).collect())
}

/// Indices as Rust counts them.
pub fn from_zero(value: &Robj) -> Converted<Vec<usize>> {
    Ok(wholes(value)?.iter().map(|index| index - 1).collect())
}

/// The types of a pattern's points, from zero; all zero if it has none.
pub fn marks(list: &Robj) -> Converted<Vec<u8>> {
    let marks = optional(list, "types", from_zero)?
        .map(|marks| marks.iter().map(|&mark| mark as u8).collect());
    Ok(marks.unwrap_or(vec![0; element(list, "x")?.len()]))
}

/// A pattern's points and their types.
pub fn labelled(list: &Robj) -> Converted<(Vec<Point>, Vec<u8>)> {
    Ok((points(list)?, marks(list)?))
}

/// The patterns of a list with all their `x` and `y`, and the `count` of each.
pub fn pooled_patterns(list: &Robj) -> Converted<Vec<Vec<Point>>> {
    let mut all = points(list)?.into_iter();
    Ok(vector_field(list, "count")?
        .iter()
        .map(|&count| all.by_ref().take(count as usize).collect())
        .collect())
}
