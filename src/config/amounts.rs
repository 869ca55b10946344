//! How much there is of each species: a fraction, the rest, or a chemical potential.

use super::reader::{Entry, Section};
use super::tree::fold;
use crate::error::Result;

#[derive(Debug, Clone, Copy)]
pub(super) struct Amount {
    pub fraction: f64,
    pub mu: Option<f64>,
}

/// Stands for a fraction of 0, whose μ would be −∞.
pub(crate) const TRACE: f64 = 1e-12;
/// Typed fractions may miss 1 by this much.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
enum Given {
    Fraction(f64),
    Mu(f64),
    Rest,
}

fn given(table: &Section) -> Result<Given> {
    match (table.get("fraction"), table.get("mu")) {
        (Some(_), Some(mu)) => Err(mu.fault("cannot go with `fraction`, as each sets the other; keep one")),
        (None, Some(mu)) => mu.real(-1e5..=1e5).map(Given::Mu),
        (Some(fraction), None) if fold(&fraction.text()?) != "rest" => fraction.real(0.0..=1.0).map(Given::Fraction),
        _ => Ok(Given::Rest),
    }
}

/// Whether a dotted key is the fraction of a species.
pub(super) fn is_fraction(key: &str) -> bool {
    matches!(fold(key).split('.').collect::<Vec<_>>()[..], ["model" | "sample", "chains" | "solvents", _, "fraction"])
}

/// Where a sweep has set some fractions and none takes the rest, the others make room in proportion.
fn make_room(all: &mut [Given], is_varied: &[bool]) {
    let sum = |varied: bool| -> f64 {
        let alike = all.iter().zip(is_varied).filter(|(_, own)| **own == varied);
        alike.map(|(given, _)| if let Given::Fraction(fraction) = given { *fraction } else { 0.0 }).sum()
    };
    let room = 1.0 - sum(true);
    let others = sum(false);
    if is_varied.contains(&true) && room > -ROUNDING && others > 0.0 {
        for (given, _) in all.iter_mut().zip(is_varied).filter(|(_, is_varied)| !**is_varied) {
            if let Given::Fraction(fraction) = given {
                *fraction *= room.max(0.0) / others;
            }
        }
    }
}

/// Of each of `species`. Open ones get equal shares of what the others leave. Faults of the whole are reported at `list`.
pub(super) fn read(list: &Entry, species: &[&Section], varied: &[&String]) -> Result<Vec<Amount>> {
    let mut all = species.iter().map(|table| given(table)).collect::<Result<Vec<_>>>()?;
    let rests: Vec<usize> = (0..all.len()).filter(|&p| all[p] == Given::Rest).collect();
    let open = all.iter().filter(|given| matches!(given, Given::Mu(_))).count();
    match rests[..] {
        [first, second, ..] => {
            let problem = format!(
                "takes the rest, and so does {}; give all but one species a `fraction` or a `mu`",
                species[first].entry.key
            );
            return Err(species[second].entry.fault(problem));
        }
        [rest] if open > 0 => {
            let problem = "takes the rest beside a species that has `mu`, which leaves their shares open; give it a `mu` \
                           or a `fraction`";
            return Err(species[rest].entry.fault(problem));
        }
        [] if open == 0 => {
            let is_varied =
                |table: &&Section| varied.iter().any(|key| fold(key) == format!("{}.fraction", table.entry.key));
            make_room(&mut all, &species.iter().map(is_varied).collect::<Vec<_>>());
        }
        _ => {}
    }
    let total: f64 = all.iter().map(|given| if let Given::Fraction(fraction) = given { *fraction } else { 0.0 }).sum();
    let free = rests.len() + open;
    if free == 0 && (total - 1.0).abs() > ROUNDING {
        return Err(list.fault(format!("the fractions sum to {total}; make them sum to 1, or set one to `rest`")));
    }
    if total > 1.0 + ROUNDING || (open > 0 && total > 1.0 - TRACE) {
        return Err(
            list.fault(format!("the fractions sum to {total}, which leaves nothing for the other species; lower them"))
        );
    }
    let scale = if (free == 0 || total > 1.0) && (total - 1.0).abs() > 1e-14 { total } else { 1.0 };
    let amount = |given: &Given| {
        let (fraction, mu) = match *given {
            Given::Fraction(fraction) => (fraction / scale, None),
            Given::Mu(mu) => ((1.0 - total) / free as f64, Some(mu)),
            Given::Rest => (super::tidy(1.0 - total), None),
        };
        Amount { fraction: if fraction > 0.0 { fraction } else { TRACE }, mu }
    };
    Ok(all.iter().map(amount).collect())
}
