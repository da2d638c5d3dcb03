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
    pub fn load(&mut self, group: i32) -> Load {
        const LIFE: Duration = Duration::from_millis(500);
        self.members.take_if(|(counted, _)| counted.elapsed() > LIFE);
        let (_, members) = self.members.get_or_insert_with(|| {
            let all = procfs::process::all_processes().into_iter().flatten().flatten();
            let members = all.filter(|process| process.stat().is_ok_and(|stat| stat.pgrp == group));
            (std::time::Instant::now(), members.collect())
        });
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
    pub fn load(&mut self, _group: i32) -> Load {
        Load::default()
    }
}

#[cfg(target_os = "linux")]
pub fn machine_megabytes() -> u32 {
    let machine = rustix::system::sysinfo();
    ((machine.totalram * u64::from(machine.mem_unit)) >> 20) as u32
}

#[cfg(not(target_os = "linux"))]
pub fn machine_megabytes() -> u32 {
    u32::MAX
}
