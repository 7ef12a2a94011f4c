//! A system call that a confined process is waiting in, until the host answers it.

use std::{
    fs::File,
    mem,
    os::{
        fd::{AsRawFd, BorrowedFd},
        unix::fs::FileExt,
    },
};

use rustix::io::Errno;

pub(super) struct Notification<'a> {
    listener: BorrowedFd<'a>,
    received: libc::seccomp_notif,
}

pub(super) enum SyscallAnswer {
    /// The host has carried the call out, or refuses it.
    Returns(Result<(), Errno>),
    /// The kernel is to carry it out. That is sound only for a call with no pointer, since memory can change meanwhile.
    GoesAhead,
}

impl<'a> Notification<'a> {
    /// `None` if the process has gone, or was interrupted, since the listener became ready.
    pub fn receive(listener: BorrowedFd<'a>) -> Option<Self> {
        // SAFETY: the structure has only integers, and the kernel requires it to be zeroed.
        let mut received: libc::seccomp_notif = unsafe { mem::zeroed() };
        // SAFETY: this request writes one `seccomp_notif`.
        let result = unsafe { libc::ioctl(listener.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_RECV, &raw mut received) };
        (result == 0).then_some(Self { listener, received })
    }

    pub fn call(&self) -> libc::c_long {
        self.received.data.nr.into()
    }

    /// The id of the thread that waits.
    pub fn thread(&self) -> i32 {
        self.received.pid.cast_signed()
    }

    pub fn pointer(&self, index: usize) -> u64 {
        self.received.data.args[index]
    }

    /// The kernel ignores the high bits of such an argument.
    pub fn integer(&self, index: usize) -> i32 {
        self.received.data.args[index] as i32
    }

    /// Fails if the thread waits no longer. What was opened by its id before this may then be another's.
    pub fn check(&self) -> Result<(), Errno> {
        let id = self.received.id;
        // SAFETY: this request reads one `u64`.
        let result =
            unsafe { libc::ioctl(self.listener.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_ID_VALID, &raw const id) };
        if result == 0 { Ok(()) } else { Err(Errno::SRCH) }
    }

    /// Copies from the process's memory, and says how much there was.
    pub fn read(&self, address: u64, buffer: &mut [u8]) -> Result<usize, Errno> {
        let memory = File::open(format!("/proc/{}/mem", self.thread())).map_err(|_| Errno::ACCESS)?;
        self.check()?;
        memory.read_at(buffer, address).map_err(|_| Errno::FAULT)
    }

    pub fn answer(self, answer: SyscallAnswer) {
        let (error, flags) = match answer {
            SyscallAnswer::Returns(Ok(())) => (0, 0),
            SyscallAnswer::Returns(Err(error)) => (-error.raw_os_error(), 0),
            SyscallAnswer::GoesAhead => (0, libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32),
        };
        let response = libc::seccomp_notif_resp { id: self.received.id, val: 0, error, flags };
        // SAFETY: this request reads one `seccomp_notif_resp`. It fails only if the process has gone.
        unsafe { libc::ioctl(self.listener.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SEND, &raw const response) };
    }
}
