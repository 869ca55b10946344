//! Which fields F is minimised over, and which it is maximised over.
//!
//! At each point the fields split into the pressure, changes of composition, and the tensors M. The last two are
//! eigenvectors of the contact kernel, each with a coupling c that is minus its eigenvalue, and each adds w²/2c to F. So
//! F is minimised over the modes that attract, with c > 0. It is maximised over those that repel, and over the pressure.

use nalgebra::{DMatrix, DVector};

use super::terms::Interactions;
use crate::model::{FieldLayout, Model, Slot};
use crate::numerics::add_scaled;

/// A coupling that is weaker than this counts as none.
const NEGLIGIBLE: f64 = 1e-6;

/// An operator that multiplies each mode by a function of its coupling c.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// 1/c of every mode. This is the curvature that F would have if the molecules did not respond.
    Curvature,
    /// 1/c of the modes that attract.
    Weight,
    /// c of the modes that attract.
    Attraction,
    /// −c of the modes that repel.
    Repulsion,
    /// The projection on the modes that attract.
    Attracting,
    /// The projection on the modes that repel.
    Repelling,
}

impl Role {
    pub(super) fn factor(self, c: f64) -> f64 {
        let (attracts, repels) = (c > NEGLIGIBLE, c < -NEGLIGIBLE);
        match self {
            Self::Curvature if attracts || repels => c.recip(),
            Self::Weight if attracts => c.recip(),
            Self::Attraction if attracts => c,
            Self::Repulsion if repels => -c,
            Self::Attracting => f64::from(attracts),
            Self::Repelling => f64::from(repels),
            _ => 0.0,
        }
    }
}

/// A symmetric matrix that acts on the fields of each point.
pub(crate) struct Pointwise(DMatrix<f64>);

impl Pointwise {
    /// Applies it to the values of `Fields`.
    pub fn of(&self, values: &[f64]) -> Vec<f64> {
        let points = values.len() / self.0.nrows();
        let mut image = vec![0.0; values.len()];
        for (row, image) in self.0.row_iter().zip(image.chunks_mut(points.max(1))) {
            for (&entry, field) in row.iter().zip(values.chunks(points.max(1))).filter(|(entry, _)| **entry != 0.0) {
                add_scaled(image, entry, field);
            }
        }
        image
    }

    /// The part that acts on the first so many fields.
    pub fn on_scalars(&self, count: usize) -> DMatrix<f64> {
        self.0.view((0, 0), (count, count)).into_owned()
    }

    /// The sum of the entries that lead to one field.
    pub fn row_sum(&self, field: usize) -> f64 {
        self.0.row(field).sum()
    }

    pub fn acts_on(&self, field: usize) -> bool {
        self.0.column(field).amax() != 0.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.amax() == 0.0
    }
}

/// The contact kernel itself, which acts on φ and S, and its operator in each `Role`.
pub(crate) struct Couplings {
    pub kernel: Pointwise,
    pub curvature: Pointwise,
    pub weight: Pointwise,
    pub attraction: Pointwise,
    pub repulsion: Pointwise,
    pub attracting: Pointwise,
    pub repelling: Pointwise,
}

/// A combination of the fields, of unit length.
struct Eigenmode {
    coupling: f64,
    fields: DVector<f64>,
}

/// The modes of `kernel` among the combinations of fields that are the orthonormal columns of `basis`.
fn eigenmodes(kernel: &DMatrix<f64>, basis: &DMatrix<f64>) -> Vec<Eigenmode> {
    if basis.ncols() == 0 {
        return Vec::new();
    }
    let eigen = (basis.transpose() * kernel * basis).symmetric_eigen();
    let pairs = eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter());
    pairs.map(|(value, vector)| Eigenmode { coupling: -value, fields: basis * vector }).collect()
}

/// Helmert's orthonormal basis of the changes of composition that sum to zero.
pub(super) fn compositions(layout: FieldLayout) -> DMatrix<f64> {
    let entry = |field: usize, column: usize| {
        let unscaled = match field.cmp(&(column + 1)) {
            std::cmp::Ordering::Less => 1.0,
            std::cmp::Ordering::Equal => -(field as f64),
            std::cmp::Ordering::Greater => 0.0,
        };
        unscaled / (((column + 1) * (column + 2)) as f64).sqrt()
    };
    DMatrix::from_fn(layout.count(), layout.scalars - 1, entry)
}

/// One component of each tensor. No direction is special at contact, so different components do not couple.
fn orders(layout: FieldLayout, component: usize) -> DMatrix<f64> {
    let entry = |field: usize, tensor: usize| f64::from(layout.slot(field) == Slot::Tensor { tensor, component });
    DMatrix::from_fn(layout.count(), layout.tensors, entry)
}

impl Couplings {
    pub fn of(model: &Model) -> Self {
        Self::among(model, &[0, 1, 2, 3, 4])
    }

    /// About an axis, the components xy and yz of a tensor only repeat the modes of xx − yy and xz, so they are left out.
    pub fn about_axis(model: &Model) -> Self {
        Self::among(model, &[0, 1, 3])
    }

    fn among(model: &Model, components: &[usize]) -> Self {
        let layout = model.layout();
        let kernel = Interactions::of(model).contact_kernel();
        let mut modes = eigenmodes(&kernel, &compositions(layout));
        modes.extend(components.iter().flat_map(|&component| eigenmodes(&kernel, &orders(layout, component))));
        let sum = |role: Role| {
            let terms = modes.iter().map(|mode| role.factor(mode.coupling) * &mode.fields * mode.fields.transpose());
            Pointwise(terms.fold(DMatrix::zeros(layout.count(), layout.count()), |sum, term| sum + term))
        };
        Self {
            curvature: sum(Role::Curvature),
            weight: sum(Role::Weight),
            attraction: sum(Role::Attraction),
            repulsion: sum(Role::Repulsion),
            attracting: sum(Role::Attracting),
            repelling: sum(Role::Repelling),
            kernel: Pointwise(kernel),
        }
    }

    pub fn in_role(&self, role: Role) -> &Pointwise {
        match role {
            Role::Curvature => &self.curvature,
            Role::Weight => &self.weight,
            Role::Attraction => &self.attraction,
            Role::Repulsion => &self.repulsion,
            Role::Attracting => &self.attracting,
            Role::Repelling => &self.repelling,
        }
    }
}
