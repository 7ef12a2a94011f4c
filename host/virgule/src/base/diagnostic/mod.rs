//! Findings that do not stop the work.

mod code;

use std::{
    fmt,
    ops::Range,
    path::{Path, PathBuf},
};

pub(crate) use code::DiagnosticCode;

use super::{
    problem::Problem,
    text::{printable, printable_line},
};

/// How much a [`Diagnostic`] matters, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// For a plugin's author.
    Debug,
    /// Worth knowing.
    Info,
    /// Probably not what someone meant.
    Warning,
    /// Something could not be used.
    Error,
}

impl Severity {
    /// The stable name, as JSON output has it: `warning`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Debug => "debug",
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// A finding beside a result: a file that was skipped, a denied read, a guest's log.
///
/// Its `Display` form, `path:line: message`, is safe to print on a terminal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    severity: Severity,
    code: DiagnosticCode,
    problem: Problem,
    path: Option<PathBuf>,
    line: Option<usize>,
    fix: Option<String>,
    /// The text that it is about, for finding it in the file.
    marked: Option<String>,
    excerpt: Option<(String, Range<usize>)>,
}

impl Diagnostic {
    pub(crate) fn new(severity: Severity, code: impl Into<DiagnosticCode>, message: impl Into<Problem>) -> Self {
        Self {
            severity,
            code: code.into(),
            problem: message.into(),
            path: None,
            line: None,
            fix: None,
            marked: None,
            excerpt: None,
        }
    }

    pub(crate) fn warning(code: impl Into<DiagnosticCode>, message: impl Into<Problem>) -> Self {
        Self::new(Severity::Warning, code, message)
    }

    pub(crate) fn error(code: impl Into<DiagnosticCode>, message: impl Into<Problem>) -> Self {
        Self::new(Severity::Error, code, message)
    }

    pub(crate) fn is(&self, code: impl Into<DiagnosticCode>) -> bool {
        self.code == code.into()
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.path.get_or_insert_with(|| path.to_owned());
        self
    }

    pub(crate) fn in_file_if_any(self, path: Option<&Path>) -> Self {
        path.into_iter().fold(self, Self::in_file)
    }

    #[cfg(any(feature = "install", feature = "author"))]
    pub(crate) fn relative_to(mut self, folder: &Path) -> Self {
        self.path = self.path.map(|path| path.strip_prefix(folder).map(Path::to_owned).unwrap_or(path));
        self
    }

    pub(crate) fn on_line(mut self, line: impl Into<Option<usize>>) -> Self {
        self.line = line.into();
        self
    }

    pub(crate) fn with_fix(mut self, fix: impl Into<String>) -> Self {
        self.fix = Some(fix.into());
        self
    }

    /// Gives it a fix of its own: the advice at the end of its message, or else a general one.
    pub(crate) fn with_some_fix(mut self) -> Self {
        if self.fix.is_none() {
            self.fix = Some(self.problem.fix().unwrap_or("correct or remove it").to_owned());
            self.problem = self.problem.cause().into();
        }
        self
    }

    pub(crate) fn marking(mut self, text: impl Into<String>) -> Self {
        self.marked = Some(text.into());
        self
    }

    /// Takes its excerpt from the `lines` of its file.
    pub(crate) fn quote_from(&mut self, lines: &[&str]) {
        let marked = self.marked.as_deref().and_then(|marked| marked.lines().next()).unwrap_or_default();
        let search =
            || lines.iter().position(|line| !marked.is_empty() && line.contains(marked)).map(|index| index + 1);
        self.line = self.line.or_else(search);
        self.excerpt = self.line.and_then(|number| lines.get(number.checked_sub(1)?)).map(|line| {
            let (line, marked) = (printable(line).into_owned(), printable(marked));
            let marked = if marked.is_empty() || !line.contains(&*marked) { line.trim() } else { &marked };
            let start = line.find(marked).unwrap_or(0);
            let range = start..start + marked.len();
            (line, range)
        });
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// A stable name for the kind of finding, such as `denied` or `shadowed`.
    pub fn code(&self) -> &str {
        self.code.as_str()
    }

    /// What was found. It may quote a plugin's text unchanged.
    pub fn message(&self) -> &str {
        self.problem.text()
    }

    /// The file that it is about.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The line of that file, from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// That line, safe for a terminal, and the bytes of it that are meant. Only
    /// [`Host::check`](crate::Host::check) gives one.
    pub fn excerpt(&self) -> Option<(&str, Range<usize>)> {
        self.excerpt.as_ref().map(|(line, range)| (line.as_str(), range.clone()))
    }

    /// What to change, where the message does not say.
    pub fn fix(&self) -> Option<&str> {
        self.fix.as_deref()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            f.write_str(&printable_line(&path.to_string_lossy()))?;
            if let Some(line) = self.line {
                write!(f, ":{line}")?;
            }
            f.write_str(": ")?;
        }
        f.write_str(&printable(self.message()))?;
        match &self.fix {
            Some(fix) => write!(f, "; {}", printable(fix)),
            None => Ok(()),
        }
    }
}
