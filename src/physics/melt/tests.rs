//! Invariants of the melt, in fields that solve nothing.

use std::f64::consts::TAU;
use std::rc::Rc;

use nalgebra::DMatrix;

use super::Melt;
use super::joints::Solved;
use crate::geometry::sphere::degree;
use crate::grid::{Fields, Points};
use crate::model::{Cell, Grid, Model, Paths, Retention, SiteSymmetry};
use crate::parallel::Comm;
use crate::physics::response;
use crate::physics::spinodal::{self, Spinodal};
use crate::simd::Isa;
use crate::testing;

const ACCURACY: f64 = 1e-14;
const MONOMERS: &str = "monomers: {A: {b: 1.2}, R: {lambda: 3, beta: 2}}, chi_n: 12, eta_n: 9";
/// Two rods in line with a coil at their joint, and a third rod beyond a hinge.
const BRANCHED: &str = "{hinges: [2], blocks: [
    {monomer: R, length: 0.2, ends: [0, 1]}, {monomer: R, length: 0.3, ends: [1, 2]}, {monomer: A, length: 0.25, ends: [1, 3]},
    {monomer: R, length: 0.1, ends: [2, 4]}, {monomer: A, length: 0.15, ends: [4, 5]}]}";

/// A disperse coil, and then a wormlike backbone with two arms on each repeat.
const COMB: &str = "{blocks: [{monomer: A, length: 0.3, dispersity: 1.3}, {repeat: 3, blocks: [
    {monomer: R, length: 0.2, arms: 2, side: [{monomer: R, length: 0.1}, {monomer: A, length: 0.1}]}]}]}";
/// Three disperse blocks, of which two are rods in line.
const DISPERSE: &str =
    "{blocks: [{monomer: R, length: 0.2, dispersity: 1.2}, {monomer: R, length: 0.3, dispersity: 1.1},
    {monomer: A, length: 0.1}, {monomer: A, length: 0.3, dispersity: 1.5}]}";

fn model(keys: &str) -> Model {
    testing::config(&format!("model: {{{}}}", keys.replace('\n', " "))).model
}

fn chain(chain: &str) -> Model {
    model(&format!("{MONOMERS}, chains: [{chain}]"))
}

/// Each kind of molecule, and a blend whose chains share a block.
fn molecules() -> [Model; 5] {
    let blend = "{fraction: 0.3, blocks: [{monomer: A, length: 0.4}]}, {blocks: [{monomer: A, length: 0.4}, {monomer: R, length: 0.5}]}";
    let beads = model(&format!("{MONOMERS}, beads: 20, chains: [{BRANCHED}]"));
    [chain(BRANCHED), chain(COMB), chain(DISPERSE), chain(blend), beads]
}

/// Σ ln Q over the molecules in a volume of N monomers.
fn total_log_q(melt: &Melt) -> f64 {
    melt.model.chains.iter().zip(&melt.log_q).map(|(chain, log_q)| chain.concentration() * log_q).sum()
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
    let grid = Grid { n_lengths: 4, ..Grid::new(mesh.to_vec(), 5, 1) };
    (Melt::new(Isa::chosen(), model, &points, &grid, None), fields)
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
    for index in 0..melt.chains.plan.pairs.len() {
        let block = melt.chains.block(index);
        // The slices are scaled by their feeds' means, and run in fields less their mean.
        let feeds = block.path.feeds().chain(melt.chains.plan.paths[block.pair.outward].feeds());
        let scale = feeds.map(|feed| Solved::of(&melt.chains.solved, feed.path).log_mean).sum::<f64>()
            - block.path.length * melt.points.mean(&fields[block.path.monomer]);
        let n = block.propagator.components(&melt.work);
        for (_, q, back) in block.nodes() {
            let terms = q.values().iter().zip(back.values()).enumerate();
            let overlap: f64 = terms.map(|(i, (q, back))| q * back * [1.0, -1.0][degree(i / 8 % n) % 2]).sum();
            logs.push((overlap / melt.points.mesh_points()).ln() + scale);
        }
    }
    let log_q = melt.log_q[0];
    assert!(logs.len() > 30 && logs.iter().all(|log| (log - log_q).abs() < 1e-11), "{logs:?}");
}

#[test]
fn densities_are_the_derivatives_of_log_q() {
    const STEP: f64 = 1e-3;
    for model in molecules().into_iter().chain([Model::diblock(18.0, 9.0, 0.6, f64::INFINITY, 2.0)]) {
        let (mut melt, fields) = melt(&model, &[6, 5, 7]);
        melt.evaluate(&triclinic(), &fields, ACCURACY);
        let densities = melt.densities.clone();
        for field in 0..fields.count() {
            let point = 17 + 23 * field;
            let mut log_q = |step: f64| {
                let mut moved = fields.clone();
                moved[field][point] += step;
                melt.evaluate(&triclinic(), &moved, ACCURACY);
                total_log_q(&melt)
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
    molecules().iter().for_each(assert_stress_is_the_derivative);
}

fn assert_stress_is_the_derivative(model: &Model) {
    const STEP: f64 = 2e-5;
    let (mut melt, fields) = melt(model, &[6, 5, 7]);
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
fn equal_branches_run_once_in_each_direction_however_they_are_written() {
    let count = |blocks: &str| Paths::of(&chain(&format!("{{blocks: [{blocks}]}}")), 4).paths.len();
    let arm = |end: usize| format!("{{monomer: R, length: 0.2, ends: [0, {end}]}}");
    assert_eq!(count(&format!("{{monomer: A, length: 0.4, ends: [0, 9]}}, {}, {}, {}", arm(1), arm(2), arm(3))), 4);
    assert_eq!(count("{monomer: A, length: 0.2}, {monomer: R, length: 0.5}, {monomer: A, length: 0.2}"), 3);
    // The backbone has a stretch between any two grafts, and the side chain two blocks.
    let unit = "{monomer: A, length: 0.25, side: [{monomer: A, length: 0.3}, {monomer: R, length: 0.5}]}";
    assert_eq!(count(&format!("{{repeat: 40, blocks: [{unit}]}}")), 41 + 4);
    assert_eq!(count(&[unit; 40].join(", ")), 41 + 4);
    assert_eq!(count("{monomer: A, length: 0.5, dispersity: 1.2}, {monomer: R, length: 0.5, dispersity: 1.4}"), 4 * 4);
}

/// F, the stress, the densities and some of the orientation distribution, with this plan.
fn results(model: &Model, plan: Paths, retention: Retention) -> Vec<f64> {
    let (usual, fields) = melt(model, &[6, 5, 7]);
    let mut melt = usual.twin(&usual.points, plan, retention, None);
    let energy = melt.evaluate(&triclinic(), &fields, ACCURACY).free_energy;
    let stress = melt.stress(true);
    [&[energy], stress.as_slice(), &melt.densities.values, &melt.orientation_distribution(&[(0.3, 1.0)])].concat()
}

#[test]
fn sharing_merging_and_freeing_propagators_changes_no_result() {
    let cut = chain("{blocks: [{monomer: A, length: 0.4}, {repeat: 9, blocks: [{monomer: R, length: 0.07}]}]}");
    for model in molecules().into_iter().chain([cut]) {
        let usual = results(&model, Paths::of(&model, 4), Retention::All);
        for (plan, retention) in
            [(Paths::labelled(&model, 4), Retention::All), (Paths::of(&model, 4), Retention::Nothing)]
        {
            let other = results(&model, plan, retention);
            assert!(usual.iter().zip(&other).all(|(usual, other)| (usual - other).abs() < 1e-9), "{:?}", model.chains);
        }
    }
}

#[test]
fn a_long_backbone_holds_few_propagators_at_once() {
    use crate::model::{Step, schedule};

    let comb = chain(
        "{blocks: [{monomer: R, length: 1}, {repeat: 10000, blocks: [{monomer: A, length: 0.2, side: [{monomer: R, length: 0.5}]}]}]}",
    );
    let steps = schedule(&Paths::of(&comb, 0), Retention::Nothing);
    let change = |step: &Step| i32::from(matches!(step, Step::Solve(_))) - i32::from(matches!(step, Step::Free(_)));
    let held = steps.iter().scan(0, |held, step| {
        *held += change(step);
        Some(*held)
    });
    assert!(held.max() < Some(300));
    assert!(steps.iter().filter(|step| matches!(step, Step::Solve(_))).count() < 30_100);
}

/// With a wave of potential h on each monomer, the densities change by −R h.
#[test]
fn the_response_is_that_of_the_propagators() {
    const SMALL: f64 = 1e-5;
    const K: f64 = 2.7;
    for model in molecules() {
        let points = Rc::new(Points::whole(&Comm::alone(), &[8]));
        let mut melt = Melt::new(Isa::chosen(), &model, &points, &Grid::new(vec![8], 14, 1), None);
        melt = melt.twin(&points, response::paths(&model), Retention::All, None);
        let expected = response::response(&model, &response::paths(&model), K);
        let wave: Vec<f64> = points.positions().iter().map(|x| (TAU * x[0]).cos()).collect();
        for pushed in 0..2 {
            let mut fields = Fields::zeros(model.layout(), points.count());
            fields[pushed].iter_mut().zip(&wave).for_each(|(w, wave)| *w = SMALL * wave);
            melt.evaluate(&Cell::right_angled(vec![TAU / K]), &fields, ACCURACY);
            for seen in 0..2 {
                let found = -2.0 * points.dot(&melt.densities[seen], &wave) / SMALL;
                assert!((found - expected[(seen, pushed)]).abs() < 1e-6, "{found} for {}", expected[(seen, pushed)]);
            }
        }
    }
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
