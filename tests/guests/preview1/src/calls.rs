//! Short forms of the calls that many checks make.

use wasi::*;

/// The folder that the program starts in.
pub const ROOT: Fd = 3;
/// A descriptor that was never open.
pub const BAD: Fd = 31337;
pub const BOTH: Rights = RIGHTS_FD_READ | RIGHTS_FD_WRITE;

pub unsafe fn open(path: &str, how: Oflags, rights: Rights, flags: Fdflags) -> Result<Fd, Errno> {
    path_open(ROOT, LOOKUPFLAGS_SYMLINK_FOLLOW, path, how, rights, 0, flags)
}

/// Makes a file, and leaves it open for reading and writing at its start.
pub unsafe fn file(path: &str, contents: &str) -> Fd {
    let fd = open(path, OFLAGS_CREAT | OFLAGS_EXCL, BOTH, 0).unwrap();
    assert_eq!(fd_pwrite(fd, &buffers(&[contents]), 0), Ok(contents.len()));
    fd
}

pub unsafe fn folder(path: &str) -> Fd {
    path_create_directory(ROOT, path).unwrap();
    open(path, OFLAGS_DIRECTORY, RIGHTS_FD_READDIR, 0).unwrap()
}

pub fn buffers(parts: &[&str]) -> Vec<Ciovec> {
    parts.iter().map(|part| Ciovec { buf: part.as_ptr(), buf_len: part.len() }).collect()
}

pub fn room(buffer: &mut [u8]) -> Iovec {
    Iovec { buf: buffer.as_mut_ptr(), buf_len: buffer.len() }
}

pub unsafe fn write(fd: Fd, text: &str) -> Result<usize, Errno> {
    fd_write(fd, &buffers(&[text]))
}

pub unsafe fn read(fd: Fd, most: usize) -> Result<String, Errno> {
    let mut bytes = vec![0; most];
    let count = fd_read(fd, &[room(&mut bytes)])?;
    Ok(String::from_utf8_lossy(&bytes[..count]).into_owned())
}

pub unsafe fn contents(path: &str) -> String {
    read(open(path, 0, RIGHTS_FD_READ, 0).unwrap(), 1000).unwrap()
}

pub unsafe fn size(path: &str) -> Result<u64, Errno> {
    path_filestat_get(ROOT, 0, path).map(|stat| stat.size)
}

pub fn on_descriptor(kind: Eventtype, userdata: u64, fd: Fd) -> Subscription {
    let fd_read = SubscriptionFdReadwrite { file_descriptor: fd };
    Subscription { userdata, u: SubscriptionU { tag: kind.raw(), u: SubscriptionUU { fd_read } } }
}

pub unsafe fn poll(subscriptions: &[Subscription]) -> Result<Vec<Event>, Errno> {
    let mut events = Vec::with_capacity(subscriptions.len());
    let count = poll_oneoff(subscriptions.as_ptr(), events.as_mut_ptr(), subscriptions.len())?;
    events.set_len(count);
    Ok(events)
}
