//! The beam of a scattering experiment, and what it sees of each monomer.

use crate::model::Model;

/// The `scattering` section.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Beam {
    /// In 1/Rg, ascending. They are chosen to suit the state if there are none.
    pub wavenumbers: Vec<f64>,
    /// Between the wave and the director of a nematic, in degrees. They are 0 and 90 if there are none.
    pub angles: Vec<f64>,
    /// The standard deviation of each peak of a powder curve, over the wavenumber of the first.
    pub width: Option<f64>,
}

/// The scattering length density of each monomer, if a sample gives them all.
pub(crate) fn contrasts(model: &Model) -> Option<Vec<f64>> {
    model.units.as_ref()?.substances.iter().map(|own| own.sld).collect()
}
