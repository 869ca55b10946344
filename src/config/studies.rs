//! The `sweep`, `search` and `orders` sections.

use std::ops::RangeInclusive;

use super::Document;
use super::amounts::is_fraction;
use super::document::RANGE_KEYS;
use super::reader::{Entry, Section, suggest};
use super::tree::{Node, Value, fold};
use crate::error::Result;
use crate::phases::{INTERFACE, Orientation, Phase, UNIFORM};
use crate::propagator::schemes::{SCHEMES, Scheme};

pub(super) const SWEEP_KEYS: &[&str] = &["vary", "tie", "phases", "resolution"];
pub(super) const TIE_KEYS: &[&str] = &["to", "ratio"];
pub(super) const SEARCH_KEYS: &[&str] = &["phases", "random", "seed"];
pub(super) const CANDIDATE_KEYS: &[&str] =
    &["phase", "label", "symmetry", "within", "cell", "grid", "initial", "solver"];
pub(super) const ORDERS_KEYS: &[&str] = &["steps", "schemes"];

const MOST_POINTS: usize = 10_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Axis {
    pub key: String,
    pub values: Vec<f64>,
    /// Whether they are lengths that were written in nm.
    pub is_in_nm: bool,
}

/// A phase to follow, with the keys that it sets for itself.
#[derive(Debug, Clone)]
pub(crate) struct Candidate {
    /// None follows whatever `initial` describes.
    pub phase: Option<&'static Phase>,
    /// The user's own name for it.
    pub label: Option<String>,
    overrides: Vec<(String, Node)>,
    /// It is tried only within one of these, if there are any.
    within: Vec<Window>,
}

/// Ranges of varied keys, by their numbers.
type Window = Vec<(usize, RangeInclusive<f64>)>;

impl Candidate {
    pub fn plain(phase: Option<&'static Phase>) -> Self {
        Self { phase, label: None, overrides: Vec::new(), within: Vec::new() }
    }

    /// The uniform state, which has no use for the cell, grid and start of the other phases.
    pub fn uniform() -> Self {
        let cleared =
            ["symmetry", "cell", "grid", "initial", "solver"].map(|key| (key.to_string(), Node::new(Value::Null, 0)));
        Self { overrides: cleared.into(), ..Self::plain(Some(&UNIFORM)) }
    }

    pub fn is_tried_at(&self, place: &[f64]) -> bool {
        let holds = |window: &Window| window.iter().all(|(key, range)| range.contains(&place[*key]));
        self.within.is_empty() || self.within.iter().any(holds)
    }

    /// Whether it names its own orientation in a film.
    pub fn is_oriented(&self) -> bool {
        self.overrides.iter().any(|(key, _)| fold(key) == "initial.orientation")
    }

    pub(super) fn apply(&self, document: &mut Document) -> Result<()> {
        self.overrides.iter().try_for_each(|(key, node)| document.put(key, node.clone()))?;
        self.phase.map_or(Ok(()), |phase| document.set("initial.phase", phase.name()))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Sweep {
    pub axes: Vec<Axis>,
    pub candidates: Vec<Candidate>,
    /// The share of the axes to which its boundaries are traced.
    pub resolution: Option<f64>,
    /// Keys that are held in a ratio to a varied one, by its number.
    pub(super) ties: Vec<(String, usize, f64)>,
}

impl Sweep {
    /// The text of each varied and each tied key, at a place.
    pub(super) fn values_at(&self, place: &[f64]) -> Vec<(&String, String)> {
        let is_length = |key: &str| {
            ["celllengths", "filmthickness", "filminterface", "filmexcluded"]
                .iter()
                .any(|own| fold(key).replace('.', "").starts_with(own))
        };
        let text = |value: f64, is_in_nm: bool| format!("{value}{}", if is_in_nm { " nm" } else { "" });
        let varied = self.axes.iter().zip(place).map(|(axis, &value)| (&axis.key, text(value, axis.is_in_nm)));
        let tied = self.ties.iter().map(|(key, to, ratio)| {
            (key, text(super::tidy(ratio * place[*to]), self.axes[*to].is_in_nm && is_length(key)))
        });
        varied.chain(tied).collect()
    }

    /// Whether `key` is varied, or holds a key that is.
    pub(super) fn varies(&self, key: &str) -> bool {
        self.axes.iter().any(|axis| (fold(&axis.key) + ".").starts_with(&(fold(key) + ".")) && key.contains('.'))
            || self
                .axes
                .iter()
                .any(|axis| fold(&axis.key).split('.').next() == Some(key) && !super::SECTIONS.contains(&key))
    }

    /// The number of a key along which only the amounts of the species change.
    pub fn mixing_axis(&self) -> Option<usize> {
        let ties_fractions = |axis: usize| self.ties.iter().all(|(key, to, _)| *to != axis || is_fraction(key));
        (0..self.axes.len()).find(|&axis| is_fraction(&self.axes[axis].key) && ties_fractions(axis))
    }

    pub fn varies_cell(&self) -> bool {
        self.axes.iter().any(|axis| fold(&axis.key).starts_with("cell."))
    }
}

fn axis((key, entry): &(&str, Entry)) -> Result<Axis> {
    let units = std::cell::RefCell::new(Vec::new());
    let number = |entry: &Entry| {
        units.borrow_mut().push(entry.is_in_nm());
        entry.in_nm(-1e12..=1e12)
    };
    let values: Vec<f64> = if entry.is_map() {
        let range = entry.table(RANGE_KEYS)?;
        let from = number(range.need("from", "0.5")?)?;
        let to = number(range.need("to", "0.8")?)?;
        let points = range.need("points", "11")?.count(1..=MOST_POINTS)?;
        let value = |i: usize| from + (to - from) * i as f64 / (points - 1).max(1) as f64;
        (0..points).map(|i| super::tidy(value(i))).collect()
    } else {
        entry.reals(MOST_POINTS)?.iter().map(number).collect::<Result<_>>()?
    };
    if values.is_empty() || !(values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)) {
        return Err(entry.fault(format!("needs values that all rise or all fall{}", entry.comma_hint())));
    }
    let mut units = units.take();
    units.dedup();
    let [is_in_nm] = units[..] else {
        return Err(entry.fault("has some values in nm and some without; write all alike"));
    };
    Ok(Axis { key: key.to_string(), values, is_in_nm })
}

/// The number of the varied key that `entry` refers to by this name.
fn varied(axes: &[Axis], key: &str, entry: &Entry) -> Result<usize> {
    let keys: Vec<&str> = axes.iter().map(|axis| &axis.key[..]).collect();
    keys.iter()
        .position(|own| fold(own) == fold(key))
        .ok_or_else(|| entry.fault(format!("`{key}` is not a key of sweep.vary; {}", suggest(key, &keys))))
}

fn tie(axes: &[Axis], (key, entry): &(&str, Entry)) -> Result<(String, usize, f64)> {
    if varied(axes, key, entry).is_ok() {
        return Err(entry.fault("is in sweep.vary too; keep one"));
    }
    let table = entry.table(TIE_KEYS)?;
    let to = table.need("to", &axes[0].key)?;
    Ok((key.to_string(), varied(axes, &to.text()?, to)?, table.need("ratio", "4")?.real(-1e12..=1e12)?))
}

/// A label stands in tables, in pictures and in the names of files, beside the names that the program gives.
fn label(entry: &Entry, phase: Option<&Phase>) -> Result<String> {
    const LONGEST: usize = 40;
    const TAKEN: [&str; 4] = ["initial", "two-phase", "undetermined", "unknown"];
    /// A spreadsheet takes these for an empty cell.
    const MISSING: [&str; 4] = ["na", "n/a", "nan", "null"];
    let label = entry.text()?;
    let lower = label.to_lowercase();
    let names_another = Phase::named(Orientation::split(&lower).1).is_some_and(|named| Some(named) != phase);
    let problem = if phase == Some(&UNIFORM) {
        "is on the uniform melt, which keeps its name; remove it".into()
    } else if !label.starts_with(char::is_alphabetic) || label.contains(char::is_control) || label.len() > LONGEST {
        format!("should begin with a letter and have at most {LONGEST} characters, as in C(A)")
    } else if names_another || TAKEN.contains(&&lower[..]) || MISSING.contains(&&lower[..]) {
        format!("is {label}, which means something else in the tables; choose another")
    } else {
        return Ok(label);
    };
    Err(entry.fault(problem))
}

fn window(entry: &Entry, axes: &[Axis]) -> Result<Window> {
    let range = |(key, entry): (&str, Entry)| {
        let ends = entry.reals(2)?.iter().map(|item| item.in_nm(-1e12..=1e12)).collect::<Result<Vec<_>>>()?;
        let [from, to] = ends[..] else { return Err(entry.fault("needs the two ends of a range, as in [0.3, 0.5]")) };
        Ok((varied(axes, key, &entry)?, from.min(to)..=from.max(to)))
    };
    entry.named(fold)?.into_iter().map(range).collect()
}

fn candidate(entry: &Entry, axes: &[Axis]) -> Result<Candidate> {
    if !entry.is_map() {
        return Ok(Candidate::plain(Some(super::initial::phase(entry)?)));
    }
    let table = entry.table(CANDIDATE_KEYS)?;
    // A start that is placed by hand has a label in place of a phase.
    let phase = match table.get("label") {
        Some(_) => table.optional("phase", super::initial::phase)?,
        None => Some(super::initial::phase(table.need("phase", "dg")?)?),
    };
    let mut candidate = Candidate::plain(phase);
    candidate.label = table.optional("label", |entry| label(entry, phase))?;
    candidate.overrides.extend(table.get("symmetry").map(|entry| ("symmetry".into(), entry.node.clone())));
    let windows = |entry: &Entry| entry.items(32)?.iter().map(|item| window(item, axes)).collect();
    candidate.within = table.optional("within", windows)?.unwrap_or_default();
    for section in &CANDIDATE_KEYS[4..] {
        for (key, entry) in table.optional(section, |entry| entry.named(fold))?.unwrap_or_default() {
            candidate.overrides.push((format!("{section}.{key}"), entry.node.clone()));
        }
    }
    Ok(candidate)
}

pub(super) fn sweep(entry: &Entry) -> Result<Sweep> {
    let table = entry.table(SWEEP_KEYS)?;
    let vary = table.need("vary", "{model.f: {from: 0.55, to: 0.8, points: 11}}")?;
    let listed = vary.named(fold)?;
    if !(1..=2).contains(&listed.len()) {
        return Err(vary.fault(format!("has {} keys; vary one or two", listed.len())));
    }
    let axes = listed.iter().map(axis).collect::<Result<Vec<_>>>()?;
    let points: usize = axes.iter().map(|axis| axis.values.len()).product();
    if points > MOST_POINTS {
        return Err(vary.fault(format!("has {points} points; the limit is {MOST_POINTS}, so split the sweep")));
    }
    let mut candidates: Vec<Candidate> = Vec::new();
    for item in table.optional("phases", |entry| entry.items(32))?.unwrap_or_default() {
        let next = candidate(&item, &axes)?;
        let is_plain = |own: &Candidate| own.label.is_none() && !own.is_oriented();
        if candidates.iter().any(|other| other.phase == next.phase && is_plain(other) && is_plain(&next)) {
            return Err(item.fault("is listed twice; keep one, or give each a `label`"));
        }
        candidates.push(next);
    }
    let ties = table.optional("tie", |entry| entry.named(fold)?.iter().map(|listed| tie(&axes, listed)).collect())?;
    let resolution = table.optional("resolution", |entry| entry.real(1e-4..=0.1))?;
    Ok(Sweep { axes, candidates, resolution, ties: ties.unwrap_or_default() })
}

#[derive(Debug, Clone)]
pub(crate) struct Search {
    /// None leaves the named phases to the melt.
    pub phases: Option<Vec<&'static Phase>>,
    /// How many random starts, and the seed of the first.
    pub random: Option<usize>,
    pub seed: u64,
}

pub(super) fn search(table: &Section) -> Result<Search> {
    let phase = |entry: &Entry| match super::initial::phase(entry)? {
        phase if *phase == INTERFACE => Err(entry.fault("is no rival of a phase; remove it, and run it by itself")),
        phase => Ok(phase),
    };
    Ok(Search {
        phases: table.automatic("phases", |entry| entry.items(64)?.iter().map(phase).collect())?,
        random: table.automatic("random", |entry| entry.count(0..=MOST_POINTS))?,
        seed: table.optional("seed", |entry| entry.integer(0..=1 << 50))?.unwrap_or(1) as u64,
    })
}

#[derive(Debug, Clone)]
pub(crate) struct Orders {
    /// Steps along the wormlike block.
    pub steps: Vec<usize>,
    /// None is the default method.
    pub schemes: Vec<Option<&'static Scheme>>,
}

pub(super) fn orders(table: &Section) -> Result<Orders> {
    let steps = table.optional("steps", |entry| {
        let steps = entry.items(16)?.iter().map(|item| item.count(7..=10_000)).collect::<Result<Vec<_>>>()?;
        if !steps.is_empty() && steps.is_sorted_by(|a, b| a < b) {
            Ok(steps)
        } else {
            Err(entry.fault("needs counts that rise, as in [20, 40, 80]"))
        }
    })?;
    let schemes = table.optional("schemes", |entry| entry.items(16)?.iter().map(super::solver::contour).collect())?;
    Ok(Orders {
        steps: steps.unwrap_or(vec![20, 40, 80, 160, 320]),
        schemes: schemes.unwrap_or_else(|| SCHEMES.iter().map(Some).chain([None]).collect()),
    })
}
