//! χ and the constants of the other energy terms, in a `model` or in a `sample`.

use std::ops::RangeInclusive;

use super::molecules::position;
use super::reader::{Entry, Section};
use crate::error::Result;
use crate::model::{Constant, Model, Quantity, Setting};
use crate::physics::terms;

const CHI_N: Constant = Constant { key: "chi_n", allowed: -1e3..=1e3, ..Constant::USUAL };

/// The `molecules`, with the interactions that their section gives.
pub(super) fn added_to(molecules: Model, table: &Section) -> Result<Model> {
    let reader = Reader { model: &molecules, table };
    let chi_n = reader.contacts()?;
    let mut constants = molecules.constants.clone();
    for constant in terms::constants() {
        constants.set(constant, reader.setting(constant)?);
    }
    for (constant, _) in constants.given() {
        let key = reader.key(constant);
        if constant.needs_wormlike_monomers && !molecules.has_wormlike() {
            table.forbid(&[key], "acts on wormlike monomers, and there are none; remove it")?;
        }
        if let Some((other, reason)) = constant.needs.filter(|(other, _)| constants.setting(other).is_none()) {
            let other = reader.key(other);
            table
                .forbid(&[key], &format!("needs a `{other}` above 0, since {reason}; add one, as in `{other}: 0.1`"))?;
        }
    }
    Ok(Model { chi_n, constants, ..molecules })
}

struct Reader<'a> {
    model: &'a Model,
    table: &'a Section<'a>,
}

impl Reader<'_> {
    fn key(&self, constant: &Constant) -> &'static str {
        if self.model.units.is_some() { constant.sample_key() } else { constant.key }
    }

    /// One number, in the units of the model. There it must be `allowed`.
    fn number(&self, entry: &Entry, constant: &Constant, allowed: &RangeInclusive<f64>) -> Result<f64> {
        let is_length = constant.quantity == Quantity::Length;
        let Some(units) = &self.model.units else {
            return if is_length { entry.length(allowed.clone(), None) } else { entry.real(allowed.clone()) };
        };
        let factor = constant.factor(units);
        let rounded = |limit: f64| format!("{:.3e}", limit / factor).parse().unwrap_or(limit);
        let allowed = rounded(*allowed.start())..=rounded(*allowed.end());
        Ok(factor * if is_length { entry.in_nm(allowed)? } else { entry.real(allowed)? })
    }

    /// The χN of each pair, from one number or from a map of pairs.
    fn contacts(&self) -> Result<Vec<Vec<f64>>> {
        let count = self.model.monomers.len();
        let read = |entry: &Entry| self.number(entry, &CHI_N, &CHI_N.allowed);
        match self.table.get(self.key(&CHI_N)) {
            None => Ok(vec![vec![0.0; count]; count]),
            Some(entry) if entry.is_map() => self.pairs(entry, false, |entry, _| read(entry)),
            Some(entry) if count == 2 => read(entry).map(|chi_n| vec![vec![0.0, chi_n], vec![chi_n, 0.0]]),
            Some(entry) => {
                Err(entry.fault("one number serves only two monomers; name the pairs, as in {A-B: 18, B-C: 10}"))
            }
        }
    }

    fn setting(&self, constant: &Constant) -> Result<Setting> {
        let Some(entry) = self.table.get(self.key(constant)) else { return Ok(Setting::One(constant.default)) };
        let Some(allowed) = constant.allowed_for_pairs.as_ref().filter(|_| entry.is_map()) else {
            return self.number(entry, constant, &constant.allowed).map(Setting::One);
        };
        let read = |entry: &Entry, pair: [usize; 2]| match pair
            .map(|monomer| &self.model.monomers[monomer])
            .into_iter()
            .find(|own| !own.is_wormlike())
        {
            Some(flexible) => Err(entry.fault(format!(
                "names {}, which is flexible and so has no direction; name two wormlike monomers, or remove it",
                flexible.name
            ))),
            None => self.number(entry, constant, allowed),
        };
        self.pairs(entry, true, read).map(Setting::Pairs)
    }

    /// A symmetric matrix from a map such as {A-B: 1}, which `may_repeat` a monomer within a pair. Pairs left out are 0.
    fn pairs(
        &self,
        entry: &Entry,
        may_repeat: bool,
        read: impl Fn(&Entry, [usize; 2]) -> Result<f64>,
    ) -> Result<Vec<Vec<f64>>> {
        let names = &self.model.names();
        let mut matrix = vec![vec![None; names.len()]; names.len()];
        for (pair, entry) in entry.named(str::to_lowercase)? {
            // Names may hold hyphens themselves, so try every cut.
            let cuts = pair.match_indices(['-', '_', '–']).map(|(at, mark)| (&pair[..at], &pair[at + mark.len()..]));
            let mut found: Vec<_> = cuts.filter_map(|(a, b)| position(a, names).zip(position(b, names))).collect();
            found.retain(|(i, j)| may_repeat || i != j);
            let [(i, j)] = found[..] else {
                let two = if may_repeat { "two" } else { "two different" };
                let listed = names.join(", ");
                return Err(entry.fault(format!("does not name {two} monomers; join two of {listed} with a hyphen")));
            };
            if matrix[i.min(j)][i.max(j)].replace(read(&entry, [i, j])?).is_some() {
                return Err(entry.fault("is given twice, once in each order; keep one"));
            }
        }
        let row = |i: usize| (0..names.len()).map(|j| matrix[i.min(j)][i.max(j)].unwrap_or(0.0)).collect();
        Ok((0..names.len()).map(row).collect())
    }
}
