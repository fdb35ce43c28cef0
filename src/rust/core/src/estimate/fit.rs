//! The steps of a whole fit.

use super::irregular::{self, Ellipses};
use super::report::{Fit, report};
use super::settings::Settings;
use super::start::start;
use super::unknowns::Tuning;
use crate::Result;
use crate::model::determinantal::{Inverse, Kernel};
use crate::optimise::TOLERANCE;
use crate::quadrature::{Data, Pattern};
use crate::runtime::Monitor;

/// Fits a model by penalised pseudolikelihood.
pub fn fit(data: &Data, settings: &Settings, monitor: &Monitor) -> Result<Fit> {
    let is_too_large = |pattern: &Pattern| pattern.points.len() > Inverse::MAX_POINTS;
    if settings.components.iter().any(|component| Kernel::of(component).is_some())
        && data.patterns().any(is_too_large)
    {
        return Err(Inverse::too_many());
    }
    let settings = &irregular::settle_on_sample(data, settings, monitor)?;
    let mut plain = start(data, settings, monitor)?;
    let mut settings = irregular::pilot(&mut plain)?;
    let divided = (!settings.variables.is_empty()).then(|| {
        let (divided, order) = data.with_variables(&settings.variables, &settings.layers);
        settings.blocks = order.iter().map(|&pattern| settings.blocks[pattern]).collect();
        divided
    });
    let data = divided.as_ref().unwrap_or(data);
    let mut fitter = plain.moved_to(data, &settings, monitor, 0..settings.marks.len());
    let profiles = irregular::estimate(&mut fitter)?;

    let mut tuning = if fitter.estimate.curves_are_tuned { Tuning::Surfaces } else { Tuning::All };
    let mut ellipses = Ellipses::new(&settings);
    // The errors come from a fit after the last move, which may carry a pair across an edge.
    let mut is_settled = ellipses.is_empty();
    loop {
        ellipses.add_turns(&mut fitter);
        let layout = fitter.layout(&fitter.estimate.components)?;
        let trend = fitter.trend(layout.cell_step())?;
        let criterion = fitter.criterion(&trend, &layout)?;
        let solution = fitter.estimate.maximise(&criterion, tuning, TOLERANCE)?;
        let has_turned = !is_settled && ellipses.turn(&mut fitter, &solution)?;
        let is_refined = fitter.refine_nodes(&solution.optimum.evaluation.details.crowding)?;
        if is_settled && !is_refined {
            let fit = report(&fitter, &layout, criterion, solution, profiles)?;
            return Ok(Fit { converged: fit.converged && !ellipses.is_adrift, ..fit });
        }
        is_settled |= !(has_turned || is_refined);
        tuning = Tuning::Surfaces;
    }
}
