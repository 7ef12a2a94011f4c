//! Asking a person before a command uses what it declares.

use std::{collections::HashSet, sync::Arc};

use super::GrantStore;
use crate::{
    Caller, Error, ErrorCode, Result,
    base::error::guarded,
    capability::Capability,
    discover::{Provenance, Scope, Source},
};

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
    lasting: bool,
}

impl ConsentRequest {
    /// The name of the plugin that asks, or `project`.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// Where that plugin is, or was installed from. Consent holds for this name at this origin only.
    pub fn origin(&self) -> String {
        self.source.origin.to_string_lossy().into_owned()
    }

    /// The command that asks; `None` if the request is for the whole plugin.
    pub fn command(&self) -> Option<&str> {
        self.command.as_deref()
    }

    /// All that is asked for.
    pub fn capabilities(&self) -> &[Capability] {
        &self.capabilities
    }

    /// Whether [`Consent::Always`] is remembered. It is not when an `ask` rule raised the question.
    pub fn can_be_remembered(&self) -> bool {
        self.lasting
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
        let mut seen = HashSet::new();
        capabilities.retain(|capability| seen.insert(capability.clone()));
        capabilities.sort_by_key(Capability::kind);
        let mut missing = Vec::new();
        if !capabilities.is_empty() && !source.scope.is_trusted() {
            let grant = self.store.load(source)?;
            missing.extend(capabilities.iter().filter(|capability| !grant.covers(capability)).cloned());
        }
        Ok(ConsentRequest {
            source: Arc::clone(source),
            command: command.map(str::to_owned),
            capabilities,
            missing,
            lasting: true,
        })
    }

    pub fn remember(&self, request: &ConsentRequest) -> Result<()> {
        if request.missing.is_empty() || !request.lasting {
            Ok(())
        } else {
            self.store.add(&request.source, &request.capabilities)
        }
    }

    /// Whether all of `request` has consent now, with nobody asked.
    pub fn is_given(&self, request: &ConsentRequest) -> bool {
        request.missing.is_empty() || self.approve_declared
    }

    /// Returns once all of `request` has consent, asking for it if the caller is a person.
    pub fn require(&self, request: &ConsentRequest, caller: Caller) -> Result<()> {
        if self.is_given(request) {
            return Ok(());
        }
        let asker = request.command().unwrap_or(request.name());

        // A model or a remote client could raise the question until a tired person says yes.
        let (Some(ask), Caller::Person) = (&self.ask, caller) else {
            let wishes: String = request.missing.iter().map(|capability| format!("\n  - {capability}")).collect();
            let message = format!("{asker} needs your consent to:{wishes}\n{}", self.advice(request, caller));
            return Err(Error::new(ErrorCode::NeedsConsent, message));
        };
        match guarded("the question of consent", || Ok(ask(request)))? {
            Consent::Once => Ok(()),
            Consent::Always => self.remember(request),
            Consent::Deny => Err(Error::new(ErrorCode::Denied, format!("{asker} did not run: consent was refused"))),
        }
    }

    /// Asks about what `ask` rules cover, this time and every time.
    pub fn confirm(
        &self,
        source: &Arc<Source>,
        command: &str,
        capabilities: Vec<Capability>,
        caller: Caller,
    ) -> Result<()> {
        if capabilities.is_empty() {
            return Ok(());
        }
        let request = ConsentRequest {
            source: Arc::clone(source),
            command: Some(command.to_owned()),
            missing: capabilities.clone(),
            capabilities,
            lasting: false,
        };
        self.require(&request, caller)
    }

    /// How to give the consent that is missing.
    fn advice(&self, request: &ConsentRequest, caller: Caller) -> String {
        // A model with a shell would follow any recipe for granting.
        if caller == Caller::Model {
            return "Only a person can give it; ask them to run the command themselves.".to_owned();
        }
        if !request.lasting {
            let advice = match (caller, &self.program) {
                (Caller::Remote, _) => "An `ask` rule covers this, and nobody can be asked here.",
                (_, Some(_)) => "An `ask` rule covers this: run it on a terminal, or put `--yes` before `run`.",
                (_, None) => "An `ask` rule covers this, so `HostBuilder::on_consent` must answer each time.",
            };
            return advice.to_owned();
        }
        let Some(program) = &self.program else {
            let name = request.name();
            return format!(
                "To give it, grant it to `{name}` with `Host::grant`, or answer `HostBuilder::on_consent`."
            );
        };

        // The name and the path are a plugin's own text, and a person may paste the line into a shell.
        let mut line = format!("{program} grant {}", shell_word(&name_to_grant(request)));
        if let Provenance::Named(path) = &request.source.provenance {
            line += &format!(" --plugin-dir {}", shell_word(&path.to_string_lossy()));
        }
        let once = if caller == Caller::Remote { "" } else { ", or put `--yes` before `run`" };
        format!("To give it, run `{line}`{once}.")
    }
}

/// A command's name grants just what the error has listed.
fn name_to_grant(request: &ConsentRequest) -> String {
    let Some(command) = request.command() else { return request.name().to_owned() };
    let is_qualified = command.starts_with("project:") || command.starts_with("mcp__");
    if request.source.scope == Scope::Project && !is_qualified {
        format!("project:{command}")
    } else {
        command.to_owned()
    }
}

fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_' | '.' | ':' | '/')) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
