//! `fd_readdir`: a folder's entries, packed into a buffer.

use std::sync::Arc;

use wasmtime_wasi::{p1::types::Filetype, p2::bindings::filesystem::types::DescriptorType};

use super::{Answer, status};
use crate::sandbox::wasi::files::{Files, Folder};

/// Every folder starts with these.
const DOTS: [&str; 2] = [".", ".."];

/// Fills `buffer` from the entry at `cookie` on, and gives the number of bytes. The last entry may be cut off: a buffer
/// that is not full is how the guest learns of the end.
pub(super) fn read(files: &Files, folder: &mut Folder, cookie: u64, buffer: &mut [u8]) -> Answer<usize> {
    // A cookie is an index, so the listing has to stay as it is while the guest removes what it has read.
    let listing = match folder.listing.take().filter(|_| cookie > 0) {
        Some(listing) => listing,
        None => Arc::new(files.list(folder)?),
    };
    let listing = Arc::clone(folder.listing.insert(listing));

    let mut used = 0;
    let first = usize::try_from(cookie).unwrap_or(usize::MAX);
    for index in first..DOTS.len() + listing.entries.len() {
        let (name, kind, inode) = match DOTS.get(index) {
            // A descriptor does not reach its parent, so that has the folder's own number, as at a root.
            Some(&name) => (name, DescriptorType::Directory, files.stat_folder(folder)?.inode),
            None => {
                let entry = &listing.entries[index - DOTS.len()];
                (entry.name.as_str(), entry.kind, entry.inode)
            }
        };
        let header = header(index as u64 + 1, inode, name.len().try_into()?, status::filetype(kind));
        for part in [&header, name.as_bytes()] {
            let length = part.len().min(buffer.len() - used);
            buffer[used..used + length].copy_from_slice(&part[..length]);
            used += length;
        }
        if used == buffer.len() {
            break;
        }
    }
    Ok(used)
}

/// A `dirent`. The bindings write one only at an aligned address, and these follow names of any length.
fn header(next: u64, inode: u64, name_length: u32, kind: Filetype) -> [u8; 24] {
    let mut bytes = [0; 24];
    bytes[..8].copy_from_slice(&next.to_le_bytes());
    bytes[8..16].copy_from_slice(&inode.to_le_bytes());
    bytes[16..20].copy_from_slice(&name_length.to_le_bytes());
    bytes[20] = kind as u8;
    bytes
}
