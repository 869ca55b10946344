//! Names a structure from its space group, its domains and its order, wherever it lies in the cell.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::domains::Domains::{self, Compact, Networks, Sheets};
use super::film::{Layers, Orientation};
use super::lattice::Lattice;
use super::order::{MeanOrder, layers_name};
use super::reflections::{Reflections, reduced};
use super::shapes::Shapes;
use super::space_group::{Tolerance, symmetry};
use crate::geometry::symmetry::{Group, Rotation, tables};
use crate::grid::Fields;
use crate::model::Cell;
use crate::physics::Melt;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Structure {
    /// A name from `initial.phase`, or `unknown`.
    pub name: String,
    /// Of the densities and the order tensor together.
    pub space_group: Option<String>,
    /// The primitive cells, or layers, in the computational cell.
    pub cells: usize,
    pub film: Option<Layers>,
}

/// The group of the densities, and the domains in a primitive cell.
const SIGNATURES: [(&str, Domains, &str); 20] = [
    ("p6mm", Compact(1), "hexagonal"),
    ("p4mm", Compact(1), "square"),
    ("p4mm", Compact(5), "tiling-3-8"),
    ("Im-3m", Compact(1), "bcc"),
    ("Fm-3m", Compact(1), "fcc"),
    ("I4/mmm", Compact(1), "bct"),
    ("Pm-3m", Compact(1), "sc"),
    ("P6_3/mmc", Compact(2), "hcp"),
    ("Pm-3n", Compact(8), "a15"),
    ("P4_2/mnm", Compact(30), "sigma"),
    ("P6_3/mmc", Compact(12), "c14"),
    ("Fd-3m", Compact(6), "c15"),
    ("Ia-3d", Networks(2), "dg"),
    ("I4_132", Networks(1), "sg"),
    ("Pn-3m", Networks(2), "dd"),
    ("Fd-3m", Networks(1), "sd"),
    ("Im-3m", Networks(2), "dp"),
    ("Fddd", Networks(1), "o70"),
    ("P6_3/mmc", Sheets, "perforated-lamellar"),
    ("R-3m", Sheets, "perforated-lamellar"),
];

/// Densities that vary less than this are uniform, and an order below it is none.
pub(super) const FLAT: f64 = 2e-3;
/// Reflections weaker than this share of the strongest do not count for the lattice. The second applies if the first
/// names no phase, since a coarse mesh adds faint reflections of its own.
pub(super) const FAINT: [f64; 2] = [0.02, 0.06];
/// What a mesh leaves of a symmetry that it does not fit.
const EXACT: Tolerance = Tolerance { fields: 1e-2, metric: 2e-3 };
/// The tolerances with which a name is sought, in turn. The lattice as it is comes first, with domains that a director may
/// have flattened a little. Failing that, a phase keeps its name if a director or the cell distorts it by up to 7%.
const NAMING: [Tolerance; 4] = [
    Tolerance { fields: 0.1, metric: EXACT.metric },
    Tolerance { fields: 0.4, metric: 0.15 },
    Tolerance { fields: 0.1, metric: 0.03 },
    EXACT,
];
/// A field or a wall orders any rods a little. In a field, the Maier-Saupe jump ends at an order of 0.21.
const INDUCED_ORDER: f64 = 0.25;

/// Whether a structure of this name is a kind of the phase that was asked for. A smectic is a lamella, and the two cubic
/// lattices are tetragonal ones.
pub(crate) fn is_kind_of(found: &str, asked: &str) -> bool {
    let ((found_as, found), (asked_as, asked)) = (Orientation::split(found), Orientation::split(asked));
    found_as == asked_as
        && (found == asked
            || (asked == "lamellar" && found.starts_with("smectic"))
            || (asked == "bct" && ["bcc", "fcc"].contains(&found)))
}

impl Structure {
    pub fn unknown() -> Self {
        Self { name: "unknown".into(), space_group: None, cells: 1, film: None }
    }

    /// Of a `melt`, by the part of its `densities` that its grid resolves.
    pub fn of(melt: &Melt, densities: &Fields, cell: &Cell) -> Self {
        let (order, points, scalars) = (MeanOrder::of(melt), &melt.points, melt.model.monomers.len());
        let (model, film) = (&melt.model, melt.model.environment.film.as_ref());
        let least = if model.environment.is_uniform() && model.environment.field_axis().is_none() {
            10.0 * FLAT
        } else {
            INDUCED_ORDER
        };
        let flat = if order.is_some_and(|mean| mean.order > least) { "nematic" } else { "uniform" };
        let is_flat = super::modulation(melt) < FLAT;
        if is_flat && !model.environment.has_mask() {
            return Self { name: flat.into(), space_group: Some("P-1".into()), cells: 1, film: None };
        }
        let whole = |field: usize| {
            let whole = points.gather_component(cell, densities, scalars, field);
            points.all.is_root().then(|| reduced(&whole, points.mesh()))
        };
        let (fields, meshes): (Vec<_>, Vec<_>) = (0..melt.densities.count).filter_map(whole).unzip();
        points.all.share(0, || match fields.iter().flatten().all(|value| value.is_finite()) {
            true => {
                let reflections = Reflections::of(&fields, scalars, &meshes[0], 1e-3);
                let mut structure = Self::identify(&reflections, cell, order, &points.group);
                if let Some(film) = film {
                    let (name, layers) =
                        super::film::identify((model, film), &fields[..scalars], (cell, &meshes[0]), order)
                            .unwrap_or((flat, None));
                    (structure.name, structure.film) = (name.into(), layers);
                } else if model.environment.has_mask() {
                    // The densities of a pore have the shape of the pore.
                    structure.name = if is_flat { flat } else { "unknown" }.into();
                }
                structure
            }
            false => Self::unknown(),
        })
    }

    /// The solve kept the symmetry `imposed`.
    fn identify(all: &Reflections, cell: &Cell, order: Option<MeanOrder>, imposed: &Group) -> Self {
        let densities = all.without_tensor();
        let space_group = space_group(all, cell, imposed);
        let lattices = FAINT.map(|faint| densities.lattice(cell, faint));
        let named =
            lattices.iter().find_map(|lattice| Some((name(&densities, lattice, order, Some(&space_group))?, lattice)));
        let (name, lattice) = named.unwrap_or(("unknown", &lattices[1]));
        Self { name: name.into(), space_group: Some(space_group), cells: lattice.cells(), film: None }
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

/// The name of a structure with these `densities`. Any `space_group` that is known for the whole state is tried last.
pub(super) fn name(
    densities: &Reflections,
    lattice: &Lattice,
    order: Option<MeanOrder>,
    space_group: Option<&str>,
) -> Option<&'static str> {
    let rank = lattice.basis.len();
    if rank < 2 {
        return Some(layers_name(lattice.wavevector(lattice.basis.first()?), order));
    }
    let primitive = densities.on(lattice);
    let shapes = Shapes::of(&primitive, rank)?;
    let found = NAMING.into_iter().filter_map(|tolerance| Some(symmetry(&primitive, lattice, tolerance)?.symbol));
    let groups: Vec<String> = found.chain(space_group.map(String::from)).collect();
    let with_domains = |domains: &[Domains]| {
        let fits = |group: &String| SIGNATURES.iter().find(|own| own.0 == group && domains.contains(&own.1));
        groups.iter().find_map(fits).map(|signature| signature.2)
    };
    match with_domains(&shapes.confined) {
        None => with_domains(&shapes.enclosed),
        Some(name) if !shapes.has_second_domains || rank == 2 => Some(name),
        Some("sg") => Some("alternating-gyroid"),
        Some(_) => None,
    }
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
