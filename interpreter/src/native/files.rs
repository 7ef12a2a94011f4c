//! Files through WASI, for `node:fs`. Each error's message is Node's code for it.

use std::{
    fs::{self, File, FileType},
    io::{self, ErrorKind, Write},
    time::{SystemTime, UNIX_EPOCH},
};

use rquickjs::{Ctx, Exception, Object, Result, convert::List};

use super::{Bytes, functions};

pub fn functions<'js>(ctx: &Ctx<'js>) -> Result<Object<'js>> {
    functions!(ctx, {
        "read": |ctx, path: String| checked(ctx, fs::read(path)).map(Bytes),
        "write": |ctx, path: String, bytes: Bytes, flag: String| checked(ctx, write(&path, &bytes.0, &flag)),
        "stat": |ctx, path: String, follows| checked(ctx, stat(&path, follows)),
        "list": |ctx, path: String| checked(ctx, list(&path)),
        "makeFolder": |ctx, path: String| checked(ctx, fs::create_dir(path)),
        "removeFolder": |ctx, path: String| checked(ctx, fs::remove_dir(path)),
        "remove": |ctx, path: String| checked(ctx, fs::remove_file(path)),
        "rename": |ctx, from: String, to: String| checked(ctx, fs::rename(from, to)),
    })
}

/// `flag` is as for `fopen`: `w`, `a` or `r+`, with `x` for a file that must be new.
fn write(path: &str, bytes: &[u8], flag: &str) -> io::Result<()> {
    let mut options = File::options();
    options.write(true).create(!flag.contains('r')).create_new(flag.contains('x'));
    options.append(flag.contains('a')).truncate(flag.contains('w'));
    options.open(path)?.write_all(bytes)
}

/// The kind, the size, and the milliseconds of the last change.
fn stat(path: &str, follows: bool) -> io::Result<List<(&'static str, f64, f64)>> {
    let metadata = if follows { fs::metadata(path)? } else { fs::symlink_metadata(path)? };
    let modified = metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH).duration_since(UNIX_EPOCH).unwrap_or_default();
    Ok(List((kind_of(metadata.file_type()), metadata.len() as f64, modified.as_secs_f64() * 1000.0)))
}

/// Each entry's name and kind.
fn list(path: &str) -> io::Result<Vec<List<(String, &'static str)>>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        entries.push(List((entry.file_name().to_string_lossy().into_owned(), kind_of(entry.file_type()?))));
    }
    Ok(entries)
}

fn kind_of(kind: FileType) -> &'static str {
    if kind.is_dir() {
        "folder"
    } else if kind.is_symlink() {
        "link"
    } else {
        "file"
    }
}

fn checked<T>(ctx: Ctx<'_>, result: io::Result<T>) -> Result<T> {
    result.map_err(|error| Exception::throw_message(&ctx, code_of(&error)))
}

fn code_of(error: &io::Error) -> &'static str {
    // The standard library gives this number of WASI's no kind.
    const NOT_EMPTY: i32 = 55;
    if error.raw_os_error() == Some(NOT_EMPTY) {
        return "ENOTEMPTY";
    }
    match error.kind() {
        ErrorKind::AlreadyExists => "EEXIST",
        ErrorKind::CrossesDevices => "EXDEV",
        ErrorKind::InvalidFilename => "ENAMETOOLONG",
        ErrorKind::InvalidInput => "EINVAL",
        ErrorKind::IsADirectory => "EISDIR",
        ErrorKind::NotADirectory => "ENOTDIR",
        ErrorKind::NotFound => "ENOENT",
        ErrorKind::PermissionDenied => "EACCES",
        ErrorKind::ReadOnlyFilesystem => "EROFS",
        ErrorKind::StorageFull => "ENOSPC",
        _ => "EIO",
    }
}
