//! All that a guest prints, logs and returns, under the one limit on output.

use std::sync::{Arc, Mutex, MutexGuard};

use crate::{
    Diagnostic, Limit, Result, Severity,
    base::{
        context::{CallContext, lock},
        diagnostic::DiagnosticCode,
    },
};

/// What a log entry costs beside its text, so that empty ones are not free.
const LOG_COST: usize = size_of::<Diagnostic>();
/// How much of a stream's end is passed on beside a result or an error.
const MAX_SHOWN: usize = 16 << 10;
const MAX_LOGS: usize = 200;

#[derive(Clone, Copy)]
pub(super) enum Stream {
    Stdout,
    Stderr,
}

#[derive(Default)]
struct Printed {
    spent: usize,
    streams: [Vec<u8>; 2],
    logs: Vec<Diagnostic>,
}

#[derive(Clone)]
pub(super) struct Transcript {
    record: Arc<Mutex<Printed>>,
    context: CallContext,
}

impl Transcript {
    pub fn new(context: CallContext) -> Self {
        Self { record: Arc::default(), context }
    }

    pub fn spend(&self, bytes: usize) -> Result<()> {
        let mut record = self.record();
        record.spent = record.spent.saturating_add(bytes);
        if record.spent <= self.context.limits.size(Limit::Output) {
            return Ok(());
        }
        // Nobody wants the flood beside the error.
        *record = Printed { spent: record.spent, ..Printed::default() };
        Err(self.context.exceeded(Limit::Output, "the output"))
    }

    /// How much more may be spent.
    pub fn room(&self) -> usize {
        self.context.limits.size(Limit::Output).saturating_sub(self.record().spent)
    }

    pub fn print(&self, stream: Stream, bytes: &[u8]) -> Result<()> {
        self.spend(bytes.len()).map(|()| self.record().streams[stream as usize].extend_from_slice(bytes))
    }

    pub fn log(&self, severity: Severity, message: &str) -> Result<()> {
        self.spend(LOG_COST + message.len())
            .map(|()| self.record().logs.push(Diagnostic::new(severity, DiagnosticCode::Log, message)))
    }

    pub fn take_stdout(&self) -> String {
        String::from_utf8(self.take(Stream::Stdout))
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
    }

    /// The end of what was printed on `stream`, which is then forgotten.
    pub fn take_tail(&self, stream: Stream) -> String {
        let bytes = self.take(stream);
        let cut = bytes.len().saturating_sub(MAX_SHOWN);
        let tail = String::from_utf8_lossy(&bytes[cut..]);
        if cut == 0 { tail.trim_end().to_owned() } else { format!("({cut} bytes left out) {}", tail.trim_end()) }
    }

    /// The logs, and whatever was printed and not yet taken.
    pub fn take_diagnostics(&self) -> Vec<Diagnostic> {
        let mut diagnostics = std::mem::take(&mut self.record().logs);
        if let Some(dropped @ 1..) = diagnostics.len().checked_sub(MAX_LOGS) {
            diagnostics.truncate(MAX_LOGS);
            diagnostics.push(Diagnostic::new(
                Severity::Info,
                DiagnosticCode::Log,
                format!("{dropped} more log messages are left out"),
            ));
        }
        for (stream, code) in [(Stream::Stdout, DiagnosticCode::Stdout), (Stream::Stderr, DiagnosticCode::Stderr)] {
            let text = self.take_tail(stream);
            diagnostics.extend((!text.is_empty()).then(|| Diagnostic::new(Severity::Info, code, text)));
        }
        diagnostics
    }

    pub fn copy_of(&self, stream: Stream) -> Vec<u8> {
        self.record().streams[stream as usize].clone()
    }

    pub fn take(&self, stream: Stream) -> Vec<u8> {
        std::mem::take(&mut self.record().streams[stream as usize])
    }

    fn record(&self) -> MutexGuard<'_, Printed> {
        lock(&self.record)
    }
}
