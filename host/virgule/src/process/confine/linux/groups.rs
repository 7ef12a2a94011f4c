//! The process groups of one confined process and all that it has started, so that none of them outlives it.
//!
//! A process leaves its group only by `setsid` or `setpgid`, and the supervisor is asked about both.

use std::{
    os::fd::{AsRawFd, OwnedFd},
    ptr,
};

use rustix::{
    io::Errno,
    process::{Pid, PidfdFlags},
};

use super::notification::Notification;

/// Each takes one of the host's descriptors.
const MAX_GROUPS: usize = 128;
const PIDFD_SIGNAL_PROCESS_GROUP: libc::c_uint = 1 << 2;

/// By a descriptor of its first process, which unlike an id can never come to mean another.
struct ProcessGroup {
    id: i32,
    leader: OwnedFd,
}

pub(super) struct ProcessGroups(Vec<ProcessGroup>);

impl ProcessGroups {
    pub fn led_by(pid: i32) -> Result<Self, Errno> {
        Ok(Self(vec![ProcessGroup::led_by(pid)?]))
    }

    /// Decides on a `setsid` or a `setpgid`, and notes any group that it would make.
    pub fn admit(&mut self, call: &Notification<'_>) -> Result<(), Errno> {
        let caller = call.thread();
        let (process, group) =
            if call.call() == libc::SYS_setsid { (0, 0) } else { (call.integer(0), call.integer(1)) };
        // A shell moves its child and has the child move itself, and expects this error if it comes second.
        if process != 0 && process != caller {
            return Err(Errno::ACCESS);
        }
        self.0.retain(ProcessGroup::may_have_members);
        if group != 0 && group != caller {
            // The host's own group is in the same session.
            return if self.0.iter().any(|known| known.id == group) { Ok(()) } else { Err(Errno::PERM) };
        }

        if self.0.len() == MAX_GROUPS {
            return Err(Errno::PERM);
        }
        // This fails for any thread but a process's first.
        let new = ProcessGroup::led_by(caller).map_err(|_| Errno::PERM)?;
        call.check()?;
        self.0.push(new);
        Ok(())
    }

    pub fn kill(&self) {
        for group in &self.0 {
            group.signal(libc::SIGKILL, PIDFD_SIGNAL_PROCESS_GROUP);
        }
    }
}

impl ProcessGroup {
    fn led_by(id: i32) -> Result<Self, Errno> {
        let leader = rustix::process::pidfd_open(Pid::from_raw(id).ok_or(Errno::SRCH)?, PidfdFlags::empty())?;
        Ok(Self { id, leader })
    }

    /// A leader that lives may be about to make the group.
    fn may_have_members(&self) -> bool {
        self.signal(0, 0) || self.signal(0, PIDFD_SIGNAL_PROCESS_GROUP)
    }

    /// Says whether any process was there to get it.
    fn signal(&self, signal: libc::c_int, flags: libc::c_uint) -> bool {
        // SAFETY: the only pointer is null, which the call takes for no details.
        unsafe {
            libc::syscall(libc::SYS_pidfd_send_signal, self.leader.as_raw_fd(), signal, ptr::null::<u8>(), flags) == 0
        }
    }
}
