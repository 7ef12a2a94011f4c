//! A guest's call of a program. Whoever made the guest decides on it, and runs it.

use std::sync::Arc;

use super::{
    contract::virgule::plugin::context::{HostError, ProgramOutput},
    guest::Guest,
};
use crate::{Diagnostic, Error, Limit, Result, base::context::CallContext};

pub(crate) type RunProgram = dyn Fn(&ProgramStart, &CallContext) -> Result<ProgramEnd, ProgramFailure> + Send + Sync;

pub(crate) struct ProgramStart {
    pub words: Vec<String>,
    pub input: Vec<u8>,
    /// What is left of the call's output.
    pub max_output: usize,
}

pub(crate) struct ProgramEnd {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    pub notes: Vec<Diagnostic>,
}

pub(crate) enum ProgramFailure {
    Denied(String),
    Invalid(String),
    NotFound,
    Failed(String),
    /// It ends the call.
    Fatal(Error),
}

impl From<Error> for ProgramFailure {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl Guest {
    /// The outer error ends the call.
    pub async fn run_program(
        &mut self,
        words: Vec<String>,
        input: Vec<u8>,
    ) -> Result<Result<ProgramOutput, HostError>> {
        let context = self.context.clone();
        if input.len() + words.iter().map(String::len).sum::<usize>() > context.limits.size(Limit::Output) {
            return Err(context.exceeded(Limit::Output, "the input for a program"));
        }

        let ended = match self.call.run_program.as_ref().map(Arc::clone) {
            Some(run) => {
                let start = ProgramStart { words, input, max_output: self.transcript.room() };
                self.driver.off_stack(move || run(&start, &context)).await
            }
            None if self.call.capabilities.run.is_empty() => Err(ProgramFailure::Denied(format!(
                "{} may run no program; list it under `capabilities.run`",
                context.subject
            ))),
            None => Err(ProgramFailure::Denied(format!("{} may run no program while it completes", context.subject))),
        };

        Ok(match ended {
            Ok(ProgramEnd { status, stdout, stderr, notes }) => {
                notes.into_iter().for_each(|note| self.gate.note(note));
                self.transcript.spend(stdout.len() + stderr.len())?;
                Ok(ProgramOutput { status, stdout, stderr })
            }
            Err(ProgramFailure::Denied(message)) => {
                self.gate.note_denial(message.clone());
                Err(HostError::Denied(message))
            }
            Err(ProgramFailure::Invalid(message)) => Err(HostError::InvalidInput(message)),
            Err(ProgramFailure::NotFound) => Err(HostError::Unavailable),
            Err(ProgramFailure::Failed(message)) => Err(HostError::Other(message)),
            Err(ProgramFailure::Fatal(error)) => return Err(error),
        })
    }
}
