//! With several types, the distances of each pair are sought in the model that has only those
//! types and that pair's terms. The searches then cost what their own pairs do, and run in parallel.
//!
//! Other terms hardly move a distance, but they can explain its evidence away: two types that each
//! form clusters seem to meet or to avoid each other by chance. So the evidence is scaled down by as
//! much as the coefficient's Wald statistic falls in the whole model.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::posterior::Profile;
use super::search::{SIGNIFICANCE, has_profile, search};
use crate::Result;
use crate::estimate::fitter::Fitter;
use crate::estimate::settings::{Irregular, Settings};
use crate::model::Component;

/// What the search of one pair found.
struct Found {
    /// The places of its covariates' coefficients among all, and of its terms among the components.
    covariates: Vec<usize>,
    members: Vec<usize>,
    components: Vec<Component>,
    /// With the number of each one's irregular parameter.
    profiles: Vec<(usize, Profile)>,
}

fn sorted(component: &Component) -> Option<[u8; 2]> {
    component.marks.map(|[a, b]| [a.min(b), a.max(b)])
}

fn search_pair(fitter: &Fitter, pair: [u8; 2]) -> Result<Found> {
    let (all, types) = (fitter.settings, if pair[0] == pair[1] { &pair[..1] } else { &pair[..] });
    let surfaces: Vec<usize> =
        types.iter().filter_map(|mark| all.marks.iter().position(|other| other == mark)).collect();
    let members: Vec<usize> =
        (0..all.components.len()).filter(|&i| sorted(&all.components[i]) == Some(pair)).collect();
    let marks = (types.len() == 2).then_some([0, 1]);
    let of_pair = |(number, irregular): (usize, &Irregular)| {
        let components = vec![members.binary_search(&irregular.components[0]).ok()?];
        has_profile(irregular).then(|| (number, Irregular { components, ..irregular.clone() }))
    };
    let (numbers, irregular): (Vec<usize>, _) =
        all.irregular.iter().enumerate().filter_map(of_pair).unzip();
    let settings = Settings {
        marks: (0..)
            .zip(types)
            .filter(|(_, mark)| all.marks.contains(mark))
            .map(|(renumbered, _)| renumbered)
            .collect(),
        components: members
            .iter()
            .map(|&i| Component { marks, ..all.components[i].clone() })
            .collect(),
        irregular,
        ..all.clone()
    };
    let data = fitter.data.of_types(types);
    let mut part = fitter.moved_to(&data, &settings, fitter.monitor, surfaces.iter().copied());
    let [in_pair, whole] = [part.places(), fitter.places()];
    let mut covariates = vec![0; in_pair.size() - in_pair.spline_size()];
    for (surface, &source) in surfaces.iter().enumerate() {
        for (place, index) in in_pair.linear(surface).zip(whole.linear(source)) {
            covariates[place - in_pair.spline_size()] = index - whole.spline_size();
        }
    }
    let mut profiles = search(&mut part)?;
    if profiles.iter().any(|profile| profile.p_value < SIGNIFICANCE) {
        let errors = part.errors(part.estimate.clone())?;
        for (profile, irregular) in profiles.iter_mut().zip(&settings.irregular) {
            profile.wald_alone = part.estimate.wald(irregular.components[0], &errors.within);
        }
    }
    let (components, profiles) =
        (part.estimate.components, numbers.into_iter().zip(profiles).collect());
    Ok(Found { covariates, members, components, profiles })
}

/// The profiles in the order of their parameters; `None` unless every term has a pair of types.
pub fn search_by_pairs(fitter: &mut Fitter) -> Result<Option<Vec<Profile>>> {
    let settings = fitter.settings;
    if fitter.data.types == 1 || settings.components.iter().any(|term| term.marks.is_none()) {
        return Ok(None);
    }
    let sought = settings.irregular.iter().filter(|irregular| has_profile(irregular));
    let pairs: BTreeSet<[u8; 2]> = sought
        .filter_map(|irregular| sorted(&settings.components[irregular.components[0]]))
        .collect();
    let pairs = Vec::from_iter(pairs).into_par_iter().with_max_len(1);
    let found: Vec<Found> = pairs.map(|pair| search_pair(fitter, pair)).collect::<Result<_>>()?;
    for Found { members, components, .. } in &found {
        for (&member, component) in members.iter().zip(components) {
            let marks = settings.components[member].marks;
            fitter.estimate.components[member] = Component { marks, ..component.clone() };
        }
    }
    let linear = fitter.places().size() - fitter.places().spline_size();
    let (runs, mut all) = (fitter.estimate.runs(), Vec::new());
    for Found { covariates: mut places, members, profiles, .. } in found {
        places.extend(members.iter().flat_map(|&member| runs[member].clone()).map(|i| linear + i));
        for (number, mut profile) in profiles {
            profile.places.iter_mut().for_each(|place| *place = places[*place]);
            all.push((number, profile));
        }
    }
    all.sort_by_key(|(number, _)| *number);
    Ok(Some(all.into_iter().map(|(_, profile)| profile).collect()))
}
