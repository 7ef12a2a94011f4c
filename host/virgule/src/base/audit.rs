//! The record of what one call touched.

use std::{
    collections::HashSet,
    time::{Duration, SystemTime},
};

use crate::{Caller, ErrorCode, Reach};

/// Each kind has its own allowance, so that a flood of reads cannot push a write out of the record.
const MAX_OF_A_KIND: usize = 10_000;

/// What sort of thing an [`Access`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AccessKind {
    /// A file was opened for reading. The target is its real path.
    Read,
    /// A folder was listed or searched.
    List,
    /// A file or folder was made, or opened for writing, or something was moved there.
    Write,
    /// A file or folder was removed, or moved away.
    Remove,
    /// A module was given the environment variable that the target names.
    Env,
    /// A shell span or a program ran. The target is its text as written, and [`Access::reach`] is what it could touch.
    Shell,
    /// A span called the command that is the target.
    Call,
    /// A module called the application's function that the target names.
    Function,
    /// A prompt was asked of the MCP server that the target names.
    Server,
    /// Something was refused. The target is the message.
    Denied,
    /// An HTTP request was sent. The target is its method and its URL.
    Request,
    /// The secret that the target names went with one.
    Secret,
}

impl AccessKind {
    const COUNT: usize = Self::Secret as usize + 1;

    /// The stable name, as JSON output has it: `read`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::List => "list",
            Self::Write => "write",
            Self::Remove => "remove",
            Self::Env => "env",
            Self::Shell => "shell",
            Self::Call => "call",
            Self::Function => "function",
            Self::Server => "server",
            Self::Denied => "denied",
            Self::Request => "request",
            Self::Secret => "secret",
        }
    }
}

/// One thing that a command did, or was refused.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    kind: AccessKind,
    command: String,
    target: String,
    reach: Option<Box<Reach>>,
}

impl Access {
    /// What sort of thing it is.
    pub fn kind(&self) -> AccessKind {
        self.kind
    }

    /// The command that did it: the one that was called, or one that its spans called.
    pub fn command(&self) -> &str {
        &self.command
    }

    /// What it was done to. It may hold a plugin's text unchanged.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// What a confined span or program could touch. It is `None` for one with full access, and for all other kinds.
    pub fn reach(&self) -> Option<&Reach> {
        self.reach.as_deref()
    }
}

/// The accesses so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct AuditTrail {
    accesses: Vec<Access>,
    seen: HashSet<Access>,
    counts: [usize; AccessKind::COUNT],
}

impl AuditTrail {
    pub fn add(&mut self, kind: AccessKind, command: &str, target: String, reach: Option<&Reach>) {
        let access = Access { kind, command: command.to_owned(), target, reach: reach.cloned().map(Box::new) };
        if self.seen.contains(&access) {
            return;
        }
        self.counts[kind as usize] += 1;
        if self.counts[kind as usize] <= MAX_OF_A_KIND {
            self.seen.insert(access.clone());
            self.accesses.push(access);
        }
    }
}

/// What one call read, wrote, ran and was denied. See [`HostBuilder::on_audit`](crate::HostBuilder::on_audit).
#[derive(Clone, Debug)]
pub struct Audit {
    pub(crate) command: String,
    pub(crate) arguments: String,
    pub(crate) caller: Caller,
    pub(crate) started: SystemTime,
    pub(crate) duration: Duration,
    pub(crate) error: Option<ErrorCode>,
    pub(crate) trail: AuditTrail,
}

impl Audit {
    /// The command's full name; or the name that was asked for, if it reached none.
    pub fn command(&self) -> &str {
        &self.command
    }

    /// Its arguments, as typed.
    pub fn arguments(&self) -> &str {
        &self.arguments
    }

    /// Who made the call.
    pub fn caller(&self) -> Caller {
        self.caller
    }

    /// When it began.
    pub fn started(&self) -> SystemTime {
        self.started
    }

    /// How long it took, with any wait for consent or a compile.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// How it failed, if it did.
    pub fn error(&self) -> Option<ErrorCode> {
        self.error
    }

    /// What it did, in order and without repeats.
    pub fn accesses(&self) -> &[Access] {
        &self.trail.accesses
    }

    /// How many accesses are missing, repeats included, because 10,000 of their kind came before them.
    pub fn omitted(&self) -> usize {
        self.trail.counts.iter().map(|count| count.saturating_sub(MAX_OF_A_KIND)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_reads_hides_no_write() {
        let mut trail = AuditTrail::default();
        (0..MAX_OF_A_KIND + 5).chain([0]).for_each(|number| trail.add(AccessKind::Read, "c", number.to_string(), None));
        trail.add(AccessKind::Write, "c", "w".to_owned(), None);
        assert_eq!((trail.accesses.len(), trail.accesses[MAX_OF_A_KIND].target()), (MAX_OF_A_KIND + 1, "w"));
        assert_eq!(trail.counts[AccessKind::Read as usize], MAX_OF_A_KIND + 5);
    }
}
