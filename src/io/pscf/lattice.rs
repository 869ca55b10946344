//! PSCF's lattice systems. Its lengths are in units of b√N = √6 Rg, and its angles in radians.

use nalgebra::DMatrix;

use super::RG_PER_UNIT;
use crate::geometry::symmetry::tables;
use crate::model::Cell;

/// The lattice systems of the C++ program.
pub(super) const NAMES: [&str; 12] = [
    "lamellar",
    "square",
    "rectangular",
    "hexagonal",
    "rhombic",
    "oblique",
    "cubic",
    "tetragonal",
    "orthorhombic",
    "rhombohedral",
    "monoclinic",
    "triclinic",
];

/// The edges and angles that one parameter of a lattice changes, with a bit for each.
pub(super) type Parameter = u8;
const A: Parameter = 1;
const B: Parameter = 2;
const C: Parameter = 4;
pub(super) const ALPHA: Parameter = 8;
const BETA: Parameter = 16;
const GAMMA: Parameter = 32;
pub(super) const EDGES: Parameter = A | B | C;
pub(super) const ANGLES: Parameter = ALPHA | BETA | GAMMA;

/// The parameters of a lattice system that an iterator can change, in order.
pub(super) fn parameters(dimension: usize, system: &str) -> Option<&'static [Parameter]> {
    Some(match (dimension, system) {
        (1, "lamellar") => &[A],
        (2, "square" | "hexagonal") => &[A | B],
        (2, "rectangular") => &[A, B],
        (2, "rhombic") => &[A | B, GAMMA],
        (2, "oblique") => &[A, B, GAMMA],
        (3, "cubic" | "r-3m" | "pnna" | "fddd1") => &[EDGES],
        (3, "tetragonal" | "hexagonal") => &[A | B, C],
        (3, "orthorhombic") => &[A, B, C],
        (3, "rhombohedral" | "trigonal") => &[EDGES, ANGLES],
        (3, "monoclinic") => &[A, B, C, BETA],
        (3, "triclinic") => &[A, B, C, ALPHA, BETA, GAMMA],
        (3, "fddd2") => &[EDGES, A | B],
        _ => return None,
    })
}

/// The parameters that a group leaves free in a cell of this lattice system.
pub(super) fn parameters_of_group(dimension: usize, group: Option<&str>, system: &str) -> &'static [Parameter] {
    let general = ["lamellar", "oblique", "triclinic"][dimension - 1];
    let own = if ["trigonal", "r-3m"].contains(&system) { "rhombohedral" } else { system };
    let name = match systems_of(dimension, group) {
        Some(systems) if systems.contains(&own) => own,
        Some(systems) => systems[0],
        None => general,
    };
    parameters(dimension, name).unwrap_or_default()
}

/// The cell of a lattice system's parameters, if they make one that can be solved in.
pub(super) fn sound_cell(dimension: usize, system: &str, parameters: &[f64]) -> Option<Cell> {
    let cell = cell(dimension, system, parameters)?;
    (cell.is_sound() && cell.lengths.iter().all(|length| *length >= 0.01)).then_some(cell)
}

/// The cell of a lattice system's parameters, which are in PSCF's units.
fn cell(dimension: usize, system: &str, parameters: &[f64]) -> Option<Cell> {
    let (lengths, angles) = match (dimension, system, parameters) {
        (1, "lamellar", &[a]) => (vec![a], vec![]),
        (2, "square", &[a]) => (vec![a, a], vec![90.0]),
        (2, "rectangular", &[a, b]) => (vec![a, b], vec![90.0]),
        (2, "hexagonal", &[a]) => (vec![a, a], vec![120.0]),
        (2, "rhombic", &[a, gamma]) => (vec![a, a], vec![gamma.to_degrees()]),
        (2, "oblique", &[a, b, gamma]) => (vec![a, b], vec![gamma.to_degrees()]),
        (3, "cubic", &[a]) => (vec![a; 3], vec![90.0; 3]),
        (3, "tetragonal", &[a, c]) => (vec![a, a, c], vec![90.0; 3]),
        (3, "orthorhombic", &[a, b, c]) => (vec![a, b, c], vec![90.0; 3]),
        (3, "hexagonal", &[a, c]) => (vec![a, a, c], vec![90.0, 90.0, 120.0]),
        (3, "rhombohedral" | "trigonal" | "r-3m", &[a, beta]) => (vec![a; 3], vec![beta.to_degrees(); 3]),
        (3, "monoclinic", &[a, b, c, beta]) => (vec![a, b, c], vec![90.0, beta.to_degrees(), 90.0]),
        // The third edge is given by its azimuth and its angle to z.
        (3, "triclinic", &[a, b, c, phi, theta, gamma]) => {
            let third = [theta.sin() * phi.cos(), theta.sin() * phi.sin(), theta.cos()];
            let directions =
                DMatrix::from_row_slice(3, 3, &[[1.0, 0.0, 0.0], [gamma.cos(), gamma.sin(), 0.0], third].concat());
            (vec![a, b, c], Cell::from_edges(&directions).angles)
        }
        // The Fortran program has three orthorhombic cells whose edges are tied. The last has an angle in degrees.
        (3, "pnna", &[a]) => (vec![2.0 * a, 3f64.sqrt() * a, a], vec![90.0; 3]),
        (3, "fddd1", &[a]) => (vec![a, 3f64.sqrt() * a, 12f64.sqrt() * a], vec![90.0; 3]),
        (3, "fddd2", &[a, angle]) => {
            let (sine, cosine) = (0.5 * angle).to_radians().sin_cos();
            (vec![2.0 * sine * a, 2.0 * cosine * a, 12f64.sqrt() * a], vec![90.0; 3])
        }
        _ => return None,
    };
    Some(Cell { lengths: lengths.iter().map(|length| length * RG_PER_UNIT).collect(), angles })
}

/// The lattice systems that a group may have. None for the groups that fit any cell.
fn systems_of(dimension: usize, group: Option<&str>) -> Option<&'static [&'static str]> {
    Some(match (dimension, tables::number(group?, dimension)?) {
        (2, 3..=9) => &["rectangular", "rhombic"],
        (2, 10..=12) => &["square"],
        (2, 13..) | (3, 168..=194) => &["hexagonal"],
        (3, 3..=15) => &["monoclinic"],
        (3, 16..=74) => &["orthorhombic"],
        (3, 75..=142) => &["tetragonal"],
        (3, 143..=167) => &["hexagonal", "rhombohedral"],
        (3, 195..) => &["cubic"],
        _ => return None,
    })
}

/// A relaxed cell has its symmetry only to about the tolerance over its modulus.
const RELAXED: f64 = 1e-4;

/// A lattice system with the values of its parameters, as a header gives them.
#[derive(Debug, Clone)]
pub(super) struct Lattice {
    pub name: &'static str,
    pub parameters: Vec<f64>,
}

/// The systems that describe a cell to within `slack`, the most symmetric first. The last describes any cell.
fn fitting(of: &Cell, slack: f64) -> Vec<Lattice> {
    let length = |edge: usize| of.lengths.get(edge).map_or(0.0, |length| length / RG_PER_UNIT);
    let [a, b, c] = [0, 1, 2].map(length);
    let beta = of.angles.get(1).unwrap_or(&0.0).to_radians();
    let gamma = of.angles.last().unwrap_or(&0.0).to_radians();
    let third: Vec<f64> = of.edges().row(of.dimension() - 1).iter().copied().chain([0.0; 2]).collect();
    let phi = third[1].atan2(third[0]);
    let theta = third[0].hypot(third[1]).atan2(third[2]);
    let special = [
        ("square", vec![a]),
        ("cubic", vec![a]),
        ("hexagonal", vec![a]),
        ("hexagonal", vec![a, c]),
        ("rectangular", vec![a, b]),
        ("rhombic", vec![a, gamma]),
        ("tetragonal", vec![a, c]),
        ("rhombohedral", vec![a, gamma]),
        ("orthorhombic", vec![a, b, c]),
        ("monoclinic", vec![a, b, c, beta]),
    ];
    let general = match of.dimension() {
        1 => ("lamellar", vec![a]),
        2 => ("oblique", vec![a, b, gamma]),
        _ => ("triclinic", vec![a, b, c, phi, theta, gamma]),
    };
    let fits = |(name, parameters): &(&str, Vec<f64>)| {
        cell(of.dimension(), name, parameters)
            .is_some_and(|other| (other.edges() - of.edges()).norm() < slack * of.edges().norm())
    };
    special.into_iter().filter(fits).chain([general]).map(|(name, parameters)| Lattice { name, parameters }).collect()
}

/// The lattice system that the user named, or why it cannot describe the cell.
pub(super) fn named(of: &Cell, name: &str) -> Result<Lattice, String> {
    let fitting = fitting(of, RELAXED);
    fitting.iter().find(|lattice| lattice.name.eq_ignore_ascii_case(name)).cloned().ok_or_else(|| {
        let names: Vec<&str> = fitting.iter().map(|lattice| lattice.name).collect();
        format!("`{name:.30}` does not describe this cell; give one of {}", names.join(", "))
    })
}

/// The lattice system of `group`, or else the most symmetric that describes the cell.
pub(super) fn of_cell(of: &Cell, group: Option<&str>, is_relaxed: bool) -> Lattice {
    if let Some(systems) = systems_of(of.dimension(), group) {
        match fitting(of, RELAXED).into_iter().find(|lattice| systems.contains(&lattice.name)) {
            Some(lattice) => return lattice,
            None => tracing::warn!("the group is {}, but the cell is not, so PSCF will refuse the file", systems[0]),
        }
    }
    fitting(of, if is_relaxed { RELAXED } else { 1e-11 }).swap_remove(0)
}
