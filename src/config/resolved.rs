//! The input with every default filled in, as YAML that runs as it is.

use serde_norway::{Mapping, Value, to_value};

use super::{Config, Initial, Source, Symmetry, tidy};
use crate::measure::{Beam, Sampling, Wanted};
use crate::model::{
    Build, Chain, Constant, Model, Monomer, Part, PartKind, Setting, Solvent, Stiffness, Substance, Wall,
};
use crate::physics::terms::ETA_N;
use crate::scf::{Iteration, Levels, Problem};

macro_rules! map {
    ($($key:expr => $value:expr),* $(,)?) => {
        Mapping::from_iter([$((Value::from($key), to_value(&$value).expect("plain data serialises"))),*])
    };
}

fn stiffness(stiffness: Stiffness) -> Mapping {
    match stiffness {
        Stiffness::Flexible { b } => map! { "b" => b },
        Stiffness::Wormlike { beta, diffusion } => map! { "lambda" => tidy(0.5 / diffusion), "beta" => beta },
    }
}

fn joined(first: Mapping, second: Mapping) -> Mapping {
    first.into_iter().chain(second).collect()
}

fn amount(fraction: f64, mu: Option<f64>) -> Mapping {
    mu.map_or(map! { "fraction" => fraction }, |mu| map! { "mu" => mu })
}

/// ηN is always listed. Any other constant is listed only if it is set, so that older results still compare equal.
fn constants(model: &Model) -> Mapping {
    let names = model.names();
    let entry = |(constant, setting): (&Constant, &Setting)| {
        let number = |value: f64| model.units.as_ref().map_or(value, |units| tidy(value / constant.factor(units)));
        let value = match setting {
            Setting::One(value) => number(*value).into(),
            Setting::Pairs(values) => {
                let partners = |i: usize| model.wormlike_monomers().filter(move |&j| j >= i).map(move |j| (i, j));
                let pair =
                    |(i, j): (usize, usize)| (format!("{}-{}", names[i], names[j]).into(), number(values[i][j]).into());
                Value::Mapping(model.wormlike_monomers().flat_map(partners).map(pair).collect())
            }
        };
        (if model.units.is_some() { constant.sample_key() } else { constant.key }.into(), value)
    };
    let all = [(&ETA_N, &Setting::One(0.0))].into_iter().chain(model.constants.given());
    all.map(entry).chain(model.beads.map(|beads| ("beads".into(), (beads as u64).into()))).collect()
}

/// The short form of the `model` section, if the melt is the paper's diblock.
fn diblock(model: &Model) -> Option<Mapping> {
    let [_, second] = &model.monomers[..] else { return None };
    let f = model.chains[0].blocks[0].length;
    let Stiffness::Wormlike { beta, diffusion } = second.stiffness else { return None };
    let written = Stiffness::Wormlike { beta, diffusion: 0.5 / tidy(0.5 / diffusion) };
    let plain = Model::rod_coil(f, written);
    let is_same_chain =
        model.chains.len() == 1 && model.chains[0].mu.is_none() && model.chains[0].blocks == plain.chains[0].blocks;
    let is_plain =
        is_same_chain && model.chains[0].vertices == plain.chains[0].vertices && model.chains[0].is_written_out();
    if model.monomers != plain.monomers || !is_plain || !model.solvents.is_empty() || model.units.is_some() {
        return None;
    }
    let interactions = joined(map! { "chi_n" => model.chi_n[0][1] }, constants(model));
    Some(joined(interactions, joined(map! { "f" => f }, stiffness(second.stiffness))))
}

/// The size of a block or a solvent, by this key or for a sample as a molar mass.
fn size(model: &Model, key: &str, monomer: usize, length: f64) -> Mapping {
    model
        .units
        .as_ref()
        .map_or(map! { key => length }, |units| map! { "mn" => tidy(length * units.mass_of_n(monomer)) })
}

fn part(model: &Model, own: &Part) -> Mapping {
    let listed = |parts: &[Part]| parts.iter().map(|inner| part(model, inner)).collect::<Vec<_>>();
    let mut all = match &own.kind {
        PartKind::Repeat { count, parts } => map! { "repeat" => count, "blocks" => listed(parts) },
        PartKind::Block(block) => {
            let name = &model.monomers[block.monomer].name;
            let mut all = joined(map! { "monomer" => name }, size(model, "length", block.monomer, block.length));
            all.extend(map! { "dispersity" => block.dispersity }.into_iter().filter(|_| block.dispersity > 1.0));
            let side = map! { "side" => listed(&block.side), "arms" => block.arms };
            joined(all, if block.side.is_empty() { Mapping::new() } else { side })
        }
    };
    all.extend(own.ends.into_iter().flat_map(|ends| map! { "ends" => ends }));
    all
}

fn chain(model: &Model, chain: &Chain) -> Mapping {
    let mut parts = chain.parts.clone();
    if chain.is_written_out() {
        let names = chain.blocks.iter().map(|block| block.ends.map(|end| chain.vertices[end].name));
        parts.iter_mut().zip(names).for_each(|(part, names)| part.ends = Some(names));
    }
    let blocks: Vec<Mapping> = parts.iter().map(|own| part(model, own)).collect();
    joined(amount(chain.fraction, chain.mu), map! { "blocks" => blocks, "hinges" => chain.hinges })
}

fn substance(substance: &Substance) -> Mapping {
    let mut all = map! { "molar_mass" => substance.molar_mass, "density" => substance.density };
    all.extend(match substance.build {
        Build::Coil { segment } => map! { "segment" => segment },
        Build::Worm { contour, persistence } => map! { "contour" => contour, "persistence" => persistence },
        Build::Point => Mapping::new(),
    });
    all.extend(substance.sld.into_iter().flat_map(|sld| map! { "sld" => sld }));
    all
}

/// The section `model`, or `sample`, with its name.
pub(crate) fn melt(model: &Model) -> Mapping {
    if let Some(short) = diblock(model) {
        return map! { "model" => short };
    }
    let names = model.names();
    let units = model.units.as_ref();
    let solvent = |own: &Solvent| {
        let size = size(model, "size", own.monomer, own.size);
        joined(joined(map! { "monomer" => names[own.monomer] }, size), amount(own.fraction, own.mu))
    };
    let solvents: Vec<_> = model.solvents.iter().map(solvent).collect();
    let monomer = |(i, own): (usize, &Monomer)| {
        (
            own.name.clone().into(),
            units.map_or_else(|| stiffness(own.stiffness), |units| substance(&units.substances[i])).into(),
        )
    };
    let contact = |(i, j): (usize, usize)| {
        let value = units.map_or(model.chi_n[i][j], |units| tidy(model.chi_n[i][j] / units.n()));
        (format!("{}-{}", names[i], names[j]).into(), value.into())
    };
    let pairs = (0..names.len()).flat_map(|i| (i + 1..names.len()).map(move |j| (i, j)));
    let mut all = units.map_or(Mapping::new(), |units| map! { "reference_volume" => units.reference_volume });
    all.extend(map! {
        "monomers" => Mapping::from_iter(model.monomers.iter().enumerate().map(monomer)),
        if units.is_some() { "chi" } else { "chi_n" } => Mapping::from_iter(pairs.map(contact)),
    });
    all.extend(constants(model));
    all.extend(map! { "chains" => model.chains.iter().map(|own| chain(model, own)).collect::<Vec<_>>() });
    all.extend(map! { "solvents" => solvents }.into_iter().filter(|_| !solvents.is_empty()));
    map! { if units.is_some() { "sample" } else { "model" } => all }
}

/// The sections `film` and `external`, where they say anything.
pub(crate) fn environment(config: &Config, normal: Option<usize>) -> Mapping {
    let names = config.model.names();
    let mut all = Mapping::new();
    let wall = |wall: &Wall| map! { "chi_n" => Mapping::from_iter(names.iter().zip(&wall.chi_n).map(|(name, &chi)| (name.clone().into(), chi.into()))), "anchoring" => wall.anchoring };
    let film = config.film.as_ref().map(|film| map! { "normal" => normal, "thickness" => film.thickness, "interface" => film.interface, "excluded" => film.excluded, "bottom" => wall(&film.walls[0]), "top" => wall(&film.walls[1]) });
    let external = map! {
    "align" => config.model.environment.align.map(|align| map! { "strength" => align.strength, "axis" => align.axis }),
    "file" => config.external_file.as_ref().map(|path| std::path::absolute(path).as_ref().unwrap_or(path).to_string_lossy().to_string()),
    };
    for (key, mut section) in [("film", film.unwrap_or_default()), ("external", external)] {
        section.retain(|_, value| !value.is_null());
        all.extend((!section.is_empty()).then(|| (key.into(), section.into())));
    }
    all
}

fn initial(initial: &Initial, model: &Model) -> Mapping {
    let names = model.names();
    let mut map = match &initial.source {
        Source::File(path) => map! {
            "file" => std::path::absolute(path).as_ref().unwrap_or(path).to_string_lossy(),
            "holds" => initial.holds_densities.map(|densities| if densities { "densities" } else { "fields" }),
            "unit" => initial.unit,
        "segments" => initial.segments,
        },
        Source::Pattern(pattern) => {
            let domains = pattern
                .domains
                .iter()
                .map(|d| map! { "monomer" => names[d.monomer], "center" => d.center, "radius" => d.radius });
            let modes = pattern.waves.iter().map(|w| map! { "monomer" => names[w.monomer], "wave" => w.index, "amplitude" => w.amplitude, "shift" => w.shift });
            map! {
                "phase" => pattern.phase.map(|phase| phase.name()),
                "domains" => domains.collect::<Vec<_>>(),
                "modes" => modes.collect::<Vec<_>>(),
                "director" => pattern.director,
                "domain" => pattern.domain.map(|monomer| &names[monomer]),
                "seed" => pattern.seed,
            "orientation" => pattern.orientation,
            "periods" => pattern.periods,
            }
        }
    };
    map.extend(match &initial.repeats {
        super::PerAxis::Each(counts) => map! { "repeats" => counts },
        super::PerAxis::All(count) => map! { "repeats" => count },
    });
    let open = |all: &Vec<f64>| model.open_species().iter().map(|&p| all[p]).collect::<Vec<_>>();
    map.extend(map! { "fractions" => initial.fractions.as_ref().map(open) });
    map.retain(|_, value| !value.is_null() && value.as_sequence().is_none_or(|list| !list.is_empty()));
    map
}

pub(crate) fn yaml(config: &Config, problem: &Problem) -> String {
    let settings = &problem.settings;
    let grid = &problem.grid;
    let levels = match &settings.levels {
        Levels::Auto => "auto".into(),
        Levels::Count(count) => Value::from(*count),
        Levels::List(list) => to_value(list).expect("plain data serialises"),
    };
    let mut solver = map! {
        "contour" => settings.contour.map_or("auto", |scheme| scheme.name),
        "iteration" => settings.iteration,
        "levels" => levels,
        "tolerance" => settings.tolerance,
        "stop_on" => settings.stop_on,
        "dealias" => problem.dealias,
        "stability" => settings.stability,
        "grid_error" => settings.grid_error,
        "max_iterations" => settings.max_iterations,
    };
    solver.extend(settings.grid_tolerance.into_iter().flat_map(|error| map! { "grid_tolerance" => error }));
    if settings.iteration != Iteration::Auto {
        solver
            .extend(map! { "adi_steps" => settings.adi_steps, "depth" => settings.depth, "weight" => settings.weight });
    }
    let duration = |duration| humantime::format_duration(duration).to_string();
    solver.extend(config.time_limit.into_iter().flat_map(|limit| map! { "time_limit" => duration(limit) }));
    let normal = problem.model.environment.film.as_ref().map(|film| film.normal);
    let mut root = joined(melt(&problem.model), environment(config, normal));
    root.extend(map! {
"symmetry" => match &config.symmetry {
            Symmetry::Auto => "auto",
            Symmetry::None => "none",
            Symmetry::Named(text) => text,
        },
        "cell" => map! { "lengths" => problem.cell.lengths, "angles" => problem.cell.angles, "optimize" => problem.optimize.kind(), "method" => problem.cell_method },
        "grid" => grid,
});
    root.extend(config.initial.iter().flat_map(|start| map! { "initial" => initial(start, &problem.model) }));
    let mut output = map! {
        "directory" => config.output.directory.to_string_lossy(),
        "checkpoint_every" => duration(config.output.checkpoint_every),
        "report" => config.output.report,
    };
    output.extend(map! { "blocks" => true }.into_iter().filter(|_| config.wanted.blocks));
    root.extend(map! { "solver" => solver, "output" => output });
    root.extend(measurements(&config.wanted));
    let text = serde_norway::to_string(&root).expect("plain data serialises");
    format!("{text}{CHOSEN}{}\n", chosen(config, problem).join(" "))
}

fn measurements(wanted: &Wanted) -> Mapping {
    let names = wanted.names();
    let mut keys: Mapping = map! { "measure" => names }.into_iter().filter(|_| !names.is_empty()).collect();
    if let Some(Sampling { count, wavevectors }) = &wanted.bands {
        let mut sampling = map! { "count" => count };
        sampling.extend(map! { "wavevectors" => wavevectors }.into_iter().filter(|_| !wavevectors.is_empty()));
        keys.extend(map! { "bands" => sampling });
    }
    if let Some(Beam { wavenumbers, angles, width }) = &wanted.scattering {
        let mut beam = map! { "wavenumbers" => wavenumbers, "angles" => angles, "width" => width };
        beam.retain(|_, value| !value.is_null() && value.as_sequence().is_none_or(|list| !list.is_empty()));
        keys.extend(map! { "scattering" => beam }.into_iter().filter(|_| !beam.is_empty()));
    }
    keys
}

/// Resolved YAML as JSON, which has no infinity, and spells it `.inf` as the reader does.
pub(crate) fn json(yaml: &str) -> Option<serde_json::Value> {
    fn spell(value: &mut Value) {
        match value {
            Value::Mapping(map) => map.values_mut().for_each(spell),
            Value::Number(number) if number.is_infinite() => *value = ".inf".into(),
            _ => {}
        }
    }
    let mut value: Value = serde_norway::from_str(yaml).ok()?;
    spell(&mut value);
    serde_json::to_value(value).ok()
}

/// Opens a comment with the keys whose values the program chose. Format version 1 has none.
const CHOSEN: &str = "# chosen by the program: ";

fn chosen(config: &Config, problem: &Problem) -> Vec<&'static str> {
    let is_pattern = matches!(config.initial, Some(Initial { source: Source::Pattern(_), .. }));
    let keys = [
        ("cell.lengths", config.cell.lengths.is_none() && is_pattern),
        ("grid.mesh", problem.refine.mesh),
        ("grid.n_theta", problem.refine.n_theta),
        ("grid.n_phi", problem.refine.n_theta && config.grid.n_phi.is_none()),
        ("grid.n_s", problem.refine.any() && config.grid.n_s.is_none()),
        ("grid.n_lengths", problem.grid.n_lengths > 0 && config.grid.n_lengths.is_none()),
        ("solver.dealias", config.solver.dealias.is_none()),
    ];
    keys.into_iter().filter(|(_, is_chosen)| *is_chosen).map(|(key, _)| key).collect()
}

/// Opens a comment with a key that names a file, and a digest of that file. Released files may have none.
const CONTENTS: &str = "# contents of ";

pub(crate) fn contents_comment(key: &str, digest: &str) -> String {
    format!("{CONTENTS}{key}: {digest}\n")
}

/// Each key that names a file in both resolved inputs, and whether the two files hold the same.
fn compare_contents<'a>(old: &'a str, new: &'a str) -> Vec<(&'a str, bool)> {
    let digests = |yaml: &'a str| yaml.lines().filter_map(|line| line.strip_prefix(CONTENTS)?.split_once(": "));
    let compare = |(key, was): (&'a str, &str)| Some((key, digests(new).find(|own| own.0 == key)?.1 == was));
    digests(old).filter_map(compare).collect()
}

/// Every (dotted key, value) of resolved YAML. A list of plain values is one value.
pub(crate) fn flatten(yaml: &str) -> Vec<(String, String)> {
    fn walk(key: &str, value: &Value, found: &mut Vec<(String, String)>) {
        let text = |value: &Value| {
            value
                .as_str()
                .map_or_else(|| serde_norway::to_string(value).unwrap_or_default().trim().into(), String::from)
        };
        let below = |part: String| if key.is_empty() { part } else { format!("{key}.{part}") };
        match value {
            Value::Mapping(map) => map.iter().for_each(|(name, value)| walk(&below(text(name)), value, found)),
            Value::Sequence(list) if list.iter().any(Value::is_mapping) => {
                list.iter().enumerate().for_each(|(index, value)| walk(&below(index.to_string()), value, found));
            }
            Value::Sequence(list) => {
                found.push((key.into(), format!("[{}]", list.iter().map(text).collect::<Vec<_>>().join(", "))))
            }
            _ => found.push((key.into(), text(value))),
        }
    }
    let mut found = Vec::new();
    walk("", &serde_norway::from_str(yaml).unwrap_or_default(), &mut found);
    found
}

/// The first key that differs between two resolved inputs, other than those that may change on a resume.
/// What the program chose may change too, with the symmetry or the release: the stored state carries its own.
/// A file counts by its contents, wherever it lies.
pub(crate) fn difference(old: &str, new: &str) -> Option<(String, String)> {
    const FREE: [&str; 11] = [
        "measure",
        "bands.",
        "scattering.",
        "symmetry",
        "output.",
        "solver.tolerance",
        "solver.max_iterations",
        "solver.time_limit",
        "solver.stability",
        "solver.grid_error",
        "initial.file",
    ];
    let chosen = [old, new].map(|text| text.lines().find_map(|line| line.strip_prefix(CHOSEN)));
    let is_chosen =
        |key: &str| chosen != [None; 2] && chosen.iter().flatten().all(|keys| keys.split(' ').any(|own| own == key));
    let files = compare_contents(old, new);
    if let Some((key, _)) = files.iter().find(|(_, is_same)| !is_same) {
        return Some((key.to_string(), "holds other values than it did".into()));
    }
    let old = flatten(old);
    let new = flatten(new);
    let value = |all: &[(String, String)], key: &str| {
        all.iter().find(|entry| entry.0 == key).map_or("not given".into(), |entry| entry.1.clone())
    };
    // A cell that is fitted to its group may differ in its last digits on another processor.
    let numbers = |text: &str| {
        text.trim_matches(['[', ']']).split(", ").map(|part| part.parse().ok()).collect::<Option<Vec<f64>>>()
    };
    let close =
        |a: Vec<f64>, b: Vec<f64>| a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-12 * a.abs());
    let is_free = |key: &str| {
        FREE.iter().any(|free| key.starts_with(free)) || is_chosen(key) || files.iter().any(|file| file.0 == key)
    };
    let mut keys = new.iter().chain(&old).map(|entry| &entry.0).filter(|key| !is_free(key));
    keys.find_map(|key| {
        let was = value(&old, key);
        let is = value(&new, key);
        let same = was == is || numbers(&was).zip(numbers(&is)).is_some_and(|(a, b)| close(a, b));
        (!same).then(|| (key.clone(), format!("was {was} and is now {is}")))
    })
}
