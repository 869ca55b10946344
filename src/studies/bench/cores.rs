//! What more cores gain: measured on two, and projected to many.

use std::path::Path;

use super::Target::{AtLeast, AtMost};
use super::launch::{self, Cores};
use super::two_lines::{ALIGNED_SPHERES, SIGMA};
use super::{Scoreboard, converged, kernels, median, read};
use crate::error::Result;
use crate::grid::unit::Split;
use crate::model::Grid;
use crate::parallel::Comm;
use crate::result::Summary;
use crate::scf::Problem;
use crate::setup::Setup;

/// The cores of the workstation, or of one node of the cluster, that the projection is for.
const NODE: usize = 28;
/// The seconds that a synchronisation is assumed to take for each doubling of the ranks: within a node, and among nodes.
const LATENCIES: [f64; 2] = [1e-6, 3e-6];
/// The bytes per second that a node is assumed to send to others, as over InfiniBand of 100 Gbit/s.
const NETWORK: f64 = 1e10;

fn solve(scratch: &Path, name: &str, input: &str, cores: Cores) -> Result<Summary> {
    converged(launch::solve_on(scratch, name, input, cores)?)
}

/// The mean time of two separate solves that run at once. They contend for the cache and the memory, as ranks do.
fn seconds_side_by_side(scratch: &Path, input: &str) -> Result<f64> {
    std::thread::scope(|scope| {
        let jobs = ["left", "right"].map(|name| scope.spawn(move || solve(scratch, name, input, Cores::ranks(1))));
        jobs.into_iter().map(|job| Ok(0.5 * job.join().expect("a launch does not panic")?.wall_seconds)).sum()
    })
}

/// The gains of a second core on `input`, which is solved as "fine" in `scratch`.
pub(super) fn second_core(table: &mut Scoreboard, scratch: &Path, input: &str) -> Result<()> {
    let seconds = |cores: Cores| Ok(solve(scratch, "fine", input, cores)?.wall_seconds);
    let round = |_| {
        let each = [Cores::ranks(1), Cores::ranks(2), Cores { ranks: 1, threads: 2 }].map(seconds);
        each.into_iter().chain([seconds_side_by_side(scratch, input)]).collect::<Result<Vec<f64>>>()
    };
    let rounds = (0..3).map(round).collect::<Result<Vec<_>>>()?;
    let [one, ranks, threads, separate] = [0, 1, 2, 3].map(|way| median(rounds.iter().map(|own| own[way]).collect()));
    table.add("Ia-3d: 2 ranks over 1, cold start, 64^3", one / ranks, "times", Some(AtLeast(1.5)));
    table.add("2 separate solves over 1", 2.0 * one / separate, "times", None);
    table.add("2 ranks over 2 separate solves", 50.0 * separate / ranks, "%", Some(AtLeast(90.0)));
    table.add("2 threads over 2 separate solves", 50.0 * separate / threads, "%", Some(AtLeast(90.0)));
    Ok(())
}

/// The seconds of a solve that more ranks do not shorten.
fn unshared_seconds(summary: &Summary) -> f64 {
    ["output", "unshared"].iter().filter_map(|part| summary.timing.seconds.get(*part)).sum()
}

/// The time of a whole solve on any number of cores, as the sum of its unshared work, its shared work, its traffic and
/// its synchronisations.
struct Projection {
    problem: Problem,
    /// The last grid, on which most of the work is done.
    grid: Grid,
    unshared_seconds: f64,
    /// The rest of the time on one core, while the others are busy too.
    shared_seconds: f64,
    /// The bytes per second that one core copies.
    bandwidth: f64,
}

impl Projection {
    /// The traffic and the synchronisations are those that were `counted` in a solve on two ranks or more.
    fn seconds(&self, cores: usize, counted: &Summary) -> f64 {
        let mesh = &self.grid.mesh;
        let split = Split::counted(&self.problem.group.on(mesh), mesh, self.problem.components(&self.grid), cores);
        let ranks = split.ranks as f64;
        let of_points = split.largest_share() as f64 / split.points as f64;
        let of_lines = split.lines.div_ceil(split.ranks) as f64 / split.lines as f64;
        let work = self.shared_seconds * of_points.max(of_lines);

        // Each value travels unless its own rank is the one that needs it.
        let foreign = |holders: f64| 1.0 - holders.recip();
        let bytes = counted.timing.bytes_sent as f64 * foreign(ranks) / foreign(counted.ranks as f64);
        let nodes = split.ranks.div_ceil(NODE) as f64;
        let traffic = bytes / (ranks * self.bandwidth) + bytes * foreign(nodes) / (nodes * NETWORK);

        let latency = LATENCIES[usize::from(split.ranks > NODE)] * ranks.log2();
        self.unshared_seconds + work + traffic + latency * counted.timing.synchronisations as f64
    }
}

pub(super) fn many_cores(table: &mut Scoreboard, scratch: &Path) -> Result<()> {
    let percent_unshared = |summary: &Summary| 100.0 * unshared_seconds(summary) / summary.wall_seconds;
    let sigma = solve(scratch, "sigma", SIGMA, Cores::ranks(1))?;
    table.add("sigma: unshared work", percent_unshared(&sigma), "%", Some(AtMost(2.0)));
    let mixing = 100.0 * sigma.timing.seconds["mixing"] / sigma.wall_seconds;
    table.add("sigma: mixing", mixing, "%", Some(AtMost(20.0)));

    let spheres = |ranks: usize| solve(scratch, "spheres", ALIGNED_SPHERES, Cores::ranks(ranks));
    let alone = spheres(1)?;
    table.add("aligned spheres: unshared work", percent_unshared(&alone), "%", Some(AtMost(2.0)));
    let projection = Projection {
        problem: Setup::new(&Comm::alone(), &read(ALIGNED_SPHERES)?)?.problem,
        grid: Grid::new(alone.grid.mesh.clone(), alone.grid.n_theta.unwrap_or(1), 1),
        unshared_seconds: unshared_seconds(&alone),
        shared_seconds: seconds_side_by_side(scratch, ALIGNED_SPHERES)? - unshared_seconds(&alone),
        bandwidth: kernels::peak_bandwidth(),
    };
    table.add("aligned spheres: on 1 rank", alone.wall_seconds, "s", None);
    table.add("aligned spheres: shared work, beside another solve", projection.shared_seconds, "s", None);
    let pair = spheres(2)?;
    table.add("aligned spheres: on 2 ranks", pair.wall_seconds, "s", None);
    let miss = 100.0 * (projection.seconds(2, &pair) / pair.wall_seconds - 1.0).abs();
    table.add("error of the projection for 2 ranks", miss, "%", Some(AtMost(15.0)));

    // Ranks that share a core are slow, but they send and wait as often as any.
    let many = spheres(NODE)?;
    table.add("aligned spheres: traffic on 28 ranks", many.timing.bytes_sent as f64 / 1e9, "GB", None);
    table.add("aligned spheres: synchronisations", many.timing.synchronisations as f64, "", None);
    for cores in [NODE, 8 * NODE] {
        table.add(&format!("aligned spheres: PROJECTED on {cores} cores"), projection.seconds(cores, &many), "s", None);
    }
    Ok(())
}
