//! The subcommands that run commands, explain them, and give them consent.

use std::{
    io::{self, Read},
    mem::ManuallyDrop,
    process::ExitCode,
};

use serde_json::json;
use virgule::{
    CancelHandle, Error, ErrorCode, Exec, Host, Limit, Request, Result,
    json::{Decision, Review, dispatch},
    printable_line,
};

use super::methods;
use crate::{
    consent, interrupt,
    options::{self, Options, Run},
    output::Output,
    progress, report,
};

pub fn run(host: &Host, options: &Run, output: &Output) -> Result<ExitCode> {
    let mut request = match options.is_split() {
        true => Request::words(&options.words[0], &options.words[1..]),
        false => Request::line(&options.words.join(" ")),
    };
    if options.as_model {
        request = request.from_model();
    }
    if options.dry_run {
        request = request.dry_run();
    }
    if options.stdin {
        request = request.stdin(standard_input(host)?);
    }
    let result = host.run(request.cancel_with(&interrupt::cancel_handle()));
    progress::clear();
    let outcome = result.inspect_err(|_| {
        if let Some(flag) = options.words.iter().find(|word| Options::has_flag(word)) {
            output.advise(&format!("`{flag}` went to the command; if it is meant for virgule, put it before `run`"));
        }
    })?;
    Ok(interrupt::while_blocked(|| {
        let status = output.outcome(&outcome);
        if options.dry_run {
            output.interim(|| report::diff(outcome.changes()));
            output.advise(&format!("a dry run: it would change {}", report::count(outcome.changes().len(), "file")));
        }
        status
    }))
}

pub fn exec(host: &Host, options: options::Exec, output: &Output) -> Result<ExitCode> {
    let mut words = options.words.into_iter();
    let mut program = Exec::new(options.plugin, words.next().unwrap_or_default()).args(words);
    if options.stdin {
        program = program.stdin(standard_input(host)?);
    }
    let ended = host.exec(&program.cancel_with(&interrupt::cancel_handle()))?;
    let printed = interrupt::while_blocked(|| output.program(&ended));
    Ok(status_of_program(ended.status().map(i64::from), printed))
}

/// `exec` exits as its program did.
pub fn status_of_program(status: Option<i64>, printed: ExitCode) -> ExitCode {
    match status.and_then(|status| u8::try_from(status).ok()) {
        Some(0) => printed,
        Some(status) => status.into(),
        None => ExitCode::FAILURE,
    }
}

pub fn standard_input(host: &Host) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    // One byte too many lets the host refuse it by the limit's name.
    let read = io::stdin().take(host.limit(Limit::Read).saturating_add(1)).read_to_end(&mut bytes);
    read.map(|_| bytes).map_err(|cause| Error::new(ErrorCode::Io, format!("cannot read standard input: {cause}")))
}

pub fn list(host: &Host, output: &Output) -> ExitCode {
    // The process ends next, and freeing thousands of commands one by one would take a while.
    let (listing, _) = &*ManuallyDrop::new((host.list(), host.clone()));
    output.report(listing.diagnostics(), &report::listing(listing.commands()))
}

pub fn list_for_model(host: &Host, output: &Output) -> ExitCode {
    let list = host.list_for_model();
    let status = output.report(&[], list.text());
    if !list.omitted().is_empty() {
        output.advise(&format!(
            "{} of {} fit; `SLASH_COMMAND_TOOL_CHAR_BUDGET` sets the budget",
            list.shown().len(),
            list.total()
        ));
    }
    status
}

pub fn show(host: &Host, name: &str, output: &Output) -> Result<ExitCode> {
    let command = match host.find(name) {
        Ok(command) => command,
        Err(unknown) => {
            let request = host.consent_for_source(name).map_err(|_| unknown)?;
            return Ok(output.report(&[], &report::source(&request, &host.commands_of(name)?)));
        }
    };
    let (consent, template) = (host.consent_for(&command)?, host.explain(&command));
    Ok(output.report(command.diagnostics(), &report::explanation(&command, &consent, &template)))
}

pub fn complete(host: &Host, line: &str, output: &Output) -> ExitCode {
    let lines = host.complete(line).into_iter().map(|found| format!("{}\n", printable_line(found.replacement())));
    output.report(&[], &lines.collect::<String>())
}

pub fn grant(host: &Host, name: &str, confined: bool, yes: bool, output: &Output) -> Result<ExitCode> {
    let reviewer = |review: Review<'_>| match review {
        Review::Grant(request) if !yes && review.has_question() && consent::can_ask() => {
            Ok(consent::confirm_grant(request))
        }
        _ => Ok(Decision::Yes),
    };
    let params = json!({"name": name, "confined": confined});
    let result = dispatch(host, "grant", params, &CancelHandle::new(), Some(&reviewer))?;

    let name = report::strong(result["name"].as_str().unwrap_or(name));
    let granted =
        result["granted"].as_array().into_iter().flatten().filter_map(|capability| capability["text"].as_str());
    Ok(output.answer(&result, || match report::bullets(granted).as_str() {
        "" => format!("{name} asks for nothing that needs consent."),
        bullets => format!("{name} may now:\n{bullets}"),
    }))
}

pub fn revoke(host: &Host, name: &str, output: &Output) -> Result<ExitCode> {
    let result = methods::call(host, "revoke", json!({"name": name}))?;
    let state = if result["revoked"] == true { "will have to ask again" } else { "had no consent to forget" };
    Ok(output.answer(&result, || format!("{} {state}.", report::strong(name))))
}
