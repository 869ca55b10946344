//! The rods of a chain: runs of wormlike blocks whose tangent carries over from one to the next.
//!
//! Cutting a wormlike block in two changes no result, so it must not change a first guess either.

use super::chain::Chain;
use super::tree::Tree;
use super::{Monomer, Stiffness};

/// What a rod does at a joint where a flexible block is attached too.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Grafts {
    End,
    Pass,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Rod {
    /// Its contour, in N segments and in Rg.
    pub length: f64,
    pub span: f64,
    /// The integral along it of the tangent's diffusion constant.
    pub bending: f64,
    /// The monomer of its longest block, and that block's length.
    pub chief: (usize, f64),
}

impl Rod {
    /// The share of its contour over which it keeps its direction.
    pub fn straightness(&self) -> f64 {
        1.0 / (1.0 + 3.0 * self.bending)
    }
}

pub(super) fn of(chain: &Chain, monomers: &[Monomer], grafts: Grafts) -> Vec<Rod> {
    let tree = Tree::of(chain, monomers);
    // Each block starts as a rod of its own, and each joint that carries the tangent gives two rods one number.
    let mut numbers: Vec<usize> = (0..chain.blocks.len()).collect();
    let root = tree.last_end();
    // On the way out from a root, only the two blocks that leave one vertex side by side can come in either order.
    let mut is_numbered = vec![false; numbers.len()];
    for branch in tree.branches(root) {
        let may_pass = grafts == Grafts::Pass || tree.meeting[branch.near].len() == 2;
        if let Some(pair) = tree.joined[branch.near].filter(|pair| may_pass && pair.contains(&branch.block)) {
            let other = pair[usize::from(pair[0] == branch.block)];
            numbers[branch.block] = if is_numbered[other] { numbers[other] } else { branch.block };
        }
        is_numbered[branch.block] = true;
    }
    let mut rods = vec![Rod::default(); chain.blocks.len()];
    for (block, number) in chain.blocks.iter().zip(numbers) {
        if let Stiffness::Wormlike { beta, diffusion } = monomers[block.monomer].stiffness {
            rods[number].length += block.length;
            rods[number].span += beta * block.length;
            rods[number].bending += diffusion * block.length;
            if block.length > rods[number].chief.1 {
                rods[number].chief = (block.monomer, block.length);
            }
        }
    }
    rods.retain(|rod| rod.length > 0.0);
    rods
}

#[test]
fn a_rod_runs_through_cuts_and_ends_at_hinges() {
    use super::{Model, Part};

    let monomers = Model::diblock(10.0, 10.0, 0.5, f64::INFINITY, 2.0).monomers;
    let blocks = [(1, 0.1, [0, 1]), (1, 0.2, [1, 2]), (1, 0.4, [2, 3]), (1, 0.8, [3, 4]), (0, 0.5, [2, 5])];
    let parts = blocks.map(|(monomer, length, ends)| Part { ends: Some(ends), ..Part::plain(monomer, length) });
    let chain = Chain { hinges: vec![3], ..Chain::new(parts.into()) };
    let tenths =
        |grafts| of(&chain, &monomers, grafts).iter().map(|rod| (10.0 * rod.length).round()).collect::<Vec<_>>();
    assert_eq!(tenths(Grafts::End), [3.0, 4.0, 8.0]);
    assert_eq!(tenths(Grafts::Pass), [7.0, 8.0]);
}
