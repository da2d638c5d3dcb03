//! A child and all that it starts: they can be weighed together, and they die together, with us at the latest.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};

use super::load::{Census, Load};

/// A process group, led by a shell that kills it when our end of a pipe closes. That works after `kill -9` too.
pub struct Group {
    leader: Child,
    census: Census,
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
        command.process_group(self.leader.id() as i32).spawn()
    }

    pub fn load(&mut self) -> Load {
        self.census.load(self.leader.id() as i32)
    }

    /// The same with the processes that have only just started.
    pub fn exact_load(&mut self) -> Load {
        self.census = Census::default();
        self.load()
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
