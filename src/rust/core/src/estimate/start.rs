//! The start of every fit: the trend alone. Steps without interaction are cheap, and so they
//! choose the knots and the details.

use super::fitter::Fitter;
use super::settings::{Settings, Smooth};
use super::{details, knots};
use crate::Result;
use crate::quadrature::Data;
use crate::runtime::Monitor;

/// A fitter whose trend is fitted, and whose interaction is as it was asked for.
pub fn start<'a>(
    data: &'a Data,
    settings: &'a Settings,
    monitor: &'a Monitor,
) -> Result<Fitter<'a>> {
    if let Some(smooth) = settings.smooth.filter(|smooth| smooth.is_shared) {
        let as_one = Settings {
            smooth: Some(Smooth { is_shared: false, ..smooth }),
            marks: vec![0],
            start_levels: settings.start_levels[..1].to_vec(),
            ..settings.clone()
        };
        let sources = settings.marks.iter().map(|_| 0);
        return Ok(
            start(&data.untyped(), &as_one, monitor)?.moved_to(data, settings, monitor, sources)
        );
    }
    let spline = settings.smooth.map(|Smooth { frame, spacing, .. }| match spacing {
        Some(spacing) => knots::with_spacing(&frame, spacing),
        None => Ok(knots::for_points(&frame, data.used() / (settings.marks.len() / 6).max(1))),
    });
    let mut fitter = Fitter::new(data, settings, spline.transpose()?, monitor);
    if settings.smooth.is_some_and(|smooth| smooth.spacing.is_none()) {
        knots::refine(&mut fitter)?;
        details::add(&mut fitter)?;
    } else {
        fitter.fit_quadrature()?;
    }
    fitter.estimate.components = settings.components.clone();
    Ok(fitter)
}
