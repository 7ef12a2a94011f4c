//! `virgule answer`: one command that was typed in Claude Code, in the JSON of its `UserPromptExpansion` hook.

use std::{
    env,
    io::{self, Read},
};

use serde::Deserialize;
use serde_json::{Value, json};
use virgule::{Diagnostic, Error, ErrorCode, Host, HostBuilder, Limit, Outcome, Request, Result, Severity, printable};

use crate::{interrupt, report};

const EVENT: &str = "UserPromptExpansion";
/// Set by the mod, while the hook runs for a command that the mod has answered.
const ANSWERED: &str = "VIRGULE_ANSWERED";

#[derive(Deserialize)]
struct Typed {
    command_name: String,
    #[serde(default)]
    command_args: String,
}

/// A failure is an answer too, or the stub would go to the model.
pub fn answer(builder: HostBuilder) -> Value {
    match builder.build().and_then(|host| run(&host)) {
        Ok(None) => json!({}),
        Ok(Some(outcome @ Outcome::Prompt(_))) => {
            let prompt = with_notes(report::with_attachments(&outcome), outcome.diagnostics());
            json!({"hookSpecificOutput": {"hookEventName": EVENT, "additionalContext": prompt}})
        }
        Ok(Some(outcome)) if outcome.text().is_empty() => shown("It gave no output.".to_owned(), outcome.diagnostics()),
        Ok(Some(outcome)) => shown(outcome.text().to_owned(), outcome.diagnostics()),
        Err(error) => shown(format!("error: {}", error.message()), error.diagnostics()),
    }
}

fn run(host: &Host) -> Result<Option<Outcome>> {
    let Typed { command_name: name, command_args: words } =
        serde_json::from_reader(io::BufReader::new(io::stdin().take(host.limit(Limit::Read)))).map_err(|cause| {
            Error::new(ErrorCode::InvalidArguments, format!("the input is not that of a hook: {cause}"))
        })?;
    if env::var(ANSWERED).is_ok_and(|answered| answered == name) {
        return Ok(None);
    }

    // A checkout's own command may have taken the name here, and it is the plugin's that was linked.
    let mut command = host.find(&name)?;
    if name.split(':').next() != Some(command.source()) {
        command = host.find(&format!("plugin:{name}"))?;
    }
    let request = Request::line(&format!("/{} {words}", command.name()));
    host.run(request.cancel_with(&interrupt::cancel_handle())).map(Some)
}

/// For the person, with no call of the model.
fn shown(text: String, diagnostics: &[Diagnostic]) -> Value {
    let reason = printable(&with_notes(text, diagnostics)).into_owned();
    json!({"decision": "block", "reason": reason, "hookSpecificOutput": {"hookEventName": EVENT, "suppressOriginalPrompt": true}})
}

fn with_notes(mut text: String, diagnostics: &[Diagnostic]) -> String {
    for note in diagnostics.iter().filter(|note| note.severity() >= Severity::Info) {
        text = format!("{}\n{}: {note}", text.trim_end_matches('\n'), note.severity().as_str());
    }
    text
}
