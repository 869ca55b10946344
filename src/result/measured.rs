//! The parts of a summary that the key `measure` asks for.

use serde::{Deserialize, Serialize};

/// The Frank constants, in kT Rg² for N monomers.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Frank {
    /// K₁
    pub splay: f64,
    /// K₂
    pub twist: f64,
    /// K₃
    pub bend: f64,
}

/// The second derivatives of F by the strains, with the fields relaxed, in kT for N monomers.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Moduli {
    /// In Voigt's order: xx, yy, zz, yz, xz, xy.
    pub matrix: [[f64; 6]; 6],
    /// B, for layers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compression: Option<f64>,
    /// K, for layers, in kT Rg².
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bending: Option<f64>,
}

/// The lowest point of the bands.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bands {
    /// False if a mode of some wavelength grows.
    pub stable: bool,
    /// 1 less the gain of the softest mode.
    pub eigenvalue: f64,
    /// Its Cartesian wavevector, in 1/Rg.
    pub wavevector: [f64; 3],
}
