//! A child and all that it starts: they can be weighed together, and they die together, with us at the latest.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

use super::load::{Census, Load, badge, member_ids};

/// A process group, led by a shell that kills it when our end of a pipe closes. That works after `kill -9` too.
pub struct Group {
    leader: Child,
    census: Census,
}

impl Group {
    pub fn new() -> io::Result<Self> {
        let strays = format!("grep -ls {}= /proc/[0-9]*/environ | cut -d/ -f3", badge("$$"));
        let guard =
            format!("trap '' HUP INT QUIT TERM USR1 USR2 ALRM; read _; kill -KILL $({strays}) 0");
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", &guard, "kqfuzz-guard"]).process_group(0);
        Ok(Self {
            leader: shell
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()?,
            census: Census::default(),
        })
    }

    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        // For a child that leaves the group, or whose leader has been killed.
        // SAFETY: the hook makes one system call, and neither allocates nor locks.
        #[cfg(target_os = "linux")]
        #[allow(unsafe_code)]
        unsafe {
            command.pre_exec(|| {
                Ok(rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?)
            });
        }
        command.env(badge(self.leader.id()), "1").process_group(self.leader.id() as i32).spawn()
    }

    pub fn load(&mut self) -> Load {
        self.census.load(self.leader.id())
    }

    /// The same with the processes that have only just started.
    pub fn exact_load(&mut self) -> Load {
        self.census = Census::default();
        self.load()
    }

    /// The leader is not reaped before `drop`, so the group's id cannot have passed to a stranger.
    pub fn signal(&self, signal: Signal) {
        let _ = kill_process_group(Pid::from_child(&self.leader), signal);
    }

    /// Kills those that have left the group too. That takes a pass over all processes.
    pub fn kill_strays(&self) {
        for stray in member_ids(self.leader.id()).into_iter().filter_map(Pid::from_raw) {
            let _ = kill_process(stray, Signal::KILL);
        }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.signal(Signal::KILL);
        let _ = self.leader.wait();
    }
}
