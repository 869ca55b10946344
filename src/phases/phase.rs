//! What the program knows of a named phase: how to start it, how to recognise it, and where a search tries it.

use std::ops::Range;

use super::shapes::Shape;
use super::texture::Texture;
use crate::model::{Cell, Optimize};

/// The kind of a phase's domains.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Family {
    /// The densities are the same everywhere.
    Flat,
    Layers,
    /// The domains are straight along z, and form a lattice in the plane.
    Cylinders,
    /// The domains form a lattice in three dimensions.
    Crystal,
    /// The densities are flat, and the director twists about one axis.
    Helix,
    /// The director twists about all axes, and its defects form a lattice.
    BluePhase,
    /// Two flat phases lie side by side.
    Slabs,
    /// A start from random waves, which stands for no structure.
    Noise,
}

/// The angle between the first two edges of a phase's cell.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Base {
    Square,
    /// It is 120°, but the phase also fits a right-angled cell that holds two of its domains.
    HexagonalOrCentred,
    Hexagonal,
}

/// The cohesion of aligned rods widens layers by about this factor beyond their period at the spinodal.
pub(super) const LAYER_WIDENING: f64 = 1.25;

/// How well-aligned rods change the period from the one that is expected without them.
#[derive(Debug, Clone, Copy)]
pub(super) enum WithRods {
    /// The period grows by this factor.
    Widened(f64),
    /// A layer is a whole number of rod lengths thick.
    Commensurate,
    /// The rods stand along the cylinders, and so reach less far sideways.
    Axial,
}

/// The connectivity of the domains in a primitive cell.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Topology {
    /// So many spheres, or in 2D discs.
    Compact(usize),
    /// Layers that do not touch each other.
    Sheets,
    /// So many networks that fill space without touching. The cell's edges may take one to another.
    Networks(usize),
    /// The walls of a honeycomb enclose so many cells.
    Cells(usize),
    /// In 2D, one domain whose aligned rods lie in the plane.
    Strips,
    Mixed,
    /// There are no domains, and the director twists.
    Twisted,
}

/// A result has a phase's name if its densities have this group and these domains.
#[derive(Debug)]
pub(super) struct Signature(pub &'static str, pub Topology);

/// The melts in which a search tries a phase that the user has not listed.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Tried {
    Always,
    /// The rods align, or come close to it.
    IfRodsMayAlign,
    IfRodsAlign,
    UnlessRodsAlign,
    /// The rods twist, and come close to aligning.
    IfChiral,
    IfRodsHaveSideChains,
}

/// Where and how a search tries a phase.
#[derive(Debug)]
pub(crate) struct SearchRule {
    pub tried: Tried,
    /// The volume fractions that its domains can have, with a wide margin.
    pub fills: Range<f64>,
    /// With aligned rods there is one start for each of these directors, if any are given.
    pub directors: &'static [Axis],
    /// With aligned rods there are further starts, whose cells are stretched by these factors.
    pub stretches: &'static [(&'static str, f64)],
    pub is_tried_in_films: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Axis {
    X,
    Z,
}

#[derive(Debug)]
pub(crate) struct Phase {
    /// The first is the one that results have, and the others are accepted in inputs.
    pub names: &'static [&'static str],
    pub family: Family,
    /// The phase of which this one is a special case. A start that is named for that phase may end as this one.
    pub(super) kind_of: Option<&'static Phase>,

    pub(super) shape: Option<Shape>,
    /// Where the walls meet, if it is a honeycomb. The `shape` is then that of its cells.
    pub(super) corners: Option<Shape>,
    /// How its director turns through the cell, if it does.
    pub texture: Option<Texture>,
    /// Whether two monomers each have domains of this shape, within a third.
    pub has_two_domain_monomers: bool,
    /// The starting tilt in degrees of its director from the layer normal, or from z, if it is oriented.
    pub tilt: Option<f64>,

    /// The periods of its main reflection along the first edge of its usual cell.
    pub periods: f64,
    /// The edges of its usual cell, over the first. None means that its symmetry fixes the shape of the cell.
    pub(super) free_ratios: Option<[f64; 3]>,
    pub base: Base,
    pub(super) with_rods: WithRods,
    /// The number of layers, or planes of domains, in one cell.
    pub(super) rows: f64,

    pub(super) signatures: &'static [Signature],
    pub search: SearchRule,
    /// χN, ηN, f, λ and β of a diblock that forms it. A chiral phase has an example of its own, and so has a honeycomb.
    pub example: [f64; 5],
    /// For a honeycomb, the length of the side chain with which that example forms it.
    pub side_chain: f64,
}

impl PartialEq for Phase {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Phase {
    pub fn name(&self) -> &'static str {
        self.names[0]
    }

    /// The dimensions of the cell that it needs.
    pub fn dimension(&self) -> usize {
        match self.family {
            Family::Flat | Family::Layers | Family::Helix | Family::Slabs | Family::Noise => 1,
            Family::Cylinders => 2,
            Family::Crystal | Family::BluePhase => 3,
        }
    }

    pub fn is_flat(&self) -> bool {
        self.family == Family::Flat
    }

    pub fn is_honeycomb(&self) -> bool {
        self.corners.is_some()
    }

    /// Whether it is `other`, or a special case of it.
    pub fn is_kind_of(&self, other: &Self) -> bool {
        self == other || self.kind_of.is_some_and(|general| general == other)
    }

    /// The angles of its usual cell.
    pub fn angles(&self, dimension: usize) -> Vec<f64> {
        let mut angles = vec![90.0; Cell::angle_count(dimension)];
        if let Some(last) = angles.last_mut().filter(|_| self.base != Base::Square) {
            *last = 120.0;
        }
        angles
    }

    /// The edges of its usual cell, over the first.
    pub fn ratios(&self) -> [f64; 3] {
        self.free_ratios.unwrap_or([1.0; 3])
    }

    /// The strains that reach every free parameter of its cell.
    pub fn strains(&self) -> Optimize {
        if self.free_ratios.is_some() { Optimize::Full } else { Optimize::Scale }
    }
}
