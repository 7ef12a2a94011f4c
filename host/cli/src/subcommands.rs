//! What each subcommand asks of the host.

use std::{
    io::{self, Read},
    process::ExitCode,
};

use serde_json::{Value, json};
use virgule::{Host, Limit, Request, Result, printable, printable_line};

use crate::{
    interrupt, json,
    options::{Run, Subcommand},
    output::Output,
    report,
};

pub fn dispatch(host: &Host, subcommand: Subcommand, output: &Output) -> Result<ExitCode> {
    match subcommand {
        Subcommand::Run(options) => run(host, &options, output),
        Subcommand::List => Ok(list(host, output)),
        Subcommand::Show { name } => show(host, &name, output),
        Subcommand::Complete { line } => Ok(complete(host, &line, output)),
        Subcommand::Grant { name } => grant(host, &name, output),
        Subcommand::Revoke { name } => revoke(host, &name, output),
    }
}

fn run(host: &Host, options: &Run, output: &Output) -> Result<ExitCode> {
    let mut request = match &options.words[..] {
        [name, words @ ..] if !words.is_empty() && !name.contains(char::is_whitespace) => Request::words(name, words),
        line => Request::line(&line.join(" ")),
    };
    if options.as_model {
        request = request.from_model();
    }
    if options.stdin {
        let mut bytes = Vec::new();
        // One byte too many lets the host refuse it by the limit's name.
        if let Err(cause) = io::stdin().take(host.limit(Limit::Read).saturating_add(1)).read_to_end(&mut bytes) {
            output.fail("io", &format!("cannot read standard input: {cause}"), &[]);
            return Ok(ExitCode::FAILURE);
        }
        request = request.stdin(bytes);
    }
    let outcome = host.run(request.cancel_with(&interrupt::cancel_handle()))?;
    let print =
        || output.result(outcome.diagnostics(), || json::outcome(&outcome), || printable(outcome.text()).into_owned());
    Ok(interrupt::while_blocked(print))
}

fn list(host: &Host, output: &Output) -> ExitCode {
    let listing = host.list();
    let object = || json!({"commands": listing.commands().iter().map(json::command).collect::<Value>()});
    output.result(listing.diagnostics(), object, || report::listing(listing.commands()))
}

fn show(host: &Host, name: &str, output: &Output) -> Result<ExitCode> {
    let command = host.find(name)?;
    let consent = host.consent_for(&command)?;
    Ok(output.result(
        command.diagnostics(),
        || json::explanation(&command, &consent),
        || report::explanation(&command, &consent),
    ))
}

fn complete(host: &Host, line: &str, output: &Output) -> ExitCode {
    let completions = host.complete(line);
    let object = || json!({"completions": completions.iter().map(json::completion).collect::<Value>()});
    let text =
        || completions.iter().map(|completion| format!("{}\n", printable_line(completion.replacement()))).collect();
    output.result(&[], object, text)
}

fn grant(host: &Host, name: &str, output: &Output) -> Result<ExitCode> {
    let request = host.consent_for_source(name)?;
    host.grant(&request)?;
    let granted = request.capabilities();
    let object = || json!({"name": request.name(), "origin": json::path(Some(request.origin())), "granted": json::capabilities(granted)});
    Ok(output.result(&[], object, || match granted {
        [] => format!("{} asks for nothing that needs consent.", report::strong(request.name())),
        _ => format!("{} may now:\n{}", report::strong(request.name()), report::bullets(granted)),
    }))
}

fn revoke(host: &Host, name: &str, output: &Output) -> Result<ExitCode> {
    let revoked = host.revoke(name)?;
    let state = if revoked { "will have to ask again" } else { "had no consent to forget" };
    Ok(output.result(
        &[],
        || json!({"name": name, "revoked": revoked}),
        || format!("{} {state}.", report::strong(name)),
    ))
}
