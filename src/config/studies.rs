//! The `sweep` and `orders` sections.

use super::Document;
use super::reader::{Entry, Table};
use super::tree::{Node, Value, fold};
use crate::error::Result;
use crate::phases::{PHASES, Phase};
use crate::propagator::schemes::{SCHEMES, Scheme};

pub(super) const SWEEP_KEYS: &[&str] = &["vary", "phases"];
pub(super) const RANGE_KEYS: &[&str] = &["from", "to", "points"];
pub(super) const CANDIDATE_KEYS: &[&str] = &["phase", "symmetry", "cell", "grid", "initial"];
pub(super) const ORDERS_KEYS: &[&str] = &["steps", "schemes"];

const MOST_POINTS: usize = 10_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Axis {
    pub key: String,
    pub values: Vec<f64>,
}

/// A phase to follow, with the keys that it sets for itself.
#[derive(Debug, Clone)]
pub(crate) struct Candidate {
    /// None follows whatever `initial` describes.
    pub phase: Option<&'static Phase>,
    overrides: Vec<(String, Node)>,
}

impl Candidate {
    pub fn plain(phase: Option<&'static Phase>) -> Self {
        Self { phase, overrides: Vec::new() }
    }

    /// The uniform state, which has no use for the cell, grid and start of the other phases.
    pub fn uniform() -> Self {
        let cleared =
            ["symmetry", "cell", "grid", "initial", "solver"].map(|key| (key.to_string(), Node::new(Value::Null, 0)));
        Self { phase: Some(&PHASES[0]), overrides: cleared.into() }
    }

    pub(super) fn apply(&self, document: &mut Document) -> Result<()> {
        self.overrides.iter().try_for_each(|(key, node)| document.put(key, node.clone()))?;
        self.phase.map_or(Ok(()), |phase| document.set("initial.phase", phase.name))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Sweep {
    pub axes: Vec<Axis>,
    pub candidates: Vec<Candidate>,
}

impl Sweep {
    /// Whether `key` is varied, or holds a key that is.
    pub(super) fn varies(&self, key: &str) -> bool {
        self.axes.iter().any(|axis| (fold(&axis.key) + ".").starts_with(&(fold(key) + ".")) && key.contains('.'))
            || self
                .axes
                .iter()
                .any(|axis| fold(&axis.key).split('.').next() == Some(key) && !super::SECTIONS.contains(&key))
    }

    pub fn varies_cell(&self) -> bool {
        self.axes.iter().any(|axis| fold(&axis.key).starts_with("cell."))
    }
}

fn axis((key, entry): &(&str, Entry)) -> Result<Axis> {
    let number = |entry: &Entry| entry.real(-1e12..=1e12);
    let values: Vec<f64> = if entry.is_map() {
        let range = entry.table(RANGE_KEYS)?;
        let (from, to) = (number(range.need("from", "0.5")?)?, number(range.need("to", "0.8")?)?);
        let points = range.need("points", "11")?.count(1..=MOST_POINTS)?;
        let value = |i: usize| from + (to - from) * i as f64 / (points - 1).max(1) as f64;
        (0..points).map(|i| super::tidy(value(i))).collect()
    } else {
        entry.reals(MOST_POINTS)?.iter().map(number).collect::<Result<_>>()?
    };
    if values.is_empty() || !(values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)) {
        return Err(entry.fault(format!("needs values that all rise or all fall{}", entry.comma_hint())));
    }
    Ok(Axis { key: key.to_string(), values })
}

fn candidate(entry: &Entry) -> Result<Candidate> {
    if !entry.is_map() {
        return Ok(Candidate::plain(Some(super::initial::phase(entry)?)));
    }
    let table = entry.table(CANDIDATE_KEYS)?;
    let mut candidate = Candidate::plain(Some(super::initial::phase(table.need("phase", "dg")?)?));
    candidate.overrides.extend(table.get("symmetry").map(|entry| ("symmetry".into(), entry.node.clone())));
    for section in &CANDIDATE_KEYS[2..] {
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
        let next = candidate(&item)?;
        if candidates.iter().any(|other| other.phase.map(|phase| phase.name) == next.phase.map(|phase| phase.name)) {
            return Err(item.fault("is listed twice; keep one"));
        }
        candidates.push(next);
    }
    Ok(Sweep { axes, candidates })
}

#[derive(Debug, Clone)]
pub(crate) struct Orders {
    /// Steps along the wormlike block.
    pub steps: Vec<usize>,
    /// None is the default method.
    pub schemes: Vec<Option<&'static Scheme>>,
}

pub(super) fn orders(table: &Table) -> Result<Orders> {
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
