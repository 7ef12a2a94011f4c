//! Starting and ending other programs. The library does that nowhere else, apart from an author's own build.

mod child;
mod confine;
#[cfg(any(feature = "install", feature = "author"))]
mod git;
mod pipes;

use std::{
    fs::File,
    io,
    process::{Command, ExitStatus, Stdio},
    thread,
    time::{Duration, Instant},
};

pub(crate) use child::{ChildProcess, Group};
pub(crate) use confine::{Confinement, Refused, Right, support as confinement_support};
#[cfg(any(feature = "install", feature = "author"))]
pub(crate) use git::git;
use pipes::Pipes;
pub(crate) use pipes::Streams;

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

/// Runs `program` until it ends, prints too much, or `context` says to stop. The caller tells those apart.
pub(crate) fn run(program: Program<'_>, context: &CallContext) -> io::Result<Finished> {
    let Program { mut command, input, confinement, group, merges_errors, ends_leftovers, max_output } = program;
    let mut pipes = Pipes::default();
    let output = pipes.add(|printed| &mut printed.output)?;
    let errors = if merges_errors { output.try_clone()? } else { pipes.add(|printed| &mut printed.errors)? };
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
    let ended_cleanly = collect(&mut child, &mut pipes, &mut printed, max_output, context);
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
    pipes: &mut Pipes,
    printed: &mut Streams,
    max_output: usize,
    context: &CallContext,
) -> io::Result<bool> {
    let mut exited_at = None;
    let mut pause = Duration::from_micros(100);
    while context.check().is_ok() && printed.longest() <= max_output {
        if !pipes.are_closed() {
            pipes.read(printed, TICK)?;
        } else if child.try_wait()?.is_some() {
            return Ok(true);
        } else {
            // A program closes its pipes just before it exits, so the first looks come quickly.
            thread::sleep(pause);
            pause = TICK.min(pause * 2);
        }
        // There is always a read after the exit is seen, so nothing that the program itself wrote is lost.
        match exited_at {
            None => exited_at = child.try_wait()?.map(|_| Instant::now()),
            Some(at) if at.elapsed() > GRACE => return Ok(pipes.are_closed()),
            Some(_) => {}
        }
    }
    Ok(false)
}
