//! The thread that answers a confined process's supervised calls, and in the end ends all that it has started.

use std::{
    io::{self, PipeReader, PipeWriter, Write},
    os::fd::{AsFd, BorrowedFd, OwnedFd},
    path::PathBuf,
    thread::{self, JoinHandle},
};

use rustix::{
    event::{PollFd, PollFlags, Timespec, poll},
    io::Errno,
};

use super::{
    attributes,
    groups::ProcessGroups,
    notification::{Notification, SyscallAnswer},
};
use crate::process::Refused;

/// A killed process is gone at once, unless it hangs on a dead drive. That is waited for a second at most.
const KILL_ROUNDS: usize = 100;
const KILL_PAUSE: Timespec = Timespec { tv_sec: 0, tv_nsec: 10_000_000 };

/// Dropping it ends the processes too, without waiting for that.
pub(crate) struct Supervisor {
    stop: PipeWriter,
    thread: JoinHandle<Refused>,
}

impl Supervisor {
    /// With no `listener`, the kernel refuses every supervised call.
    pub(super) fn start(pid: u32, listener: Option<OwnedFd>, writable: Vec<PathBuf>) -> io::Result<Self> {
        let groups = ProcessGroups::led_by(pid.cast_signed())?;
        let mut supervision = Supervision { groups, writable, refused: Refused::default() };
        let (stopped, stop) = io::pipe()?;
        let thread = thread::Builder::new().name("virgule-supervisor".to_owned()).spawn(move || {
            let listener = listener.as_ref().map(AsFd::as_fd);
            supervision.answer_until(&stopped, listener);
            supervision.kill_all(listener);
            supervision.refused
        })?;
        Ok(Self { stop, thread })
    }

    /// Ends whatever the process has left running, and returns once that is gone.
    pub fn end(self) -> Refused {
        let Self { mut stop, thread } = self;
        // To close the pipe is not enough, since a child that another thread has just forked holds it too.
        let _ = stop.write_all(&[0]);
        drop(stop);
        thread.join().unwrap_or_default()
    }
}

struct Supervision {
    groups: ProcessGroups,
    writable: Vec<PathBuf>,
    refused: Refused,
}

impl Supervision {
    fn answer_until(&mut self, stopped: &PipeReader, mut listener: Option<BorrowedFd<'_>>) {
        loop {
            let watched = [stopped.as_fd()].into_iter().chain(listener);
            let mut ready: Vec<_> = watched.map(|file| PollFd::from_borrowed_fd(file, PollFlags::IN)).collect();
            if poll(&mut ready, None).is_err_and(|error| error != Errno::INTR) || !ready[0].revents().is_empty() {
                return;
            }
            let events = ready.get(1).map_or(PollFlags::empty(), PollFd::revents);
            if events.contains(PollFlags::IN) {
                if let Some(call) = listener.and_then(Notification::receive) {
                    let answer = self.decide(&call);
                    call.answer(answer);
                }
            } else if events.contains(PollFlags::HUP) {
                // The last process has gone.
                listener = None;
            }
        }
    }

    fn decide(&mut self, call: &Notification<'_>) -> SyscallAnswer {
        match call.call() {
            libc::SYS_socket => {
                // The C library tries a Unix socket for each name of a user, and does well without.
                self.refused.network |= matches!(call.integer(0), libc::AF_INET | libc::AF_INET6);
                SyscallAnswer::Returns(Err(Errno::ACCESS))
            }
            libc::SYS_setsid | libc::SYS_setpgid => match self.groups.admit(call) {
                Ok(()) => SyscallAnswer::GoesAhead,
                Err(error) => SyscallAnswer::Returns(Err(error)),
            },
            _ => SyscallAnswer::Returns(attributes::set(call, &self.writable)),
        }
    }

    fn kill_all(&self, listener: Option<BorrowedFd<'_>>) {
        // One may have been moving between two groups just then, so this goes on until the kernel says that none is left.
        for _ in 0..KILL_ROUNDS {
            self.groups.kill();
            let Some(listener) = listener else { return };
            let mut ready = [PollFd::from_borrowed_fd(listener, PollFlags::empty())];
            if poll(&mut ready, Some(&KILL_PAUSE)).is_ok() && ready[0].revents().contains(PollFlags::HUP) {
                return;
            }
        }
    }
}
