//! Starting and ending other programs. The library does that nowhere else, apart from an author's own build.

mod child;
mod confine;
#[cfg(any(feature = "install", feature = "author"))]
mod git;

use std::{
    fs::File,
    io::{self, PipeReader, Read},
    process::{Command, ExitStatus, Stdio},
    sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender},
    thread,
    time::{Duration, Instant},
};

pub(crate) use child::{ChildProcess, Group};
pub(crate) use confine::{Confinement, Refused, Right, support as confinement_support};
#[cfg(any(feature = "install", feature = "author"))]
pub(crate) use git::git;

use crate::base::context::{CallContext, TICK};

/// How long a background process may keep printing after the program has gone.
const GRACE: Duration = Duration::from_millis(250);

/// A program to run to its end.
pub(crate) struct Program<'a> {
    pub command: Command,
    /// With none, its standard input is empty.
    pub input: Option<File>,
    /// With one, it needs a group of its own, and all that it starts ends with it.
    pub confinement: Option<&'a Confinement>,
    pub group: Group,
    /// Whether standard error goes into the output, in the order of writing.
    pub merges_errors: bool,
    /// Whether what it leaves running is ended, if that keeps its output open.
    pub ends_leftovers: bool,
    /// It is ended once either stream is longer than this.
    pub max_output: usize,
}

impl Program<'_> {
    /// Unconfined, in a group of its own, and with its two streams apart.
    pub fn new(command: Command, max_output: usize) -> Self {
        Self {
            command,
            input: None,
            confinement: None,
            group: Group::Own,
            merges_errors: false,
            ends_leftovers: true,
            max_output,
        }
    }
}

pub(crate) struct Finished {
    pub printed: Streams,
    pub status: ExitStatus,
    pub refused: Refused,
}

#[derive(Default)]
pub(crate) struct Streams {
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
}

impl Streams {
    pub fn longest(&self) -> usize {
        self.output.len().max(self.errors.len())
    }

    fn add(&mut self, chunk: PrintedPart) {
        match chunk {
            PrintedPart::Output(bytes) => self.output.extend(bytes),
            PrintedPart::Errors(bytes) => self.errors.extend(bytes),
        }
    }
}

enum PrintedPart {
    Output(Vec<u8>),
    Errors(Vec<u8>),
}

/// Runs `program` until it ends, prints too much, or `context` says to stop. The caller tells those apart.
pub(crate) fn run(program: Program<'_>, context: &CallContext) -> io::Result<Finished> {
    let Program { mut command, input, confinement, group, merges_errors, ends_leftovers, max_output } = program;
    let (sender, chunks) = mpsc::sync_channel(1);
    let output = pipe_to(sender.clone(), PrintedPart::Output)?;
    let errors = if merges_errors { output.try_clone()? } else { pipe_to(sender.clone(), PrintedPart::Errors)? };
    // The channel closes when the last pipe does.
    drop(sender);
    command.stdin(input.map_or_else(Stdio::null, Stdio::from)).stdout(output).stderr(errors);
    let unsupervised = confinement.map(|confinement| confine::prepare(&mut command, confinement)).transpose()?;
    let mut child = ChildProcess::start(command, group)?;
    let supervisor = match unsupervised.map(|confined| confined.supervise(child.id())).transpose() {
        Ok(supervisor) => supervisor,
        Err(cause) => {
            child.end();
            child.wait()?;
            return Err(cause);
        }
    };

    let mut printed = Streams::default();
    let ended_cleanly = collect(&mut child, &chunks, &mut printed, max_output, context);
    let is_running = !matches!(child.try_wait(), Ok(Some(_)));
    if is_running || (ends_leftovers && !matches!(ended_cleanly, Ok(true))) {
        child.end();
    }
    let refused = supervisor.map(|supervisor| supervisor.end()).unwrap_or_default();
    let status = child.wait()?;
    ended_cleanly?;
    Ok(Finished { printed, status, refused })
}

/// Says whether the program ended by itself, and left nothing writing to its pipes.
fn collect(
    child: &mut ChildProcess,
    chunks: &Receiver<PrintedPart>,
    printed: &mut Streams,
    max_output: usize,
    context: &CallContext,
) -> io::Result<bool> {
    let mut exited_at = None;
    let mut pause = Duration::from_micros(100);
    while context.check().is_ok() && printed.longest() <= max_output {
        match chunks.recv_timeout(TICK) {
            Ok(chunk) => printed.add(chunk),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) if child.try_wait()?.is_some() => return Ok(true),
            // A program closes its pipes just before it exits, so the first looks come quickly.
            Err(RecvTimeoutError::Disconnected) => {
                thread::sleep(pause);
                pause = TICK.min(pause * 2);
            }
        }
        match exited_at {
            None => exited_at = child.try_wait()?.map(|_| Instant::now()),
            Some(at) if at.elapsed() > GRACE => {
                chunks.try_iter().take(4).for_each(|chunk| printed.add(chunk));
                break;
            }
            Some(_) => {}
        }
    }
    Ok(false)
}

/// A pipe whose bytes arrive at `sender`. Reading blocks, so it has a thread, which ends with the pipe or the receiver.
fn pipe_to(sender: SyncSender<PrintedPart>, chunk_of: fn(Vec<u8>) -> PrintedPart) -> io::Result<io::PipeWriter> {
    let (reader, writer) = io::pipe()?;
    thread::Builder::new().name("virgule-output".to_owned()).spawn(move || forward(reader, &sender, chunk_of))?;
    Ok(writer)
}

fn forward(mut reader: PipeReader, sender: &SyncSender<PrintedPart>, chunk_of: fn(Vec<u8>) -> PrintedPart) {
    let mut buffer = vec![0; 64 << 10];
    loop {
        let count = match reader.read(&mut buffer) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(count) => count,
        };
        if sender.send(chunk_of(buffer[..count].to_vec())).is_err() {
            return;
        }
    }
}
