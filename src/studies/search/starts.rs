//! The starts that a search tries for a melt.

use crate::config::{Config, Document};
use crate::error::Result;
use crate::model::Model;
use crate::phases::{
    Axis, Family, Orientation, PHASES, Phase, RANDOM, Roles, Tried, UNIFORM, expected_twist, expected_wavenumber,
};
use crate::physics::spinodal;

/// Below this `alignment` no rods come near to ordering.
const MAY_ALIGN: f64 = 4.0;
/// The same for the gain of a helix in the uniform melt. Rods gather in domains, where they feel more than that.
const MAY_TWIST: f64 = 0.3;

#[derive(Debug, Clone)]
pub(super) struct Start {
    /// What tables call it.
    pub label: String,
    /// What its files are called.
    pub name: String,
    pub dimension: usize,
    /// The size of its cell over the estimated one.
    pub stretch: f64,
    keys: Vec<String>,
    domain: Option<String>,
    director: Option<Axis>,
}

impl Start {
    fn of(phase: &Phase) -> Self {
        Self {
            label: phase.name().into(),
            name: phase.name().into(),
            dimension: phase.dimension(),
            stretch: 1.0,
            keys: vec![format!("initial.phase={}", phase.name())],
            domain: None,
            director: None,
        }
    }

    /// A variant of it, with a `remark` added to its label and a `tag` to its name.
    fn with(&self, remark: &str, tag: &str, keys: &[String]) -> Self {
        let label = format!("{} {remark}", self.label);
        let name = format!("{}_{tag}", self.name);
        Self { label, name, keys: [&self.keys, keys].concat(), ..self.clone() }
    }

    fn along(&self, axis: Axis) -> Self {
        let letter = if axis == Axis::X { "x" } else { "z" };
        Self { director: Some(axis), ..self.with(&format!("along {letter}"), letter, &[]) }
    }

    pub fn apply(&self, document: &mut Document) -> Result<()> {
        self.keys.iter().try_for_each(|key| document.assign(key))?;
        match self.director {
            Some(Axis::X) => document.assign("initial.director=[1, 0, 0]")?,
            Some(Axis::Z) => document.assign("initial.director=[0, 0, 1]")?,
            None => {}
        }
        self.domain.iter().try_for_each(|name| document.set("initial.domain", name))
    }
}

fn suits(model: &Model, tried: Tried) -> bool {
    match tried {
        Tried::Always => true,
        Tried::IfRodsMayAlign => model.alignment() >= MAY_ALIGN,
        Tried::IfRodsAlign => model.aligns(),
        Tried::UnlessRodsAlign => !model.aligns(),
        Tried::IfChiral => expected_twist(model).is_some() && spinodal::helical_instability(model).gain >= MAY_TWIST,
        Tried::IfRodsHaveSideChains => Roles::of(model).is_some(),
    }
}

/// A start for each monomer whose amount suits the domains of `phase`. One that `is_listed` also gets the minority.
fn with_each_domain_monomer(model: &Model, phase: &Phase, is_listed: bool) -> Vec<Start> {
    let plain = Start::of(phase);
    let names = model.names();
    if phase.has_two_domain_monomers {
        return (names.len() > 2).then_some(plain).into_iter().collect();
    }
    let composition = model.composition();
    let least = composition.iter().copied().fold(1.0, f64::min);
    let can_fill = |i: &usize| {
        names.len() > 1 && (phase.search.fills.contains(&composition[*i]) || (is_listed && composition[*i] == least))
    };
    let of_monomer = |i: usize| Start {
        domain: Some(names[i].clone()),
        ..plain.with(&format!("of {}", names[i]), &i.to_string(), &[])
    };
    (0..names.len()).filter(can_fill).map(of_monomer).collect()
}

/// The starts of one phase in the bulk. If it `is_listed` in the input, it is tried whatever the melt.
fn of_phase(model: &Model, phase: &Phase, is_listed: bool) -> Vec<Start> {
    let rule = &phase.search;
    if matches!(phase.family, Family::Noise | Family::Slabs) || !(is_listed || suits(model, rule.tried)) {
        return Vec::new();
    }
    let has_domains = matches!(phase.family, Family::Cylinders | Family::Crystal) && !phase.is_honeycomb();
    let mut starts =
        if has_domains { with_each_domain_monomer(model, phase, is_listed) } else { vec![Start::of(phase)] };
    if model.aligns() && !rule.directors.is_empty() {
        starts = starts.iter().flat_map(|start| rule.directors.iter().map(|&axis| start.along(axis))).collect();
    }
    if model.aligns() && !is_listed {
        let stretched =
            |&(remark, stretch): &(&str, f64)| Start { stretch, ..Start::of(phase).with(remark, remark, &[]) };
        starts.extend(rule.stretches.iter().map(stretched));
    }
    starts
}

/// Between walls, layers and cylinders either lie or stand.
fn between_walls(phase: &Phase, start: Start, is_listed: bool) -> Vec<Start> {
    if !(phase.search.is_tried_in_films || is_listed) || start.stretch != 1.0 {
        return Vec::new();
    }
    if !matches!(phase.family, Family::Layers | Family::Cylinders) {
        return vec![start];
    }
    // In a film the rods start along the cylinders, wherever those point.
    if start.director == Some(Axis::X) {
        return Vec::new();
    }
    let start = Start { director: None, label: start.label.replace(" along z", ""), ..start };
    let oriented = |orientation: Orientation| Start {
        dimension: start.dimension + usize::from(orientation == Orientation::Perpendicular),
        ..start.with(orientation.name(), orientation.name(), &[format!("initial.orientation={}", orientation.name())])
    };
    [Orientation::Parallel, Orientation::Perpendicular].map(oriented).into()
}

/// Groups for random starts, each with the main periods along an edge. All but the cubic ones admit a director along z.
#[rustfmt::skip]
const GROUPS: [(&str, usize, f64); 16] = [
    ("p2", 2, 2.0), ("p4", 2, 2.3), ("p3", 2, 2.3), ("p2gg", 2, 2.6),
    ("I4/m", 3, 1.6), ("P6_3/m", 3, 1.7), ("I4_1/a", 3, 2.0), ("R-3", 3, 1.9), ("Fddd", 3, 2.4), ("P4_2/m", 3, 1.5),
    ("I2_13", 3, 2.0), ("Pn-3", 3, 1.6), ("Pm-3", 3, 2.2), ("Ia-3", 3, 2.5), ("Fd-3", 3, 3.2), ("P4_332", 3, 2.2),
];

fn random(config: &Config) -> Vec<Start> {
    let model = &config.model;
    let period = std::f64::consts::TAU / expected_wavenumber(&config.model);
    // With aligned rods one start in 3D costs as much as all the named ones.
    let groups = &GROUPS[..if model.aligns() { 4 } else { GROUPS.len() }];
    let start = |(seed, &(group, dimension, periods)): (u64, &(&str, usize, f64))| {
        let lengths = vec![(100.0 * period * periods).round() / 100.0; dimension];
        let keys = [format!("symmetry={group}"), format!("initial.seed={seed}"), format!("cell.lengths={lengths:?}")];
        let start = Start::of(&RANDOM).with(
            &format!("{seed} in {group}"),
            &format!("{seed}_{}", group.replace('/', "")),
            &keys,
        );
        Start { dimension, ..if model.aligns() { start.along(Axis::Z) } else { start } }
    };
    let count = config.search.random.unwrap_or(groups.len());
    (config.search.seed..)
        .zip(groups.iter().cycle())
        .take(if model.monomers.len() > 1 { count } else { 0 })
        .map(start)
        .collect()
}

pub(super) fn all(config: &Config) -> Vec<Start> {
    let listed = config.search.phases.as_ref();
    let is_listed = listed.is_some();
    let is_wanted = |phase: &&Phase| **phase == UNIFORM || listed.is_none_or(|listed| listed.contains(phase));
    let mut all = Vec::new();
    for phase in PHASES.iter().filter(is_wanted) {
        let starts = of_phase(&config.model, phase, is_listed);
        match config.film {
            Some(_) => all.extend(starts.into_iter().flat_map(|start| between_walls(phase, start, is_listed))),
            None => all.extend(starts),
        }
    }
    if config.film.is_none() {
        all.extend(random(config));
    }
    all
}
