//! Whether a solve fits in memory.

use super::memory::{self, Need};
use crate::error::{Error, Result};
use crate::measure::Class;
use crate::model::{Cell, Grid};
use crate::parallel::{Comm, node};
use crate::scf::Problem;

pub(crate) struct Capacity {
    /// The ranks that share a solve.
    ranks: usize,
    /// The memory of the tightest node, and its ranks.
    node_bytes: f64,
    node_ranks: usize,
    /// What `ulimit` leaves to the tightest process.
    process_bytes: f64,
}

pub(crate) fn size(bytes: f64) -> String {
    if bytes < f64::from(1 << 30) {
        format!("{:.0} MiB", bytes / f64::from(1 << 20))
    } else {
        format!("{:.2} GiB", bytes / f64::from(1 << 30))
    }
}

impl Capacity {
    pub fn of(world: &Comm, ranks: usize) -> Self {
        let least = |limit: Option<f64>| -world.max(-limit.unwrap_or(f64::MAX));
        Self {
            ranks,
            node_bytes: least(node::memory_limit()),
            node_ranks: world.max(world.node().size() as f64) as usize,
            process_bytes: least(node::process_room()),
        }
    }

    /// What a node holds when each solve has so many `ranks`. In a sweep, it may hold the roots of several.
    fn on_a_node(&self, need: Need, ranks: usize) -> f64 {
        self.node_ranks as f64 * need.each_rank + self.node_ranks.div_ceil(ranks) as f64 * need.root_extra
    }

    fn holds(&self, need: Need, ranks: usize) -> bool {
        self.on_a_node(need, ranks) <= self.node_bytes && need.addresses_on_root() <= self.process_bytes
    }

    pub fn affords_modes(&self, problem: &Problem, class: &Class, cell: &Cell, grid: &Grid) -> bool {
        self.holds(memory::to_search_modes(problem, class, cell, grid, self.ranks), self.ranks)
    }

    /// Whether `output.blocks` can be measured, with the extensions and bridges or without.
    pub fn affords_blocks(&self, problem: &Problem, cell: &Cell, grid: &Grid, with_spans: bool) -> bool {
        self.holds(memory::to_measure_blocks(problem, cell, grid, with_spans, self.ranks), self.ranks)
    }

    /// Whether a solution on `grid` can be evaluated on the finer `probe`.
    pub fn affords_measurement(&self, problem: &Problem, cell: &Cell, grid: &Grid, probe: &Grid) -> bool {
        self.holds(memory::to_measure(problem, cell, grid, probe, self.ranks), self.ranks)
    }

    pub fn require(&self, problem: &Problem, cell: &Cell, grid: &Grid) -> Result<()> {
        let need_on = |ranks: usize| memory::to_solve(problem, cell, grid, ranks);
        let need = need_on(self.ranks);
        if self.holds(need, self.ranks) {
            return Ok(());
        }
        let mut node_counts = std::iter::successors(Some(2), |nodes| Some(nodes + 1 + nodes / 8))
            .take_while(|nodes| nodes * self.node_ranks <= 1 << 14);
        let enough = node_counts.find(|nodes| self.holds(need_on(nodes * self.node_ranks), nodes * self.node_ranks));
        let advice = enough.map_or("no number of such nodes would serve; use".into(), |nodes| {
            format!("run it as {} ranks on {nodes} such nodes, or use", nodes * self.node_ranks)
        });
        let on_node = self.on_a_node(need, self.ranks);
        let shortage = if on_node > self.node_bytes {
            format!("{} of memory on this node, which has {}", size(on_node), size(self.node_bytes))
        } else {
            format!(
                "{} of virtual memory in one rank, and ulimit leaves it {} unless you raise that",
                size(need.addresses_on_root()),
                size(self.process_bytes)
            )
        };
        let problem = format!("{} needs about {shortage}; {advice} a smaller mesh or n_theta", grid.mesh_label());
        Err(Error::input("grid.mesh", problem))
    }
}
