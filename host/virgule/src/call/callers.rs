//! Who may call which command.

use super::plan::Invocation;
use crate::{
    Caller, Capability, CapabilityKind, Command, CommandKind, Error, ErrorCode, Result,
    base::text::Words,
    catalog::Catalog,
    discover::{Scope, Visibility},
    format::Rule,
    snapshot::Snapshot,
};

/// Refuses a call that is not for its caller. It gives what to confirm, if an `ask` rule covers a model's call.
pub(super) fn check(snapshot: &Snapshot, call: &Invocation) -> Result<Option<Capability>> {
    let Invocation { command, words, caller, .. } = call;
    if let Some(why) = why_not_invocable(call) {
        return Err(Error::new(ErrorCode::NotInvocable, format!("`/{}` {why}", command.name())));
    }
    // The rules about calls are there to restrain a model.
    if *caller != Caller::Model {
        return Ok(None);
    }

    let Snapshot { catalog, rules, .. } = snapshot;
    if let Some(rule) = rule_against(catalog, &rules.deny, command, words.all()) {
        let message = format!("the rule `{rule}` forbids a model this call of `/{}`", command.name());
        return Err(Error::new(ErrorCode::Denied, message));
    }
    let has_ask_rule = rule_against(catalog, &rules.ask, command, words.all()).is_some();
    Ok(has_ask_rule.then(|| confirmation(command.name(), words)))
}

fn why_not_invocable(Invocation { command, caller, depth, .. }: &Invocation) -> Option<&'static str> {
    // A template may use a command that is hidden from its own caller's list.
    let is_direct = *depth == 0;
    match caller {
        _ if command.definition().visibility == Visibility::Off => {
            Some("is turned off by `skillOverrides` in settings")
        }
        _ if !command.is_available() => Some("is not available now"),
        Caller::Remote if command.kind() == CommandKind::Builtin => {
            Some("is built in, and not for other programs to call")
        }
        Caller::Person | Caller::Remote if is_direct && !command.is_user_invocable() => {
            Some("is for a model only: it has `user-invocable: false`")
        }
        // This one holds through templates too, or any wrapper would undo it.
        Caller::Model if command.definition().header.hidden_from_models => {
            Some("is for people only: it has `disable-model-invocation: true`")
        }
        Caller::Model if command.definition().visibility == Visibility::PeopleOnly => {
            Some("is for people only, by `skillOverrides` in settings")
        }
        Caller::Model if is_direct && !command.is_model_invocable() => {
            Some("is for people only: it is built in, or has no `description`")
        }
        Caller::Person | Caller::Remote | Caller::Model => None,
    }
}

/// The command that a span of the command `outer` calls as `name`.
pub(super) fn callee(catalog: &Catalog, outer: &str, name: &str) -> Result<Command> {
    let command = catalog.resolve(name).map_err(|error| error.after(format!("in a span of {outer}, ")))?;
    // A person's own commands need no consent, so no template may choose their arguments.
    if command.definition().source.scope != Scope::Plugin {
        let message = format!("a span of {outer} calls `/{name}`, and spans may call only plugins' commands");
        return Err(Error::new(ErrorCode::NotInvocable, message));
    }
    Ok(command)
}

/// The first of `rules` that covers a model's call.
pub(super) fn rule_against<'a>(
    catalog: &Catalog,
    rules: &'a [Rule],
    command: &Command,
    words: &[String],
) -> Option<&'a Rule> {
    for rule in rules.iter().filter(|rule| rule.is_about_calls()) {
        // A rule may spell the command by any name that it has, or had before another plugin came.
        let mut names = vec![command.name().to_owned(), command.definition().full_name()];
        names.extend(command.definition().short_names());
        names.extend(command.definition().names_by_folder());
        for name in &names {
            let call: Vec<_> = [name].into_iter().chain(words).map(String::as_str).collect();
            let names_another = || catalog.resolve(name).is_ok_and(|found| found.name() != command.name());
            if rule.covers_call(&call) && !names_another() {
                return Some(rule);
            }
        }
    }
    None
}

/// What a person is asked about a call that an `ask` rule covers.
pub(super) fn confirmation(name: &str, words: &Words) -> Capability {
    Capability::new(CapabilityKind::Call, format!("/{name} {}", words.raw()).trim_end())
}
