//! The derivatives that suit a set of points, and the waves that they reach.

use std::f64::consts::TAU;
use std::rc::Rc;

use nalgebra::Vector3;

use super::mesh::MeshDerivatives;
use super::points::{Points, Storage};
use super::unit::{Gradient, Laplacian, Unit};
use crate::geometry::symmetry::Group;
use crate::model::Cell;
use crate::simd::Isa;

pub(crate) enum Derivatives {
    Mesh(MeshDerivatives),
    Unit(Box<UnitDerivatives>),
}

/// Each is planned when it is first used, by all ranks that hold points.
pub(crate) struct UnitDerivatives {
    isa: Isa,
    unit: Rc<Unit>,
    laplacian: Option<Laplacian>,
    gradient: Option<Gradient>,
}

impl Derivatives {
    pub fn new(isa: Isa, points: &Points) -> Self {
        match &points.storage {
            Storage::Mesh(space) => Self::Mesh(MeshDerivatives::new(isa, space)),
            Storage::Unit(unit) => {
                Self::Unit(Box::new(UnitDerivatives { isa, unit: unit.clone(), laplacian: None, gradient: None }))
            }
        }
    }

    /// For a caller that knows them to be those of the whole mesh, as the stepping schemes do.
    pub fn on_mesh(&mut self) -> &mut MeshDerivatives {
        let Self::Mesh(derivatives) = self else { unreachable!("these points are a unit") };
        derivatives
    }
}

impl UnitDerivatives {
    pub fn laplacian(&mut self) -> &mut Laplacian {
        self.laplacian.get_or_insert_with(|| Laplacian::new(self.isa, &self.unit))
    }

    pub fn gradient(&mut self, harmonics: &[(usize, isize)], cell: &Cell) -> &mut Gradient {
        let gradient = self.gradient.get_or_insert_with(|| Gradient::new(self.isa, &self.unit, harmonics, cell));
        gradient.set_cell(cell);
        gradient
    }
}

/// The largest |k| that a derivative gives: of any wave, and of those along a single edge.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent {
    pub largest: f64,
    pub along_edge: f64,
}

impl Extent {
    /// For the derivative of this `order`, with a `group` on `mesh`. A Nyquist wave has a second but no first.
    pub fn of(group: &Group, mesh: &[usize], cell: &Cell, order: usize) -> Self {
        let most = |a: usize| {
            let n = group.steps[a];
            let waves = if order == 2 && group.diagonal != 0 && a < 2 {
                0.5 * f64::from(n)
            } else {
                f64::from((n + order as i32 - 2) / 2)
            };
            mesh.get(a).map_or(0.0, |&points| waves * (points / n as usize) as f64)
        };
        let most = Vector3::from_fn(|a, _| most(a));
        let gradient = cell.gradient();
        let size = |signs: [f64; 3]| TAU * (gradient * most.component_mul(&Vector3::from(signs))).norm();
        let corners = match f64::from(group.diagonal) {
            0.0 => vec![[1.0, 1.0], [1.0, -1.0]],
            s => vec![[1.0, 0.0], [0.0, 1.0], [1.0, -s]],
        };
        Self {
            largest: corners.iter().flat_map(|&[a, b]| [size([a, b, 1.0]), size([a, b, -1.0])]).fold(0.0, f64::max),
            along_edge: (0..3).map(|a| size(Vector3::ith(a, 1.0).into())).fold(0.0, f64::max),
        }
    }

    /// The share of the largest that waves along an edge reach.
    pub fn edge_share(&self) -> f64 {
        self.along_edge / self.largest.max(f64::MIN_POSITIVE)
    }
}
