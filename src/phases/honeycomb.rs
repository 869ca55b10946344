//! The parts that the monomers of a T- or X-shaped molecule play in a honeycomb.
//!
//! The rods lie along the walls. The chains at their ends gather where walls meet, and those at their sides fill the cells.

use crate::model::{Chain, Model};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Roles {
    pub walls: usize,
    pub cells: usize,
    /// None if the rods have bare ends, or the same monomer there as at their sides.
    pub corners: Option<usize>,
}

/// The monomers that are attached to blocks of `rod` at a vertex where so many of those blocks meet that `suits` holds.
fn attached(chain: &Chain, rod: usize, suits: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut meeting = vec![0; chain.vertices.len()];
    for block in chain.blocks.iter().filter(|block| block.monomer == rod) {
        block.ends.iter().for_each(|&vertex| meeting[vertex] += 1);
    }
    let others = chain.blocks.iter().filter(|block| block.monomer != rod);
    others.filter(|block| block.ends.iter().any(|&vertex| suits(meeting[vertex]))).map(|block| block.monomer).collect()
}

/// The monomer of these that has the most volume.
fn largest(model: &Model, monomers: impl IntoIterator<Item = usize>) -> Option<usize> {
    let composition = model.composition();
    monomers.into_iter().max_by(|&a, &b| composition[a].total_cmp(&composition[b]))
}

impl Roles {
    /// None unless some molecule has a chain at the side of a rod.
    pub fn of(model: &Model) -> Option<Self> {
        let with_walls = |chain: &Chain, walls: usize| {
            let at_sides = attached(chain, walls, |blocks| blocks > 1);
            let at_ends = largest(model, attached(chain, walls, |blocks| blocks == 1));
            // A spacer of the ends' monomer may come between the rod and its side chain.
            let others = chain.blocks.iter().map(|block| block.monomer);
            let unlike_ends = others.filter(|&own| own != walls && Some(own) != at_ends);
            let first = largest(model, at_sides)?;
            let cells = if Some(first) == at_ends { largest(model, unlike_ends).unwrap_or(first) } else { first };
            Some(Self { walls, cells, corners: at_ends.filter(|&own| own != cells) })
        };
        let composition = model.composition();
        let all = model.chains.iter().flat_map(|chain| model.wormlike_monomers().map(move |walls| (chain, walls)));
        let found = all.filter_map(|(chain, walls)| with_walls(chain, walls));
        found.max_by(|a, b| composition[a.walls].total_cmp(&composition[b.walls]))
    }

    /// The roles in a start whose cells the user may have `chosen`. Other molecules get theirs by volume: the cells are of
    /// the largest monomer that is not the rod, and the corners of the next.
    pub(super) fn in_start(model: &Model, chosen: Option<usize>) -> Self {
        let all = 0..model.monomers.len();
        let own = Self::of(model);
        if let Some(own) = own.filter(|own| chosen.is_none_or(|cells| cells == own.cells)) {
            return own;
        }
        let rod = own.map(|own| own.walls).or(largest(model, model.wormlike_monomers()));
        let cells = chosen.or(largest(model, all.clone().filter(|&i| Some(i) != rod))).unwrap_or(0);
        let rest = all.filter(|&i| i != cells);
        let walls = rod.filter(|&rod| rod != cells).or(largest(model, rest.clone())).unwrap_or(0);
        Self { walls, cells, corners: largest(model, rest.filter(|&i| i != walls)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn roles(blocks: &str) -> Option<Roles> {
        let monomers = "{A: {b: 1}, B: {b: 1}, R: {lambda: 100, beta: 4}}";
        let text = format!("model: {{monomers: {monomers}, chi_n: {{A-B: 20}}, chains: [blocks: [{blocks}]]}}");
        Roles::of(&crate::testing::config(&text).model)
    }

    #[test]
    fn the_side_chain_fills_the_cells_whichever_monomer_it_is_and_however_small() {
        let t_shape = |end: &str, side: &str| {
            let end = format!("{{monomer: {end}, length: 0.3}}");
            roles(&format!("{end}, {{monomer: R, length: 0.5, side: [{side}]}}, {end}"))
        };
        let [a, b] = ["A", "B"].map(|monomer| format!("{{monomer: {monomer}, length: 0.1}}"));
        assert_eq!(t_shape("A", &b), Some(Roles { walls: 2, cells: 1, corners: Some(0) }));
        assert_eq!(t_shape("B", &a), Some(Roles { walls: 2, cells: 0, corners: Some(1) }));
        assert_eq!(t_shape("A", &format!("{a}, {b}")), t_shape("A", &b));
        assert_eq!(roles(&format!("{a}, {{monomer: R, length: 0.5}}, {b}")), None);
    }
}
