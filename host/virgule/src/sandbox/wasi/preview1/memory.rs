//! Moving bytes and strings in and out of a guest's memory.

use wasmtime_wasi::p1::types::{CiovecArray, Errno, IovecArray};
use wiggle::{GuestMemory, GuestPtr};

use super::Answer;

/// One read or write moves at most this many buffers and bytes, as on Linux. The guest is told how much that was.
const MAX_BUFFERS: usize = 1024;
const MAX_BYTES: u32 = 0x7fff_f000;

/// Fills the buffers in turn, until `read` leaves one short. Gives the number of bytes.
pub(super) fn scatter(
    memory: &mut GuestMemory<'_>,
    list: IovecArray,
    mut read: impl FnMut(&mut [u8]) -> Answer<usize>,
) -> Answer<u32> {
    let listed = list.iter().map(|item| memory.read(item?).map(|item| item.buf.as_array(item.buf_len)));
    let mut total = 0;
    for buffer in within_limits(listed)? {
        let buffer = bytes_mut(memory, buffer)?;
        let count = read(buffer)?;
        total += count;
        if count < buffer.len() {
            break;
        }
    }
    Ok(total.try_into()?)
}

/// Gives each buffer to `write`. Gives the number of bytes.
pub(super) fn gather(
    memory: &GuestMemory<'_>,
    list: CiovecArray,
    mut write: impl FnMut(&[u8]) -> Answer<()>,
) -> Answer<u32> {
    let listed = list.iter().map(|item| memory.read(item?).map(|item| item.buf.as_array(item.buf_len)));
    let mut total = 0;
    for buffer in within_limits(listed)? {
        write(&memory.as_cow(buffer)?)?;
        total += buffer.len();
    }
    Ok(total)
}

/// The whole list is taken first, since a read may overwrite it.
fn within_limits(
    listed: impl Iterator<Item = Result<GuestPtr<[u8]>, wiggle::GuestError>>,
) -> Answer<Vec<GuestPtr<[u8]>>> {
    let (mut buffers, mut room) = (Vec::new(), MAX_BYTES);
    for buffer in listed {
        let buffer = buffer?;
        let length = buffer.len().min(room);
        // An empty buffer may have any address.
        if length > 0 {
            buffers.push(buffer.as_ptr().as_array(length));
            room -= length;
        }
        if buffers.len() == MAX_BUFFERS || room == 0 {
            break;
        }
    }
    Ok(buffers)
}

pub(super) fn bytes_mut<'a>(memory: &'a mut GuestMemory<'_>, buffer: GuestPtr<[u8]>) -> Answer<&'a mut [u8]> {
    // Only a shared memory gives no slice, and no guest has one.
    Ok(memory.as_slice_mut(buffer)?.ok_or(Errno::Notsup)?)
}

pub(super) fn put(memory: &mut GuestMemory<'_>, at: GuestPtr<u8>, bytes: &[u8]) -> Answer<()> {
    Ok(memory.copy_from_slice(bytes, at.as_array(bytes.len().try_into()?))?)
}

/// How many strings there are, and the room that they take with a NUL after each.
pub(super) fn sizes_of(strings: &[String]) -> Answer<(u32, u32)> {
    let bytes: usize = strings.iter().map(|string| string.len() + 1).sum();
    Ok((strings.len().try_into()?, bytes.try_into()?))
}

/// Lays `strings` out as C does `argv`: their text from `text` on, and the address of each from `addresses` on.
pub(super) fn put_strings(
    memory: &mut GuestMemory<'_>,
    strings: &[String],
    addresses: GuestPtr<GuestPtr<u8>>,
    text: GuestPtr<u8>,
) -> Answer<()> {
    let mut used = 0;
    for (index, string) in (0..).zip(strings) {
        let start = text.add(used)?;
        let terminated = [string.as_bytes(), b"\0"].concat();
        memory.write(addresses.add(index)?, start)?;
        put(memory, start, &terminated)?;
        used = used.checked_add(terminated.len().try_into()?).ok_or(Errno::Overflow)?;
    }
    Ok(())
}
