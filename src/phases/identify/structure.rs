//! Names a structure from its space group, its domains and its order, wherever it lies in the cell.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::film;
use super::order::MeanOrder;
use super::reflections::{Reflections, reduced};
use super::signature::{Clues, EXACT, FAINT, FLAT, phase_of};
use super::space_group::{Tolerance, symmetry};
use super::twist::Twist;
use crate::geometry::symmetry::{Group, Rotation, tables};
use crate::model::Cell;
use crate::phases::catalogue::{NEMATIC, UNIFORM, UNKNOWN};
use crate::phases::honeycomb::Roles;
use crate::phases::orientation::Layers;
use crate::phases::phase::Phase;
use crate::scf::Equations;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Structure {
    /// None if it is no phase of the catalogue.
    pub phase: Option<&'static Phase>,
    /// The monomer that forms the domains of a named crystal in the bulk.
    #[serde(default)]
    pub domain: Option<usize>,
    /// The group of the densities and the order tensor together.
    pub space_group: Option<String>,
    /// The primitive cells, or layers, in the computational cell.
    pub cells: usize,
    pub film: Option<Layers>,
    /// Of a cholesteric, in Rg. It is negative for the left hand.
    pub pitch: Option<f64>,
}

/// A twist names a structure only if no density varies by more than this. A solvent gathers a little in its defects.
const NO_DOMAINS: f64 = 0.15;

/// A field or a wall orders any rods a little. In a field, the Maier-Saupe jump ends at an order of 0.21.
const INDUCED_ORDER: f64 = 0.25;

impl Structure {
    const UNKNOWN: Self = Self { phase: None, domain: None, space_group: None, cells: 1, film: None, pitch: None };

    pub fn name(&self) -> &'static str {
        self.phase.map_or(UNKNOWN, Phase::name)
    }

    pub fn is(&self, phase: &Phase) -> bool {
        self.phase == Some(phase)
    }

    pub fn is_kind_of(&self, general: &Phase) -> bool {
        self.phase.is_some_and(|phase| phase.is_kind_of(general))
    }

    pub fn is_flat(&self) -> bool {
        self.phase.is_some_and(Phase::is_flat)
    }

    /// The structure of the last evaluation, by the part of its densities that its grid resolves.
    pub fn of(equations: &Equations) -> Self {
        if !equations.has_densities() {
            return Self::UNKNOWN;
        }
        let Equations { melt, cell, .. } = equations;
        let points = &melt.points;
        let environment = &melt.model.environment;
        let order = MeanOrder::of(melt);
        let is_induced = !environment.is_uniform() || environment.field_axis().is_some();
        let least_order = if is_induced { INDUCED_ORDER } else { 10.0 * FLAT };
        let flat_phase = if order.is_some_and(|mean| mean.order > least_order) { &NEMATIC } else { &UNIFORM };
        let modulation = melt.modulation();
        let is_flat = modulation < FLAT;
        let may_twist = modulation < NO_DOMAINS && melt.modulation_of_order() > FLAT;
        let flat = Self { phase: Some(flat_phase), space_group: Some("P-1".into()), ..Self::UNKNOWN };
        if is_flat && !environment.has_mask() && !may_twist {
            return flat;
        }

        let densities = equations.resolved_densities();
        let scalars = densities.layout.scalars;
        let on_small_mesh = |field: usize| {
            let whole = points.gather_component(cell, &densities, field);
            points.all.is_root().then(|| reduced(&whole, points.mesh()))
        };
        let (fields, meshes): (Vec<_>, Vec<_>) = (0..densities.count()).filter_map(on_small_mesh).unzip();
        points.all.share(0, || {
            if !fields.iter().flatten().all(|value| value.is_finite()) {
                return Self::UNKNOWN;
            }
            let reflections = Reflections::of(&fields, scalars, &meshes[0], 1e-3);
            if let Some(twist) = Twist::of(&reflections, cell).filter(|_| may_twist) {
                let space_group = space_group(&reflections, cell, &points.group);
                let pitch = twist.pitch(environment.has_mask());
                let phase = twist.phase(&space_group);
                // A helix has a screw axis of every order, which no table lists.
                let space_group = pitch.is_none().then_some(space_group);
                return Self { phase, space_group, cells: twist.lattice.cells(), pitch, ..Self::UNKNOWN };
            }
            if is_flat && !environment.has_mask() {
                return flat;
            }
            let mut structure = Self::identify(&reflections, cell, order, Roles::of(&melt.model), &points.group);
            structure.domain = structure.domain.filter(|_| !environment.has_mask());
            if let Some(walls) = &environment.film {
                let found = film::identify(&melt.model, walls, &fields[..scalars], cell, &meshes[0], order);
                (structure.phase, structure.film) = found.unwrap_or((Some(flat_phase), None));
            } else if environment.has_mask() {
                // The densities of a pore have the shape of the pore.
                structure.phase = is_flat.then_some(flat_phase);
            }
            structure
        })
    }

    /// Names the structure that has the reflections `all`, and whose solve kept the symmetry `imposed`.
    fn identify(
        all: &Reflections,
        cell: &Cell,
        order: Option<MeanOrder>,
        roles: Option<Roles>,
        imposed: &Group,
    ) -> Self {
        let densities = all.without_tensor();
        let space_group = space_group(all, cell, imposed);
        let lattices = FAINT.map(|faint| densities.lattice(cell, faint));
        let clues = Clues { order, roles, space_group: Some(&space_group) };
        let named = lattices.iter().find_map(|lattice| Some((phase_of(&densities, lattice, clues)?, lattice)));
        let lattice = named.map_or(&lattices[1], |(_, lattice)| lattice);
        Self {
            phase: named.map(|(named, _)| named.phase),
            domain: named.and_then(|(named, _)| named.domain),
            space_group: Some(space_group),
            cells: lattice.cells(),
            ..Self::UNKNOWN
        }
    }
}

/// The symbol of the group that the densities and the order tensor have together.
fn space_group(all: &Reflections, cell: &Cell, imposed: &Group) -> String {
    let lattice = all.lattice(cell, FAINT[0]);
    let primitive = all.on(&lattice);
    // A symmetry that is broken by about the tolerance leaves operations that make no group.
    let found = [1.0, 0.3, 0.1].into_iter().find_map(|share| {
        symmetry(&primitive, &lattice, Tolerance { fields: share * EXACT.fields, metric: share * EXACT.metric })
    });
    // The reflections are cut off in a box, which can hide a symmetry of a sharp structure. That of the solve is exact.
    let varies_everywhere = lattice.basis.len() == cell.dimension();
    match found {
        Some(found) if !varies_everywhere || found.rotations >= point_group_order(imposed) => found.symbol,
        _ => tables::name(imposed),
    }
}

/// The number of rotations that move the points of the cell in different ways.
fn point_group_order(group: &Group) -> usize {
    let within_cell = |rotation: Rotation| rotation.view((0, 0), (group.dimension, group.dimension)).into_owned();
    group.rotations().into_iter().map(within_cell).collect::<HashSet<_>>().len()
}

#[test]
fn a_result_has_at_least_the_symmetry_that_its_solve_kept() {
    // Of the star of waves that a sixfold axis makes, one pair has been cut off.
    let mesh = [12, 12];
    let density = |point: usize| {
        let [x, y] = [point / 12, point % 12].map(|index| std::f64::consts::TAU * index as f64 / 12.0);
        x.cos() + y.cos() + (x - y).cos() + 0.2 * ((2.0 * x).cos() + (2.0 * y).cos())
    };
    let reflections = Reflections::of(&[(0..144).map(density).collect::<Vec<_>>()], 1, &mesh, 1e-3);
    let cell = Cell { lengths: vec![4.0, 4.0], angles: vec![120.0] };
    assert_eq!(space_group(&reflections, &cell, &Group::trivial(2)), "c2mm");
    assert_eq!(space_group(&reflections, &cell, &tables::find("p6mm", 2).unwrap().settings[0]), "p6mm");
}
