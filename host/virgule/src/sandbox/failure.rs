//! Turning the ways that a guest can end badly into typed errors.

use wasmtime::{GcHeapOutOfMemory, ThrownException, Trap, component::ResourceTableError};
use wasmtime_wasi::I32Exit;

use super::{
    contract::commands::Failure,
    guest::Guest,
    transcript::{Stream, Transcript},
};
use crate::{
    Error, ErrorCode, Limit,
    base::{context::CallContext, output::Exit},
};

/// A failure that the command itself returned.
pub(super) fn reported(failure: &Failure, context: &CallContext) -> Error {
    let (code, message) = match failure {
        Failure::InvalidArguments(message) => (ErrorCode::InvalidArguments, message),
        Failure::Denied(message) => (ErrorCode::Denied, message),
        Failure::TooLarge(message) => (ErrorCode::LimitExceeded, message),
        Failure::Other(message) => (ErrorCode::CommandFailed, message),
    };
    match message.trim() {
        long if long.len() > context.limits.size(Limit::Output) => context.exceeded(Limit::Output, "the error message"),
        "" => Error::new(code, format!("{} failed, and did not say why", context.subject)),
        message => Error::new(code, message),
    }
}

/// A program's exit with a status other than 0.
pub(super) fn exited(status: i32, transcript: &Transcript, context: &CallContext) -> Error {
    // The end of its output stays in the transcript, for applications that show only diagnostics.
    let exit = Exit { status, stdout: transcript.copy_of(Stream::Stdout), stderr: transcript.copy_of(Stream::Stderr) };
    let words = transcript.take_tail(Stream::Stderr);
    with_last_words(ErrorCode::CommandFailed, &words, &format!("exited with status {status}"), context).with_exit(exit)
}

/// Why the guest stopped without returning. Its own last words come first.
pub(super) fn explain(cause: &wasmtime::Error, guest: &Guest) -> Error {
    let context = &guest.context;
    if let Some(error) = cause.downcast_ref::<Error>() {
        return error.clone();
    }
    if let Some(ResourceTableError::Full) = cause.downcast_ref() {
        return context.exceeded(Limit::Handles, "the number of handles");
    }
    // The collector answers a refusal to grow with a collection, and gives up with an error of its own.
    if cause.is::<GcHeapOutOfMemory<()>>() || cause.downcast_ref() == Some(&Trap::AllocationTooLarge) {
        return context.exceeded(Limit::Memory, "the memory");
    }
    let stderr = guest.transcript.take_tail(Stream::Stderr);
    let (code, words, event) = match (cause.downcast_ref(), cause.downcast_ref::<Trap>(), split_panic(&stderr)) {
        (Some(I32Exit(status)), ..) => (
            ErrorCode::CommandFailed,
            &*stderr,
            if *status == 0 { "exited before it returned".to_owned() } else { "exited with a failure".to_owned() },
        ),
        (_, _, Some((before, place, message))) => {
            // What came before the panic is ordinary output, and it fitted the limit once.
            let _ = guest.transcript.print(Stream::Stderr, before.as_bytes());
            match python_exception(before) {
                Some(exception) => (ErrorCode::Trapped, exception, "did not catch it".to_owned()),
                None => (ErrorCode::Trapped, message, format!("panicked at {place}")),
            }
        }
        // Endless recursion is likelier than a need for more, so this stays a trap.
        (_, Some(trap @ Trap::StackOverflow), _) => {
            let limit = context.limits.exceeded(Limit::Stack, "it");
            (ErrorCode::Trapped, &*stderr, format!("stopped on a {trap}: {}", limit.message()))
        }
        // That is how the stack in the interpreter's own memory ends, and its parser of TypeScript does not look ahead.
        (_, Some(trap @ Trap::MemoryOutOfBounds), _) if guest.call.script.is_some() => {
            (ErrorCode::Trapped, &*stderr, format!("stopped on a {trap}: its source may nest too deeply for the stack"))
        }
        (_, Some(trap), _) => (ErrorCode::Trapped, &*stderr, format!("stopped on a {trap}")),
        _ if cause.is::<ThrownException>() => {
            (ErrorCode::Trapped, &*stderr, "threw an exception, and did not catch it".to_owned())
        }
        _ => (ErrorCode::Trapped, &*stderr, format!("was stopped: {cause:#}")),
    };
    with_last_words(code, words, &event, context)
}

fn with_last_words(code: ErrorCode, words: &str, event: &str, context: &CallContext) -> Error {
    match words {
        "" => Error::new(code, format!("{} {event}", context.subject)),
        words => Error::new(code, format!("{words} ({} {event})", context.subject)),
    }
}

/// What was printed before a Rust panic, where it happened, and its message.
fn split_panic(stderr: &str) -> Option<(&str, &str, &str)> {
    let (before, after) = stderr.rsplit_once(" panicked at ")?;
    let (before, _) = before.rsplit_once("thread '")?;
    let (place, message) = after.split_once(":\n")?;
    Some((before, place, message.split("\nnote: run with").next().unwrap_or(message).trim()))
}

/// Python's runtime prints a traceback and then panics, with a message that says nothing.
fn python_exception(stderr: &str) -> Option<&str> {
    let (_, traceback) = stderr.rsplit_once("Traceback (most recent call last):\n")?;
    let frames: usize = traceback.split_inclusive('\n').take_while(|line| line.starts_with(' ')).map(str::len).sum();
    Some(traceback[frames..].trim())
}
