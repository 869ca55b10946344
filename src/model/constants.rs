//! The numbers that energy terms read from the `model` section of an input.

use std::ops::RangeInclusive;

use super::units::Units;

/// What kind of number a constant is, which says how a `sample` gives it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    /// An energy for each N monomers, which a continuation from a weaker melt scales down. Its key ends in `_n`. A sample
    /// gives it for the reference volume, by the key without that ending.
    Strength,
    /// Such an energy that holds the melt together, so that a continuation leaves it as it is.
    Modulus,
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
    /// Another constant that must be set with it, and the reason.
    pub needs: Option<(&'static Constant, &'static str)>,
    /// What each pair of wormlike monomers may have, if the input may name pairs in place of one number.
    pub allowed_for_pairs: Option<RangeInclusive<f64>>,
}

impl Constant {
    /// A declaration takes what it does not say from this.
    pub const USUAL: Self = Self {
        key: "",
        allowed: 0.0..=1e4,
        default: 0.0,
        quantity: Quantity::Strength,
        needs_wormlike_monomers: false,
        needs: None,
        allowed_for_pairs: None,
    };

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

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Setting {
    One(f64),
    /// A symmetric matrix, with a row for every monomer.
    Pairs(Vec<Vec<f64>>),
}

/// The settings that differ from their defaults.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Constants(Vec<(&'static Constant, Setting)>);

impl Constants {
    pub fn setting(&self, constant: &Constant) -> Option<&Setting> {
        self.given().find(|(given, _)| given.key == constant.key).map(|(_, setting)| setting)
    }

    /// The value of a constant that is never given for pairs.
    pub fn get(&self, constant: &Constant) -> f64 {
        self.between(constant, 0, 0)
    }

    /// The value for a pair of monomers.
    pub fn between(&self, constant: &Constant, first: usize, second: usize) -> f64 {
        match self.setting(constant) {
            None => constant.default,
            Some(Setting::One(value)) => *value,
            Some(Setting::Pairs(values)) => values[first][second],
        }
    }

    pub fn set(&mut self, constant: &'static Constant, setting: Setting) {
        self.0.retain(|(given, _)| given.key != constant.key);
        if setting != Setting::One(constant.default) {
            self.0.push((constant, setting));
        }
    }

    pub fn given(&self) -> impl Iterator<Item = (&'static Constant, &Setting)> {
        self.0.iter().map(|(constant, setting)| (*constant, setting))
    }

    /// Whether any constant tells the wormlike monomers apart.
    pub fn has_pairs(&self) -> bool {
        self.given().any(|(_, setting)| matches!(setting, Setting::Pairs(_)))
    }

    /// Multiplies the strengths by `factor`.
    pub fn scale(&mut self, factor: f64) {
        for (_, setting) in self.0.iter_mut().filter(|(constant, _)| constant.is_strength()) {
            match setting {
                Setting::One(value) => *value *= factor,
                Setting::Pairs(values) => values.iter_mut().flatten().for_each(|value| *value *= factor),
            }
        }
    }
}
