//! The order of the fields of a melt. The potentials (w and M) and the densities (φ and S) share it.

use std::ops::Range;

/// A symmetric, traceless tensor has this many independent components.
pub(crate) const TENSOR_COMPONENTS: usize = 5;

/// First come the scalars, one for each monomer. The components of each tensor follow.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct FieldLayout {
    pub scalars: usize,
    pub tensors: usize,
}

/// What one field of a layout holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Slot {
    Scalar(usize),
    Tensor { tensor: usize, component: usize },
}

impl FieldLayout {
    pub fn of_scalars(scalars: usize) -> Self {
        Self { scalars, tensors: 0 }
    }

    /// The number of fields, with each component of a tensor counted as one.
    pub fn count(self) -> usize {
        self.scalars + TENSOR_COMPONENTS * self.tensors
    }

    pub fn scalar_fields(self) -> Range<usize> {
        0..self.scalars
    }

    /// The components of all tensors.
    pub fn tensor_fields(self) -> Range<usize> {
        self.scalars..self.count()
    }

    /// The components of one tensor.
    pub fn components(self, tensor: usize) -> Range<usize> {
        let first = self.scalars + TENSOR_COMPONENTS * tensor;
        first..first + TENSOR_COMPONENTS
    }

    pub fn slot(self, field: usize) -> Slot {
        match field.checked_sub(self.scalars) {
            None => Slot::Scalar(field),
            Some(place) => Slot::Tensor { tensor: place / TENSOR_COMPONENTS, component: place % TENSOR_COMPONENTS },
        }
    }

    pub fn is_scalar(self, field: usize) -> bool {
        field < self.scalars
    }

    /// A segment along u has the energy w − M:uu. So a scalar field counts with +1, and a tensor with −1.
    pub fn sign(self, field: usize) -> f64 {
        if self.is_scalar(field) { 1.0 } else { -1.0 }
    }
}

#[test]
fn every_field_has_one_slot() {
    let layout = FieldLayout { scalars: 3, tensors: 2 };
    assert_eq!(layout.count(), 13);
    assert_eq!(layout.slot(2), Slot::Scalar(2));
    assert_eq!(layout.slot(layout.components(1).start + 4), Slot::Tensor { tensor: 1, component: 4 });
    assert_eq!(layout.components(1).end, layout.tensor_fields().end);
}
