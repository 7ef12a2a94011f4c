//! Every bound on what a command or a file may cost.

use std::time::Duration;

use super::problem::Problem;
use crate::{Error, ErrorCode, Result};

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const SECOND: u64 = 1000;

#[derive(Clone, Copy)]
enum Unit {
    Milliseconds,
    Bytes,
    Count,
}

impl Unit {
    /// Suffixes and their sizes, largest first.
    fn scales(self) -> &'static [(&'static str, u64)] {
        match self {
            Self::Milliseconds => &[("s", SECOND), ("ms", 1)],
            Self::Bytes => &[("GiB", 1 << 30), ("MiB", MIB), ("KiB", KIB), ("B", 1)],
            Self::Count => &[("", 1)],
        }
    }
}

macro_rules! limits {
    ($($(#[$doc:meta])* $variant:ident = $name:literal, $default:expr, $unit:ident;)*) => {
        /// A bound that [`HostBuilder::limit`](crate::HostBuilder::limit) can change.
        ///
        /// Times are in milliseconds and sizes in bytes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Limit {
            $($(#[$doc])* $variant,)*
        }

        impl Limit {
            /// Every limit.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            fn row(self) -> (&'static str, u64, Unit) {
                match self {
                    $(Self::$variant => ($name, $default, Unit::$unit),)*
                }
            }
        }
    };
}

limits! {
    /// The time of one module call, with start-up, sleeps and host calls: 30 s.
    CallTime = "call-time", 30 * SECOND, Milliseconds;
    /// The time of a module's completer: 2 s.
    CompletionTime = "completion-time", 2 * SECOND, Milliseconds;
    /// How long a call waits for its module to compile: 120 s.
    CompileTime = "compile-time", 120 * SECOND, Milliseconds;
    /// A guest's memories, tables and garbage-collected heap together: 256 MiB.
    Memory = "memory", 256 * MIB, Bytes;
    /// A call's result with all that it prints and logs, or an expanded prompt: 16 MiB.
    Output = "output", 16 * MIB, Bytes;
    /// One read of a file, one listing, or the caller's standard input: 64 MiB.
    Read = "read", 64 * MIB, Bytes;
    /// What one call writes to files: 256 MiB.
    Written = "written", 256 * MIB, Bytes;
    /// The handles that a guest holds at once: 10,000.
    Handles = "handles", 10_000, Count;
    /// The files and listings that a guest has open through WASI at once: 128.
    OpenFiles = "open-files", 128, Count;
    /// A command file, manifest or settings file: 4 MiB.
    CommandFile = "command-file", 4 * MIB, Bytes;
    /// A command file's frontmatter: 64 KiB.
    Frontmatter = "frontmatter", 64 * KIB, Bytes;
    /// A `.wasm` file: 128 MiB.
    ModuleFile = "module-file", 128 * MIB, Bytes;
    /// How many folders deep a search for commands or files goes: 16.
    FolderDepth = "folder-depth", 16, Count;
    /// The time of one shell span: 120 s.
    SpanTime = "span-time", 120 * SECOND, Milliseconds;
    /// What one shell span prints: 1 MiB.
    SpanOutput = "span-output", MIB, Bytes;
    /// The spans of one call, with those of the commands that it calls: 1,000.
    Spans = "spans", 1000, Count;
    /// How deep commands may call each other: 8.
    NestedCalls = "nested-calls", 8, Count;
    /// The attachments of one prompt: 100.
    Attachments = "attachments", 100, Count;
    /// One attachment of text: 1 MiB.
    AttachmentSize = "attachment-size", MIB, Bytes;
    /// All the files of a plugin that is installed or packed, or of the checkout that it is in: 512 MiB.
    PluginSize = "plugin-size", 512 * MIB, Bytes;
    /// The number of those files: 50,000.
    PluginFiles = "plugin-files", 50_000, Count;
    /// The time of one download or git fetch: 300 s.
    FetchTime = "fetch-time", 300 * SECOND, Milliseconds;
    /// How many completions are given, the best ones: 200.
    Completions = "completions", 200, Count;
    /// The time for an MCP server to start, and for each of its answers: 30 s.
    ServerTime = "server-time", 30 * SECOND, Milliseconds;
    /// The prompts of one MCP server, and the pages that they come in: 10,000.
    ServerPrompts = "server-prompts", 10_000, Count;
    /// A guest's call stack: 512 KiB.
    Stack = "stack", 512 * KIB, Bytes;
    /// The memory of one compile, on Linux and with [`HostBuilder::compiler`](crate::HostBuilder::compiler): 4 GiB.
    CompileMemory = "compile-memory", 4096 * MIB, Bytes;
    /// The images and PDFs that one command attaches, together: 20 MiB.
    MediaSize = "media-size", 20 * MIB, Bytes;
    /// The files that are searched for secrets before a process is confined: 2,000,000.
    SearchedFiles = "searched-files", 2_000_000, Count;
    /// The HTTP requests of one module call, with each redirect: 200.
    Requests = "requests", 200, Count;
    /// The redirects that the host follows for one request: 10.
    Redirects = "redirects", 10, Count;
    /// The bodies of all those requests: 16 MiB.
    Sent = "sent", 16 * MIB, Bytes;
    /// The bodies of all their responses: 64 MiB.
    Received = "received", 64 * MIB, Bytes;
}

impl Limit {
    /// The name that messages and the `--limit` flag use: `call-time`.
    pub fn name(self) -> &'static str {
        self.row().0
    }

    /// The value that holds unless it is changed.
    pub fn default_value(self) -> u64 {
        self.row().1
    }

    /// Reads a value with this limit's kind of unit: `1.5s`, `64MiB`, `20`.
    pub fn parse(self, text: &str) -> Result<u64> {
        let (number, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let scales = self.row().2.scales();
        let scale = scales.iter().find(|(name, _)| name.eq_ignore_ascii_case(suffix));
        match (number.trim().parse::<f64>(), scale) {
            (Ok(number), Some(&(_, scale))) if number >= 0.0 => Ok((number * scale as f64) as u64),
            _ => {
                let example = self.describe(self.default_value()).replace(' ', "");
                let cause = format!("`{text}` is no value for `{}`", self.name());
                Err(Error::of(ErrorCode::InvalidArguments, Problem::new(cause, format!("write it like `{example}`"))))
            }
        }
    }

    /// A value as messages show it: `64 MiB`.
    pub(crate) fn describe(self, value: u64) -> String {
        let scales = self.row().2.scales();
        let fitting = scales.iter().find(|&&(_, scale)| value.is_multiple_of(scale));
        let (suffix, scale) = fitting.unwrap_or(&("", 1));
        format!("{} {suffix}", value / scale).trim_end().to_owned()
    }
}

/// The limits in force, and the words for passing one.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    values: [u64; Limit::ALL.len()],
    /// Which of them the application has set. No command raises those.
    is_set: [bool; Limit::ALL.len()],
    /// Whether the reader of a message has flags to turn, and not a builder.
    pub set_by_flags: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            values: std::array::from_fn(|i| Limit::ALL[i].default_value()),
            is_set: [false; Limit::ALL.len()],
            set_by_flags: false,
        }
    }
}

impl Limits {
    pub fn set(&mut self, limit: Limit, value: u64) {
        self.values[limit as usize] = value;
        self.is_set[limit as usize] = true;
    }

    /// These limits for a command that declares higher ones, and has consent.
    pub fn raised_to(&self, declared: &[(Limit, u64)]) -> Self {
        let mut raised = self.clone();
        for &(limit, value) in declared {
            if !self.is_set[limit as usize] {
                raised.values[limit as usize] = value;
            }
        }
        raised
    }

    pub fn get(&self, limit: Limit) -> u64 {
        self.values[limit as usize]
    }

    pub fn size(&self, limit: Limit) -> usize {
        usize::try_from(self.get(limit)).unwrap_or(usize::MAX)
    }

    pub fn duration(&self, limit: Limit) -> Duration {
        Duration::from_millis(self.get(limit))
    }

    /// The error for `subject` passing `limit`, which says how to raise it.
    pub fn exceeded(&self, limit: Limit, subject: &str) -> Error {
        let (name, _, unit) = limit.row();
        let (code, placeholder) = match unit {
            Unit::Milliseconds => (ErrorCode::TimedOut, "TIME"),
            Unit::Bytes => (ErrorCode::LimitExceeded, "SIZE"),
            Unit::Count => (ErrorCode::LimitExceeded, "N"),
        };
        let how = match limit {
            _ if !self.set_by_flags => format!("HostBuilder::limit(Limit::{limit:?}, …)"),
            Limit::CallTime | Limit::SpanTime | Limit::ServerTime => "--timeout SECONDS".to_owned(),
            Limit::Memory => "--max-memory MIB".to_owned(),
            _ => format!("--limit {name}={placeholder}"),
        };
        let value = limit.describe(self.get(limit));
        Error::of(
            code,
            Problem::new(format!("{subject} is over the `{name}` limit of {value}"), format!("raise it with `{how}`")),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_reads_back_from_its_description() {
        for &limit in Limit::ALL {
            let value = limit.default_value();
            assert_eq!(limit.parse(&limit.describe(value)).unwrap(), value, "{limit:?}");
        }
    }

    #[test]
    fn a_value_needs_the_right_unit() {
        assert_eq!(Limit::CallTime.parse("1.5s").unwrap(), 1500);
        assert_eq!(Limit::Output.parse("2kib").unwrap(), 2048);
        for bad in ["", "16", "16s", "-1MiB", "MiB", "nanB"] {
            assert!(Limit::Output.parse(bad).unwrap_err().message().contains("16MiB"), "{bad}");
        }
    }
}
