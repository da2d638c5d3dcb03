//! A child and all that it starts: they can be weighed together, and they die together, with us at the latest.

use std::fs::{self, DirEntry};
use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};

const CENSUS_LIFE: Duration = Duration::from_millis(500);

/// A process group, led by a shell that kills it when our end of a pipe closes. That works after `kill -9` too.
pub struct Group {
    leader: Child,
    /// As of this time. Looking for them takes a pass over all processes.
    members: Option<(Instant, Vec<PathBuf>)>,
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
        let group = self.leader.id().to_string();
        self.members.take_if(|(counted, _)| counted.elapsed() > CENSUS_LIFE);
        let (_, members) = self.members.get_or_insert_with(|| {
            let member = |entry: DirEntry| {
                let status = fs::read_to_string(entry.path().join("stat")).ok()?;
                (status.rsplit_once(") ")?.1.split(' ').nth(2)? == group).then(|| entry.path())
            };
            (
                Instant::now(),
                fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(member).collect(),
            )
        });
        let second_numbers = |file: &'static str| {
            let texts =
                members.iter().filter_map(move |member| fs::read_to_string(member.join(file)).ok());
            texts.filter_map(|text| text.split(' ').nth(1)?.parse::<u64>().ok())
        };
        let bytes = second_numbers("statm").sum::<u64>() * rustix::param::page_size() as u64;
        let waited = Duration::from_nanos(second_numbers("schedstat").max().unwrap_or(0));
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
