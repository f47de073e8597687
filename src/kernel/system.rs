//! What Linux says about the memory that this process may use. Elsewhere it says nothing.

use std::collections::BTreeMap;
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

/// What faer takes the last-level cache to be, or more: a core's share of it, times all the cores of
/// the machine. That is several caches on several sockets, or in a container on a large host.
pub(super) fn cache_bytes() -> Option<usize> {
    cache_of(
        Path::new("/sys/devices/system/cpu"),
        &read_to_string("/proc/cpuinfo").unwrap_or_default(),
    )
}

fn cache_of(root: &Path, cpuinfo: &str) -> Option<usize> {
    /// faer assumes this much at least, and four times the second level.
    const LEAST: usize = 2 << 20;
    let folders =
        |path: &Path| path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let (mut shares, mut threads_per_core, mut threads) = ([0; 3], 1, 0);
    for cache in folders(root).flat_map(|cpu| folders(&cpu.join("cache"))) {
        let text = |name| read_to_string(cache.join(name)).unwrap_or_default();
        let Ok(level @ 1..=3) = text("level").trim().parse::<usize>() else { continue };
        let size = text("size");
        let digits = size.trim().trim_end_matches(['K', 'M', 'G']);
        let unit = ["K", "M", "G"]
            .iter()
            .position(|&unit| size.contains(unit))
            .map_or(1, |at| 1024 << (10 * at));
        let sharers = members(&text("shared_cpu_list")).max(1);
        shares[level - 1] =
            shares[level - 1].max(digits.parse::<usize>().unwrap_or(0) * unit / sharers);
        if level == 1 {
            threads_per_core = threads_per_core.max(sharers);
            threads += usize::from(text("type").trim() != "Instruction");
        }
    }
    let values = |key| {
        cpuinfo.lines().filter_map(move |line| {
            line.strip_prefix(key)?.split_once(':')?.1.trim().parse::<usize>().ok()
        })
    };
    let sockets: BTreeMap<_, _> = values("physical id").zip(values("cpu cores")).collect();
    let cores = if sockets.is_empty() { threads } else { sockets.values().sum() };
    let most = (16 * shares[0]).max(4 * shares[1]).max(cores * shares[2]);
    root.exists().then_some((threads_per_core * most).max(LEAST))
}

/// The length of a list such as `0-3,8`.
fn members(list: &str) -> usize {
    let length = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        (last.parse::<usize>().ok()? + 1).checked_sub(first.parse().ok()?)
    };
    list.trim().split(',').filter_map(length).sum()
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
    fn the_cache_is_that_of_every_core_in_the_machine() {
        let root = tempfile::tempdir().unwrap();
        for (level, size, list) in
            [("1", "32K", "0,8"), ("2", "512K", "0,8"), ("3", "32M", "0-3,8-11")]
        {
            let folder = root.path().join(format!("cpu0/cache/index{level}"));
            std::fs::create_dir_all(&folder).unwrap();
            for (name, text) in [("level", level), ("size", size), ("shared_cpu_list", list)] {
                std::fs::write(folder.join(name), text).unwrap();
            }
        }
        let socket = |id| format!("physical id\t: {id}\ncpu cores\t: 16\n").repeat(32);
        // Two sockets, each with four caches of four cores.
        assert_eq!(cache_of(root.path(), &(socket(0) + &socket(1))), Some(8 * (32 << 20)));
        assert_eq!(cache_of(&root.path().join("none"), ""), None);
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
