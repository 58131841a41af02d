//! How much memory the system has left.

use std::{fs, path::Path};

/// The bytes that this process can still use, or `u64::MAX` where the system does not tell.
pub fn available() -> u64 {
    let membership = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let room = cgroup_room(Path::new("/sys/fs/cgroup"), &membership);
    free().into_iter().chain(room).chain(address_space()).min().unwrap_or(u64::MAX)
}

/// The number after `key` in a file of Linux's `/proc`.
fn figure(file: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(Path::new("/proc").join(file)).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

/// What `ulimit -v` leaves.
fn address_space() -> Option<u64> {
    Some(
        figure("self/limits", "Max address space")?
            .saturating_sub(figure("self/status", "VmSize:")? << 10),
    )
}

#[cfg(target_os = "linux")]
fn free() -> Option<u64> {
    figure("meminfo", "MemAvailable:")?.checked_mul(1024)
}

#[cfg(not(target_os = "linux"))]
fn free() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    Some(system.available_memory()).filter(|&bytes| bytes > 0)
}

/// The least room in the process's control group and its ancestors. Batch schedulers and systemd
/// set limits below the root.
fn cgroup_room(mount: &Path, membership: &str) -> Option<u64> {
    let room_in_hierarchy = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, used) = match controllers {
            "" => (mount.to_owned(), "memory.max", ["anon ", "shmem "]),
            "memory" => {
                (mount.join("memory"), "memory.limit_in_bytes", ["total_rss ", "total_shmem "])
            }
            _ => return None,
        };
        let room = |group: &Path| {
            let read = |name| fs::read_to_string(root.join(group).join(name)).ok();
            let limit: u64 = read(limit)?.trim().parse().ok()?;
            // The page cache is given back on demand, but for tmpfs and shared memory, which have no file.
            let stat = read("memory.stat").unwrap_or_default();
            let bytes = |key| stat.lines().find_map(|line| line.strip_prefix(key)?.parse().ok());
            Some(used.into_iter().filter_map(bytes).fold(limit, u64::saturating_sub))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    };
    membership.lines().filter_map(room_in_hierarchy).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_control_group_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("jobs/memory.max", "1000\n"),
            ("jobs/memory.stat", "anon_thp 7\nanon 300\nfile 600\nshmem 50\nshmem_thp 9\n"),
            ("jobs/a/memory.max", "max\n"),
            ("jobs/b/memory.max", "500\n"),
            ("memory/memory.limit_in_bytes", "90\n"),
            ("memory/memory.stat", "rss 1\ntotal_rss 10\ntotal_shmem 5\n"),
        ] {
            let path = mount.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let room = |membership| cgroup_room(mount.path(), membership);
        assert_eq!(room("0::/jobs/a\n"), Some(650));
        assert_eq!(room("0::/jobs/b\n"), Some(500));
        assert_eq!(room("3:cpu:/\n2:memory:/outside/container\n"), Some(75));
        assert_eq!(room("0::/\n"), None);
    }
}
