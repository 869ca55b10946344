//! Invariants of the melt, in fields that solve nothing.

use std::f64::consts::TAU;
use std::rc::Rc;

use nalgebra::DMatrix;

use super::{Melt, products};
use crate::geometry::sphere::degree;
use crate::grid::{Fields, Points};
use crate::model::{Cell, Grid, Model, Paths, SiteSymmetry};
use crate::parallel::Comm;
use crate::physics::spinodal::{self, Spinodal};
use crate::simd::Isa;
use crate::testing;

const ACCURACY: f64 = 1e-14;
const MONOMERS: &str = "monomers: {A: {b: 1.2}, R: {lambda: 3, beta: 2}}, chi_n: 12, eta_n: 9";
/// Two rods in line with a coil at their joint, and a third rod beyond a hinge.
const BRANCHED: &str = "{hinges: [2], blocks: [
    {monomer: R, length: 0.2, ends: [0, 1]}, {monomer: R, length: 0.3, ends: [1, 2]}, {monomer: A, length: 0.25, ends: [1, 3]},
    {monomer: R, length: 0.1, ends: [2, 4]}, {monomer: A, length: 0.15, ends: [4, 5]}]}";

fn model(keys: &str) -> Model {
    testing::config(&format!("model: {{{}}}", keys.replace('\n', " "))).model
}

fn chain(chain: &str) -> Model {
    model(&format!("{MONOMERS}, chains: [{chain}]"))
}

fn triclinic() -> Cell {
    Cell { lengths: vec![2.4, 2.9, 2.2], angles: vec![82.0, 101.0, 110.0] }
}

/// A melt, with smooth fields that have no symmetry.
fn melt(model: &Model, mesh: &[usize]) -> (Melt, Fields) {
    let points = Rc::new(Points::whole(&Comm::alone(), mesh));
    let mut fields = Fields::zeros(model.layout(), points.count());
    for field in 0..fields.count() {
        let wave = |[x, y, z]: [f64; 3], shift: f64| {
            2.0 * (TAU * x + shift).sin() + (TAU * (y - x) + 2.0 * shift).cos() + (TAU * (y + z) - shift).sin()
        };
        fields[field]
            .iter_mut()
            .zip(points.positions())
            .for_each(|(value, x)| *value = wave(x, 1.0 + 1.3 * field as f64));
    }
    (Melt::new(Isa::chosen(), model, &points, &Grid::new(mesh.to_vec(), 5, 1), None), fields)
}

fn free_energy(model: &Model) -> f64 {
    let (mut melt, fields) = melt(model, &[6, 5, 7]);
    melt.evaluate(&triclinic(), &fields, ACCURACY).free_energy
}

#[test]
fn q_is_the_same_at_every_s() {
    let (mut melt, fields) = melt(&chain(BRANCHED), &[6, 5, 7]);
    melt.evaluate(&triclinic(), &fields, ACCURACY);
    let mut logs = Vec::new();
    for pair in &melt.paths.pairs {
        let path = &melt.paths.paths[pair.forward];
        let reverse = &melt.paths.paths[pair.backward];
        // The slices are scaled by their feeds' means, and run in fields less their mean.
        let scale = path.feeds.iter().chain(&reverse.feeds).map(|feed| melt.solved[feed.path].log_mean).sum::<f64>()
            - path.length * melt.points.mean(&fields[path.monomer]);
        let n = melt.components(path.monomer);
        for (_, q, back) in products(&melt.solved, pair) {
            let terms = q.values().iter().zip(back.values()).enumerate();
            let overlap: f64 = terms.map(|(i, (q, back))| q * back * [1.0, -1.0][degree(i / 8 % n) % 2]).sum();
            logs.push((overlap / melt.points.mesh_points()).ln() + scale);
        }
    }
    let log_q = melt.solved[melt.paths.closing[0]].log_mean;
    assert!(logs.len() > 30 && logs.iter().all(|log| (log - log_q).abs() < 1e-11), "{logs:?}");
}

#[test]
fn densities_are_the_derivatives_of_log_q() {
    const STEP: f64 = 1e-3;
    for model in [chain(BRANCHED), Model::diblock(18.0, 9.0, 0.6, f64::INFINITY, 2.0)] {
        let (mut melt, fields) = melt(&model, &[6, 5, 7]);
        melt.evaluate(&triclinic(), &fields, ACCURACY);
        let densities = melt.densities.clone();
        for field in 0..fields.count() {
            let point = 17 + 23 * field;
            let mut log_q = |step: f64| {
                let mut moved = fields.clone();
                moved[field][point] += step;
                melt.evaluate(&triclinic(), &moved, ACCURACY);
                melt.solved[melt.paths.closing[0]].log_mean
            };
            let slope = (log_q(STEP) - log_q(-STEP)) / (2.0 * STEP) * fields.points as f64;
            // w repels, and M attracts.
            let expected = if field < 2 { -densities[field][point] } else { densities[field][point] };
            assert!((slope - expected).abs() < 1e-8, "field {field}: {slope} for {expected}");
        }
    }
}

#[test]
fn the_stress_is_the_derivative_by_every_strain_of_a_triclinic_cell() {
    const STEP: f64 = 2e-5;
    let (mut melt, fields) = melt(&chain(BRANCHED), &[6, 5, 7]);
    melt.evaluate(&triclinic(), &fields, ACCURACY);
    let stress = melt.stress(true);
    // These six strains keep the first edge along x and the second in the xy plane.
    for (i, j) in [(0, 0), (1, 1), (2, 2), (1, 0), (2, 0), (2, 1)] {
        let mut energy = |step: f64| {
            let mut strain = DMatrix::identity(3, 3);
            strain[(i, j)] += step;
            melt.evaluate(&Cell::from_edges(&(triclinic().edges() * strain)), &fields, ACCURACY).free_energy
        };
        let slope = (energy(STEP) - energy(-STEP)) / (2.0 * STEP);
        assert!(
            slope.abs() > 1e-4 && (slope - stress[(i, j)]).abs() < 1e-8,
            "({i}, {j}): {slope} for {}",
            stress[(i, j)]
        );
    }
}

#[test]
fn cutting_or_reversing_a_chain_changes_nothing_but_a_hinge_does() {
    let whole = free_energy(&chain("{blocks: [{monomer: A, length: 0.4}, {monomer: R, length: 0.6}]}"));
    let cut = "blocks: [{monomer: A, length: 0.4}, {monomer: R, length: 0.25}, {monomer: R, length: 0.35}]";
    let reversed = "{blocks: [{monomer: R, length: 0.6}, {monomer: A, length: 0.4}]}";
    assert!((free_energy(&chain(&format!("{{{cut}}}"))) - whole).abs() < 1e-11);
    assert!((free_energy(&chain(reversed)) - whole).abs() < 1e-11);
    assert!((free_energy(&chain(&format!("{{{cut}, hinges: [2]}}"))) - whole).abs() > 1e-3);
}

#[test]
fn harmonics_that_symmetry_empties_can_be_left_out() {
    for (mesh, cell, zeros, symmetry) in [
        (&[19][..], Cell::right_angled(vec![2.4]), 1..5, SiteSymmetry::Axial),
        (&[7, 12], Cell { lengths: vec![2.4, 2.9], angles: vec![110.0] }, 3..5, SiteSymmetry::Mirror),
    ] {
        let [reduced, full] = [true, false].map(|skips| {
            let (mut melt, mut fields) = melt(&chain(BRANCHED), mesh);
            zeros.clone().for_each(|c| fields[2 + c].fill(0.0));
            melt.skips_harmonics = skips;
            let energy = melt.evaluate(&cell, &fields, ACCURACY).free_energy;
            let kept = if skips { symmetry } else { SiteSymmetry::None };
            assert_eq!(melt.work.links.components(), kept.components(5));
            let stress = melt.stress(true);
            [&[energy], stress.as_slice(), &melt.densities.values].concat()
        });
        assert!(reduced.iter().zip(&full).all(|(reduced, full)| (reduced - full).abs() < 1e-12), "{symmetry:?}");
    }
}

#[test]
fn equal_arms_share_their_propagators() {
    let arm = |end: usize| format!("{{monomer: R, length: 0.2, ends: [0, {end}]}}");
    let star =
        chain(&format!("{{blocks: [{{monomer: A, length: 0.4, ends: [0, 9]}}, {}, {}, {}]}}", arm(1), arm(2), arm(3)));
    assert_eq!(Paths::of(&star).paths.len(), 4);
}

#[test]
fn a_floppy_wormlike_block_tends_to_a_flexible_one() {
    let energy = |second: String| {
        let model = model(&format!(
            "monomers: {{A: {{b: 1}}, B: {second}}}, chi_n: 12, chains: [blocks: [{{monomer: A, length: 0.5}}, {{monomer: B, length: 0.5}}]]"
        ));
        let (mut melt, mut fields) = melt(&model, &[15]);
        fields.tensor_values_mut().fill(0.0);
        melt.evaluate(&Cell::right_angled(vec![3.0]), &fields, 1e-12).free_energy
    };
    let flexible = energy("{b: 1}".into());
    let [coarse, fine] = [1e-2, 1e-3]
        .map(|lambda: f64| energy(format!("{{lambda: {lambda}, beta: {}}}", (3.0 / lambda).sqrt())) - flexible);
    assert!(fine.abs() < 1e-3 && (8.0..12.0).contains(&(coarse / fine)), "{coarse} and {fine}");
}

#[test]
fn spinodals_match_theory() {
    let coils = model(
        "monomers: {A: {b: 1}, B: {b: 1}}, chi_n: 1, chains: [blocks: [{monomer: A, length: 0.5}, {monomer: B, length: 0.5}]]",
    );
    assert!((spinodal::spinodal(&coils).unwrap().factor - 10.495).abs() < 1e-3);
    let Spinodal { factor: chi_n, wavenumber: k } =
        spinodal::spinodal(&Model::diblock(1.0, 0.0, 0.6, 100.0, 2.0)).unwrap();
    assert!((chi_n - 10.79711).abs() < 1e-4 && (k - 2.5083).abs() < 1e-3, "{chi_n} at {k}");
}

/// The values are those of wlcstat.
#[test]
fn the_symmetric_wormlike_diblock_has_its_known_spinodals() {
    for (lambda, expected) in [(5.0, 6.137604), (0.5, 6.343402), (0.05, 8.928692)] {
        let monomer = format!("{{lambda: {lambda}, beta: 3}}");
        let diblock = model(&format!(
            "monomers: {{A: {monomer}, B: {monomer}}}, chi_n: 1, chains: [blocks: [{{monomer: A, length: 0.5}}, {{monomer: B, length: 0.5}}]]"
        ));
        let chi_n = spinodal::spinodal(&diblock).unwrap().factor;
        assert!((chi_n - expected).abs() < 1e-4, "{chi_n} at λ = {lambda}");
    }
}
