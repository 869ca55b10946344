//! What this node offers: its processor, and its memory after cgroup limits.

use std::path::Path;

/// A line of /proc, such as `MemAvailable:  123 kB`, without its name.
pub(super) fn proc_entry(file: &str, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(name)?.trim_start().strip_prefix(':'))?;
    Some(value.trim().to_string())
}

fn proc_bytes(file: &str, name: &str) -> Option<f64> {
    Some(proc_entry(file, name)?.trim_end_matches("kB").trim().parse::<f64>().ok()? * 1024.0)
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
}
