//! The phases that have a name. Each is one entry of `PHASES`, and takes what it does not say from a template.
//!
//! A crystal gives its group in the standard setting of the International Tables, and one site or wave of each orbit.
//! The periods of a sphere packing give each sphere the volume that it has in BCC.

use std::f64::consts::SQRT_2;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::phase::Topology::{Cells, Compact, Networks, Sheets, Strips, Twisted};
use super::phase::{Axis, Base, Family, LAYER_WIDENING, Phase, SearchRule, Signature, Tried, WithRods};
use super::shapes;
use super::shapes::Shape::{Discs, Formula, Sites, Waves};
use super::texture::Texture::{Helices, Helix};

const ANYWHERE: SearchRule =
    SearchRule { tried: Tried::Always, fills: 0.0..1.0, directors: &[], stretches: &[], is_tried_in_films: true };

pub(crate) const UNIFORM: Phase = Phase {
    names: &["uniform", "disordered", "dis", "isotropic", "homogeneous"],
    family: Family::Flat,
    kind_of: None,
    shape: None,
    corners: None,
    texture: None,
    has_two_domain_monomers: false,
    tilt: None,
    periods: 0.0,
    free_ratios: None,
    base: Base::Square,
    with_rods: WithRods::Widened(1.0),
    rows: 1.0,
    signatures: &[],
    search: ANYWHERE,
    example: [6.0, 3.0, 0.6, 100.0, 2.0],
    side_chain: 0.0,
};

const CYLINDERS: Phase = Phase {
    family: Family::Cylinders,
    with_rods: WithRods::Axial,
    search: SearchRule { fills: 0.0..0.62, is_tried_in_films: false, ..ANYWHERE },
    ..UNIFORM
};

/// The rods lie in the plane, so the melt's expected period takes account of them. Cells are a tenth to a fifth larger.
const HONEYCOMB: Phase = Phase {
    with_rods: WithRods::Widened(1.0),
    search: SearchRule { tried: Tried::IfRodsHaveSideChains, ..CYLINDERS.search },
    ..CYLINDERS
};

/// Cubic phases have no axis for aligned rods, and the others are too large to screen with them.
const SPHERES: Phase = Phase {
    family: Family::Crystal,
    search: SearchRule { tried: Tried::UnlessRodsAlign, fills: 0.0..0.45, ..CYLINDERS.search },
    example: [18.0, 9.0, 0.76, 100.0, 2.0],
    ..UNIFORM
};

const NETWORK: Phase = Phase {
    search: SearchRule { fills: 0.1..0.55, ..SPHERES.search },
    example: [14.0, 7.0, 0.63, 100.0, 2.0],
    ..SPHERES
};

const BLUE_PHASE: Phase = Phase {
    family: Family::BluePhase,
    search: SearchRule { is_tried_in_films: false, ..CHOLESTERIC.search },
    ..CHOLESTERIC
};

// The program refers to the phases from here to `PHASES` by themselves, so each has a constant.

pub(crate) const NEMATIC: Phase = Phase {
    names: &["nematic", "nem"],
    tilt: Some(0.0),
    search: SearchRule { tried: Tried::IfRodsMayAlign, ..ANYWHERE },
    example: [2.0, 20.0, 0.2, 100.0, 2.0],
    ..UNIFORM
};

pub(crate) const CHOLESTERIC: Phase = Phase {
    names: &["cholesteric", "chiral-nematic", "n*"],
    family: Family::Helix,
    texture: Some(Helix),
    periods: 1.0,
    search: SearchRule { tried: Tried::IfChiral, ..ANYWHERE },
    ..UNIFORM
};

pub(crate) const LAMELLAR: Phase = Phase {
    names: &["lamellar", "lam", "lamella", "lamellae"],
    family: Family::Layers,
    shape: Some(Formula(shapes::layers)),
    periods: 1.0,
    with_rods: WithRods::Commensurate,
    search: SearchRule { tried: Tried::UnlessRodsAlign, ..ANYWHERE },
    example: [16.0, 8.0, 0.6, 100.0, 2.0],
    ..UNIFORM
};

pub(super) const SMECTIC_A: Phase = Phase {
    names: &["smectic-a", "sma"],
    kind_of: Some(&LAMELLAR),
    tilt: Some(0.0),
    // Rods fill layers of one or two of their lengths.
    search: SearchRule { stretches: &[("thin", 0.55), ("thick", 1.8)], ..NEMATIC.search },
    example: [16.0, 32.0, 0.6, 100.0, 2.0],
    ..LAMELLAR
};

pub(super) const SMECTIC_C: Phase = Phase {
    names: &["smectic-c", "smc"],
    tilt: Some(45.0),
    // Tilted rods fit any period.
    with_rods: WithRods::Widened(LAYER_WIDENING),
    search: NEMATIC.search,
    example: [10.0, 40.0, 0.6, 100.0, 6.0],
    ..SMECTIC_A
};

pub(crate) const HEXAGONAL: Phase = Phase {
    names: &["hexagonal", "[3^6]", "hex", "cylinders"],
    shape: Some(Formula(shapes::hexagonal)),
    periods: 1.155,
    base: Base::HexagonalOrCentred,
    rows: 2.0,
    signatures: &[Signature("p6mm", Compact(1))],
    search: SearchRule { directors: &[Axis::Z, Axis::X], is_tried_in_films: true, ..CYLINDERS.search },
    example: [18.0, 9.0, 0.75, 300.0, 2.0],
    ..CYLINDERS
};

const SQUARE: Phase = Phase {
    names: &["square", "[4^4]", "sq"],
    shape: Some(Formula(shapes::square)),
    periods: 1.0,
    signatures: &[Signature("p4mm", Compact(1))],
    example: [20.0, 10.0, 0.75, 300.0, 2.0],
    ..CYLINDERS
};

const BCT: Phase = Phase {
    names: &["bct", "aligned-spheres"],
    shape: Some(Formula(shapes::bcc)),
    tilt: Some(0.0),
    periods: SQRT_2,
    free_ratios: Some([1.0; 3]),
    // Aligned rods gather in flat pucks, which their cohesion widens.
    with_rods: WithRods::Widened(1.3),
    rows: 2.0,
    signatures: &[Signature("I4/mmm", Compact(1))],
    search: SearchRule { tried: Tried::IfRodsAlign, ..SPHERES.search },
    example: [20.0, 70.0, 0.8, 100.0, 2.0],
    ..SPHERES
};

pub(crate) const RANDOM: Phase =
    Phase { names: &["random", "noise"], family: Family::Noise, periods: 2.0, example: LAMELLAR.example, ..UNIFORM };

pub(crate) const INTERFACE: Phase =
    Phase { names: &["interface", "slab"], family: Family::Slabs, shape: LAMELLAR.shape, ..NEMATIC };

const THIRD: f64 = 1.0 / 3.0;

pub(crate) static PHASES: &[Phase] = &[
    UNIFORM,
    NEMATIC,
    CHOLESTERIC,
    Phase {
        names: &["blue-phase-1", "bp1", "blue-phase-i"],
        // This is O8⁻, with defects along ⟨111⟩. The other sign of the {110} waves leads to O8⁺, which lies higher.
        texture: Some(Helices("I4_132", &[([1.0, 1.0, 0.0], -0.4), ([0.0, 0.0, 2.0], 0.3)])),
        periods: 1.55,
        signatures: &[Signature("I4_132", Twisted)],
        ..BLUE_PHASE
    },
    Phase {
        names: &["blue-phase-2", "bp2", "blue-phase-ii"],
        texture: Some(Helices("P4_232", &[([0.0, 0.0, 1.0], 0.5)])),
        signatures: &[Signature("P4_232", Twisted)],
        ..BLUE_PHASE
    },
    LAMELLAR,
    SMECTIC_A,
    SMECTIC_C,
    SQUARE,
    HEXAGONAL,
    Phase {
        names: &["tiling-3-8", "[3^4.4;3^8]"],
        shape: Some(Formula(shapes::five_domains)),
        periods: 2.4,
        signatures: &[Signature("p4mm", Compact(5))],
        example: [19.0, 9.5, 0.75, 300.0, 2.0],
        ..CYLINDERS
    },
    Phase {
        names: &["broken-lamellar", "broken-lamellae", "c2mm"],
        kind_of: Some(&HEXAGONAL),
        shape: Some(Formula(shapes::hexagonal)),
        tilt: Some(90.0),
        // The rods lie along the first edge, and their cohesion widens the strips along the second.
        periods: 1.68,
        free_ratios: Some([1.0, 1.44, 1.0]),
        with_rods: WithRods::Widened(1.0),
        rows: 2.0,
        signatures: &[Signature("c2mm", Strips)],
        search: SearchRule { tried: Tried::IfRodsAlign, ..CYLINDERS.search },
        example: [15.0, 60.0, 0.7, 100.0, 4.0],
        ..CYLINDERS
    },
    Phase {
        names: &["honeycomb-triangle"],
        kind_of: Some(&HEXAGONAL),
        shape: Some(Discs(&[[THIRD, 2.0 * THIRD], [2.0 * THIRD, THIRD]])),
        corners: Some(Discs(&[[0.0, 0.0]])),
        periods: 1.4,
        base: Base::Hexagonal,
        signatures: &[Signature("p6mm", Cells(2))],
        side_chain: 0.25,
        ..HONEYCOMB
    },
    Phase {
        names: &["honeycomb-square"],
        kind_of: Some(&SQUARE),
        shape: Some(Discs(&[[0.5, 0.5]])),
        corners: Some(Discs(&[[0.0, 0.0]])),
        periods: 1.11,
        signatures: &[Signature("p4mm", Cells(1))],
        side_chain: 0.45,
        ..HONEYCOMB
    },
    Phase {
        // This is the Cairo tiling. Four walls meet at the first two corners, and three at the others.
        names: &["honeycomb-pentagon"],
        shape: Some(Discs(&[[0.317, 0.817], [0.683, 0.183], [0.183, 0.317], [0.817, 0.683]])),
        corners: Some(Discs(&[[0.0, 0.0], [0.5, 0.5], [0.135, 0.635], [0.865, 0.365], [0.365, 0.135], [0.635, 0.865]])),
        periods: 2.46,
        signatures: &[Signature("p4gm", Cells(4))],
        side_chain: 0.62,
        ..HONEYCOMB
    },
    Phase {
        names: &["honeycomb-hexagon"],
        kind_of: Some(&HEXAGONAL),
        shape: Some(Discs(&[[0.0, 0.0]])),
        corners: Some(Discs(&[[THIRD, 2.0 * THIRD], [2.0 * THIRD, THIRD]])),
        periods: 1.4,
        base: Base::Hexagonal,
        signatures: &[Signature("p6mm", Cells(1))],
        side_chain: 0.8,
        ..HONEYCOMB
    },
    Phase {
        names: &["bcc", "spheres"],
        kind_of: Some(&BCT),
        shape: Some(Formula(shapes::bcc)),
        periods: SQRT_2,
        rows: 2.0,
        signatures: &[Signature("Im-3m", Compact(1))],
        search: SearchRule { tried: Tried::Always, ..SPHERES.search },
        example: [16.0, 8.0, 0.7, 100.0, 2.0],
        ..SPHERES
    },
    BCT,
    Phase {
        names: &["fcc"],
        kind_of: Some(&BCT),
        shape: Some(Formula(shapes::fcc)),
        periods: 1.732,
        rows: 2.0,
        signatures: &[Signature("Fm-3m", Compact(1))],
        example: [14.0, 14.0, 0.7, 100.0, 2.0],
        ..SPHERES
    },
    Phase {
        names: &["hcp"],
        shape: Some(Sites("P6_3/mmc", &[[THIRD, 2.0 * THIRD, 0.25]])),
        periods: 1.26,
        free_ratios: Some([1.0, 1.0, 1.633]),
        base: Base::Hexagonal,
        signatures: &[Signature("P6_3/mmc", Compact(2))],
        search: SearchRule { tried: Tried::Always, directors: &[Axis::Z], ..SPHERES.search },
        ..SPHERES
    },
    Phase {
        names: &["sc", "simple-cubic"],
        shape: Some(Sites("Pm-3m", &[[0.0; 3]])),
        periods: 1.05,
        signatures: &[Signature("Pm-3m", Compact(1))],
        ..SPHERES
    },
    Phase {
        names: &["a15"],
        shape: Some(Sites("Pm-3n", &[[0.0; 3], [0.25, 0.0, 0.5]])),
        periods: 2.245,
        signatures: &[Signature("Pm-3n", Compact(8))],
        ..SPHERES
    },
    Phase {
        names: &["sigma", "σ"],
        shape: Some(Sites(
            "P4_2/mnm",
            &[[0.0; 3], [0.399, 0.399, 0.0], [0.463, 0.131, 0.0], [0.739, 0.066, 0.0], [0.183, 0.183, 0.252]],
        )),
        periods: 4.32,
        free_ratios: Some([1.0, 1.0, 0.527]),
        signatures: &[Signature("P4_2/mnm", Compact(30))],
        ..SPHERES
    },
    Phase {
        names: &["c14"],
        shape: Some(Sites("P6_3/mmc", &[[0.0; 3], [THIRD, 2.0 * THIRD, 0.063], [0.83, 0.66, 0.25]])),
        periods: 2.29,
        free_ratios: Some([1.0, 1.0, 1.633]),
        base: Base::Hexagonal,
        signatures: &[Signature("P6_3/mmc", Compact(12))],
        ..SPHERES
    },
    Phase {
        names: &["c15"],
        shape: Some(Sites("Fd-3m", &[[0.125; 3], [0.5; 3]])),
        periods: 3.24,
        signatures: &[Signature("Fd-3m", Compact(6))],
        ..SPHERES
    },
    Phase {
        names: &["dg", "gyroid", "double-gyroid"],
        shape: Some(Formula(shapes::double_gyroid)),
        periods: 2.449,
        signatures: &[Signature("Ia-3d", Networks(2))],
        search: SearchRule { tried: Tried::Always, ..NETWORK.search },
        ..NETWORK
    },
    Phase {
        names: &["sg", "single-gyroid"],
        shape: Some(Formula(shapes::single_gyroid)),
        periods: SQRT_2,
        signatures: &[Signature("I4_132", Networks(1))],
        example: [14.0, 14.0, 0.6, 100.0, 2.0],
        ..NETWORK
    },
    Phase {
        names: &["alternating-gyroid", "ga"],
        shape: Some(Formula(shapes::single_gyroid)),
        has_two_domain_monomers: true,
        periods: SQRT_2,
        signatures: &[Signature("I4_132", Networks(1))],
        search: SearchRule { tried: Tried::Always, ..NETWORK.search },
        ..NETWORK
    },
    Phase {
        names: &["dd", "double-diamond"],
        shape: Some(Sites("Pn-3m", &[[0.25; 3], [0.125; 3], [0.0; 3]])),
        periods: 1.535,
        signatures: &[Signature("Pn-3m", Networks(2))],
        ..NETWORK
    },
    Phase {
        names: &["sd", "single-diamond"],
        shape: Some(Waves("Fd-3m", &[([1, 1, 1], 1.0)])),
        periods: 1.732,
        signatures: &[Signature("Fd-3m", Networks(1))],
        ..NETWORK
    },
    Phase {
        names: &["dp", "double-primitive", "plumbers-nightmare"],
        shape: Some(Waves("Im-3m", &[([1, 1, 0], 1.0), ([2, 0, 0], 0.75), ([2, 1, 1], -0.35)])),
        periods: 1.67,
        signatures: &[Signature("Im-3m", Networks(2))],
        ..NETWORK
    },
    Phase {
        names: &["o70", "fddd"],
        // The signs make every triangle of these waves favour the network.
        shape: Some(Waves("Fddd", &[([1, 1, 1], 1.0), ([2, 2, 0], -0.7), ([4, 0, 0], -1.0)])),
        periods: 4.12,
        free_ratios: Some([1.0, 0.563, 0.277]),
        signatures: &[Signature("Fddd", Networks(1))],
        example: [13.0, 6.5, 0.66, 100.0, 2.0],
        ..NETWORK
    },
    Phase {
        names: &["perforated-lamellar", "pl", "hpl"],
        // The sheets are honeycombs, with the holes of each over the nodes of the next.
        shape: Some(Sites("P6_3/mmc", &[[0.0, 0.0, 0.25], [2.0 * THIRD, THIRD, 0.25], [THIRD, 0.5 * THIRD, 0.25]])),
        periods: 1.2,
        free_ratios: Some([1.0, 1.0, 1.7]),
        base: Base::Hexagonal,
        signatures: &[Signature("P6_3/mmc", Sheets), Signature("R-3m", Sheets)],
        search: SearchRule { tried: Tried::Always, directors: &[Axis::Z], ..NETWORK.search },
        example: [14.0, 7.0, 0.68, 100.0, 2.0],
        ..NETWORK
    },
    INTERFACE,
    RANDOM,
];

/// The name of a result that is no phase of the catalogue.
pub(crate) const UNKNOWN: &str = "unknown";

impl Phase {
    /// The phase that results call by this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        PHASES.iter().find(|phase| phase.name() == name)
    }
}

impl Serialize for Phase {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.name().serialize(to)
    }
}

impl<'de> Deserialize<'de> for &'static Phase {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let name = String::deserialize(from)?;
        Phase::named(&name).ok_or_else(|| serde::de::Error::custom(format!("{name} is not a phase")))
    }
}

#[test]
fn no_two_phases_share_a_name_or_a_signature_and_every_lattice_can_be_recognised() {
    for (index, phase) in PHASES.iter().enumerate() {
        assert_eq!(phase.signatures.is_empty(), phase.dimension() == 1, "{}", phase.name());
        for other in &PHASES[..index] {
            assert!(phase.names.iter().all(|name| !other.names.contains(name)), "{}", phase.name());
            let is_shared =
                |own: &Signature| other.signatures.iter().any(|theirs| (own.0, own.1) == (theirs.0, theirs.1));
            let are_alike = phase.has_two_domain_monomers == other.has_two_domain_monomers;
            assert!(!(are_alike && phase.signatures.iter().any(is_shared)), "{}", phase.name());
        }
    }
}
