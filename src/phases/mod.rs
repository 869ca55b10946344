//! The named phases: how each is started, and how a result is recognised as one.
//!
//! Each row uses only those below it:
//!
//! | files | job |
//! |---|---|
//! | `identify` | Names a result from its symmetry, its domains and its order. |
//! | `wetting`, `pattern`, `noise` | Starting densities. |
//! | `placement`, `orientation` | How a phase lies in a film. |
//! | `period`, `pitch`, `monomers`, `honeycomb` | The expected cell, and the monomers that form the domains. |
//! | `catalogue`, `phase` | One entry for each phase, and what an entry holds. |
//! | `shapes`, `images`, `distances`, `texture` | The shapes of domains, and of a director that twists. |

mod catalogue;
mod distances;
mod honeycomb;
mod identify;
mod images;
mod monomers;
mod noise;
mod orientation;
mod pattern;
mod period;
mod phase;
mod pitch;
mod placement;
mod shapes;
mod texture;
mod wetting;

pub(crate) use catalogue::{INTERFACE, LAMELLAR, NEMATIC, PHASES, RANDOM, UNIFORM, UNKNOWN};
pub(crate) use honeycomb::Roles;
pub(crate) use identify::{MeanOrder, Periodicity, Regions, Structure, amplitudes, neighbours, order_at};
pub(crate) use images::{Domain, Wave};
pub(crate) use orientation::{Layers, Orientation, is_kind_of};
pub(crate) use pattern::Pattern;
pub(crate) use period::{estimated_lengths, expected_wavenumber, twist_wavenumber};
pub(crate) use phase::{Axis, Base, Family, Phase, Tried};
pub(crate) use pitch::expected_twist;
pub(crate) use placement::Placement;
