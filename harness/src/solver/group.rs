//! A child and all that it starts: they can be weighed together, and they die together, with us at the latest.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use procfs::process::{Process, all_processes};
use rustix::process::{Pid, Signal, kill_process_group};

const CENSUS_LIFE: Duration = Duration::from_millis(500);

/// A process group, led by a shell that kills it when our end of a pipe closes. That works after `kill -9` too.
pub struct Group {
    leader: Child,
    /// As of this time. Looking for them takes a pass over all processes.
    members: Option<(Instant, Vec<Process>)>,
}

impl Group {
    pub fn new() -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell
            .args(["-c", "trap '' HUP INT TERM; read _; kill -KILL 0", "kqfuzz-guard"])
            .process_group(0);
        Ok(Self {
            leader: shell
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()?,
            members: None,
        })
    }

    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        // For a child that leaves the group, or whose leader has been killed.
        // SAFETY: the hook makes one system call, and neither allocates nor locks.
        #[allow(unsafe_code)]
        unsafe {
            command.pre_exec(|| {
                Ok(rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?)
            });
        }
        command.process_group(self.leader.id() as i32).spawn()
    }

    pub fn load(&mut self) -> Load {
        let group = self.leader.id() as i32;
        self.members.take_if(|(counted, _)| counted.elapsed() > CENSUS_LIFE);
        let (_, members) = self.members.get_or_insert_with(|| {
            let all = all_processes().into_iter().flatten().flatten();
            (
                Instant::now(),
                all.filter(|process| process.stat().is_ok_and(|stat| stat.pgrp == group)).collect(),
            )
        });
        let bytes =
            members.iter().filter_map(|member| Some(member.statm().ok()?.resident)).sum::<u64>()
                * procfs::page_size();
        let delays = members.iter().filter_map(|member| Some(member.schedstat().ok()?.run_delay));
        let waited = Duration::from_nanos(delays.max().unwrap_or(0));
        Load { megabytes: (bytes >> 20) as u32, waited }
    }

    /// The leader is not reaped before `drop`, so the group's id cannot have passed to a stranger.
    pub fn kill(&self) {
        let _ = kill_process_group(Pid::from_child(&self.leader), Signal::KILL);
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.kill();
        let _ = self.leader.wait();
    }
}

/// What a group takes of the machine.
#[derive(Clone, Copy)]
pub struct Load {
    /// Resident. A limit on address space would be simpler, but a solver with a sanitizer reserves terabytes.
    pub megabytes: u32,
    /// The longest that one of its processes has waited for a core, in all.
    pub waited: Duration,
}
