//! Which monomers fill the same domains, and which are expected to form them.

use crate::model::Model;
use crate::physics::spinodal;

/// A difference in χN below this share of the largest does not part two monomers.
const ALIKE: f64 = 0.1;

/// For each monomer, whether it meets all others as `monomer` does. Such a family fills the same domains.
pub(super) fn family(model: &Model, monomer: usize) -> Vec<bool> {
    let is_alike = |(own, other): (&f64, &f64)| (own - other).abs() < ALIKE * model.largest_chi_n();
    let rows = model.chi_n.iter().enumerate();
    rows.map(|(index, row)| index == monomer || row.iter().zip(&model.chi_n[monomer]).all(is_alike)).collect()
}

/// The volume fraction of the family of each monomer.
pub(super) fn family_fractions(model: &Model) -> Vec<f64> {
    let composition = model.composition();
    let of_family =
        |monomer: usize| family(model, monomer).iter().zip(&composition).map(|(is, phi)| f64::from(*is) * phi).sum();
    (0..composition.len()).map(of_family).collect()
}

/// The monomer that is expected to form domains: the one that the solvents repel most, or else the minority.
pub(super) fn domain_monomer(model: &Model) -> usize {
    /// A monomer with less than this is only a trace.
    const TRACE: f64 = 1e-3;
    let composition = family_fractions(model);
    let repulsion = |i: usize| model.solvents.iter().map(|own| own.fraction * model.chi_n[i][own.monomer]).sum::<f64>();
    let minorities = (0..composition.len()).filter(|&i| (TRACE..0.5).contains(&composition[i]));
    let repelled = minorities.filter(|&i| repulsion(i) > 0.0).max_by(|&a, &b| repulsion(a).total_cmp(&repulsion(b)));
    let is_solvent = |i: usize| model.blocks().all(|block| block.monomer != i);
    // Nothing gathers a monomer that no other repels, such as the backbone of a brush.
    let is_neutral = |i: usize| model.chi_n[i].iter().all(|chi| *chi < ALIKE * model.largest_chi_n());
    let rank = |i: usize| composition[i] + f64::from(composition[i] < TRACE || is_solvent(i) || is_neutral(i));
    repelled.or((0..composition.len()).min_by(|&a, &b| rank(a).total_cmp(&rank(b)))).unwrap_or(0)
}

/// The monomers that the least stable wave parts furthest.
pub(super) fn two_sides(model: &Model) -> [usize; 2] {
    let wave = spinodal::demixing_wave(model).composition;
    let least = |sign: f64| (0..wave.len()).min_by(|&a, &b| (sign * wave[a]).total_cmp(&(sign * wave[b]))).unwrap_or(0);
    [least(1.0), least(-1.0)]
}
