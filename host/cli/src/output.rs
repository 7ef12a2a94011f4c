//! Where results and diagnostics go: text on two streams, or one JSON object.

use std::{
    borrow::Cow,
    io::{self, IsTerminal, Write},
    process::ExitCode,
};

use anstyle::{AnsiColor, Style};
use serde_json::{Value, json};
use virgule::{Diagnostic, Error, ExecOutput, Outcome, Severity, printable};

use crate::{
    findings, json,
    report::{self, unstyled},
};

pub struct Output {
    json: bool,
    least: Severity,
}

impl Output {
    pub fn json() -> Self {
        Self { json: true, least: Severity::Debug }
    }

    pub fn text(verbose: bool) -> Self {
        Self { json: false, least: if verbose { Severity::Debug } else { Severity::Info } }
    }

    /// Prints a result in the form that was asked for. `text` must be safe for a terminal.
    pub fn result(
        &self,
        diagnostics: &[Diagnostic],
        object: impl FnOnce() -> Value,
        text: impl FnOnce() -> String,
    ) -> ExitCode {
        if self.json {
            return print(&json::render(object(), diagnostics));
        }
        self.report(diagnostics, &text())
    }

    /// The same for the result of a method, which has its diagnostics in it.
    pub fn answer(&self, result: &Value, text: impl FnOnce() -> String) -> ExitCode {
        print(&if self.json { json::one_line(result) } else { text() })
    }

    /// Prints a result that is wanted as text. `text` must be safe for a terminal.
    pub fn report(&self, diagnostics: &[Diagnostic], text: &str) -> ExitCode {
        let status = print(text);
        self.diagnostics(diagnostics);
        status
    }

    /// Prints the result of a call as text.
    pub fn outcome(&self, outcome: &Outcome) -> ExitCode {
        let Some(bytes) = outcome.output() else {
            return self.report(outcome.diagnostics(), &report::outcome(outcome));
        };
        let status = print_program_output(bytes);
        self.diagnostics(outcome.diagnostics());
        status
    }

    /// Prints what a program did, each stream to its own.
    pub fn program(&self, ended: &ExecOutput) -> ExitCode {
        let status = print_program_output(ended.stdout());
        // There is nowhere to report that standard error is closed.
        let _ = io::stderr().write_all(printable(&String::from_utf8_lossy(ended.stderr())).as_bytes());
        self.diagnostics(ended.diagnostics());
        status
    }

    /// Prints the linter's findings, which are its result, as text.
    pub fn findings(&self, found: &[Diagnostic]) -> ExitCode {
        let shown: Vec<_> = found.iter().filter(|note| note.severity() >= self.least).collect();
        print(&findings::render(&shown))
    }

    /// A part of a long result, printed as soon as it is known. JSON has it in its one object.
    pub fn interim(&self, text: impl FnOnce() -> String) {
        if !self.json {
            print(&text());
        }
    }

    /// The same for a part that failed.
    pub fn interim_error(&self, message: &str) {
        if !self.json {
            complain(Severity::Error, &printable(message));
        }
    }

    /// The same for what is wrong with one plugin.
    pub fn interim_diagnostics(&self, plugin: &str, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics.iter().filter(|diagnostic| !self.json && diagnostic.severity() >= self.least) {
            complain(diagnostic.severity(), &format!("{}: {diagnostic}", printable(plugin)));
        }
    }

    pub fn is_verbose(&self) -> bool {
        !self.json && self.least == Severity::Debug
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// A hint for a person, which JSON leaves out.
    pub fn advise(&self, message: &str) {
        if !self.json {
            complain(Severity::Info, &printable(message));
        }
    }

    /// What a person must hear of, though it is no part of the result.
    pub fn warn(&self, message: &str) {
        complain(Severity::Warning, &printable(message));
    }

    pub fn error(&self, error: &Error) {
        if self.json {
            print(&json::render(json!(error), error.diagnostics()));
            return;
        }
        let mut diagnostics = error.diagnostics().to_vec();
        let mut message = error.message().to_owned();
        if let (Some(status), Some(output), Some(stderr)) = (error.status(), error.output(), error.stderr()) {
            print_program_output(output);
            // That note repeats the end of what was just printed.
            diagnostics.retain(|diagnostic| diagnostic.code() != "stdout");
            if stderr.len() > message.len() {
                // The message has only the end of it, and a compiler's first error is the one that counts.
                message = format!("{} (it exited with status {status})", String::from_utf8_lossy(stderr).trim_end());
            }
        }
        self.fail(error.code().as_str(), &message, &diagnostics);
    }

    pub fn fail(&self, code: &str, message: &str, diagnostics: &[Diagnostic]) {
        if self.json {
            print(&json::render(json!({"error": {"code": code, "message": message}}), diagnostics));
        } else {
            self.diagnostics(diagnostics);
            complain(Severity::Error, &printable(message));
        }
    }

    fn diagnostics(&self, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics.iter().filter(|diagnostic| diagnostic.severity() >= self.least) {
            complain(diagnostic.severity(), &diagnostic.to_string());
        }
    }
}

/// A pipe or a file gets the very bytes, and a terminal nothing that could control it.
fn print_program_output(bytes: &[u8]) -> ExitCode {
    let mut stdout = io::stdout().lock();
    if !stdout.is_terminal() {
        return status_of(stdout.write_all(bytes).and_then(|()| stdout.flush()));
    }
    // Text in an old encoding has no NUL, and can still be read.
    if bytes.contains(&0) && str::from_utf8(bytes).is_err() {
        let size = bytes.len();
        complain(Severity::Info, &format!("the output is {size} bytes that are not text; send it to a file with `>`"));
        return ExitCode::SUCCESS;
    }
    print(&printable(&String::from_utf8_lossy(bytes)))
}

fn print(text: &str) -> ExitCode {
    // Stripping the styles on the way out would make a system call of each line.
    let (mut stdout, text): (Box<dyn Write>, Cow<'_, str>) = match anstream::AutoStream::choice(&io::stdout()) {
        anstream::ColorChoice::Never => (Box::new(io::stdout().lock()), unstyled(text).into()),
        _ => (Box::new(anstream::stdout().lock()), text.into()),
    };
    let end = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
    status_of(write!(stdout, "{text}{end}").and_then(|()| stdout.flush()))
}

/// A reader that has seen enough, such as `head`, is no failure. A full disk is.
fn status_of(written: io::Result<()>) -> ExitCode {
    match written {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            complain(Severity::Error, &format!("cannot write the result: {cause}"));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn complain(severity: Severity, message: &str) {
    let colour = match severity {
        Severity::Error => AnsiColor::Red,
        Severity::Warning => AnsiColor::Yellow,
        _ => AnsiColor::Cyan,
    };
    let style = Style::new().bold().fg_color(Some(colour.into()));
    // There is nowhere to report that standard error is closed.
    let _ = writeln!(anstream::stderr(), "{style}{}:{style:#} {message}", severity.as_str());
}
