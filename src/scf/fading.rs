//! Recognises a structure that is fading away, and gives the flat fields that it can only end in.

use super::equations::Equations;
use crate::grid::mesh::Mode;
use crate::grid::{Fields, Fourier};

/// Waves this weak hold under 1e-7 of the free energy.
const FADED: f64 = 1e-4;
/// Waves weaker than this are round-off, and a melt that has no others is flat already.
const ROUND_OFF: f64 = 1e-9;

/// None unless the last evaluation of `equations` lies near a stable uniform state or has all but lost its waves.
pub(super) fn flat_limit(equations: &Equations) -> Option<Fields> {
    if equations.melt.model.environment.is_uniform() { uniform_limit(equations) } else { layered_limit(equations) }
}

fn uniform_limit(equations: &Equations) -> Option<Fields> {
    let melt = &equations.melt;
    let distance_from = |flat: &Fields| {
        let mut waves = melt.densities.clone();
        waves.add(-1.0, flat);
        melt.points.product.norm(&waves.values)
    };
    let fields_of = |flat: &Fields| melt.interactions.fields(melt.state_with(flat));

    // The basin of a stable isotropic melt shrinks to nothing at the spinodal, where its gain reaches 1.
    let basin = ROUND_OFF..0.15 * (1.0 - equations.uniform_gain);
    let isotropic = melt.spread_evenly(&melt.model.composition());
    if melt.model.environment.field_axis().is_none() && basin.contains(&distance_from(&isotropic)) {
        return Some(fields_of(&isotropic));
    }
    if !melt.model.has_wormlike() {
        return None;
    }
    let nematic = melt.spread_evenly(&melt.points.means(&equations.cell, &melt.densities));
    (ROUND_OFF..FADED).contains(&distance_from(&nematic)).then(|| fields_of(&nematic))
}

/// In a film the flat state keeps the waves that run across it.
fn layered_limit(equations: &Equations) -> Option<Fields> {
    let melt = &equations.melt;
    let environment = &melt.model.environment;
    let normal = environment.film.as_ref().filter(|_| environment.imposed.is_none())?.normal;
    let runs_across = |mode: &Mode| mode.reach.iter().sum::<i32>() == mode.reach[normal];
    let mut fourier = Fourier::of_fields(&melt.points, melt.model.layout(), &equations.cell);

    let mut lateral = melt.densities.clone();
    fourier.keep_waves(&mut lateral.values, |mode| !runs_across(mode));
    // Round-off brings waves back, in proportion to the residual. To remove those would only cost the mixer its memory.
    let least = (0.1 * equations.residual()).max(ROUND_OFF);
    if !(least..10.0 * FADED).contains(&melt.points.product.norm(&lateral.values)) {
        return None;
    }
    let mut layered = equations.fields.clone();
    fourier.keep_waves(&mut layered.values, runs_across);
    Some(layered)
}
