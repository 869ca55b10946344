//! Names a structure from its space group, its domains and its order, wherever it lies in the cell.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::domains::Domains::{self, Compact, Networks, Sheets};
use super::film::{Layers, Orientation};
use super::lattice::Lattice;
use super::reflections::{Reflections, reduced};
use super::space_group::{Tolerance, symbol};
use crate::melt::{Fields, Melt};
use crate::model::Cell;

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

/// The order parameter and the director of the whole cell.
pub(super) type Order = Option<(f64, [f64; 3])>;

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
/// A phase keeps its name if a director or the cell distorts it by up to 7%.
const DISTORTED: [Tolerance; 3] =
    [Tolerance { fields: 0.4, metric: 0.15 }, Tolerance { fields: 0.1, metric: 0.03 }, EXACT];
/// Where the surface of a domain lies, from the mean density to its peak. Weak spheres touch below 0.33, and the struts
/// of a network are thinner than its nodes. Cylinders of unequal sizes may part only higher up.
pub(super) const SURFACES: [f64; 2] = [0.35, 0.5];
/// Layers are smectic above this order. Interfaces alone align rods a little, and the Maier-Saupe jump is to 0.43.
const SMECTIC: f64 = 0.3;
/// A field or a wall orders any rods a little. In a field, the Maier-Saupe jump ends at an order of 0.21.
const INDUCED_ORDER: f64 = 0.25;
const TILTED_DEGREES: f64 = 2.0;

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
        let (order, points, scalars) = (super::order(melt), &melt.points, melt.model.monomers.len());
        let (model, film) = (&melt.model, melt.model.environment.film.as_ref());
        let least = if model.environment.is_uniform() && model.environment.field_axis().is_none() {
            10.0 * FLAT
        } else {
            INDUCED_ORDER
        };
        let flat = if order.is_some_and(|(order, _)| order > least) { "nematic" } else { "uniform" };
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
                let mut structure = Self::identify(&Reflections::of(&fields, scalars, &meshes[0], 1e-3), cell, order);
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

    fn identify(all: &Reflections, cell: &Cell, order: Order) -> Self {
        let (lattice, densities) = (all.lattice(cell, FAINT[0]), all.without_tensor());
        let primitive = all.on(&lattice);
        // A symmetry that is broken by about the tolerance leaves operations that make no group.
        let space_group = [1.0, 0.3, 0.1].into_iter().find_map(|share| {
            symbol(&primitive, &lattice, Tolerance { fields: share * EXACT.fields, metric: share * EXACT.metric })
        });
        let lattices = FAINT.map(|faint| densities.lattice(cell, faint));
        let named = lattices.iter().find_map(|lattice| Some((name(&densities, lattice, order)?, lattice)));
        let (name, lattice) = named.unwrap_or(("unknown", &lattices[1]));
        Self {
            name: name.into(),
            space_group: space_group.or(Some(if cell.dimension() == 2 { "p1" } else { "P1" }.into())),
            cells: lattice.cells(),
            film: None,
        }
    }
}

pub(super) fn layers_name(normal: Vector3<f64>, order: Order) -> &'static str {
    match order.filter(|(order, _)| *order > SMECTIC) {
        None => "lamellar",
        Some((_, n)) if normal.dot(&Vector3::from(n)).abs() > TILTED_DEGREES.to_radians().cos() => "smectic-a",
        Some(_) => "smectic-c",
    }
}

pub(super) fn name(densities: &Reflections, lattice: &Lattice, order: Order) -> Option<&'static str> {
    if lattice.basis.len() < 2 {
        return Some(layers_name(lattice.wavevector(lattice.basis.first()?).normalize(), order));
    }
    let primitive = densities.on(lattice);
    let mut groups = DISTORTED.into_iter().filter_map(|tolerance| symbol(&primitive, lattice, tolerance));
    let (shapes, has_second_domains) = shapes(&primitive, lattice.basis.len())?;
    let name = groups.find_map(|group| SIGNATURES.iter().find(|own| own.0 == group && shapes.contains(&own.1)))?.2;
    match name {
        _ if !has_second_domains || lattice.basis.len() == 2 => Some(name),
        "sg" => Some("alternating-gyroid"),
        _ => None,
    }
}

/// The domains of the monomer that is most confined, and whether another has domains of its own elsewhere.
fn shapes(primitive: &Reflections, rank: usize) -> Option<(Vec<Domains>, bool)> {
    let strongest = primitive.powers().map(|(_, power)| power).fold(0.0, f64::max);
    let strong = primitive.powers().filter(|(_, power)| *power > 0.01 * strongest);
    let periods = |a: usize| strong.clone().map(|(index, _)| index[a].unsigned_abs() as usize).max().unwrap_or(1);
    let mesh: Vec<usize> = (0..rank).map(|a| (8 * periods(a)).clamp(24, if rank == 2 { 192 } else { 64 })).collect();
    let moment =
        |field: &[f64], power: i32| field.iter().map(|value| value.powi(power)).sum::<f64>() / field.len() as f64;
    let mut fields: Vec<Vec<f64>> = (0..primitive.scalars).map(|monomer| primitive.field(monomer, &mesh)).collect();
    let largest = fields.iter().map(|field| moment(field, 2)).fold(0.0, f64::max);
    fields.retain(|field| moment(field, 2) > 0.1 * largest);
    let skewness = |field: &[f64]| moment(field, 3) / moment(field, 2).powf(1.5);
    fields.sort_by(|a, b| skewness(b).total_cmp(&skewness(a)));
    let (first, others) = fields.split_first()?;
    let avoids_first = |other: &[f64]| first.iter().zip(other).map(|(a, b)| a * b).sum::<f64>() < 0.0;
    let has_second = others.iter().any(|other| skewness(other) > 0.5 * skewness(first).max(0.2) && avoids_first(other));
    let peak = first.iter().copied().fold(0.0, f64::max);
    let at = |surface: &f64| Domains::of(&first.iter().map(|value| *value > surface * peak).collect::<Vec<_>>(), &mesh);
    Some((SURFACES.iter().take(if rank == 2 { 2 } else { 1 }).map(at).collect(), has_second))
}
