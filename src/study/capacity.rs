//! Whether a solve fits in memory.

use crate::error::{Error, Result};
use crate::model::{Cell, Grid};
use crate::parallel::{Comm, node};
use crate::solver::Problem;
use crate::solver::memory::{bytes_per_rank, bytes_to_measure, bytes_with_check};

pub(super) struct Capacity {
    /// The ranks that share a solve.
    ranks: usize,
    /// The memory of the tightest node, and its ranks.
    node_bytes: f64,
    node_ranks: usize,
}

pub(super) fn size(bytes: f64) -> String {
    if bytes < f64::from(1 << 30) {
        format!("{:.0} MiB", bytes / f64::from(1 << 20))
    } else {
        format!("{:.2} GiB", bytes / f64::from(1 << 30))
    }
}

impl Capacity {
    pub fn of(world: &Comm, ranks: usize) -> Self {
        let node_ranks = world.max(world.node().size() as f64) as usize;
        let limits = [node::memory_limit(), node::process_room().map(|room| room * node_ranks as f64)];
        Self { ranks, node_bytes: -world.max(-limits.into_iter().flatten().fold(f64::MAX, f64::min)), node_ranks }
    }

    pub fn affords_check(&self, problem: &Problem, cell: &Cell, grid: &Grid) -> bool {
        self.node_ranks as f64 * bytes_with_check(problem, cell, grid, self.ranks) <= self.node_bytes
    }

    pub fn affords_measurement(&self, problem: &Problem, cell: &Cell, grid: &Grid) -> bool {
        self.node_ranks as f64 * bytes_to_measure(problem, cell, grid, self.ranks) <= self.node_bytes
    }

    pub fn require(&self, problem: &Problem, cell: &Cell, grid: &Grid) -> Result<()> {
        let on_a_node = |ranks: usize| self.node_ranks as f64 * bytes_per_rank(problem, cell, grid, ranks);
        let needed = on_a_node(self.ranks);
        if needed <= self.node_bytes {
            return Ok(());
        }
        let counts = std::iter::successors(Some(2), |nodes| Some(nodes + 1 + nodes / 8))
            .take_while(|nodes| nodes * self.node_ranks <= 1 << 14);
        let enough = counts.into_iter().find(|nodes| on_a_node(nodes * self.node_ranks) <= self.node_bytes);
        let advice = enough.map_or("no number of such nodes would serve; use".into(), |nodes| {
            format!("run it as {} ranks on {nodes} such nodes, or use", nodes * self.node_ranks)
        });
        let (mesh, needed, there) = (grid.mesh_label(), size(needed), size(self.node_bytes));
        Err(Error::input(
            "grid.mesh",
            format!(
                "{mesh} needs about {needed} of memory on this node, which has {there}; {advice} a smaller mesh or n_theta"
            ),
        ))
    }
}
