//! Cold starts of combs, brushes and other molecules whose first fields are easy to get wrong.

use crate::harness::{Case, assert_near, number, warnings};

/// A block, as its monomer and its length.
pub type Piece = (char, f64);

fn block((monomer, length): Piece, ends: [usize; 2]) -> String {
    format!("{{monomer: {monomer}, length: {length}, ends: {ends:?}}}")
}

/// The blocks of a backbone with a side chain at the middle of each of its pieces. Its last vertex is `sides.len() + 1`.
pub fn comb((monomer, spacing): Piece, sides: &[&[Piece]]) -> String {
    let count = sides.len();
    let length = |index: usize| if index == 0 || index == count { 0.5 * spacing } else { spacing };
    let mut blocks: Vec<String> =
        (0..=count).map(|index| block((monomer, length(index)), [index, index + 1])).collect();
    for (index, side) in sides.iter().enumerate() {
        let mut from = index + 1;
        for piece in *side {
            let to = blocks.len() + 1;
            blocks.push(block(*piece, [from, to]));
            from = to;
        }
    }
    blocks.join(", ")
}

/// So many mesogens on spacers along a coil, with any further `blocks` of C.
pub fn side_chain_polymer(count: usize, blocks: &str, chi_n: &str, phase: &str) -> Case {
    let comb = comb(('A', 0.25), &vec![&[('A', 0.25), ('R', 0.5)][..]; count]);
    let coil = if blocks.is_empty() { "" } else { "C: {b: 1}, " };
    Case::new(&format!(
        "model: {{monomers: {{A: {{b: 1}}, {coil}R: {{lambda: 100, beta: 4}}}}, chi_n: {chi_n}, eta_n: 40, \
         chains: [blocks: [{comb}{blocks}]]}}\ninitial: {{phase: {phase}}}\n"
    ))
}

/// A stiff backbone whose first side chains are of A, and the rest of B.
pub fn bottlebrush([of_a, of_b]: [usize; 2], spacing: f64, backbone: &str, chi_n: f64, phase: &str) -> Case {
    let sides = [vec![&[('A', 1.0)][..]; of_a], vec![&[('B', 1.0)][..]; of_b]].concat();
    Case::new(&format!(
        "model: {{monomers: {{A: {{b: 1}}, B: {{b: 1}}, W: {{{backbone}}}}}, chi_n: {{A-B: {chi_n}}}, \
         chains: [blocks: [{}]]}}\ninitial: {{phase: {phase}}}\n",
        comb(('W', spacing), &sides)
    ))
}

/// A rod with a coil of A at each end, and one of B and of this length at its middle. `chi_n` is of A-B, A-R and B-R.
pub fn t_shape(side: f64, [a_b, a_r, b_r]: [f64; 3], eta_n: f64) -> String {
    let pieces = [
        (('A', 0.1), [0, 1]),
        (('R', 0.275), [1, 2]),
        (('R', 0.275), [2, 3]),
        (('A', 0.1), [3, 4]),
        (('B', side), [2, 5]),
    ];
    format!(
        "model: {{monomers: {{A: {{b: 1}}, B: {{b: 1}}, R: {{lambda: 300, beta: 6}}}}, \
         chi_n: {{A-B: {a_b}, A-R: {a_r}, B-R: {b_r}}}, eta_n: {eta_n}, chains: [blocks: [{}]]}}\n",
        pieces.map(|(piece, ends)| block(piece, ends)).join(", ")
    )
}

/// A start of such molecules in a cell of 3.9 Rg, with discs of A and of B of these radii.
pub fn honeycomb(group: &str, [of_a, of_b]: [f64; 2]) -> String {
    let centre = if group == "p4mm" { [0.5, 0.5] } else { [1.0 / 3.0, 2.0 / 3.0] };
    format!(
        "symmetry: {group}\ncell: {{lengths: [3.9, 3.9], optimize: scale}}\ninitial: {{domains: \
         [{{monomer: A, center: [0, 0], radius: {of_a}}}, {{monomer: B, center: {centre:?}, radius: {of_b}}}]}}\n"
    )
}

#[test]
fn a_comb_of_40_mesogens_forms_its_smectic_on_any_ranks() {
    let case = side_chain_polymer(40, "", "8", "smectic-a");
    for ranks in [1, 2] {
        let summary = case.solve(ranks, "solver.stability=none");
        assert_near(&summary["free_energy"], -0.049089, 2e-5);
        assert!(number(&summary["evaluations"]) < 70.0 && number(&summary["grid"]["mesh"][0]) < 100.0, "{summary}");
    }
}

#[test]
fn a_brush_with_a_neutral_backbone_forms_layers_and_cylinders_of_its_side_chains() {
    for (sides, chi_n, phase) in [([15, 15], 2.0, "lamellar"), ([5, 15], 2.5, "hexagonal")] {
        let summary = bottlebrush(sides, 0.1, "lambda: 5, beta: 3", chi_n, phase).solve(1, "solver.stability=none");
        assert!(summary["structure"] != "uniform" && warnings(&summary).is_empty(), "{summary}");
        assert!(number(&summary["evaluations"]) < 80.0, "{summary}");
    }
}

#[test]
fn tagging_the_ends_of_a_chain_or_cutting_its_rod_changes_neither_the_first_cell_nor_the_result() {
    let chain = |monomers: &str, chi_n: &str, pieces: &[Piece]| {
        let blocks: Vec<String> = pieces.iter().zip(0..).map(|(piece, from)| block(*piece, [from, from + 1])).collect();
        format!(
            "model: {{monomers: {{A: {{b: 1}}, {monomers}R: {{lambda: 100, beta: 3}}}}, chi_n: {chi_n}, eta_n: 24, \
             chains: [blocks: [{}]]}}\ninitial: {{phase: smectic-a}}\n",
            blocks.join(", ")
        )
    };
    let solved = |input: String| {
        let case = Case::new(&input);
        (case.solve(1, ""), case.table("run/history.csv")[0]["length_1"].clone())
    };
    let (plain, first_cell) = solved(chain("", "22", &[('A', 0.25), ('R', 0.5), ('A', 0.25)]));
    assert_near(&plain["free_energy"], 3.367152, 5e-6);
    let tagged = [('E', 0.01), ('A', 0.24), ('R', 0.5), ('A', 0.24), ('E', 0.01)];
    let cut = [('A', 0.25), ('R', 0.2), ('R', 0.3), ('A', 0.25)];
    for input in [chain("E: {b: 1}, ", "{A-R: 22, E-R: 22}", &tagged), chain("", "22", &cut)] {
        let (summary, own_cell) = solved(input);
        assert_eq!(own_cell, first_cell);
        assert_near(&summary["free_energy"], number(&plain["free_energy"]), 1e-6);
    }
}
