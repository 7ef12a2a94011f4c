//! Who may call which command.

use super::plan::Invocation;
use crate::{
    Caller, Capability, CapabilityKind, Command, CommandKind, Error, ErrorCode, Result, base::text::Words,
    discover::Scope, format::Rule, snapshot::Snapshot,
};

impl Snapshot {
    /// A person's own commands need no consent, so no template may choose their arguments.
    pub(crate) fn callee(&self, caller: &str, name: &str) -> Result<Command> {
        let command = self
            .catalog
            .resolve(name)
            .map_err(|error| Error::new(error.code(), format!("in a span of {caller}, {}", error.message())))?;
        if command.definition().source.scope == Scope::Plugin {
            return Ok(command);
        }
        Err(Error::new(
            ErrorCode::NotInvocable,
            format!("a span of {caller} calls `/{name}`, and spans may call only plugins' commands"),
        ))
    }

    /// Adds to `to_confirm` the call of a model that an `ask` rule covers.
    pub(crate) fn check_caller(
        &self,
        Invocation { command, words, caller, depth, .. }: &Invocation,
        to_confirm: &mut Vec<Capability>,
    ) -> Result<()> {
        let why = match caller {
            _ if !command.is_available() => "is not available now",
            Caller::Remote if command.kind() == CommandKind::Builtin => {
                "is built in, and not for other programs to call"
            }
            Caller::Person | Caller::Remote if *depth == 0 && !command.is_user_invocable() => {
                "is for a model only: it has `user-invocable: false`"
            }
            Caller::Person | Caller::Remote => return Ok(()),
            Caller::Model if command.definition().header.hidden_from_models => {
                "is for people only: it has `disable-model-invocation: true`"
            }
            Caller::Model if *depth == 0 && !command.is_model_invocable() => {
                "is for people only: it is built in, or has no `description`"
            }
            Caller::Model => return self.hold_to_call_rules(command, words, to_confirm),
        };
        Err(Error::new(ErrorCode::NotInvocable, format!("`/{}` {why}", command.name())))
    }

    fn hold_to_call_rules(&self, command: &Command, words: &Words, to_confirm: &mut Vec<Capability>) -> Result<()> {
        if let Some(rule) = self.rule_against(&self.rules.deny, command, words.all()) {
            return Err(Error::new(
                ErrorCode::Denied,
                format!("the rule `{rule}` forbids a model this call of `/{}`", command.name()),
            ));
        }
        let asking = self.rule_against(&self.rules.ask, command, words.all());
        to_confirm.extend(asking.map(|_| confirmation(command.name(), words)));
        Ok(())
    }

    /// The first of `rules` that covers a model's call. It may spell the command by any name that it has, or had
    /// before another plugin came.
    pub(crate) fn rule_against<'a>(&self, rules: &'a [Rule], command: &Command, words: &[String]) -> Option<&'a Rule> {
        let definition = command.definition();
        let is_its_own =
            |name: &String| self.catalog.resolve(name).ok().is_none_or(|found| found.name() == command.name());
        rules.iter().filter(|rule| rule.is_about_calls()).find(|rule| {
            let mut names =
                [command.name().to_owned(), definition.full_name()].into_iter().chain(definition.short_names());
            names.any(|name| {
                rule.covers_call(&[&name].into_iter().chain(words).map(String::as_str).collect::<Vec<_>>())
                    && is_its_own(&name)
            })
        })
    }
}

pub(crate) fn confirmation(name: &str, words: &Words) -> Capability {
    Capability::new(CapabilityKind::Call, format!("/{name} {}", words.raw()).trim_end())
}
