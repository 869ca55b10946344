//! From a YAML file to checked settings.
//!
//! `text` decodes, `tree` parses, `document` applies overrides and `reader` types the values. The other files
//! read a section each, and `resolved` writes the settings back.

mod amounts;
mod document;
mod environment;
mod initial;
mod interactions;
mod measure;
mod model;
mod molecules;
mod reader;
mod recorded;
pub(crate) mod resolved;
mod sample;
pub(crate) mod solver;
mod studies;
#[cfg(test)]
mod tests;
pub(crate) mod text;
mod tree;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

pub(crate) use amounts::TRACE;
pub(crate) use document::Document;
pub(crate) use environment::FilmInput;
pub(crate) use initial::{Initial, Source};
pub(crate) use reader::PerAxis;
use reader::{Entry, Section};
pub(crate) use recorded::Recorded;
use solver::GridInput;
use studies::Search;
pub(crate) use studies::{Candidate, Orders, Sweep};

use crate::error::{Error, Result};
use crate::geometry::symmetry::tables;
use crate::measure::Wanted;
use crate::model::{Model, Optimize};
use crate::phases::Phase;
use crate::scf::{CellMethod, Settings};

const SECTIONS: &[&str] = &[
    "model",
    "sample",
    "film",
    "external",
    "symmetry",
    "cell",
    "grid",
    "initial",
    "solver",
    "output",
    "sweep",
    "search",
    "orders",
    "measure",
    "bands",
    "scattering",
];
const CELL_KEYS: &[&str] = &["lengths", "angles", "optimize", "method"];
const OUTPUT_KEYS: &[&str] = &["directory", "checkpoint_every", "report", "blocks"];

/// Every key, by the map that holds it. `*` stands for a name or a list item.
static KEYS: LazyLock<Vec<(&str, &[&str])>> = LazyLock::new(|| {
    vec![
        ("", SECTIONS),
        ("model", &model::KEYS),
        ("model.monomers.*", model::MONOMER_KEYS),
        ("model.chains.*", molecules::CHAIN_KEYS),
        ("model.chains.*.blocks.*", molecules::BLOCK_KEYS),
        ("model.solvents.*", molecules::SOLVENT_KEYS),
        ("sample", &sample::KEYS),
        ("sample.monomers.*", sample::MONOMER_KEYS),
        ("film", environment::FILM_KEYS),
        ("film.bottom", environment::WALL_KEYS),
        ("film.top", environment::WALL_KEYS),
        ("external", environment::EXTERNAL_KEYS),
        ("external.align", environment::ALIGN_KEYS),
        ("cell", CELL_KEYS),
        ("grid", solver::GRID_KEYS),
        ("initial", initial::KEYS),
        ("initial.domains.*", initial::DOMAIN_KEYS),
        ("initial.modes.*", initial::MODE_KEYS),
        ("solver", solver::KEYS),
        ("solver.levels.*", solver::LEVEL_KEYS),
        ("output", OUTPUT_KEYS),
        ("bands", measure::BANDS_KEYS),
        ("scattering", measure::SCATTERING_KEYS),
        ("sweep", studies::SWEEP_KEYS),
        ("sweep.vary.*", document::RANGE_KEYS),
        ("sweep.tie.*", studies::TIE_KEYS),
        ("sweep.phases.*", studies::CANDIDATE_KEYS),
        ("search", studies::SEARCH_KEYS),
        ("orders", studies::ORDERS_KEYS),
    ]
});

/// Which space group a solve uses.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Symmetry {
    /// That of the start.
    Auto,
    None,
    /// A symbol or a number. Which group it means depends on the cell's dimension.
    Named(String),
}

/// What the user gave of a cell.
#[derive(Debug, Clone)]
pub(crate) struct CellInput {
    pub lengths: Option<PerAxis<f64>>,
    /// A remark for errors, if the lengths may hold a decimal comma.
    pub comma_hint: &'static str,
    pub angles: Option<PerAxis<f64>>,
    pub optimize: Option<Optimize>,
    pub method: CellMethod,
}

#[derive(Debug, Clone)]
pub(crate) struct Output {
    pub directory: PathBuf,
    pub checkpoint_every: Duration,
    pub report: bool,
}

/// A run as the user described it. `study::Setup` fills in what was left open.
#[derive(Debug, Clone)]
pub(crate) struct Config {
    /// Its environment has only the aligning field.
    pub model: Model,
    pub film: Option<FilmInput>,
    pub external_file: Option<PathBuf>,
    pub symmetry: Symmetry,
    pub cell: CellInput,
    pub grid: GridInput,
    pub initial: Option<Initial>,
    pub solver: Settings,
    /// Whether `solver.max_iterations` was given.
    pub limits_iterations: bool,
    pub time_limit: Option<Duration>,
    pub output: Output,
    pub wanted: Wanted,
    pub sweep: Option<Sweep>,
    pub search: Search,
    pub orders: Orders,
}

/// Rounds off the last digits, which arithmetic on typed decimals disturbs.
pub(crate) fn tidy(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}

fn path(entry: &Entry) -> Result<PathBuf> {
    let text = entry.text()?;
    match text.strip_prefix("~/").zip(std::env::home_dir()) {
        _ if text.is_empty() => Err(entry.fault("is empty; give a path")),
        Some((rest, home)) => Ok(home.join(rest)),
        None => Ok(text.into()),
    }
}

fn symmetry(entry: &Entry) -> Result<Symmetry> {
    let text = entry.text()?;
    let words = [("auto", &["true", "yes", "on"][..], true), ("none", &["false", "no", "off"], false)];
    if let Ok(is_on) = entry.choice(&words) {
        return Ok(if is_on { Symmetry::Auto } else { Symmetry::None });
    }
    if (2..=3).any(|dimension| tables::find(&text, dimension).is_some()) {
        return Ok(Symmetry::Named(text));
    }
    let likeness = |symbol: &String| strsim::jaro_winkler(&tree::fold(&text), &tree::fold(symbol));
    let symbols = ["auto".into(), "none".into()].into_iter().chain((2..=3).flat_map(tables::symbols));
    let nearest = symbols.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).filter(|symbol| likeness(symbol) > 0.75);
    let guess = nearest.map_or(String::new(), |symbol| format!("did you mean `{symbol}`? "));
    Err(entry.fault(format!(
        "`{text:.64}` is not known; {guess}Give auto, none, or a group by its symbol or number, as in Ia-3d, 230 or p6mm"
    )))
}

fn cell(table: &Section, model: &Model) -> Result<CellInput> {
    let per_axis = |entry: &Entry, read: &dyn Fn(&Entry) -> Result<f64>| {
        entry.reals(3)?;
        entry.per_axis(read)
    };
    let strains = [
        ("none", &["false", "no", "off", "fixed"][..], Optimize::None),
        ("scale", &[], Optimize::Scale),
        ("lengths", &[], Optimize::Lengths),
        ("full", &["all"], Optimize::Full),
    ];
    let methods = [("auto", &[][..], CellMethod::Auto), ("barzilai-borwein", &["bb"], CellMethod::BarzilaiBorwein)];
    Ok(CellInput {
        lengths: table.automatic("lengths", |entry| per_axis(entry, &|item| item.length(0.01..=1e4, model.rg_nm())))?,
        comma_hint: table.get("lengths").map_or("", Entry::comma_hint),
        angles: table.optional("angles", |entry| per_axis(entry, &|item| item.real(5.0..=175.0)))?,
        optimize: table.optional("optimize", |entry| entry.choice(&strains))?,
        method: table.optional("method", |entry| entry.choice(&methods))?.unwrap_or(CellMethod::Auto),
    })
}

/// The folder that is named after an input. It ends in `.out` where a file has that name: the input itself, if it has
/// no extension, or the script `run` of a PSCF project.
fn default_directory(input: &Path) -> PathBuf {
    let mut name = input.file_stem().unwrap_or("out".as_ref()).to_owned();
    if input.file_stem().is_some() && (input.extension().is_none() || Path::new(&name).is_file()) {
        name.push(".out");
    }
    name.into()
}

fn output(table: &Section) -> Result<Output> {
    Ok(Output {
        directory: table.optional("directory", path)?.unwrap_or_else(|| default_directory(&table.entry.document.path)),
        checkpoint_every: table.optional("checkpoint_every", Entry::duration)?.unwrap_or(Duration::from_secs(600)),
        report: table.optional("report", Entry::flag)?.unwrap_or(true),
    })
}

/// The `model`, or the one that a `sample` stands for. `varied` has the keys that a sweep sets.
fn melt(root: &Section, varied: &[&String]) -> Result<Model> {
    let Some(entry) = root.get("sample") else {
        let entry = root.need("model", "{chi_n: 18, eta_n: 9, f: 0.6, lambda: 100, beta: 2}")?;
        return model::read(&entry.table(&model::KEYS)?, varied);
    };
    if root.get("model").is_some() {
        return Err(entry.fault("stands in place of `model`, and both are given or varied; keep one"));
    }
    sample::read(&entry.table(&sample::KEYS)?, varied)
}

impl Config {
    /// The model of the input that a result records. None if there is none that can be read.
    pub fn recorded_model(input: &str) -> Option<Model> {
        let document = Document::parse(input, "recorded".as_ref()).ok()?;
        melt(&document.root().table(SECTIONS).ok()?, &[]).ok()
    }

    /// For a sweep, the varied keys take their first values, so the rest of the file need not give them.
    pub fn read(document: &Document) -> Result<Self> {
        let Some(sweep) = document.root().table(SECTIONS)?.optional("sweep", studies::sweep)? else {
            return Self::point(document, &[]);
        };
        let first: Vec<f64> = sweep.axes.iter().map(|axis| axis.values[0]).collect();
        let config = Self::at(document, &sweep, &first, &Candidate::plain(None))?;
        Ok(Self { sweep: Some(sweep), ..config })
    }

    /// The run of one candidate at one place of a sweep.
    pub fn at(document: &Document, sweep: &Sweep, place: &[f64], candidate: &Candidate) -> Result<Self> {
        let mut document = document.clone();
        let values = sweep.values_at(place);
        let keys: Vec<&String> = values.iter().map(|(key, _)| *key).collect();
        let set = values.iter().try_for_each(|(key, value)| document.set(key, value));
        let read = set.and_then(|()| candidate.apply(&mut document)).and_then(|()| Self::point(&document, &keys));
        read.map_err(|error| match error {
            Error::Input { key, problem, .. } if sweep.varies(&key) => {
                Error::input("sweep.vary", format!("{key}: {problem}"))
            }
            other => other,
        })
    }

    fn point(document: &Document, varied: &[&String]) -> Result<Self> {
        let root = document.root().table(SECTIONS)?;
        let mut model = melt(&root, varied).map_err(|error| document.locate(error))?;
        let output_table = root.section("output", OUTPUT_KEYS)?;
        let solver = root.section("solver", solver::KEYS)?;
        let external = root.section("external", environment::EXTERNAL_KEYS)?;
        model.environment.align = environment::align(&external, &model)?;
        let film = root.get("film").filter(|entry| entry.node.value != tree::Value::Null);
        let initial = root.section("initial", initial::KEYS)?;
        if film.is_none() {
            initial.forbid(
                &["orientation", "periods"],
                "places a phase between walls, and there is no `film`; remove it",
            )?;
        }
        Ok(Self {
            film: film.map(|entry| environment::film(&entry.table(environment::FILM_KEYS)?, &model)).transpose()?,
            external_file: environment::file(&external)?,
            symmetry: match root.get("symmetry").filter(|entry| entry.node.value != tree::Value::Null) {
                Some(entry) => symmetry(entry)?,
                None => Symmetry::Auto,
            },
            cell: cell(&root.section("cell", CELL_KEYS)?, &model)?,
            grid: solver::grid(&root.section("grid", solver::GRID_KEYS)?)?,
            initial: initial::read(&initial, &model)?,
            solver: solver::read(&solver)?,
            limits_iterations: solver.get("max_iterations").is_some(),
            time_limit: solver.optional("time_limit", Entry::duration)?,
            output: output(&output_table)?,
            wanted: Wanted {
                blocks: output_table.optional("blocks", Entry::flag)?.unwrap_or(false),
                ..measure::read(&root, &model)?
            },
            sweep: None,
            search: studies::search(&root.section("search", studies::SEARCH_KEYS)?)?,
            orders: studies::orders(&root.section("orders", studies::ORDERS_KEYS)?)?,
            model,
        })
    }
}

/// The phase that a name on the command line means.
pub(crate) fn phase_named(name: &str) -> Result<&'static Phase> {
    let document = Document::parse("", "init".as_ref())?;
    let node = tree::Node::new(tree::Value::Scalar(name.into()), 1);
    initial::phase(&Entry { document: &document, node: &node, key: "PHASE".into() }).map_err(|error| match error {
        Error::Input { key, problem, .. } => Error::input(key, problem),
        other => other,
    })
}
