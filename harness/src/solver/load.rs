//! What a group of processes takes of the machine. Only Linux tells, so elsewhere no limit on memory is kept, and nothing is slow.

use std::time::Duration;

#[derive(Clone, Copy, Default)]
pub struct Load {
    /// Resident. A limit on address space would be simpler, but a solver with a sanitizer reserves terabytes.
    pub megabytes: u32,
    /// The longest that one of its processes has waited for a core, in all.
    pub waited: Duration,
    /// Of all their threads, and of the children that they have waited for.
    pub processor_time: Duration,
}

/// The processes of a group, as of some time. Looking for them takes a pass over all processes.
#[derive(Default)]
pub struct Census {
    #[cfg(target_os = "linux")]
    members: Option<(std::time::Instant, Vec<procfs::process::Process>)>,
}

impl Census {
    #[cfg(target_os = "linux")]
    pub fn load(&mut self, group: u32) -> Load {
        const LIFE: Duration = Duration::from_millis(500);
        self.members.take_if(|(counted, _)| counted.elapsed() > LIFE);
        let (_, members) =
            self.members.get_or_insert_with(|| (std::time::Instant::now(), members(group)));
        let pages = members.iter().filter_map(|member| Some(member.statm().ok()?.resident));
        let bytes = pages.sum::<u64>() * procfs::page_size();
        let delays = members.iter().filter_map(|member| Some(member.schedstat().ok()?.run_delay));
        let waited = Duration::from_nanos(delays.max().unwrap_or(0));
        let stats = members.iter().filter_map(|member| member.stat().ok());
        let ticks = stats.map(|stat| stat.utime + stat.stime + (stat.cutime + stat.cstime) as u64);
        let processor_time = Duration::from_secs(ticks.sum()) / procfs::ticks_per_second() as u32;
        Load { megabytes: (bytes >> 20) as u32, waited, processor_time }
    }

    #[cfg(not(target_os = "linux"))]
    pub fn load(&mut self, _group: u32) -> Load {
        Load::default()
    }
}

/// The variable that a group's processes inherit. It tells those that have left the group, as `timeout` and `setsid` do.
pub fn badge(group: impl std::fmt::Display) -> String {
    format!("KQFUZZ_GROUP_{group}")
}

#[cfg(target_os = "linux")]
fn members(group: u32) -> Vec<procfs::process::Process> {
    use procfs::process::{Process, all_processes};
    let leader = Process::new(group as i32).and_then(|leader| leader.stat());
    let (since, badge) = (leader.map_or(0, |stat| stat.starttime), badge(group));
    let is_member = |process: &Process| {
        let has_badge =
            || process.environ().is_ok_and(|set| set.contains_key(std::ffi::OsStr::new(&badge)));
        process
            .stat()
            .is_ok_and(|it| it.pgrp as u32 == group || it.starttime >= since && has_badge())
    };
    all_processes().into_iter().flatten().flatten().filter(is_member).collect()
}

#[cfg(target_os = "linux")]
pub fn member_ids(group: u32) -> Vec<i32> {
    members(group).iter().map(|member| member.pid).collect()
}

#[cfg(not(target_os = "linux"))]
pub fn member_ids(_group: u32) -> Vec<i32> {
    Vec::new()
}

/// Or what a container or a scheduler's job is allowed, if that is less.
#[cfg(target_os = "linux")]
pub fn machine_megabytes() -> u32 {
    let machine = rustix::system::sysinfo();
    let groups = procfs::process::Process::myself().and_then(|own| own.cgroups());
    let limits = groups.into_iter().flatten().flat_map(|group| {
        let files = std::path::Path::new(&group.pathname).ancestors().flat_map(|folder| {
            let folder = folder.display();
            [format!("{folder}/memory.max"), format!("/memory{folder}/memory.limit_in_bytes")]
        });
        let read = |file| std::fs::read_to_string(format!("/sys/fs/cgroup{file}")).ok();
        Vec::from_iter(files.filter_map(|file| read(file)?.trim().parse::<u64>().ok()))
    });
    (limits.fold(machine.totalram * u64::from(machine.mem_unit), u64::min) >> 20) as u32
}

#[cfg(not(target_os = "linux"))]
pub fn machine_megabytes() -> u32 {
    u32::MAX
}
