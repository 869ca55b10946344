//! The points and phases of a sweep, and the run that each pair of them stands for.

use super::axes::{Axes, along};
use crate::config::{Candidate, Config, Document, Initial, PerAxis, Source, Sweep};
use crate::error::{Error, Result};
use crate::model::Optimize;
use crate::parallel::Comm;
use crate::phases::{INTERFACE, Pattern, Phase, RANDOM, UNIFORM};
use crate::result::Summary;
use crate::run::{Capacity, Place, Solved, UNNAMED};
use crate::scf::Problem;
use crate::setup::Setup;

/// A point that takes longer than this is better reached in smaller steps.
const ITERATIONS_PER_POINT: usize = 400;

pub(super) struct Plan<'a> {
    document: &'a Document,
    sweep: &'a Sweep,
    candidates: Vec<Candidate>,
    /// What the tables call each candidate: the user's label, or else its kind.
    pub labels: Vec<String>,
    /// The structure that each stands for.
    kinds: Vec<String>,
    /// The monomer that each is told to make its domains of.
    domains: Vec<Option<String>>,
    /// The first key runs fastest.
    pub places: Vec<Place>,
    pub axes: Axes,
    /// The share of the axes to which the boundaries are traced, if they are.
    pub resolution: Option<f64>,
    /// Each phase at the first point, and its resolved input.
    pub firsts: Vec<(Problem, String)>,
    /// The entries of `measure`, and `interface` if that is the start.
    pub measured: Vec<&'static str>,
}

fn pattern(config: &Config) -> Option<&Pattern> {
    match &config.initial {
        Some(Initial { source: Source::Pattern(pattern), .. }) => Some(pattern),
        _ => None,
    }
}

impl<'a> Plan<'a> {
    /// Checks every point, so that a bad value shows before anything is computed.
    pub fn new(world: &Comm, document: &'a Document, config: &'a Config) -> Result<Self> {
        let missing =
            || Error::input("sweep", "is missing; add it, as in `sweep: {vary: {model.chi_n: [12, 16, 20]}}`");
        let sweep = config.sweep.as_ref().ok_or_else(missing)?;
        let mut candidates = sweep.candidates.clone();
        if candidates.is_empty() {
            candidates.push(Candidate::plain(pattern(config).and_then(|pattern| pattern.phase)));
        }
        candidates.retain(|candidate| candidate.phase.is_none_or(|phase| *phase != UNIFORM));
        // Alone between walls, it is the only phase that can have the input's cell.
        let keeps_cell = candidates.is_empty() && (config.film.is_some() || config.external_file.is_some());
        // The slabs of an interface have fractions of their own, so their free energy compares with no other.
        let is_interface = candidates.iter().any(|candidate| candidate.phase == Some(&INTERFACE));
        if is_interface && candidates.len() > 1 {
            return Err(Error::input("sweep.phases", "has interface, which is no rival of a phase; sweep it alone"));
        } else if !is_interface {
            candidates.push(if keeps_cell { Candidate::plain(Some(&UNIFORM)) } else { Candidate::uniform() });
        }
        let kind = |candidate: &Candidate| {
            candidate.phase.filter(|phase| **phase != RANDOM).map_or(UNNAMED, Phase::name).to_string()
        };
        let extend = |places: Vec<Place>, values: &Vec<f64>| {
            values.iter().flat_map(|value| places.iter().map(move |place| [&place[..], &[*value]].concat())).collect()
        };
        let places = sweep.axes.iter().map(|axis| &axis.values).fold(vec![Vec::new()], extend);
        let kinds = candidates.iter().map(kind).collect();
        let mut plan = Self {
            document,
            sweep,
            candidates,
            labels: Vec::new(),
            kinds,
            domains: Vec::new(),
            places,
            axes: Axes::of(sweep),
            resolution: sweep.resolution.filter(|_| !is_interface),
            firsts: Vec::new(),
            measured: config.wanted.names().into_iter().chain(is_interface.then_some(INTERFACE.name())).collect(),
        };
        plan.places.iter().try_for_each(|place| plan.config(0, place).map(drop))?;
        plan.require_continuous_keys()?;
        for phase in 0..plan.candidates.len() {
            plan.firsts.push(plan.resolved(world, phase, &plan.places[0])?);
            let first = plan.config(phase, &plan.places[0])?;
            if plan.is_oriented()
                && let Some(orientation) = Setup::new(world, &first)?.orientation()
            {
                plan.kinds[phase] = orientation.label(&plan.kinds[phase]);
            }
            let domain = pattern(&first).and_then(|pattern| pattern.domain);
            plan.domains.push(domain.map(|monomer| first.model.monomers[monomer].name.clone()));
            let label = plan.candidates[phase].label.clone().unwrap_or(plan.kinds[phase].clone());
            // Some file systems do not tell the cases of letters apart.
            if plan.labels.iter().any(|other| other.to_lowercase() == label.to_lowercase()) {
                let problem = "is listed twice; keep one, or give each a `label` of its own";
                return Err(Error::input(format!("sweep.phases.{phase}"), problem));
            }
            plan.labels.push(label);
        }
        Ok(plan)
    }

    /// A boundary can be traced only through keys that take every value between their points.
    fn require_continuous_keys(&self) -> Result<()> {
        for key in (0..self.sweep.axes.len()).filter(|_| self.resolution.is_some()) {
            if let [first, second, ..] = self.lines(key)[0][..]
                && !self.allows(&along(&self.places[first], &self.places[second], std::f64::consts::FRAC_1_PI))
            {
                let key = &self.sweep.axes[key].key;
                let problem =
                    format!("cannot trace along {key}, which goes in whole steps; remove it, or vary another key");
                return Err(Error::input("sweep.resolution", problem));
            }
        }
        Ok(())
    }

    /// The problem of a listed phase at a place, and its resolved input.
    pub fn resolved(&self, world: &Comm, phase: usize, place: &[f64]) -> Result<(Problem, String)> {
        let config = self.config(phase, place)?;
        let keys = serde_json::json!(self.keys());
        let setup = Setup::new(world, &config)?;
        let input = format!("{}sweep:\n  vary: {keys}\n", setup.resolved(&config, &setup.problem));
        Ok((setup.problem, input))
    }

    /// Whether the labels of its phases say how they lie in a film.
    fn is_oriented(&self) -> bool {
        self.candidates.iter().any(Candidate::is_oriented)
    }

    /// The label that a result would have as a phase of this sweep.
    pub fn label_of(&self, found: &Summary) -> String {
        found
            .film
            .filter(|_| self.is_oriented())
            .map_or(found.structure.clone(), |own| own.orientation.label(&found.structure))
    }

    /// Whether a mask or potentials from a file shape every state, so that few have names.
    pub fn is_imposed(&self) -> bool {
        self.firsts[0].0.model.environment.imposed.is_some()
    }

    /// Whether species are exchanged with a reservoir, so that a phase may have several compositions.
    pub fn is_open(&self) -> bool {
        self.firsts[0].0.model.exchanges()
    }

    /// Whether two solves of one phase are so unlike that each is worth continuing to a place between them. Slopes serve
    /// as well for a crystal whose cell merely changes fast.
    pub fn may_be_two_branches(&self, a: &Solved, b: &Solved) -> bool {
        if self.resolution.is_some() { self.may_step(a, b) } else { a.parts_from(b) }
    }

    /// Whether a step that counts as a boundary may lie between two solves of one phase. One of composition always
    /// counts, and one in the period of layers or across a film does if the boundaries are traced.
    pub fn may_step(&self, a: &Solved, b: &Solved) -> bool {
        let has_periods = a.credit().is_some_and(|found| found.cell.lengths.len() == 1 || found.film.is_some());
        a.differs_in_composition(b) || (self.resolution.is_some() && has_periods && a.parts_from(b))
    }

    pub fn listed(&self, label: &str) -> Option<usize> {
        self.labels.iter().position(|other| other == label)
    }

    /// The structure that a label stands for. One that is not listed is the name of its structure.
    pub fn kind<'b>(&'b self, label: &'b str) -> &'b str {
        self.listed(label).map_or(label, |phase| &self.kinds[phase])
    }

    /// Whether some candidate stands for this structure.
    pub fn lists_kind(&self, kind: &str) -> bool {
        self.kinds.iter().any(|own| own == kind)
    }

    /// Whether a start has turned into another candidate of the same structure, as told by the monomer of its domains.
    pub fn belongs_to_another(&self, label: &str, found: &Summary) -> bool {
        let Some(own) = self.listed(label).filter(|&own| found.domain.is_some() && self.domains[own] != found.domain)
        else {
            return false;
        };
        (0..self.kinds.len()).any(|other| self.kinds[other] == self.kinds[own] && self.domains[other] == found.domain)
    }

    /// Whether a listed phase is to be solved at a place.
    pub fn tries(&self, phase: usize, place: &[f64]) -> bool {
        self.candidates[phase].is_tried_at(place)
    }

    /// Whether the input is valid at a place. Between two points it need not be, as a count of repeats or beads is whole.
    pub fn allows(&self, place: &[f64]) -> bool {
        self.config(0, place).is_ok()
    }

    pub fn keys(&self) -> Vec<String> {
        self.sweep.axes.iter().map(|axis| axis.key.clone()).collect()
    }

    pub fn row_length(&self) -> usize {
        self.sweep.axes[0].values.len()
    }

    /// The lines of points along the first key, or along the second.
    pub fn lines(&self, key: usize) -> Vec<Vec<usize>> {
        let row = self.row_length();
        let count = self.places.len();
        match key {
            0 => (0..count).step_by(row).map(|first| (first..first + row).collect()).collect(),
            _ => (0..row).map(|first| (first..count).step_by(row).collect()).collect(),
        }
    }

    /// The pairs of points that are next to each other, along either key.
    pub fn neighbours(&self) -> Vec<[usize; 2]> {
        let row = self.row_length();
        let count = self.places.len();
        let along = (1..count).filter(|point| point % row > 0).map(|point| [point - 1, point]);
        along.chain((row..count).map(|point| [point - row, point])).collect()
    }

    /// The four points of each rectangle of the grid, anticlockwise from that with the lowest values.
    pub fn rectangles(&self) -> Vec<[usize; 4]> {
        let row = self.row_length();
        let anticlockwise = |last: usize| {
            let rising = |pair: [usize; 2], key: usize| {
                if self.places[last - row - 1][key] < self.places[last][key] { pair } else { [pair[1], pair[0]] }
            };
            let [left, right] = rising([1, 0], 0);
            let [bottom, top] = rising([row, 0], 1);
            [left + bottom, right + bottom, right + top, left + top].map(|back| last - back)
        };
        (row..self.places.len()).filter(|point| point % row > 0).map(anticlockwise).collect()
    }

    /// The key along which phases can coexist: a fraction, in a closed ensemble.
    pub fn mixing_axis(&self) -> Option<usize> {
        let model = &self.firsts[0].0.model;
        self.sweep.mixing_axis().filter(|_| {
            model.is_mixture() && model.open_species().is_empty() && !self.measured.contains(&INTERFACE.name())
        })
    }

    /// Along that key through `place`: how fast the molecules of each species grow in number, and where some run out.
    pub fn mixing(&self, axis: usize, place: &[f64]) -> Option<(Vec<f64>, f64)> {
        const STEP: f64 = 1.0 / 1024.0;
        let species = |x: f64| {
            let place: Place = place.iter().enumerate().map(|(key, own)| if key == axis { x } else { *own }).collect();
            self.config(0, &place).ok().map(|config| config.model.species())
        };
        let near = species(STEP)?;
        let far = species(2.0 * STEP)?;
        let rates: Vec<f64> = near
            .iter()
            .zip(far)
            .map(|(near, far)| (1e9 * (far.fraction - near.fraction) / STEP).round() / 1e9)
            .collect();
        let ends =
            near.iter().zip(&rates).filter(|(_, rate)| **rate < 0.0).map(|(own, rate)| STEP - own.fraction / rate);
        let end = (1e8 * ends.fold(1.0, f64::min)).round() / 1e8;
        Some((near.iter().zip(&rates).map(|(own, rate)| rate / own.length()).collect(), end))
    }

    pub fn stored_points(&self, phase: usize) -> usize {
        let problem = &self.firsts[phase].0;
        problem.group.stored_points(&problem.grid.mesh)
    }

    pub fn fits(&self, capacity: &Capacity) -> Result<()> {
        self.firsts.iter().try_for_each(|(problem, _)| capacity.require(problem, &problem.cell, &problem.grid))
    }

    pub fn config(&self, phase: usize, place: &[f64]) -> Result<Config> {
        let mut config = Config::at(self.document, self.sweep, place, &self.candidates[phase])?;
        let is_flat = self.candidates[phase].phase.is_some_and(Phase::is_flat);
        if phase > 0 && phase + 1 == self.candidates.len() && (config.film.is_some() || config.external_file.is_some())
        {
            // The uniform start lies between the same walls as the others.
            let known = self
                .firsts
                .first()
                .map(|(first, _)| &first.cell)
                .filter(|_| config.film.as_ref().is_none_or(|film| film.thickness.is_none()));
            config.cell = self.config(0, place)?.cell;
            config.cell.lengths = config.cell.lengths.or(known.map(|cell| PerAxis::Each(cell.lengths.clone())));
        }
        if is_flat || self.measured.contains(&INTERFACE.name()) {
            config.cell.optimize = Some(Optimize::None);
        } else if !self.sweep.varies_cell() && config.external_file.is_none() {
            config.cell.optimize.get_or_insert(self.candidates[phase].phase.map_or(Optimize::Scale, Phase::strains));
        }
        if !config.limits_iterations {
            config.solver.max_iterations = ITERATIONS_PER_POINT;
        }
        Ok(config)
    }
}
