//! The groups by name, from the tables of the `moyo` crate. A plane group is the space group that leaves z alone.

use moyo::base::Lattice;
use moyo::data::{HallSymbol, HallSymbolEntry, Setting, hall_symbol_entry};
use moyo::identify::SpaceGroup;
use nalgebra::{Matrix3, Vector3};

use super::group::TABLE_STEPS;
use super::{Group, Index, Operation, Rotation, triangular_basis};

/// In the order of the International Tables: the symbol, its short form, and the space group.
const PLANE_GROUPS: [(&str, &str, i32); 17] = [
    ("p1", "p1", 1),
    ("p2", "p211", 3),
    ("pm", "p1m1", 6),
    ("pg", "p1g1", 7),
    ("cm", "c1m1", 8),
    ("p2mm", "pmm", 25),
    ("p2mg", "pmg", 28),
    ("p2gg", "pgg", 32),
    ("c2mm", "cmm", 35),
    ("p4", "p4", 75),
    ("p4mm", "p4m", 99),
    ("p4gm", "p4g", 100),
    ("p3", "p3", 143),
    ("p3m1", "p3m1", 156),
    ("p31m", "p31m", 157),
    ("p6", "p6", 168),
    ("p6mm", "p6m", 183),
];

/// PSCF and older books have these, from before the double glide plane e.
const OLD_SYMBOLS: [(&str, &str); 5] =
    [("abm2", "aem2"), ("aba2", "aea2"), ("cmca", "cmce"), ("cmma", "cmme"), ("ccca", "ccce")];

/// One spelling for `P4_2/mnm`, `p42/mnm` and PSCF's `P_42%m_n_m`.
fn plain(symbol: &str) -> String {
    let plain = symbol.to_lowercase().replace([' ', '_'], "").replace('%', "/").replace('−', "-");
    OLD_SYMBOLS.iter().find(|(old, _)| *old == plain).map_or(plain, |(_, new)| (*new).into())
}

fn entries() -> impl Iterator<Item = HallSymbolEntry> {
    (1..).map_while(hall_symbol_entry)
}

fn symbol(dimension: usize, number: i32) -> String {
    match PLANE_GROUPS.iter().find(|plane| dimension == 2 && plane.2 == number) {
        Some(plane) => plane.0.into(),
        None => {
            entries().find(|entry| entry.number == number).map_or("P1".into(), |entry| entry.hm_short.replace(' ', ""))
        }
    }
}

/// The symbols of all groups in a dimension, by their numbers.
pub(crate) fn symbols(dimension: usize) -> Vec<String> {
    match dimension {
        2 => PLANE_GROUPS.iter().map(|plane| plane.0.into()).collect(),
        _ => (1..=if dimension == 1 { 2 } else { 230 }).map(|number| symbol(3, number)).collect(),
    }
}

/// A group that the user named.
pub(crate) struct Named {
    pub symbol: String,
    /// Its choices of axes and origin, the most likely first.
    pub settings: Vec<Group>,
    /// PSCF's name for the first.
    pub pscf_name: String,
}

fn pscf_name(entry: &HallSymbolEntry, dimension: usize) -> String {
    if dimension == 2 {
        return symbol(2, entry.number).chars().map(String::from).collect::<Vec<_>>().join("_");
    }
    let symbol = if (3..=15).contains(&entry.number) { entry.hm_full } else { entry.hm_short };
    let old = OLD_SYMBOLS
        .iter()
        .find(|(_, new)| *new == plain(symbol))
        .map(|(old, _)| old[..1].to_uppercase() + &old[1..].chars().map(|c| format!(" {c}")).collect::<String>());
    let name = old.unwrap_or(symbol.into()).replace('_', "").replace(' ', "_").replace('/', "%");
    if ["1", "2", "H", "R"].contains(&entry.setting) { format!("{name}:{}", entry.setting) } else { name }
}

/// The group in a cell of `dimension` that a symbol or a number means. `:1`, `:2`, `:H` or `:R` picks a setting.
pub(crate) fn find(text: &str, dimension: usize) -> Option<Named> {
    let (text, choice) = text.split_once(':').unwrap_or((text, ""));
    let (text, choice) = (plain(text), plain(choice));
    let spells = |entry: &HallSymbolEntry| plain(entry.hm_full) == text || plain(entry.hm_short) == text;
    let number = match (dimension, text.parse::<usize>()) {
        (2, Ok(number)) => PLANE_GROUPS.get(number.checked_sub(1)?)?.2,
        (2, _) => PLANE_GROUPS.iter().find(|plane| plane.0 == text || plane.1 == text)?.2,
        (_, Ok(number)) => i32::try_from(number).ok()?,
        _ => entries().find(spells)?.number,
    };
    let standard = Setting::Standard.hall_number(number).filter(|_| dimension > 1 || number <= 2)?;
    let mut chosen: Vec<_> =
        entries().filter(|entry| entry.number == number && entry.setting.to_lowercase().starts_with(&choice)).collect();
    // In the plane, the standard mirror is normal to a.
    let is_unusual = |entry: &HallSymbolEntry| match dimension {
        2 => (false, (6..=8).contains(&number) && !entry.setting.starts_with('a')),
        _ => (!spells(entry), entry.hall_number != standard),
    };
    chosen.sort_by_key(is_unusual);
    let mut settings: Vec<Group> = chosen.iter().filter_map(|entry| setting(entry, dimension)).collect();
    if dimension == 3 && (75..=142).contains(&number) {
        // The tables have the fourfold axis along c only.
        let cycle = Rotation::new(0, 0, 1, 1, 0, 0, 0, 1, 0);
        let cycled = |old: &Operation| Operation {
            rotation: cycle * old.rotation * cycle.transpose(),
            shift: cycle * old.shift,
        };
        let count = settings.len();
        for old in 0..2 * count {
            settings.push(settings[old].with(settings[old].operations.iter().map(cycled).collect()));
        }
    }
    (!settings.is_empty()).then(|| Named {
        symbol: symbol(dimension, number),
        settings,
        pscf_name: pscf_name(&chosen[0], dimension),
    })
}

/// The number that the International Tables give a group.
pub(crate) fn number(text: &str, dimension: usize) -> Option<usize> {
    let symbol = find(text, dimension)?.symbol;
    symbols(dimension).iter().position(|other| *other == symbol).map(|index| index + 1)
}

/// None in 2D if it does not leave z alone.
fn setting(entry: &HallSymbolEntry, dimension: usize) -> Option<Group> {
    let hall = HallSymbol::from_hall_number(entry.hall_number)?;
    let steps = Index::from_fn(|a, _| if a < dimension { TABLE_STEPS } else { 1 });
    let (cosets, mut operations) = (hall.traverse(), Vec::new());
    for centring in hall.centering.lattice_points() {
        operations.extend(cosets.iter().map(|coset| {
            let shift = (coset.translation + centring) * f64::from(TABLE_STEPS);
            Operation { rotation: coset.rotation, shift: shift.map(|t| (t.round() as i32).rem_euclid(TABLE_STEPS)) }
        }));
    }
    let is_planar = |operation: &Operation| operation.rotation[(2, 2)] == 1 && operation.shift[2] == 0;
    (dimension != 2 || operations.iter().all(is_planar)).then(|| Group::of(dimension, steps, operations))
}

/// The short symbol of a group, in whatever axes and origin it has.
pub(crate) fn name(group: &Group) -> String {
    let d = group.dimension;
    if d == 1 {
        let is_half_turn = |reversal: &Operation| reversal.rotation.trace() == -1;
        return symbol(1, group.operations.get(1).map_or(1, |reversal| if is_half_turn(reversal) { 3 } else { 2 }));
    }
    // A plane group says how points move, whatever becomes of u_z.
    let projected = |old: &Operation| {
        let rotation = Rotation::from_fn(|a, b| if a < d && b < d { old.rotation[(a, b)] } else { i32::from(a == b) });
        Operation { rotation, ..*old }
    };
    let operations: Vec<Operation> = group.operations.iter().map(projected).collect();
    let centrings = operations.iter().filter(|other| other.rotation == Rotation::identity()).map(|other| other.shift);
    let vectors = (0..3).map(|a| Index::ith(a, group.steps[a])).chain(centrings);
    let basis = Matrix3::from_columns(&triangular_basis(vectors.map(Index::cast))).cast::<f64>();
    let inverse = basis.try_inverse().expect("the edges are among its vectors");
    let mut primitive: Vec<(Rotation, Vector3<f64>)> = Vec::new();
    for operation in &operations {
        let rotation = (inverse * operation.rotation.cast::<f64>() * basis).map(|entry| entry.round() as i32);
        if primitive.iter().all(|known| known.0 != rotation) {
            primitive.push((rotation, inverse * operation.shift.cast::<f64>()));
        }
    }
    identify(d, &primitive, 1e-6).unwrap_or("unknown".into())
}

/// The short symbol of the group that has these operations in a primitive cell, with shifts good to `tolerance`.
pub(crate) fn identify(dimension: usize, operations: &[(Rotation, Vector3<f64>)], tolerance: f64) -> Option<String> {
    if dimension == 1 {
        return Some(symbol(1, operations.len().min(2) as i32));
    }
    // Any lattice with this symmetry serves, and the mean of RᵀR is the metric of one.
    let metric: Matrix3<f64> = operations.iter().map(|(turn, _)| (turn.transpose() * turn).cast()).sum();
    let lattice = Lattice::new(metric.cholesky()?.l());
    let operations: Vec<_> = operations.iter().map(|&(turn, shift)| moyo::base::Operation::new(turn, shift)).collect();
    SpaceGroup::from_lattice(&lattice, &operations, Setting::Standard, tolerance)
        .ok()
        .map(|found| symbol(dimension, found.number))
}
