//! What the child does between `fork` and `exec`.
//!
//! Another thread may have held any lock when the host forked. So nothing here allocates, locks or panics.

use std::{
    io::{self, IoSlice, IoSliceMut},
    mem::MaybeUninit,
    os::{
        fd::{AsFd, OwnedFd},
        unix::net::UnixDatagram,
    },
};

use rustix::{
    io::Errno,
    net::{RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags},
    process::Signal,
    thread::{CapabilitySet, CapabilitySets},
};

use super::{filters::Filters, ruleset};

pub(super) struct Restrictions {
    pub ruleset: OwnedFd,
    pub filters: &'static Filters,
    /// For the descriptor on which the host hears of the calls that it must decide.
    pub to_host: OwnedFd,
}

impl Restrictions {
    pub fn enter(&self) -> io::Result<()> {
        close_inherited_files()?;
        // From here on, no `exec` gives a privilege back, not even to root.
        rustix::thread::set_no_new_privs(true)?;
        drop_capabilities()?;
        // If the host is killed, nothing else would end it. The thread that started it waits for it, and so outlasts it.
        rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
        ruleset::enforce(self.ruleset.as_fd())?;
        match self.filters.apply()? {
            Some(listener) => self.send(&listener),
            None => Ok(()),
        }
    }

    fn send(&self, listener: &OwnedFd) -> io::Result<()> {
        let descriptors = [listener.as_fd()];
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut message = SendAncillaryBuffer::new(&mut space);
        message.push(SendAncillaryMessage::ScmRights(&descriptors));
        rustix::net::sendmsg(&self.to_host, &[IoSlice::new(&[0])], &mut message, SendFlags::empty())?;
        Ok(())
    }
}

/// Landlock has no say over what is open already, and the host may have files or sockets that outlast an `exec`.
fn close_inherited_files() -> io::Result<()> {
    // SAFETY: the call takes no pointer, and closes nothing until the `exec`.
    match unsafe { libc::syscall(libc::SYS_close_range, 3, libc::c_uint::MAX, libc::CLOSE_RANGE_CLOEXEC) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Root's capabilities would get past some checks, such as that on another process's environment.
fn drop_capabilities() -> io::Result<()> {
    // In a container, root often works on another user's checkout. Landlock still decides which files.
    let kept = rustix::thread::capabilities(None)?.effective & CapabilitySet::DAC_OVERRIDE;
    let sets = CapabilitySets { effective: kept, permitted: kept, inheritable: CapabilitySet::empty() };
    Ok(rustix::thread::set_capabilities(None, sets)?)
}

/// The host's side, once the child has reached its `exec`. `None` if the child could have no listener.
pub(super) fn receive_listener(from_child: &UnixDatagram) -> io::Result<Option<OwnedFd>> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut messages = RecvAncillaryBuffer::new(&mut space);
    let flags = RecvFlags::DONTWAIT | RecvFlags::CMSG_CLOEXEC;
    match rustix::net::recvmsg(from_child, &mut [IoSliceMut::new(&mut [0])], &mut messages, flags) {
        Ok(_) => {}
        Err(Errno::AGAIN) => return Ok(None),
        Err(other) => return Err(other.into()),
    }
    if let Some(RecvAncillaryMessage::ScmRights(mut descriptors)) = messages.drain().next()
        && let Some(listener) = descriptors.next()
    {
        return Ok(Some(listener));
    }
    // The kernel drops a descriptor that the receiver has no room for.
    Err(Errno::MFILE.into())
}
