//! Running a script that has been cleared, within its limits.

use std::{
    env, fmt,
    io::{self, Read},
    path::Path,
    process::{Child, Command, Stdio},
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use super::Script;
use crate::{
    Error, ErrorCode, Limit, Result,
    base::{
        context::{CallContext, TICK},
        error::guarded,
    },
    process::{end_group, find_bash},
};

/// How long a background process may keep printing after bash has gone.
const GRACE: Duration = Duration::from_millis(250);

pub(crate) type Runner = dyn Fn(&ShellCall<'_>) -> io::Result<ShellOutput> + Send + Sync;

/// A span that the rules and the person have cleared, for an application's own runner.
///
/// Run it as `bash -c SCRIPT bash ARGUMENTS…`, with no standard input.
pub struct ShellCall<'a> {
    script: &'a Script,
    variables: &'a [(String, String)],
    folder: &'a Path,
    context: CallContext,
}

impl fmt::Debug for ShellCall<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShellCall").field("script", &self.script()).finish_non_exhaustive()
    }
}

impl ShellCall<'_> {
    /// The bash source. It holds nothing that a caller typed.
    pub fn script(&self) -> &str {
        &self.script.program
    }

    /// Its positional parameters, from `$1`.
    pub fn arguments(&self) -> &[String] {
        &self.script.arguments
    }

    /// The variables to add to its environment.
    pub fn variables(&self) -> &[(String, String)] {
        self.variables
    }

    /// The folder to run it in.
    pub fn folder(&self) -> &Path {
        self.folder
    }

    /// Output past this many bytes fails the call, so there is no use in reading on.
    pub fn max_output(&self) -> usize {
        self.context.limits.size(Limit::SpanOutput)
    }

    /// Whether the call was cancelled or has run out of time. Ask often; on `true`, end the script and return.
    pub fn should_stop(&self) -> bool {
        self.context.check().is_err()
    }
}

/// How a span ended.
#[derive(Clone, Debug)]
pub struct ShellOutput {
    pub(crate) bytes: Vec<u8>,
    pub(crate) status: Option<i32>,
}

impl ShellOutput {
    /// `bytes` is standard output and error together. `status` is `None` if a signal ended it.
    pub fn new(bytes: impl Into<Vec<u8>>, status: Option<i32>) -> Self {
        Self { bytes: bytes.into(), status }
    }
}

/// `context` names the span. The limits hold for any `runner`; with none, bash is started here.
pub(crate) fn run(
    script: &Script,
    variables: &[(String, String)],
    folder: &Path,
    context: &CallContext,
    runner: Option<&Runner>,
) -> Result<ShellOutput> {
    context.check()?;
    let variables = &[variables, &if script.runs_git_freely() { git_guard() } else { Vec::new() }].concat();
    let call = ShellCall { script, variables, folder, context: context.timed(Limit::SpanTime) };
    let output = match runner {
        Some(runner) => guarded("the shell runner", || Ok(runner(&call)))?,
        None => bash(&call),
    };
    call.context.check()?;
    match output {
        Ok(output) if output.bytes.len() > call.max_output() => Err(context.exceeded(Limit::SpanOutput, "the output")),
        other => other
            .map_err(|cause| Error::new(ErrorCode::Io, format!("cannot run bash for {}: {cause}", context.subject))),
    }
}

/// A checkout can hold a folder that git takes for a repository, with settings that name programs to run.
fn git_guard() -> Vec<(String, String)> {
    let at: u16 = env::var("GIT_CONFIG_COUNT").ok().and_then(|count| count.parse().ok()).unwrap_or(0);
    vec![
        ("GIT_CONFIG_COUNT".to_owned(), at.saturating_add(1).to_string()),
        (format!("GIT_CONFIG_KEY_{at}"), "safe.bareRepository".to_owned()),
        (format!("GIT_CONFIG_VALUE_{at}"), "explicit".to_owned()),
    ]
}

fn bash(call: &ShellCall<'_>) -> io::Result<ShellOutput> {
    let (reader, writer) = io::pipe()?;
    let mut command = Command::new(find_bash()?);
    command.args(["--noprofile", "--norc", "-c", "--", call.script(), "bash"]).args(call.arguments());
    command
        .current_dir(call.folder)
        .envs(call.variables.iter().cloned())
        .stdin(Stdio::null())
        .stdout(writer.try_clone()?)
        .stderr(writer);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut child = command.spawn()?;
    // It holds the pipe's other end, which would then never close.
    drop(command);

    let collected = chunks_of(reader).and_then(|chunks| collect(call, &mut child, &chunks));
    if !matches!(collected, Ok((_, true))) {
        end_group(&mut child);
    }
    let status = child.wait()?.code();
    collected.map(|(bytes, _)| ShellOutput { bytes, status })
}

/// The output, and whether the script ended by itself and left nothing writing to it.
fn collect(call: &ShellCall<'_>, child: &mut Child, chunks: &Receiver<Vec<u8>>) -> io::Result<(Vec<u8>, bool)> {
    let (mut bytes, mut exited, mut pause) = (Vec::new(), None, Duration::from_micros(100));
    while !call.should_stop() && bytes.len() <= call.max_output() {
        match chunks.recv_timeout(TICK) {
            Ok(chunk) => bytes.extend(chunk),
            Err(RecvTimeoutError::Disconnected) if child.try_wait()?.is_some() => return Ok((bytes, true)),
            Err(RecvTimeoutError::Disconnected) => {
                thread::sleep(pause);
                pause = TICK.min(pause * 2);
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        match exited {
            None => exited = child.try_wait()?.map(|_| Instant::now()),
            Some(at) if at.elapsed() > GRACE => {
                bytes.extend(chunks.try_iter().take(4).flatten());
                break;
            }
            Some(_) => {}
        }
    }
    Ok((bytes, false))
}

/// Reading blocks, so it has a thread, which ends with the pipe or with its receiver.
fn chunks_of(mut reader: io::PipeReader) -> io::Result<Receiver<Vec<u8>>> {
    let (sender, receiver) = mpsc::sync_channel(1);
    let forward = move || {
        let mut buffer = vec![0; 64 << 10];
        loop {
            match reader.read(&mut buffer) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Ok(count @ 1..) if sender.send(buffer[..count].to_vec()).is_ok() => {}
                _ => break,
            }
        }
    };
    thread::Builder::new().name("virgule-span".to_owned()).spawn(forward).map(|_| receiver)
}
