//! Subgroups among which every mode of a symmetric state can be found.
//!
//! The modes fall into the irreducible representations of the group. A subgroup *covers* one if it leaves some vector of
//! it alone. That vector has the same eigenvalue as all the others, and can be sought on the subgroup's own unit.

use std::collections::{HashMap, HashSet};

use nalgebra::{DMatrix, DVector};

use super::group::Group;

/// The products of a group's operations, by their places in it. The identity is first.
struct Table {
    products: Vec<Vec<usize>>,
    /// For each operation, the first that is conjugate to it or to its inverse.
    classes: Vec<usize>,
    inverses: Vec<usize>,
}

impl Table {
    fn of(group: &Group) -> Self {
        let Group { operations, steps, .. } = group;
        let places: HashMap<_, usize> = operations.iter().zip(0..).collect();
        let row = |a: &super::Operation| operations.iter().map(|b| places[&a.after(b, steps)]).collect();
        let products: Vec<Vec<usize>> = operations.iter().map(row).collect();
        let inverses: Vec<usize> = operations.iter().map(|own| places[&own.inverse(steps)]).collect();
        let class = |own: usize| {
            let conjugates = (0..operations.len()).map(|by| products[products[by][own]][inverses[by]]);
            conjugates.flat_map(|other| [other, inverses[other]]).min().unwrap_or(own)
        };
        Self { classes: (0..operations.len()).map(class).collect(), products, inverses }
    }

    fn order(&self) -> usize {
        self.products.len()
    }

    /// The character of each real irreducible representation, times its dimension over the order of the group.
    ///
    /// A sum of all operations, with a weight for each class, commutes with the group. With weights that have nothing
    /// special, each of its eigenspaces is one representation, and a row of the projector on that is the character.
    fn characters(&self) -> Vec<DVector<f64>> {
        let n = self.order();
        let weight =
            |a: usize, b: usize| (self.classes[self.products[self.inverses[a]][b]] as f64 + 2.0).powf(1.3).sin();
        let eigen = DMatrix::from_fn(n, n, weight).symmetric_eigen();
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let spaces = order.chunk_by(|&a, &b| eigen.eigenvalues[b] - eigen.eigenvalues[a] < 1e-8);
        let term = |&own: &usize| eigen.eigenvectors[(0, own)] * eigen.eigenvectors.column(own);
        spaces.map(|space| space.iter().map(term).sum()).collect()
    }

    fn generated(&self, generators: &[usize]) -> Vec<usize> {
        let mut members = vec![0];
        let mut is_member = vec![false; self.order()];
        is_member[0] = true;
        let mut next = 0;
        while let Some(&known) = members.get(next) {
            let products = generators.iter().map(|&last| self.products[last][known]);
            members.extend(products.filter(|&product| !std::mem::replace(&mut is_member[product], true)));
            next += 1;
        }
        members
    }

    /// The members of some subgroups. Two that draw equally on each class cover the same, so only one is kept.
    fn subgroups(&self) -> Vec<Vec<usize>> {
        let mut all = vec![(Vec::new(), vec![0])];
        let mut seen = HashSet::new();
        let mut next = 0;
        while let Some((generators, members)) = all.get(next).cloned() {
            for added in (0..self.order()).filter(|own| !members.contains(own)) {
                let more = [&generators[..], &[added]].concat();
                let members = self.generated(&more);
                let mut classes: Vec<usize> = members.iter().map(|&own| self.classes[own]).collect();
                classes.sort_unstable();
                all.extend(seen.insert(classes).then_some((more, members)));
            }
            next += 1;
        }
        all.into_iter().map(|(_, members)| members).collect()
    }
}

impl Group {
    /// Large subgroups that together cover every representation. If only the trivial group covers some, it stands alone.
    pub fn covering_subgroups(&self) -> Vec<Self> {
        /// That of the largest space group. One that has more translations is not worth the search.
        const LARGEST_ORDER: usize = 192;
        if self.copies != [1; 3] || self.operations.len() > LARGEST_ORDER {
            return vec![Self::trivial(self.dimension)];
        }
        let table = Table::of(self);
        let subgroups = table.subgroups();
        let covers = |members: &[usize], character: &DVector<f64>| {
            members.iter().map(|&own| character[own]).sum::<f64>() > 0.5 * members.len() as f64 / table.order() as f64
        };
        let largest_order = |character: &DVector<f64>| {
            subgroups.iter().filter(|own| covers(own, character)).map(Vec::len).max().unwrap_or(1)
        };
        // The representation that needs the smallest subgroup goes first, as that subgroup covers many others.
        let mut left = table.characters();
        left.sort_by_cached_key(largest_order);
        let mut chosen = Vec::new();
        while let Some(hardest) = left.first() {
            let merit = |own: &&Vec<usize>| (own.len(), left.iter().filter(|other| covers(own, other)).count());
            let best = subgroups.iter().filter(|own| covers(own, hardest)).max_by_key(merit);
            let Some(best) = best.filter(|own| own.len() > 1) else { return vec![Self::trivial(self.dimension)] };
            left.retain(|other| !covers(best, other));
            chosen.push(self.with(best.iter().map(|&own| self.operations[own]).collect()));
        }
        chosen
    }
}

/// The sum over all subgroups and all operations g of g P g⁻¹, for the projectors P, sends no function to zero.
#[test]
fn the_covering_subgroups_and_their_conjugates_leave_out_no_function_on_the_group() {
    for (symbol, least_order) in
        [("P-1", 1), ("P4_2/mnm", 4), ("Pm-3m", 6), ("Ia-3d", 2), ("Im-3m", 4), ("P6_3/mmc", 2)]
    {
        let group = super::tables::find(symbol, 3).unwrap().settings[0].on(&[24; 3]);
        let table = Table::of(&group);
        let n = table.order();
        let mut sum = DMatrix::<f64>::zeros(n, n);
        for subgroup in group.covering_subgroups() {
            assert!(subgroup.order() >= least_order, "{symbol} needs one of order {}", subgroup.order());
            let members = (0..n).filter(|&own| subgroup.operations.contains(&group.operations[own]));
            for (member, by) in members.flat_map(|member| (0..n).map(move |by| (member, by))) {
                let conjugate = table.products[table.products[by][member]][table.inverses[by]];
                (0..n).for_each(|own| sum[(table.products[conjugate][own], own)] += 1.0);
            }
        }
        assert!(sum.symmetric_eigenvalues().min() > 0.5, "{symbol}");
    }
}
