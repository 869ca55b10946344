//! The numbers that energy terms read from the `model` section of an input.

use std::ops::RangeInclusive;

use super::units::Units;

/// What kind of number a constant is, which says how a `sample` gives it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    /// An energy for each N monomers, which a continuation from a weaker melt scales down. Its key ends in `_n`. A sample
    /// gives it for the reference volume, by the key without that ending.
    Strength,
    /// In Rg, and for a sample in nm.
    Length,
}

/// A key of the `model` section. The term that reads it declares it.
#[derive(Debug, PartialEq)]
pub(crate) struct Constant {
    pub key: &'static str,
    pub allowed: RangeInclusive<f64>,
    /// The value at which its term has no effect.
    pub default: f64,
    pub quantity: Quantity,
    pub needs_wormlike_monomers: bool,
}

impl Constant {
    pub fn is_strength(&self) -> bool {
        self.quantity == Quantity::Strength
    }

    pub fn sample_key(&self) -> &'static str {
        self.key.strip_suffix("_n").unwrap_or(self.key)
    }

    /// Its value in the model, for a 1 in a sample.
    pub fn factor(&self, units: &Units) -> f64 {
        match self.quantity {
            Quantity::Length => units.rg_nm.recip(),
            _ => units.n(),
        }
    }
}

/// The values that differ from their defaults.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Constants(Vec<(&'static Constant, f64)>);

impl Constants {
    pub fn get(&self, constant: &Constant) -> f64 {
        self.given().find(|(given, _)| given.key == constant.key).map_or(constant.default, |(_, value)| value)
    }

    pub fn set(&mut self, constant: &'static Constant, value: f64) {
        self.0.retain(|(given, _)| given.key != constant.key);
        if value != constant.default {
            self.0.push((constant, value));
        }
    }

    pub fn given(&self) -> impl Iterator<Item = (&'static Constant, f64)> {
        self.0.iter().copied()
    }

    /// Multiplies the strengths by `factor`.
    pub fn scale(&mut self, factor: f64) {
        for (_, value) in self.0.iter_mut().filter(|(constant, _)| constant.is_strength()) {
            *value *= factor;
        }
    }
}
