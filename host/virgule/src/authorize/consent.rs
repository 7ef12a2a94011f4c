//! Asking a person before a command uses what it declares.

use std::{collections::HashSet, sync::Arc};

use super::{ConfinedOffer, Consent, ConsentRequest, ConsentSubject, Grant, GrantStore};
use crate::{
    Caller, Command, Error, ErrorCode, Result,
    base::{error::guarded, text::printable_line},
    capability::Capability,
    discover::{Provenance, Scope, Source},
};

pub(crate) type Ask = dyn Fn(&ConsentRequest) -> Result<Consent> + Send + Sync;

pub(crate) struct Consents {
    pub store: GrantStore,
    pub ask: Option<Box<Ask>>,
    /// The person has approved in advance whatever is declared.
    pub approve_declared: bool,
    /// A program whose `grant` subcommand messages can name.
    pub program: Option<String>,
}

impl Consents {
    /// `None` for a source that needs no consent.
    pub fn grant_of(&self, source: &Source) -> Result<Option<Grant>> {
        (!source.scope.is_trusted()).then(|| self.store.load(source)).transpose()
    }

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
        if !capabilities.is_empty()
            && let Some(grant) = self.grant_of(source)?
        {
            missing.extend(capabilities.iter().filter(|capability| !grant.covers(capability)).cloned());
        }
        Ok(ConsentRequest {
            source: Arc::clone(source),
            command: command.map(str::to_owned),
            capabilities,
            missing,
            lasting: true,
            subject: ConsentSubject::Other,
            withdrawn: Vec::new(),
            offer: ConfinedOffer::Needless,
        })
    }

    pub fn remember(&self, request: &ConsentRequest) -> Result<()> {
        if (request.missing.is_empty() && request.withdrawn.is_empty())
            || !request.lasting
            || request.source.scope.is_trusted()
        {
            Ok(())
        } else {
            self.store.add(&request.source, &request.capabilities, &request.withdrawn)
        }
    }

    /// Whether all of `request` has consent now, with nobody asked.
    pub fn is_given(&self, request: &ConsentRequest) -> bool {
        request.missing.is_empty() || self.approve_declared
    }

    /// Returns once all of `request` has consent, asking for it if the caller is a person.
    pub fn require(&self, request: &ConsentRequest, caller: Caller) -> Result<()> {
        self.require_or_confine(request, caller).map(drop)
    }

    /// The same, for a request that a person may answer with "confined". It says whether they did.
    pub fn require_or_confine(&self, request: &ConsentRequest, caller: Caller) -> Result<bool> {
        if self.is_given(request) {
            return Ok(false);
        }
        let asker = request.command().unwrap_or(request.name());

        // A model or a remote client could raise the question until a tired person says yes.
        let (Some(ask), Caller::Person) = (&self.ask, caller) else {
            let wishes: String = request.missing.iter().map(|capability| format!("\n  - {capability}")).collect();
            let obstacle = match &request.offer {
                ConfinedOffer::Impossible(why) => format!("It cannot be confined: {}.\n", printable_line(why)),
                ConfinedOffer::Needless | ConfinedOffer::Possible(_) => String::new(),
            };
            let message = format!("{asker} needs your consent to:{wishes}\n{obstacle}{}", self.advice(request, caller));
            return Err(Error::new(ErrorCode::NeedsConsent, message));
        };
        match (guarded("the question of consent", || Ok(ask(request)?))?, request.confined()) {
            (Consent::Once, _) => Ok(false),
            (Consent::Always, _) => self.remember(request).map(|()| false),
            (Consent::ConfinedOnce, Some(_)) => Ok(true),
            (Consent::ConfinedAlways, Some(confined)) => self.remember(confined).map(|()| true),
            (Consent::Deny, _) | (Consent::ConfinedOnce | Consent::ConfinedAlways, None) => {
                Err(Error::new(ErrorCode::Denied, format!("{asker} did not run: consent was refused")))
            }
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
            subject: ConsentSubject::Other,
            withdrawn: Vec::new(),
            offer: ConfinedOffer::Needless,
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

        let line = grant_line(program, &request.source, request.command());
        let once = if caller == Caller::Remote { "" } else { ", or put `--yes` before `run`" };
        let confined = request.confined().map(|_| format!("To run it confined instead, run `{line} --confined`.\n"));
        format!("{}To give it, run `{line}`{once}.", confined.unwrap_or_default())
    }

    /// Completes "or …", for a command that has failed in its confinement.
    pub fn how_to_give_full_access(&self, command: &Command, caller: Caller) -> String {
        match self.program.as_deref().filter(|_| caller != Caller::Model) {
            Some(program) => {
                format!(
                    "give it full access with `{}`",
                    grant_line(program, &command.definition().source, Some(command.name()))
                )
            }
            None => "a person can grant it full access".to_owned(),
        }
    }
}

/// The name and the path are a plugin's own text, and a person may paste the line into a shell.
fn grant_line(program: &str, source: &Source, command: Option<&str>) -> String {
    let mut line = format!("{program} grant {}", shell_word(&name_to_grant(source, command)));
    if let Provenance::Named(path) = &source.provenance {
        line += &format!(" --plugin-dir {}", shell_word(&path.to_string_lossy()));
    }
    line
}

/// A command's name grants just what the error has listed.
fn name_to_grant(source: &Source, command: Option<&str>) -> String {
    let Some(command) = command else { return source.name.clone() };
    let is_qualified = command.starts_with("project:") || command.starts_with("mcp__");
    if source.scope == Scope::Project && !is_qualified { format!("project:{command}") } else { command.to_owned() }
}

fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_' | '.' | ':' | '/')) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
