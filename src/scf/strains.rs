//! The strains of a cell that keep its symmetry.

use nalgebra::{DVector, Matrix3};

use crate::geometry::sphere::tensor;
use crate::geometry::symmetry::Group;
use crate::model::{Cell, Optimize};

/// An orthonormal basis of the cell's parameters, for the strains that `optimize` allows and the group leaves free.
pub(crate) fn free_strains(cell: &Cell, optimize: Optimize, group: &Group) -> Vec<Vec<f64>> {
    let turns = group.turns(cell);
    let mut basis: Vec<DVector<f64>> = Vec::new();
    for entry in (0..9).filter(|_| optimize != Optimize::None) {
        let stress = Matrix3::from_fn(|i, j| f64::from(3 * i + j == entry || 3 * j + i == entry));
        let slopes = DVector::from_vec(cell.parameter_gradient(optimize, &tensor::mean_image(&turns, &stress)));
        let rest = basis.iter().fold(slopes, |rest, known| &rest - known * known.dot(&rest));
        basis.extend(rest.try_normalize(1e-6));
    }
    basis.into_iter().map(|strain| strain.data.into()).collect()
}

#[test]
fn each_lattice_has_its_number_of_free_strains() {
    use crate::geometry::symmetry::tables;

    let cell = Cell { lengths: vec![3.0, 3.4, 4.1], angles: vec![97.0, 103.0, 100.0] };
    for (symbol, count) in
        [("P1", 6), ("P2/m", 4), ("Pnma", 3), ("I4/mmm", 2), ("P6_3/mmc", 2), ("R-3m:R", 2), ("Ia-3d", 1)]
    {
        let group = &tables::find(symbol, 3).unwrap().settings[0];
        let counts = [Optimize::Full, Optimize::Scale, Optimize::None]
            .map(|optimize| free_strains(&group.fitted(&cell), optimize, group).len());
        assert_eq!(counts, [count, 1, 0], "{symbol}");
    }
}
