//! Asking a person before a command uses what it declares.

use std::{path::Path, sync::Arc};

use super::{Capability, GrantStore};
use crate::{Error, ErrorCode, Result, discover::Source};

/// A person's answer to a [`ConsentRequest`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Consent {
    /// The call fails with [`ErrorCode::Denied`].
    Deny,
    /// This call may go ahead.
    Once,
    /// This call may go ahead, and what was shown is remembered.
    Always,
}

/// What a plugin asks for, to show to a person.
#[derive(Clone, Debug)]
pub struct ConsentRequest {
    source: Arc<Source>,
    command: Option<String>,
    capabilities: Vec<Capability>,
    missing: Vec<Capability>,
}

impl ConsentRequest {
    /// The name of the plugin that asks.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// Where that plugin is. Consent holds for this name at this origin only.
    pub fn origin(&self) -> &Path {
        &self.source.origin
    }

    /// The command that asks; `None` if the request is for the whole plugin.
    pub fn command(&self) -> Option<&str> {
        self.command.as_deref()
    }

    /// All that is asked for.
    pub fn capabilities(&self) -> &[Capability] {
        &self.capabilities
    }

    /// The part of it that has no remembered consent.
    pub fn missing(&self) -> &[Capability] {
        &self.missing
    }
}

pub(crate) type Ask = dyn Fn(&ConsentRequest) -> Consent + Send + Sync;

pub(crate) struct Consents {
    pub store: GrantStore,
    pub ask: Option<Box<Ask>>,
    /// The person has approved in advance whatever is declared.
    pub approve_declared: bool,
    /// A program whose `grant` subcommand messages can name.
    pub program: Option<String>,
}

impl Consents {
    pub fn request(
        &self,
        source: &Arc<Source>,
        command: Option<&str>,
        mut capabilities: Vec<Capability>,
    ) -> Result<ConsentRequest> {
        capabilities.sort();
        capabilities.dedup();
        let mut missing = Vec::new();
        if !capabilities.is_empty() {
            let grant = self.store.load(source)?;
            missing.extend(capabilities.iter().filter(|capability| !grant.covers(capability)).cloned());
        }
        Ok(ConsentRequest { source: Arc::clone(source), command: command.map(str::to_owned), capabilities, missing })
    }

    pub fn remember(&self, request: &ConsentRequest) -> Result<()> {
        if request.missing.is_empty() { Ok(()) } else { self.store.add(&request.source, &request.capabilities) }
    }

    /// Returns once `command` has consent for all of `capabilities`, asking for it if `may_ask`.
    pub fn require(
        &self,
        source: &Arc<Source>,
        command: &str,
        capabilities: Vec<Capability>,
        may_ask: bool,
    ) -> Result<()> {
        if capabilities.is_empty() || self.approve_declared {
            return Ok(());
        }
        let request = self.request(source, Some(command), capabilities)?;
        if request.missing.is_empty() {
            return Ok(());
        }
        match self.ask.as_ref().filter(|_| may_ask).map(|ask| ask(&request)) {
            Some(Consent::Once) => Ok(()),
            Some(Consent::Always) => self.remember(&request),
            Some(Consent::Deny) => {
                Err(Error::new(ErrorCode::Denied, format!("{command} did not run: consent was refused")))
            }
            None => Err(self.needs_consent(command, &request)),
        }
    }

    fn needs_consent(&self, command: &str, request: &ConsentRequest) -> Error {
        let name = request.name();
        let how = match &self.program {
            // The name is the plugin's own text, and a person may paste this line into a shell.
            Some(program) => format!("run `{program} grant {}`, or pass `--yes` for one run", shell_word(name)),
            None => format!("grant it to `{name}` with `Host::grant`, or answer `HostBuilder::on_consent`"),
        };
        let wishes: String = request.missing.iter().map(|capability| format!("\n  - {capability}")).collect();
        Error::new(ErrorCode::NeedsConsent, format!("{command} needs your consent to:{wishes}\nTo give it, {how}."))
    }
}

fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_' | '.')) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
