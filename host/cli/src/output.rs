//! Where results and diagnostics go: text on two streams, or one JSON object.

use std::{
    borrow::Cow,
    io::{self, Write},
    process::ExitCode,
};

use anstyle::{AnsiColor, Style};
use serde_json::{Value, json};
use virgule::{Diagnostic, Error, Severity, printable};

use crate::{findings, json, report::unstyled};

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
        let status = print(&text());
        self.diagnostics(diagnostics);
        status
    }

    /// Prints the linter's findings, which are its result.
    pub fn findings(&self, found: &[Diagnostic]) -> ExitCode {
        let shown: Vec<_> = found.iter().filter(|note| note.severity() >= self.least).collect();
        print(&if self.json { json::render(json!({}), found) } else { findings::render(&shown) })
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

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// A hint for a person, which JSON leaves out.
    pub fn advise(&self, message: &str) {
        if !self.json {
            complain(Severity::Info, &printable(message));
        }
    }

    pub fn error(&self, error: &Error) {
        self.fail(error.code().as_str(), error.message(), error.diagnostics());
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

/// A reader that has seen enough, such as `head`, is no failure. A full disk is.
fn print(text: &str) -> ExitCode {
    // Stripping the styles on the way out would make a system call of each line.
    let (mut stdout, text): (Box<dyn Write>, Cow<'_, str>) = match anstream::AutoStream::choice(&io::stdout()) {
        anstream::ColorChoice::Never => (Box::new(io::stdout().lock()), unstyled(text).into()),
        _ => (Box::new(anstream::stdout().lock()), text.into()),
    };
    let end = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
    match write!(stdout, "{text}{end}").and_then(|()| stdout.flush()) {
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
