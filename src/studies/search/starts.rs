//! The starts that suit a melt.

use crate::config::{Config, Document};
use crate::error::Result;
use crate::model::Model;
use crate::phases::{PHASES, Phase, expected_wavenumber};

#[derive(Debug, Clone)]
pub(super) struct Start {
    /// For tables, and for files.
    pub label: String,
    pub name: String,
    pub dimension: usize,
    /// Of its cell, over the estimated one.
    pub stretch: f64,
    keys: Vec<String>,
    domain: Option<String>,
}

impl Start {
    fn of(phase: &Phase) -> Self {
        let (name, keys) = (phase.name.to_string(), vec![format!("initial.phase={}", phase.name)]);
        Self { label: name.clone(), name, dimension: phase.dimension, stretch: 1.0, keys, domain: None }
    }

    fn with(&self, remark: &str, tag: &str, keys: &[String]) -> Self {
        let (label, name) = (format!("{} {remark}", self.label), format!("{}_{tag}", self.name));
        Self { label, name, keys: [&self.keys, keys].concat(), ..self.clone() }
    }

    fn along(&self, axis: &str) -> Self {
        let director = ["x", "y", "z"].map(|own| usize::from(own == axis));
        self.with(&format!("along {axis}"), axis, &[format!("initial.director={director:?}")])
    }

    pub fn apply(&self, document: &mut Document) -> Result<()> {
        self.keys.iter().try_for_each(|key| document.assign(key))?;
        self.domain.iter().try_for_each(|name| document.set("initial.domain", name))
    }
}

/// The volume fractions that its domains can have, with a wide margin.
fn fills(phase: &Phase) -> std::ops::Range<f64> {
    match phase.name {
        "hexagonal" | "square" | "tiling-3-8" => 0.0..0.62,
        "dg" | "sg" | "dd" | "sd" | "dp" | "o70" | "perforated-lamellar" => 0.1..0.55,
        _ => 0.0..0.45,
    }
}

fn layers(model: &Model, phase: &Phase) -> Vec<Start> {
    let start = Start::of(phase);
    match phase.name {
        "nematic" | "smectic-a" | "smectic-c" if model.alignment() < 4.0 => Vec::new(),
        "lamellar" if model.aligns() => Vec::new(),
        // Rods fill layers of one or two of their lengths.
        "smectic-a" if model.aligns() => {
            let stretched = |stretch: f64, remark: &str| Start { stretch, ..start.with(remark, remark, &[]) };
            vec![start.clone(), stretched(0.55, "thin"), stretched(1.8, "thick")]
        }
        _ => vec![start],
    }
}

fn domains(model: &Model, phase: &Phase, is_asked: bool) -> Vec<Start> {
    let (plain, composition, names) = (Start::of(phase), model.composition(), model.names());
    if phase.name == "alternating-gyroid" {
        return (names.len() > 2).then_some(plain).into_iter().collect();
    }
    let least = composition.iter().copied().fold(1.0, f64::min);
    let suits = |i: &usize| {
        names.len() > 1 && (fills(phase).contains(&composition[*i]) || (is_asked && composition[*i] == least))
    };
    let of_monomer = |i: usize| Start {
        domain: Some(names[i].clone()),
        ..plain.with(&format!("of {}", names[i]), &i.to_string(), &[])
    };
    let directed = |start: Start| match (phase.name, model.aligns()) {
        ("bct", aligns) => (aligns || is_asked).then_some(start).into_iter().collect(),
        ("hexagonal", true) => vec![start.along("z"), start.along("x")],
        ("hcp" | "perforated-lamellar", true) => vec![start.along("z")],
        // Cubic phases have no axis for aligned rods, and the others are too large to screen with them.
        (_, true) if phase.dimension == 3 && !is_asked && !["dg", "bcc"].contains(&phase.name) => Vec::new(),
        _ => vec![start],
    };
    (0..names.len()).filter(suits).map(of_monomer).flat_map(directed).collect()
}

/// Groups for random starts, each with the main periods along an edge. All but the cubic ones admit a director along z.
#[rustfmt::skip]
const GROUPS: [(&str, usize, f64); 16] = [
    ("p2", 2, 2.0), ("p4", 2, 2.3), ("p3", 2, 2.3), ("p2gg", 2, 2.6),
    ("I4/m", 3, 1.6), ("P6_3/m", 3, 1.7), ("I4_1/a", 3, 2.0), ("R-3", 3, 1.9), ("Fddd", 3, 2.4), ("P4_2/m", 3, 1.5),
    ("I2_13", 3, 2.0), ("Pn-3", 3, 1.6), ("Pm-3", 3, 2.2), ("Ia-3", 3, 2.5), ("Fd-3", 3, 3.2), ("P4_332", 3, 2.2),
];

fn random(config: &Config) -> Vec<Start> {
    let (model, period) = (&config.model, std::f64::consts::TAU / expected_wavenumber(&config.model));
    // With aligned rods one start in 3D costs as much as all the named ones.
    let groups = &GROUPS[..if model.aligns() { 4 } else { GROUPS.len() }];
    let start = |(seed, &(group, dimension, periods)): (u64, &(&str, usize, f64))| {
        let lengths = vec![(100.0 * period * periods).round() / 100.0; dimension];
        let keys = [format!("symmetry={group}"), format!("initial.seed={seed}"), format!("cell.lengths={lengths:?}")];
        let start = Start::of(&PHASES[PHASES.len() - 1]).with(
            &format!("{seed} in {group}"),
            &format!("{seed}_{}", group.replace('/', "")),
            &keys,
        );
        Start { dimension, ..if model.aligns() { start.along("z") } else { start } }
    };
    let count = config.search.random.unwrap_or(groups.len());
    (config.search.seed..)
        .zip(groups.iter().cycle())
        .take(if model.monomers.len() > 1 { count } else { 0 })
        .map(start)
        .collect()
}

pub(super) fn all(config: &Config) -> Vec<Start> {
    let (model, asked) = (&config.model, config.search.phases.as_ref());
    let is_wanted = |phase: &&Phase| {
        phase.name == "uniform" || asked.is_none_or(|asked| asked.iter().any(|own| own.name == phase.name))
    };
    let starts = |phase: &Phase| match phase.dimension {
        _ if phase.name == "random" => Vec::new(),
        1 if asked.is_some() => vec![Start::of(phase)],
        1 => layers(model, phase),
        _ => domains(model, phase, asked.is_some()),
    };
    let named = PHASES.iter().filter(is_wanted);
    match &config.film {
        Some(_) => named
            .flat_map(|phase| {
                starts(phase).into_iter().flat_map(move |start| between_walls(phase, start, asked.is_some()))
            })
            .collect(),
        None => named.flat_map(starts).chain(random(config)).collect(),
    }
}

/// Layers and cylinders lie or stand. Crystals are tried only if they are asked for.
fn between_walls(phase: &Phase, start: Start, is_asked: bool) -> Vec<Start> {
    let oriented = |name: &str, gain: usize| Start {
        dimension: start.dimension + gain,
        ..start.with(name, name, &[format!("initial.orientation={name}")])
    };
    let is_plain = start.stretch == 1.0 && start.keys.iter().all(|key| !key.contains("director"));
    match phase.name {
        _ if phase.periods == 0.0 || (is_asked && phase.dimension == 3) => vec![start],
        "lamellar" | "smectic-a" | "smectic-c" if is_plain => {
            vec![oriented("parallel", 0), oriented("perpendicular", 1)]
        }
        // In a film the rods start along the cylinders, wherever those point.
        _ if phase.dimension == 2 && (phase.name == "hexagonal" || is_asked) && !start.label.ends_with("along x") => {
            let undirected = |own: Start| Start {
                keys: own.keys.iter().filter(|key| !key.contains("director")).cloned().collect(),
                label: own.label.replace(" along z", ""),
                ..own
            };
            [oriented("parallel", 0), oriented("perpendicular", 1)].map(undirected).into()
        }
        _ => Vec::new(),
    }
}
