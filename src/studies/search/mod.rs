//! Which phase forms: screens many `starts` on coarse grids, refines the leaders of the `ranking`, and checks the winner.

mod ranking;
mod starts;

use ranking::{Entry, is_close, rank};
use starts::Start;

use crate::config::{Config, Document, PerAxis, resolved};
use crate::error::{Error, Result};
use crate::io::fields;
use crate::io::folder::Folder;
use crate::io::names::{SEARCH, SEARCH_STATES};
use crate::parallel::Comm;
use crate::phases::UNIFORM;
use crate::refine::{Status, resolution};
use crate::report;
use crate::result::{Concern, Warning};
use crate::run::{Capacity, Deadline, Existing, Files, Halt, Ledger, Outcome, RankGroup, Solved, refuse_another_run};
use crate::scf::{Problem, Refine};
use crate::setup::Setup;

/// F is stationary, so a residual of this size leaves it good to about 1e-5.
const SCREENING_TOLERANCE: f64 = 2e-3;
const SCREENING_ITERATIONS: usize = 150;
/// The states that are refined at once, and the rounds of refining and checking.
const LEADERS: usize = 4;
const MOST_ROUNDS: usize = 12;

/// What `check` says of an input with no start.
pub(crate) fn describe(config: &Config) -> String {
    let labels: Vec<String> = starts::all(config).into_iter().map(|start| start.label).collect();
    format!(
        "initial          is missing, so this input is only for `scft-mpi search`\nstarts           {}\n",
        labels.join(", ")
    )
}

struct Searcher<'a> {
    all: RankGroup<'a>,
    /// The user's, without what belongs to one start.
    document: Document,
}

impl Searcher<'_> {
    fn config(&self, keys: &[String], edit: impl FnOnce(&mut Document) -> Result<()>) -> Result<Config> {
        let mut document = self.document.clone();
        keys.iter().try_for_each(|key| document.assign(key))?;
        edit(&mut document)?;
        Config::read(&document)
    }

    /// One solve, unless an earlier job did it.
    fn solve(
        group: &RankGroup,
        [label, name]: [&str; 2],
        config: &Config,
        adjust: impl FnOnce(&mut Problem),
    ) -> Outcome<Solved> {
        let limits = Some((config.solver.tolerance, config.solver.max_iterations));
        if let Some(old) = group.ranks.share(0, || group.ledger.recall(None, name)).filter(|old| old.limits == limits) {
            return Ok(old);
        }
        group.record(name, Solved { name: name.into(), limits, ..Solved::untried(label, &[]) }, |solved| {
            let mut setup = Setup::new(group.ranks, config)?;
            adjust(&mut setup.problem);
            let ceiling = setup.problem.ceiling;
            let (mut summary, finding, input) = group.solve(name, config, setup)?;
            // A start only leads somewhere.
            let of_the_start = [Concern::ChangedPhase, Concern::ChangedPeriod, Concern::UnexpectedCell];
            summary.warnings.retain(|warning| !of_the_start.iter().any(|&concern| warning.is_about(concern)));
            if summary.status == Status::NotConverged && summary.free_energy > ceiling {
                summary.warnings =
                    vec![Warning::new(Concern::Abandoned, "its free energy stayed far above that of another state")];
            }
            if summary.status == Status::Converged || is_close(&summary) || finding.solution.ran_off {
                fields::write(&group.ledger.fields(name), &finding, &input)?;
            }
            solved.outcome = Ok(summary);
            Ok(())
        })
    }

    /// Layers are cheap, and are solved in full at once.
    fn screen(&self, group: &RankGroup, start: &Start, ceiling: f64) -> Outcome<Solved> {
        let coarse = [
            format!("solver.tolerance={SCREENING_TOLERANCE}"),
            format!("solver.max_iterations={SCREENING_ITERATIONS}"),
            "cell.optimize=full".into(),
        ];
        let config = self.config(if start.dimension > 1 { &coarse } else { &[] }, |document| start.apply(document))?;
        Self::solve(group, [&start.label, &start.name], &config, |problem| {
            problem.cell.lengths.iter_mut().for_each(|length| *length *= start.stretch);
            // An open ensemble ranks by another potential than the one that a solve sees.
            problem.ceiling = if problem.model.open_species().is_empty() { ceiling } else { f64::INFINITY };
            if start.dimension > 1 {
                problem.refine = Refine::NOTHING;
            }
            if start.dimension > 2 {
                problem.grid = resolution::screening_grid(problem);
            }
        })
    }

    /// Solves again from the fields of a state. It `keeps` their grid, or else refines it.
    fn again(
        &self,
        group: &RankGroup,
        old: &Solved,
        [label, name]: [&str; 2],
        keys: &[&str],
        keeps: bool,
    ) -> Outcome<Solved> {
        let keys: Vec<String> = keys.iter().chain(&["cell.optimize=full"]).map(|key| key.to_string()).collect();
        let path = std::path::absolute(group.ledger.fields(&old.name))
            .map_err(|cause| Error::environment("find the folder", cause))?;
        let config = self.config(&keys, |document| document.set("initial.file", path.display()))?;
        Self::solve(group, [label, name], &config, |problem| {
            if let Some(n_theta) = old.outcome.as_ref().ok().and_then(|found| found.grid.n_theta) {
                let n_theta = if keeps { n_theta } else { n_theta.max(problem.grid.n_theta) };
                problem.grid = problem.grid.clone().with_n_theta(n_theta);
            }
            problem.refine = if keeps { Refine::NOTHING } else { problem.refine };
        })
    }

    /// Refines the screened states that may yet be the lowest. False if there are none.
    fn refine_leaders(&self, entries: &mut [Entry], round: usize) -> Outcome<bool> {
        let ceiling =
            entries.iter().filter_map(|entry| Some(entry.energy() + entry.doubt()?)).fold(f64::INFINITY, f64::min);
        let mut leaders: Vec<&mut Entry> =
            entries.iter_mut().filter(|entry| entry.prospect().is_some_and(|least| least < ceiling)).collect();
        leaders.sort_by(|a, b| a.energy().total_cmp(&b.energy()));
        leaders.truncate(if round == 0 { 2 } else { LEADERS });
        let refined = self.all.share_out(
            &format!("refine_{round}"),
            leaders.len(),
            |_| true,
            |group, index| {
                let old = &leaders[index].solved;
                self.again(group, old, [&old.phase, &format!("{}_refined", old.name)], &[], false)
            },
        )?;
        let has_any = !leaders.is_empty();
        leaders.into_iter().zip(refined).for_each(|(entry, solved)| (entry.solved, entry.is_refined) = (solved, true));
        Ok(has_any)
    }

    /// Checks the winner, on the grid that it was screened on, and gives the state below it if it is a saddle.
    fn challenge(&self, winner: &mut Entry) -> Outcome<Option<Entry>> {
        let coarse = winner.solved.name.trim_end_matches("_refined");
        let Some(old) = self.all.ranks.share(0, || self.all.ledger.recall(None, coarse)) else {
            return Ok(None);
        };
        let is_layered = old.name == winner.solved.name && winner.is_refined;
        let label = format!("below {}", old.phase);
        let name = format!("{}_followed", old.name);
        let keys = ["solver.stability=follow", "solver.tolerance=1e-5"];
        let followed =
            self.again(&self.all, &old, [&label, &name], &keys[..if is_layered { 1 } else { 2 }], !is_layered)?;
        let (Ok(before), Some(after)) = (&old.outcome, followed.state()) else { return Ok(None) };
        let has_moved = after.space_group != before.space_group
            || after.structure != before.structure
            || after.potential() < before.potential() - 1e-3;
        winner.is_saddle = if has_moved { Some(true) } else { after.stability.map(|found| !found.stable) };
        Ok(has_moved.then(|| Entry::new(followed, is_layered)))
    }

    fn search(&self, starts: &[Start]) -> Outcome<Vec<Entry>> {
        let mut entries: Vec<Entry> = Vec::new();
        for dimension in 1..=3 {
            // A start is given up if it stays above the best so far by 0.05 kT and a twentieth of the gain from ordering.
            let lowest = entries.iter().map(Entry::energy).fold(f64::INFINITY, f64::min);
            let uniform = entries.first().map_or(lowest, Entry::energy);
            let ceiling = if lowest.is_finite() { lowest + 0.05 * (1.0 + uniform - lowest) } else { lowest };
            let own: Vec<&Start> = starts.iter().filter(|start| start.dimension == dimension).collect();
            let screen = |group: &RankGroup, index: usize| self.screen(group, own[index], ceiling);
            let screened = self.all.share_out(&format!("screen_{dimension}"), own.len(), |_| true, screen)?;
            entries.extend(screened.into_iter().map(|solved| Entry::new(solved, dimension == 1)));
        }
        let mut challenged = Vec::new();
        for round in 0..MOST_ROUNDS {
            rank(&mut entries);
            if self.refine_leaders(&mut entries, round)? {
                continue;
            }
            let is_open = |winner: &&mut Entry| {
                winner.solved.state().is_some()
                    && winner.is_saddle != Some(false)
                    && !challenged.contains(&winner.solved.name)
            };
            let Some(winner) = entries.first_mut().filter(is_open) else { break };
            challenged.push(winner.solved.name.clone());
            let lower = self.challenge(winner)?;
            entries.extend(lower);
        }
        rank(&mut entries);
        Ok(entries)
    }
}

/// Runs the search, and gives its outcome with the text to print.
pub(crate) fn run(
    world: &Comm,
    document: &Document,
    config: &Config,
    existing: Existing,
    deadline: &Deadline,
) -> Result<(Status, String)> {
    if config.sweep.is_some() {
        return Err(Error::input("sweep", "is for `scft-mpi sweep`; remove the section to search at one point"));
    }
    if config.external_file.is_some() {
        return Err(Error::input(
            "external.file",
            "fixes the cell, which a search chooses; run `initial.phase: random` with several seeds instead",
        ));
    }
    let mut document = document.clone();
    if let Some(film) = &config.film {
        let edge = match &config.cell.lengths {
            Some(PerAxis::Each(lengths)) => film.normal.map_or(lengths.last(), |normal| lengths.get(normal)),
            Some(PerAxis::All(length)) => Some(length),
            None => None,
        };
        let missing = || Error::input("film.thickness", "is missing; give it, as in `thickness: 6`");
        document.set("film.thickness", film.thickness.or(edge.copied()).ok_or_else(missing)?)?;
        if config.model.environment.field_axis().is_none() {
            document.set("film.normal", "auto")?;
        }
    }
    ["symmetry=auto", "cell={}", "grid={}", "initial={}", "solver={}"]
        .iter()
        .try_for_each(|key| document.assign(key))?;
    document.set("solver.tolerance", config.solver.tolerance)?;
    document.set("solver.max_iterations", if config.limits_iterations { config.solver.max_iterations } else { 400 })?;
    config.time_limit.iter().try_for_each(|limit| document.set("solver.time_limit", limit.as_secs_f64()))?;
    let mut sections = resolved::melt(&config.model);
    sections.extend(resolved::environment(&Config::read(&document)?, None));
    let model = serde_norway::to_string(&sections);
    let input = model.expect("plain data serialises") + "search: {}\n";
    let files = Files {
        solves: SEARCH_STATES,
        tables: &[SEARCH],
        inputs: vec![(UNIFORM.name().into(), input.clone())],
        has_report: config.output.report,
    };
    let folder = Folder::claim(world, &config.output.directory)?;
    let ledger = Ledger::open(world, &folder, &files, existing, |ledger| {
        world
            .share(0, || std::fs::read_to_string(ledger.input(UNIFORM.name())).ok())
            .map_or(Ok(()), |old| refuse_another_run(&old, &input))
    })?;
    let all = RankGroup { ranks: world, ledger: &ledger, deadline, capacity: Capacity::of(world, world.size()) };
    let entries = match (Searcher { all, document }).search(&starts::all(config)) {
        Err(Halt::Failed(error)) => return Err(error),
        Err(Halt::Stopped) => {
            return Ok((Status::Stopped, "the search stopped early; run it again with --resume\n".into()));
        }
        Ok(entries) => entries,
    };
    world.on_root(|| ranking::write(&folder, &entries))?;
    if config.output.report && world.is_root() {
        let _ = report::write(&folder.path).inspect_err(|error| tracing::warn!("there is no report: {error}"));
    }
    Ok((Status::Converged, format!("{}results      {}\n", ranking::digest(&entries), folder.path.display())))
}
