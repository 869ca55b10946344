//! Which strains of the cell PSCF allows, and the `cell.optimize` that allows the same.

use super::ledger::Ledger;
use super::system::System;
use crate::io::pscf::lattice::{self, ALPHA, ANGLES, EDGES, Parameter};

/// Those of `parameters` that leave any walls alone: the edge across them keeps its length, and its right angles.
fn between_walls(parameters: impl Iterator<Item = Parameter>, system: &System) -> Vec<Parameter> {
    let forbidden = system.walls.as_ref().map_or(0, |walls| {
        let lateral_angle = if system.dimension() == 3 { ALPHA << walls.normal } else { 0 };
        (1 << walls.normal) | (ANGLES & !lateral_angle)
    });
    parameters.filter(|parameter| parameter & forbidden == 0).collect()
}

fn described(parameters: &[Parameter]) -> String {
    let names = ["a", "b", "c", "α", "β", "γ"];
    let parts = |parameter: &Parameter| {
        let parts: Vec<&str> = (0..6).filter(|bit| parameter >> bit & 1 == 1).map(|bit| names[bit]).collect();
        parts.join("=")
    };
    parameters.iter().map(parts).collect::<Vec<_>>().join(", ")
}

/// The value of `cell.optimize`, for an input whose `symmetry` is this group.
pub(super) fn strains(system: &System, group: Option<&str>, ledger: &mut Ledger) -> &'static str {
    let dimension = system.dimension();
    let all = lattice::parameters(dimension, &system.lattice).unwrap_or_default();
    let flexible = || all.iter().zip(&system.flexible).filter(|(_, is_flexible)| **is_flexible).map(|(own, _)| *own);
    let mut lateral_edges = (1 << dimension) - 1;
    if let Some(walls) = &system.walls {
        lateral_edges &= !(1 << walls.normal);
        match walls.bulk_line {
            Some(line) if flexible().any(|parameter| parameter >> walls.normal & 1 == 1) => ledger.lose(format!(
                "fBulk (line {line}): PSCF lets the thickness of the film change, and here it is held; sweep \
                 film.thickness, and take the least (F − fBulk)(thickness − excluded)"
            )),
            Some(_) => ledger.tuning("fBulk"),
            None => {}
        }
    }
    let wanted = between_walls(flexible(), system);

    // Here it is the group, and not the name of a lattice, that ties one edge to another.
    let of_group = lattice::parameters_of_group(dimension, group, &system.lattice);
    let full = between_walls(of_group.iter().copied(), system);
    let lengths = full.iter().copied().filter(|parameter| parameter & EDGES != 0).collect();
    let mut choices = [("none", Vec::new()), ("scale", vec![lateral_edges]), ("lengths", lengths), ("full", full)];
    // Where both give the same strains, `full` suits a cell that is not right-angled.
    if system.lattice == "hexagonal" {
        choices.swap(2, 3);
    }
    if let Some((name, _)) = choices.iter().find(|(_, allowed)| *allowed == wanted) {
        return name;
    }
    let (name, allowed) = &choices[if wanted.iter().all(|parameter| parameter & ANGLES == 0) { 2 } else { 3 }];
    ledger.lose(format!(
        "isFlexible and flexibleParams: PSCF changes {} of its {} cell, but the nearest here is cell.optimize: {name}, \
         which changes {}",
        described(&wanted),
        system.lattice,
        described(allowed)
    ));
    name
}
