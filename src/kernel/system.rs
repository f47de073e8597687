//! What Linux says about the memory that this process may use. Elsewhere it says nothing.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

/// The limit where the system gives none.
const FALLBACK: u64 = 4 << 30;

/// Half of the machine and of each control group around the process, and most of what is free.
pub(super) fn physical_share() -> usize {
    let meminfo = read_to_string("/proc/meminfo").unwrap_or_default();
    let membership = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let bounds = [
        number_after(&meminfo, "MemTotal:").map(|kib| kib * 1024 / 2),
        number_after(&meminfo, "MemAvailable:").map(|kib| kib * 1024 / 4 * 3),
        group_limit(Path::new("/sys/fs/cgroup"), &membership).map(|bytes| bytes / 2),
    ];
    let least = bounds.into_iter().flatten().min().unwrap_or(FALLBACK);
    usize::try_from(least).unwrap_or(usize::MAX / 2)
}

/// The least limit of the groups that `membership` names, and of their parents up to `root`.
fn group_limit(root: &Path, membership: &str) -> Option<u64> {
    let groups = membership.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
    // In a container the root is the process's own group, whatever path it is told.
    let limits = groups.flat_map(|(controllers, path)| {
        let (folder, files): (_, &[&str]) = match controllers {
            "" => (root.to_owned(), &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), &["memory.limit_in_bytes"])
            }
            _ => (root.to_owned(), &[]),
        };
        let levels =
            Path::new(path.trim_start_matches('/')).ancestors().map(move |up| folder.join(up));
        levels.flat_map(move |level| files.iter().map(move |file| level.join(file)))
    });
    limits.filter_map(|file| number_after(&read_to_string(file).ok()?, "")).min()
}

/// What `ulimit -v` and `ulimit -d` leave to be mapped, if either was set when this was first asked.
pub(super) fn address_room() -> Option<usize> {
    static LIMITS: OnceLock<[Option<u64>; 2]> = OnceLock::new();
    let limits = LIMITS.get_or_init(|| {
        let text = read_to_string("/proc/self/limits").unwrap_or_default();
        ["Max address space", "Max data size"].map(|label| number_after(&text, label))
    });
    limits.iter().flatten().next()?;
    let status = read_to_string("/proc/self/status").unwrap_or_default();
    let mapped =
        ["VmSize:", "VmData:"].map(|label| 1024 * number_after(&status, label).unwrap_or(0));
    let rooms = limits
        .iter()
        .zip(mapped)
        .filter_map(|(limit, mapped)| Some(limit.as_ref()?.saturating_sub(mapped)));
    rooms.min().map(|room| usize::try_from(room).unwrap_or(usize::MAX))
}

/// The size of the last-level cache.
pub(super) fn cache_bytes() -> Option<usize> {
    let text = read_to_string("/sys/devices/system/cpu/cpu0/cache/index3/size").ok()?;
    Some(1024 * text.trim().strip_suffix('K')?.parse::<usize>().ok()?)
}

/// The number that follows `label` at the start of a line.
fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_read_by_label() {
        let text = "Max open files 1024 4096\nMax address space 8589934592 unlimited bytes\n";
        assert_eq!(number_after(text, "Max address space"), Some(8 << 30));
        assert_eq!(number_after("max\n", ""), None);
    }

    #[test]
    fn the_limit_of_a_parent_group_holds() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/job/memory.max", "5000\n"),
            ("slurm/memory.high", "7000\n"),
            ("other/memory.max", "10\n"),
            ("memory/old/memory.limit_in_bytes", "3000\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let limit = |membership| group_limit(root.path(), membership);
        assert_eq!(limit("0::/slurm/job/step\n"), Some(5000));
        assert_eq!(limit("0::/slurm\n"), Some(7000));
        assert_eq!(limit("5:cpu:/other\n4:blkio,memory:/old/task\n"), Some(3000));
        assert_eq!(limit("0::/\n"), None);
    }
}
