//! One call, from its name to its outcome.

use std::sync::Arc;

use super::{Host, Outcome, Prompt, Text};
use crate::{
    Command, Diagnostic, Error, ErrorCode, Limit, Request, Result, authorize,
    discover::Action,
    route::{self, Caller, Input},
    text::Words,
    watch::Watch,
};

/// A routed call, as the later stages need it.
pub(super) struct Invocation {
    pub command: Command,
    pub words: Words,
    pub caller: Caller,
    pub watch: Watch,
}

impl Host {
    /// Runs a typed line or a [`Request`], and blocks until it ends.
    pub fn run(&self, request: impl Into<Request>) -> Result<Outcome> {
        let Request { input, caller, stdin, cancel } = request.into();
        let (command, words) = match input {
            Input::Command { name, words } => (self.catalog.resolve(&name)?, words),
            Input::Other(line) => return Ok(Outcome::Passthrough(line)),
        };
        let watch = Watch::new(command.name(), Arc::clone(&self.limits), cancel);
        let mut diagnostics = command.diagnostics().to_vec();
        match self.invoke(&Invocation { command, words, caller, watch }, stdin, &mut diagnostics) {
            Ok(outcome) => Ok(outcome.with_diagnostics(diagnostics)),
            Err(error) => {
                diagnostics.retain(|diagnostic| !error.message().ends_with(diagnostic.message()));
                Err(error.with_diagnostics(diagnostics))
            }
        }
    }

    fn invoke(&self, call: &Invocation, stdin: Vec<u8>, diagnostics: &mut Vec<Diagnostic>) -> Result<Outcome> {
        let Invocation { command, words, caller, watch } = call;
        let definition = command.definition();
        let text = |text| Outcome::Text(Text::new(command.name(), text));
        watch.check()?;
        check_caller(command, *caller)?;
        if let Action::Broken(error) = &definition.action {
            return Err(error.clone());
        }
        if route::asks_for_help(&definition.header.signature, words) {
            return Ok(text(command.help()));
        }
        if stdin.len() > self.limits.size(Limit::Read) {
            return Err(watch.exceeded(Limit::Read, "the standard input"));
        }
        let bound = route::bind(command, words)?;
        let capabilities = authorize::declared_by(definition);
        let consent =
            self.consents.require(&definition.source, command.name(), capabilities, *caller == Caller::Person);
        watch.check().and(consent)?;

        let template = expand(call)?;
        match &definition.action {
            Action::Help => self.help(words.all().first().map(String::as_str)).map(text),
            #[cfg(feature = "wasm")]
            Action::Module { file, export } => {
                let (mut guest_call, gate) = self.prepare_module_call(call, export, bound)?;
                (guest_call.stdin, guest_call.template) = (stdin.into(), template);
                Ok(match self.sandbox.run(file, guest_call, gate, diagnostics)? {
                    crate::sandbox::Reply::Text(result) => text(result),
                    crate::sandbox::Reply::Prompt(result) => prompt(command, result),
                })
            }
            _ => Ok(prompt(command, template.unwrap_or_default())),
        }
    }
}

fn expand(Invocation { command, words, watch, .. }: &Invocation) -> Result<Option<String>> {
    match &command.definition().template {
        Some(template) if template.expanded_length(words) > watch.limits.size(Limit::Output) => {
            Err(watch.exceeded(Limit::Output, "the prompt"))
        }
        template => Ok(template.as_ref().map(|template| template.expand(words))),
    }
}

fn prompt(command: &Command, text: String) -> Outcome {
    let (allowed_tools, model) = (command.allowed_tools().to_vec(), command.model().map(str::to_owned));
    Outcome::Prompt(Prompt { text: Text::new(command.name(), text), allowed_tools, model })
}

fn check_caller(command: &Command, caller: Caller) -> Result<()> {
    let header = &command.definition().header;
    let why = match caller {
        Caller::Person if !command.is_user_invocable() => "is for a model only: it has `user-invocable: false`",
        Caller::Model if header.hidden_from_models => "is for people only: it has `disable-model-invocation: true`",
        Caller::Model if !command.is_model_invocable() => "is for people only: it is built in, or has no `description`",
        _ => return Ok(()),
    };
    Err(Error::new(ErrorCode::NotInvocable, format!("`/{}` {why}", command.name())))
}
