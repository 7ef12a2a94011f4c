//! Compiling in a process of its own.
//!
//! A compiler can be neither interrupted nor held to an amount of memory, but a process can be. And a process can outlive a
//! host that has stopped waiting, so that the next one finds the code in the cache.
//!
//! The host writes an [`Order`] as a line of JSON, and then the module. The answer is a [`CompileReport`] in the same form, and then
//! the code if the cache could not take it.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    path::PathBuf,
    process::{self, Command, ExitCode, ExitStatus, Stdio},
    thread,
    time::Duration,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{CompileFailure, in_this_process};
use crate::{
    Limit,
    base::limits::Limits,
    process::{ChildProcess, Group},
    sandbox::{
        cache::{Cache, Filled, NotStored},
        runtime,
    },
};

/// How long a compile may go on with nobody waiting for it, unless `compile-time` is longer.
const LONGEST_ALONE: Duration = Duration::from_secs(20 * 60);

/// Makes the command that starts the process.
pub(crate) type Compiler = dyn Fn() -> Command + Send + Sync;

#[derive(Serialize, Deserialize)]
struct Order {
    /// Not a `PathBuf`, which JSON could not carry if it were not Unicode.
    cache: std::ffi::OsString,
    /// Stands for the host's version and engine, whose code alone it can run.
    settings: [u8; 32],
    memory: u64,
    time: Duration,
    length: u64,
}

#[derive(Serialize, Deserialize)]
enum CompileReport {
    Stored,
    NotStored { why: NotStored, length: u64 },
    Failed(CompileFailure),
}

/// Compiles `wasm` into the cache. `handed_over` is called once the process has all that it needs to go on alone.
pub(in crate::sandbox) fn in_other_process(
    compiler: &Compiler,
    cache: &Cache,
    wasm: &[u8],
    limits: &Limits,
    handed_over: &dyn Fn(),
) -> Result<Filled, CompileFailure> {
    let mut command = compiler();
    // It must hold none of the host's own streams open, or whoever reads those would wait for it.
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    // Ctrl-C is for the call. The work that was waited for is kept.
    let mut child = ChildProcess::start(command, Group::Own)
        .map_err(|cause| CompileFailure::Ended(format!("could not be started: {cause}")))?;

    let order = Order {
        cache: cache.folder().into(),
        settings: cache.settings(),
        memory: limits.get(Limit::CompileMemory),
        time: limits.duration(Limit::CompileTime).max(LONGEST_ALONE),
        length: wasm.len() as u64,
    };
    let mut exchange = || {
        let (input, output) = child.take_pipes().ok_or(io::ErrorKind::BrokenPipe)?;
        send(input, &order, wasm)?;
        handed_over();
        read_report(BufReader::new(output))
    };
    let answer = exchange();
    let status = child.wait();
    answer.unwrap_or_else(|cause: io::Error| Err(failure_of(status.ok(), &cause)))
}

fn read_report(mut answer: impl BufRead) -> io::Result<Result<Filled, CompileFailure>> {
    Ok(match read_line(&mut answer)? {
        CompileReport::Stored => Ok(Filled::Stored),
        CompileReport::NotStored { why, length } => Ok(Filled::NotStored(read_bytes(answer, length)?, why)),
        CompileReport::Failed(failure) => Err(failure),
    })
}

/// Why a process gave no report.
fn failure_of(status: Option<ExitStatus>, cause: &io::Error) -> CompileFailure {
    // Rust aborts when it cannot allocate.
    #[cfg(unix)]
    if status.and_then(|status| std::os::unix::process::ExitStatusExt::signal(&status)) == Some(libc::SIGABRT) {
        return CompileFailure::OutOfMemory;
    }
    match status.filter(|status| !status.success()) {
        Some(status) => CompileFailure::Ended(format!("ended with {status}")),
        None => CompileFailure::Ended(format!("gave no answer: {cause}")),
    }
}

/// Does the work of the process that [`HostBuilder::compiler`](crate::HostBuilder::compiler) starts: it compiles the module
/// on standard input. Call it from `main`, and exit with its result.
pub fn run_compiler() -> ExitCode {
    // The host may have left, and then nobody needs to know.
    if serve().is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn serve() -> io::Result<()> {
    let mut input = io::stdin().lock();
    let order: Order = read_line(&mut input)?;
    let wasm = read_bytes(input, order.length)?;

    let engine = wasmtime::Engine::new(&runtime::settings()).map_err(|cause| io::Error::other(cause.to_string()))?;
    let cache = Cache::new(PathBuf::from(order.cache), &engine);
    let filled = if cache.settings() == order.settings {
        hold_to_limits(order.memory, order.time)?;
        in_this_process(&cache, &wasm)
    } else {
        Err(CompileFailure::Ended("is of another version than this host; start the application again".to_owned()))
    };

    let (report, code) = match filled {
        Ok(Filled::Stored) => (CompileReport::Stored, Vec::new()),
        Ok(Filled::NotStored(code, why)) => (CompileReport::NotStored { why, length: code.len() as u64 }, code),
        Err(failure) => (CompileReport::Failed(failure), Vec::new()),
    };
    send(io::stdout().lock(), &report, &code)
}

fn hold_to_limits(memory: u64, time: Duration) -> io::Result<()> {
    thread::Builder::new().spawn(move || {
        thread::sleep(time);
        process::exit(1);
    })?;

    // Only Linux counts all of a process's allocations as its data. A limit on the address space would change the code.
    #[cfg(target_os = "linux")]
    for (resource, most) in [(rustix::process::Resource::Data, memory), (rustix::process::Resource::Core, 0)] {
        let limit = rustix::process::getrlimit(resource);
        let current = Some(limit.current.map_or(most, |current| current.min(most)));
        rustix::process::setrlimit(resource, rustix::process::Rlimit { current, ..limit })?;
    }
    #[cfg(not(target_os = "linux"))]
    let _ = memory;
    Ok(())
}

fn send(mut to: impl Write, line: &impl Serialize, bytes: &[u8]) -> io::Result<()> {
    writeln!(to, "{}", serde_json::to_string(line)?)?;
    to.write_all(bytes)?;
    to.flush()
}

fn read_line<T: DeserializeOwned>(from: &mut impl BufRead) -> io::Result<T> {
    let mut line = String::new();
    from.read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}

/// A part of them would be a different module, or broken native code.
fn read_bytes(from: impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.take(length).read_to_end(&mut bytes)?;
    if (bytes.len() as u64) < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}
