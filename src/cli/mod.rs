//! Arguments, progress and exit codes.

mod arguments;
mod progress;
mod template;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{CommandFactory, Parser};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXFSZ};

use arguments::{Arguments, Command, Options};
use progress::ProgressLine;

use crate::config::{self, Config, Document};
use crate::error::{Error, Result};
use crate::io::folder::Folder;
use crate::io::names::ORDERS;
use crate::parallel::{Comm, Launch, Launcher, fair_cores, threads};
use crate::refine::Status;
use crate::run::{self, Deadline, Existing};
use crate::setup::Setup;
use crate::studies::{bench, check, convert, orders, search, sweep};
use crate::{figures, io, report};

/// The `scft-mpi` program: reads the process's arguments, starts MPI if the command shares its work, and runs.
pub fn main() -> ExitCode {
    io::prepare_hdf5();
    let mut deadline = Deadline::new();
    let arguments = Arguments::try_parse();
    let launcher = Launcher::detect();
    let options = arguments.as_ref().ok().map(|arguments| &arguments.options);
    deadline.file = options.and_then(|options| options.stop_file.clone());
    let level = if options.is_some_and(|options| options.quiet) { tracing::Level::WARN } else { tracing::Level::INFO };
    let command = arguments.as_ref().ok().map(|arguments| &arguments.command);
    // This comes before MPI starts, which takes long enough for a signal to arrive.
    catch_signals(&deadline, matches!(command, Some(None | Some(Command::Sweep { .. } | Command::Search { .. }))));
    let is_shared =
        matches!(command, Some(None | Some(Command::Sweep { .. } | Command::Search { .. } | Command::Orders { .. })));
    if !is_shared && launcher.is_some_and(|launcher| launcher.rank > 0) {
        return ExitCode::SUCCESS;
    }
    let launch = match Launch::start(launcher.filter(|_| is_shared)) {
        Ok(launch) => launch,
        Err(error) => return complain(&error).into(),
    };
    let world = launch.world();
    abort_on_panic(world.rank());
    if world.is_root() {
        let log = tracing_subscriber::fmt().with_writer(std::io::stderr).without_time().with_target(false);
        log.with_max_level(level).log_internal_errors(false).init();
    }
    let outcome = match arguments {
        Ok(arguments) => dispatch(&world, &arguments, &deadline, launcher),
        Err(usage) if usage.use_stderr() => Ok(usage.print().map_or(2, |()| usage.exit_code() as u8)),
        Err(help) => printed(help.print()).map(|()| 0),
    };
    let code = outcome.unwrap_or_else(|error| if world.is_root() { complain(&error) } else { error.exit_code() });
    // A launcher kills the rest when one rank exits with an error, so none may leave before the root has spoken.
    world.rest();
    code.into()
}

/// Gives the exit code.
fn complain(error: &Error) -> u8 {
    let _ = writeln!(std::io::stderr(), "error: {error}");
    error.exit_code()
}

/// Without a checkpoint to write, SIGTERM and SIGINT go on ending the program at once.
fn catch_signals(deadline: &Deadline, has_checkpoints: bool) {
    let catch = |signal: i32, flag: &Arc<AtomicBool>| _ = signal_hook::flag::register(signal, flag.clone());
    // MPICH takes SIGUSR1 for itself.
    [SIGUSR1, SIGUSR2].into_iter().for_each(|signal| catch(signal, &deadline.raised));
    [SIGTERM, SIGINT].into_iter().filter(|_| has_checkpoints).for_each(|signal| catch(signal, &deadline.urgent));
    // A file-size limit should fail a write, not kill the run.
    catch(SIGXFSZ, &Arc::default());
}

/// The other ranks would wait for ever on one that has panicked.
fn abort_on_panic(rank: usize) {
    std::panic::set_hook(Box::new(move |panic| {
        // If all ranks fail alike, the root's message is the only one.
        std::thread::sleep(std::time::Duration::from_millis(if rank == 0 { 0 } else { 300 }));
        let _ = writeln!(std::io::stderr(), "error: rank {rank} failed, so the job ends; this is a bug: {panic}");
        Launch::abort();
    }));
}

fn printed(outcome: std::io::Result<()>) -> Result<()> {
    match outcome.and_then(|()| std::io::stdout().flush()) {
        // A closed pipe is the reader's choice.
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::environment("write the standard output", cause))
        }
        _ => Ok(()),
    }
}

fn say(world: &Comm, text: impl std::fmt::Display) -> Result<()> {
    world.on_root(|| printed(write!(std::io::stdout(), "{text}")))
}

fn exit_code(status: Status) -> u8 {
    match status {
        Status::Converged => 0,
        Status::NotConverged | Status::Diverged => 3,
        Status::Stopped => 4,
    }
}

fn start_threads(world: &Comm, asked: Option<u16>) -> Result<()> {
    let fair = fair_cores(world);
    let count = asked.map_or(fair, usize::from);
    let fewest = -world.max(-(fair as f64)) as usize;
    if asked.is_some() && count > fewest {
        tracing::warn!(
            "--threads {count} oversubscribes the node: a rank has {fewest} cores to itself; use fewer threads, or \
             give each rank more with mpirun --map-by slot:PE={count} or srun --cpus-per-task={count}"
        );
    }
    let started = threads::set_count(count);
    let failed = world.max(if started.is_err() { world.rank() as f64 } else { -1.0 });
    if failed < 0.0 { Ok(()) } else { world.share(failed as usize, || started) }
}

fn document(world: &Comm, path: &Path, options: &Options) -> Result<Document> {
    let mut document = Document::read(world, path)?;
    options.set.iter().try_for_each(|assignment| document.assign(assignment))?;
    if let Some(folder) = &options.output {
        document.set("output.directory", folder.display())?;
    }
    Ok(document)
}

fn dispatch(world: &Comm, arguments: &Arguments, deadline: &Deadline, launcher: Option<Launcher>) -> Result<u8> {
    let options = &arguments.options;
    let existing = Existing { resume: options.resume, overwrite: options.overwrite };
    start_threads(world, options.threads)?;
    let with_input = |path: &Path, task: &dyn Fn(&Document, &Config) -> Result<u8>| {
        let document = document(world, path, options)?;
        Config::read(&document).and_then(|config| task(&document, &config)).map_err(|error| document.locate(error))
    };
    let command = match (&arguments.input, &arguments.command) {
        (Some(input), None) => {
            return with_input(input, &|_, config| solve(world, config, existing, options.quiet, deadline));
        }
        (None, Some(command)) => command,
        _ => return Err(Error::input("arguments", "give one input file or one subcommand; see --help")),
    };
    match command {
        Command::Init { phase } => say(world, template::input_for(config::phase_named(phase)?))?,
        Command::Mpi => say(world, crate::parallel::Library::linked().describe())?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "scft-mpi", &mut script);
            say(world, String::from_utf8_lossy(&script))?;
        }
        Command::Check { input, ranks } => {
            let ranks = ranks.map(|ranks| ranks as usize).or(launcher.and_then(|launcher| launcher.ranks)).unwrap_or(1);
            with_input(input, &|document, config| {
                match &config.sweep {
                    Some(_) => say(world, sweep::describe(world, document, config, ranks)?)?,
                    None if config.initial.is_none() => say(world, search::describe(config))?,
                    None => say(world, check::describe(world, config, ranks)?)?,
                }
                Ok(0)
            })?;
        }
        Command::Sweep { input } | Command::Search { input } => {
            let run = if matches!(command, Command::Sweep { .. }) { sweep::run } else { search::run };
            return with_input(input, &|document, config| {
                let (status, text) = run(world, document, config, existing, deadline)?;
                say(world, text)?;
                Ok(exit_code(status))
            });
        }
        Command::Orders { input } => _ = with_input(input, &|_, config| write_orders(world, config, existing))?,
        Command::Bench { quick } => {
            let folder = options.output.clone().unwrap_or(".".into());
            say(world, world.on_root(|| bench::run(&folder, *quick))?)?;
        }
        Command::Report { directory, geometry: true } => say(world, world.on_root(|| figures::describe(directory))?)?,
        Command::Report { directory, geometry: false } => {
            let path = world.on_root(|| report::rebuild(directory, options.output.as_deref()))?;
            say(world, format!("{}\n", path.display()))?
        }
        Command::Convert { from, to, densities, group, lattice, unit, commands, accept_loss } => {
            let options = convert::Options {
                densities: *densities,
                group: group.as_deref(),
                lattice: lattice.as_deref(),
                unit: *unit,
                commands: commands.as_deref(),
                accepts_loss: *accept_loss,
                overwrite: options.overwrite,
            };
            world.on_root(|| convert::convert(from, to, options))?;
        }
    }
    Ok(0)
}

fn solve(world: &Comm, config: &Config, existing: Existing, is_quiet: bool, deadline: &Deadline) -> Result<u8> {
    if config.sweep.is_some() {
        return Err(Error::input(
            "sweep",
            "is for `scft-mpi sweep`; run that, or remove the section to solve one point",
        ));
    }
    let line = ProgressLine::new(world.is_root() && !is_quiet);
    let summary = run::job::run(world, config, existing, deadline, &mut |record, grid| line.show(record, grid))?;
    drop(line);
    say(world, format!("{summary}results      {}\n", config.output.directory.display()))?;
    Ok(exit_code(summary.status))
}

fn write_orders(world: &Comm, config: &Config, existing: Existing) -> Result<u8> {
    let setup = Setup::new(world, config)?;
    let folder = Folder::claim(world, &config.output.directory)?;
    world.on_root(|| {
        folder.require_ours(&[ORDERS])?;
        folder.require_absent(if existing.overwrite { &[] } else { &[ORDERS] }, "add --overwrite to replace it")
    })?;
    let rows = orders::study(world, &setup.problem, &config.orders)?;
    world.on_root(|| io::write_table(&folder.file(ORDERS), orders::table(&rows)))?;
    say(world, "scheme      n_s      error  order   seconds\n")?;
    for row in rows {
        let error = row.error.map_or("unstable".into(), |error| format!("{error:.2e}"));
        let order = row.order.map_or(String::new(), |order| format!("{order:.2}"));
        say(world, format!("{:<9} {:>5} {error:>10} {order:>6} {:>9.5}\n", row.scheme, row.n_s, row.seconds))?;
    }
    Ok(0)
}
