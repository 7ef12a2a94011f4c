//! A plain WASI program that tries whatever it is told to. A failure is its kind on stderr, and status 1.

use std::{
    collections::BTreeSet,
    env,
    fs::{self, File},
    hint::black_box,
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    process::ExitCode,
    thread,
    time::{Duration, SystemTime},
};

fn main() -> ExitCode {
    let words: Vec<_> = env::args().collect();
    // `--also=PATH` is there for the host, which grants the path.
    let words: Vec<_> = words.iter().map(String::as_str).filter(|word| !word.starts_with("--also=")).collect();
    match look(&words[1..]).unwrap_or_else(|| act(&words).map(|()| "done".to_owned())) {
        Ok(text) => {
            print!("{text}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprint!("{:?}", error.kind());
            ExitCode::FAILURE
        }
    }
}

/// The verbs that give some text.
fn look(words: &[&str]) -> Option<io::Result<String>> {
    Some(match *words {
        ["argv", ..] => Ok(env::args().collect::<Vec<_>>().join("|")),
        ["env"] => Ok(env::vars().map(|(name, value)| format!("{name}={value}\n")).collect()),
        ["stdin"] => io::read_to_string(io::stdin()),
        ["read", path] => fs::read_to_string(path),
        ["read", folder, path] => fs::read_to_string(format!("{folder}/{path}")),
        ["exists", path] => Ok(fs::metadata(path).is_ok().to_string()),
        ["size", path] => fs::metadata(path).map(|found| found.len().to_string()),
        ["is-link", path] => fs::symlink_metadata(path).map(|found| found.is_symlink().to_string()),
        ["target", path] => fs::read_link(path).map(|target| target.display().to_string()),
        ["list", path] => fs::read_dir(path).and_then(|entries| {
            let names = entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
            Ok(Vec::from_iter(names.collect::<io::Result<BTreeSet<_>>>()?).join(" "))
        }),
        ["random", path] => File::open(path).and_then(|mut file| {
            let mut bytes = [0; 16];
            file.read_exact(&mut bytes).map(|()| format!("{bytes:02x?}"))
        }),
        ["real-path", path] => real_path(Path::new(path)).map(|real| real.display().to_string()),
        // A path that is no word of the call, with `+` for each `/`.
        ["untyped", verb, path] => return look(&[verb, &path.replace('+', "/")]),
        ["round-trip", path] => fs::write(path, "kept").and_then(|()| fs::read_to_string(path)),
        ["count", path] => count(path.as_ref()).map(|count| count.to_string()),
        ["watch", path] => Ok(watch(path)),
        _ => return None,
    })
}

fn act(words: &[&str]) -> io::Result<()> {
    let number = |text: &str| text.parse::<u64>().map_err(io::Error::other);
    match words[1..] {
        ["write", path, text] => fs::write(path, text),
        ["append", path, text] => File::options().append(true).open(path)?.write_all(text.as_bytes()),
        ["copy", from, to] => fs::write(to, fs::read(from)?),
        ["read-unreadable", path] => File::options().write(true).open(path)?.read_exact(&mut [0]),
        ["create-new", path] => File::create_new(path).map(drop),
        ["write-at", path, offset] => File::create(path).and_then(|mut file| {
            file.seek(SeekFrom::Start(number(offset)?))?;
            file.write_all(b"x")
        }),
        ["resize", path, size] => File::create(path)?.set_len(number(size)?),
        ["resize-unwritable", path] => File::open(path)?.set_len(0),
        ["touch", path] => File::open(path)?.set_modified(SystemTime::UNIX_EPOCH),
        ["remove", path] => fs::remove_file(path).or_else(|error| {
            if error.kind() == io::ErrorKind::IsADirectory { fs::remove_dir(path) } else { Err(error) }
        }),
        ["replace", path, text] => {
            let staged = format!("{}/staged", env::var("TMPDIR").map_err(io::Error::other)?);
            let file = File::create_new(&staged)?;
            (&file).write_all(text.as_bytes())?;
            fs::rename(staged, path)?;
            file.set_modified(SystemTime::UNIX_EPOCH)
        }
        ["hold-listing", path, count] => (0..number(count)?).try_for_each(|_| {
            let mut entries = fs::read_dir(path)?;
            entries.find(|_| true).transpose().map(|_| std::mem::forget(entries))
        }),
        ["remove-tree", path] => fs::remove_dir_all(path),
        ["make-folders", path] => fs::create_dir_all(path),
        ["rename", from, to] => fs::rename(from, to),
        ["hard-link", from, to] => fs::hard_link(from, to),
        #[allow(deprecated, reason = "WASI has no other stable way to ask for a link")]
        ["link", from, to] => fs::soft_link(from, to),
        ["hold", path, count] => (0..number(count)?).try_for_each(|_| File::open(path).map(std::mem::forget)),
        ["reopen", path, count] => (0..number(count)?).try_for_each(|_| File::open(path).map(drop)),
        ["fill", path] => {
            File::create(path).and_then(|mut file| std::iter::repeat(()).try_for_each(|()| file.write_all(&[0; 4096])))
        }
        #[cfg(target_env = "p2")]
        ["network", what] => network(what),
        ["sleep", seconds] => {
            fs::write("/.virgule-data/spinning", "")?;
            thread::sleep(Duration::from_secs(number(seconds)?));
            Ok(())
        }
        ["spin"] => loop {
            black_box(());
        },
        ["repeat", status] => {
            io::copy(&mut io::stdin(), &mut io::stdout())?;
            io::stdout().flush()?;
            std::process::exit(number(status)? as i32)
        }
        ["print", path] => {
            io::stdout().write_all(&fs::read(path)?)?;
            io::stdout().flush()?;
            std::process::exit(0)
        }
        ["complain", lines] => {
            (0..number(lines)?).for_each(|line| eprintln!("fault {line}"));
            std::process::exit(1)
        }
        ["exit", status] => {
            println!("so far");
            eprintln!("last words");
            std::process::exit(number(status)? as i32)
        }
        _ => panic!("no such verb"),
    }
}

/// The entries under a folder. It enters each subfolder while the folder above is still being read.
fn count(folder: &Path) -> io::Result<usize> {
    let mut total = 0;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        total += 1 + if entry.file_type()?.is_dir() { count(&entry.path())? } else { 0 };
    }
    Ok(total)
}

/// Reads again and again while a test swaps links, until it has been both served and refused often.
fn watch(path: &str) -> String {
    let (mut seen, mut counts) = (BTreeSet::new(), [0; 2]);
    while counts.iter().any(|&count| count < 300) {
        let text = fs::read_to_string(path).ok();
        counts[usize::from(text.is_some())] += 1;
        seen.extend(text);
    }
    Vec::from_iter(seen).join(" ")
}

/// Asks WASI itself, since not every libc for it has sockets.
#[cfg(target_env = "p2")]
fn network(what: &str) -> io::Result<()> {
    use wasip2::sockets::{instance_network, ip_name_lookup, network, tcp_create_socket, udp_create_socket};
    let result = match what {
        "tcp" => tcp_create_socket::create_tcp_socket(network::IpAddressFamily::Ipv4).map(drop),
        "udp" => udp_create_socket::create_udp_socket(network::IpAddressFamily::Ipv4).map(drop),
        _ => ip_name_lookup::resolve_addresses(&instance_network::instance_network(), "localhost").map(drop),
    };
    result.map_err(|code| {
        if code == network::ErrorCode::AccessDenied { io::ErrorKind::PermissionDenied } else { io::ErrorKind::Other }
            .into()
    })
}

/// Asks of each folder on the way whether it is a link, as C's `realpath` does. Debian's libc for WASI lacks that.
fn real_path(path: &Path) -> io::Result<PathBuf> {
    let mut real = PathBuf::new();
    for part in path {
        real.push(part);
        match real.read_link() {
            Ok(target) => real.set_file_name(target),
            Err(cause) if cause.kind() == io::ErrorKind::InvalidInput => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(real)
}
