//! The cores that a rank has, after binding and SLURM's allocation.

use super::Comm;
use crate::parallel::node::proc_entry;

/// Reads a list such as `0-3,8`.
fn cpu_list(text: &str) -> Option<Vec<usize>> {
    let mut cpus = Vec::new();
    for span in text.split(',') {
        let (first, last) = span.split_once('-').unwrap_or((span, span));
        cpus.extend(first.parse::<usize>().ok()?..=last.parse().ok()?);
    }
    Some(cpus)
}

/// The cores that this rank may run on, and for each core of the node, the ranks that may.
fn cores_and_users(node: &Comm) -> (Vec<usize>, Vec<f64>) {
    let allowed = proc_entry("/proc/self/status", "Cpus_allowed_list").and_then(|list| cpu_list(&list));
    let allowed = allowed.unwrap_or_else(|| (0..quota()).collect());
    let mut users = vec![0.0; node.max(allowed.iter().max().map_or(0, |last| last + 1) as f64) as usize];
    allowed.iter().for_each(|&cpu| users[cpu] = 1.0);
    node.sum_each(&mut users);
    (allowed, users)
}

fn quota() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Whether any node has more ranks than cores for them.
pub(super) fn is_crowded(world: &Comm) -> bool {
    let node = world.node();
    world.any(cores_and_users(&node).1.iter().filter(|users| **users > 0.0).count() < node.size())
}

/// A rank's share of the physical cores, if it may run on the hardware threads `allowed`. Ranks that may run on a
/// thread share it equally, and the threads of a core that any rank may run on share that.
fn share(allowed: &[usize], users: &[f64], siblings: impl Fn(usize) -> Option<Vec<usize>>) -> f64 {
    let is_used = |cpu: &&usize| users.get(**cpu).is_some_and(|users| *users > 0.0);
    let threads = |cpu: usize| siblings(cpu).map_or(1, |siblings| siblings.iter().filter(is_used).count().max(1));
    allowed.iter().map(|&cpu| 1.0 / (users[cpu] * threads(cpu) as f64)).sum()
}

fn siblings(cpu: usize) -> Option<Vec<usize>> {
    let list = std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list"));
    cpu_list(list.ok()?.trim())
}

/// The physical cores that this rank can fill without crowding another. A second thread on a core gains the kernels nothing.
pub(crate) fn fair_cores(world: &Comm) -> usize {
    let (node, quota) = (world.node(), quota());
    let (allowed, users) = cores_and_users(&node);
    let mut cores = share(&allowed, &users, siblings);
    if quota < allowed.len() {
        cores = cores.min(quota as f64 / node.size() as f64);
    }
    let slurm = |name: &str| std::env::var(name).ok()?.parse::<f64>().ok();
    let on_node = slurm("SLURM_CPUS_ON_NODE").map(|cpus| cpus / node.size() as f64);
    let granted = [slurm("SLURM_CPUS_PER_TASK"), on_node].into_iter().flatten().fold(cores, f64::min);
    ((granted + 1e-9) as usize).max(1)
}
#[test]
fn two_hardware_threads_count_as_one_core() {
    let pairs = |cpu: usize| Some(vec![cpu % 4, cpu % 4 + 4]);
    let all: Vec<usize> = (0..8).collect();
    assert_eq!(share(&all, &[1.0; 8], pairs), 4.0);
    assert_eq!(share(&all, &[2.0; 8], pairs), 2.0);
    assert_eq!(share(&[1, 5], &[1.0; 8], pairs), 1.0);
    assert_eq!(share(&all[..4], &[1.0; 4], pairs), 4.0);
}

#[test]
fn cpu_lists_expand() {
    assert_eq!(cpu_list("0-2,8"), Some(vec![0, 1, 2, 8]));
}
