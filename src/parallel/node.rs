//! What this node offers: cores after binding and SLURM's allocation, and memory after cgroup limits.

use std::path::Path;

use super::Comm;

/// A line of /proc, such as `MemAvailable:  123 kB`, without its name.
fn proc_entry(file: &str, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(name)?.trim_start().strip_prefix(':'))?;
    Some(value.trim().to_string())
}

fn proc_bytes(file: &str, name: &str) -> Option<f64> {
    Some(proc_entry(file, name)?.trim_end_matches("kB").trim().parse::<f64>().ok()? * 1024.0)
}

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

/// Bytes that the node's ranks may use together: the free memory, or the tightest cgroup limit if that is less.
pub(crate) fn memory_limit() -> Option<f64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let cgroup = cgroup_limit(&groups, Path::new("/sys/fs/cgroup"));
    [proc_bytes("/proc/meminfo", "MemAvailable"), cgroup].into_iter().flatten().reduce(f64::min)
}

/// Bytes that this process may still take under `ulimit -v` and `ulimit -d`.
pub(crate) fn process_room() -> Option<f64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let room = |(limit, used): (&str, &str)| {
        let soft =
            limits.lines().find_map(|line| line.strip_prefix(limit)?.split_whitespace().next()?.parse::<f64>().ok())?;
        Some(soft - proc_bytes("/proc/self/status", used)?)
    };
    [("Max address space", "VmSize"), ("Max data size", "VmData")].into_iter().filter_map(room).reduce(f64::min)
}

/// Bytes that this process could take if it were alone on the node.
pub(crate) fn room() -> f64 {
    [memory_limit(), process_room()].into_iter().flatten().fold(f64::MAX, f64::min)
}

fn cgroup_limit(groups: &str, mount: &Path) -> Option<f64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_path_buf(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit =
            |group: &Path| std::fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse::<f64>().ok();
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(limit).reduce(f64::min)
    });
    limits.reduce(f64::min)
}

/// The most memory that this rank has held, in bytes.
pub(crate) fn peak_memory() -> f64 {
    proc_bytes("/proc/self/status", "VmHWM").unwrap_or(0.0)
}

pub(crate) fn processor() -> String {
    proc_entry("/proc/cpuinfo", "model name").unwrap_or_else(|| "unknown".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_ancestor_cgroup_sets_the_limit() {
        let mount = tempfile::tempdir().unwrap();
        for (group, limit) in [("job", "2000\n"), ("job/step", "max\n")] {
            std::fs::create_dir_all(mount.path().join(group)).unwrap();
            std::fs::write(mount.path().join(group).join("memory.max"), limit).unwrap();
        }
        assert_eq!(cgroup_limit("0::/job/step\n", mount.path()), Some(2000.0));
        assert_eq!(cgroup_limit("0::/other\n", mount.path()), None);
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
}
