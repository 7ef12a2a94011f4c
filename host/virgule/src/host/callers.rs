//! Who may call which command.

use super::{Host, plan::Invocation};
use crate::{
    Capability, CapabilityKind, Command, Error, ErrorCode, Result, discover::Scope, format::Rule, route::Caller,
    text::Words,
};

impl Host {
    /// A person's own commands need no consent, so no template may choose their arguments.
    pub(super) fn callee(&self, caller: &str, name: &str) -> Result<Command> {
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
    pub(super) fn check_caller(
        &self,
        Invocation { command, words, caller, depth, .. }: &Invocation,
        to_confirm: &mut Vec<Capability>,
    ) -> Result<()> {
        let why = match caller {
            Caller::Person if *depth == 0 && !command.is_user_invocable() => {
                "is for a model only: it has `user-invocable: false`"
            }
            Caller::Person => return Ok(()),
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

    /// A rule may spell the command by any name that it has, or had before another plugin came.
    fn hold_to_call_rules(&self, command: &Command, words: &Words, to_confirm: &mut Vec<Capability>) -> Result<()> {
        let definition = command.definition();
        let names = [command.name().to_owned(), definition.full_name()].into_iter().chain(definition.short_names());
        let names: Vec<_> = names
            .filter(|name| {
                self.rules.has_call_rules()
                    && self.catalog.resolve(name).ok().is_none_or(|found| found.name() == command.name())
            })
            .collect();
        let covers = |rule: &&Rule| {
            names.iter().any(|name| {
                rule.covers_call(&[name].into_iter().chain(words.all()).map(String::as_str).collect::<Vec<_>>())
            })
        };
        if let Some(rule) = self.rules.deny.iter().find(covers) {
            return Err(Error::new(
                ErrorCode::Denied,
                format!("the rule `{rule}` forbids a model this call of `/{}`", command.name()),
            ));
        }
        let line = || format!("/{} {}", command.name(), words.raw()).trim_end().to_owned();
        to_confirm.extend(self.rules.ask.iter().find(covers).map(|_| Capability::new(CapabilityKind::Call, line())));
        Ok(())
    }
}
