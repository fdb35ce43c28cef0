//! A fitted smooth as R holds it: the `knots`, the spline's `coefficients`, and `details`, which has
//! a vector for each property of the details. Each further layer has the two kinds of coefficient.

use extendr_api::prelude::*;
use throng_core::estimate::Surface;
use throng_core::model::activity::{Basis, Detail, Spline};

use crate::convert::{self, Converted, element, optional, vector_field};

pub fn to_r(surface: Surface) -> Robj {
    let count = surface.coefficients.len() / surface.bases.iter().map(Basis::size).sum::<usize>();
    let mut layers = vec![[Vec::<f64>::new(), Vec::new()]; count];
    let (mut rest, mut rows) = (surface.coefficients.as_slice(), Vec::new());
    for (number, basis) in (1..).zip(&surface.bases) {
        for [spline, details] in &mut layers {
            spline.extend(&rest[..basis.spline.size()]);
            details.extend(&rest[basis.spline.size()..basis.size()]);
            rest = &rest[basis.size()..];
        }
        for Detail { levels, knot } in basis.details() {
            let ([x_level, y_level], [column, row]) = (levels.map(f64::from), knot.map(f64::from));
            rows.push([f64::from(number), x_level, y_level, column, row]);
        }
    }
    let [coefficients, details] = layers.remove(0);
    let layers =
        layers.into_iter().map(|[spline, details]| list!(spline = spline, details = details));
    let part = |index: usize| rows.iter().map(|row| row[index]).collect::<Vec<f64>>();
    list!(
        knots = convert::grid_to_r(&surface.bases[0].spline.knots),
        coefficients = coefficients,
        details = list!(
            mark = part(0),
            x_level = part(1),
            y_level = part(2),
            column = part(3),
            row = part(4),
            coefficient = details
        ),
        layers = List::from_values(layers),
        deviations =
            convert::matrix(&surface.deviations.iter().map(Vec::from).collect::<Vec<_>>(), 2),
        smoothing = surface.smoothing,
        edf = surface.edf,
        knots_exhausted = surface.knots_exhausted
    )
    .into()
}

/// The basis and the coefficients of one type's smooth. It may have no details.
pub fn from_r(surface: &Robj) -> Converted<(Basis, Vec<f64>)> {
    let part = |name: &str| -> Converted<Vec<f64>> {
        let values = optional(surface, "details", |details| vector_field(details, name))?;
        Ok(values.unwrap_or_default())
    };
    let parts = [part("x_level")?, part("y_level")?, part("column")?, part("row")?];
    let detail = |index: usize| Detail {
        levels: [0, 1].map(|side| parts[side][index] as u8),
        knot: [2, 3].map(|side| parts[side][index] as u32),
    };
    let spline = Spline { knots: convert::grid(&element(surface, "knots")?)? };
    let coefficients = [vector_field(surface, "coefficients")?, part("coefficient")?].concat();
    Ok((Basis::new(spline, (0..parts[0].len()).map(detail).collect()), coefficients))
}
