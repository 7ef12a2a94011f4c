//! Looking for what an earlier call left behind.

use std::{collections::BTreeSet, env, fs, hint::black_box, path::PathBuf};

use virgule_guest::{Result, command};

const MARK: &[u8] = b"secret-";

/// Gives each N of a `secret-N.` in its memory or its temporary folder, and then leaves its own there.
#[command]
fn snoop(secret: String) -> Result<String> {
    // Memory that is new to this instance may not be new to the host.
    let mut room = black_box(Vec::<u8>::with_capacity(256 << 10));
    let file = PathBuf::from(env::var("TMPDIR")?).join("left");
    let (left, mut found) = (fs::read(&file).unwrap_or_default(), BTreeSet::new());
    let byte = |at: usize| byte_at(at).unwrap_or_default();
    for at in (1..).map_while(|at| Some((at, byte_at(at)?))).filter(|&(_, first)| first == MARK[0]).map(|(at, _)| at) {
        if MARK.iter().zip(at..).all(|(&wanted, at)| byte(at) == wanted) {
            let digits: String = (at + MARK.len()..).map(byte).take_while(u8::is_ascii_digit).map(char::from).collect();
            found.extend((!digits.is_empty() && byte(at + MARK.len() + digits.len()) == b'.').then_some(digits));
        }
    }
    found.extend(String::from_utf8(left).ok().filter(|text| !text.is_empty()));
    fs::write(file, &secret)?;
    room.extend(secret.bytes().cycle().take(room.capacity()));
    black_box(room);
    Ok(Vec::from_iter(found).join(" "))
}

#[cfg(target_arch = "wasm32")]
#[allow(unsafe_code)]
fn byte_at(at: usize) -> Option<u8> {
    // SAFETY: every address below the size of a linear memory can be read, and the caller starts past null.
    (at < core::arch::wasm32::memory_size(0) << 16).then(|| unsafe { (at as *const u8).read_volatile() })
}

#[cfg(not(target_arch = "wasm32"))]
fn byte_at(_: usize) -> Option<u8> {
    None
}
