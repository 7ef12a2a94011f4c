//! The subcommands that run commands, explain them, and give them consent.

use std::{
    io::{self, Read},
    mem::ManuallyDrop,
    process::ExitCode,
};

use serde_json::json;
use virgule::{Command, Error, ErrorCode, Exec, Host, Limit, Request, Result, ShellAccess, printable_line};

use crate::{
    consent, interrupt, json,
    options::{self, Options, Run},
    output::Output,
    progress, report,
};

pub fn run(host: &Host, options: &Run, output: &Output) -> Result<ExitCode> {
    let mut request = match &options.words[..] {
        [name, words @ ..] if !words.is_empty() && !name.contains(char::is_whitespace) => Request::words(name, words),
        line => Request::line(&line.join(" ")),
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

/// It exits as the program did.
pub fn exec(host: &Host, options: options::Exec, output: &Output) -> Result<ExitCode> {
    let mut words = options.words.into_iter();
    let mut program = Exec::new(options.plugin, words.next().unwrap_or_default()).args(words);
    if options.stdin {
        program = program.stdin(standard_input(host)?);
    }
    let ended = host.exec(&program.cancel_with(&interrupt::cancel_handle()))?;
    let printed = interrupt::while_blocked(|| output.program(&ended));
    Ok(match ended.status().and_then(|status| u8::try_from(status).ok()) {
        Some(0) => printed,
        Some(status) => status.into(),
        None => ExitCode::FAILURE,
    })
}

fn standard_input(host: &Host) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    // One byte too many lets the host refuse it by the limit's name.
    let read = io::stdin().take(host.limit(Limit::Read).saturating_add(1)).read_to_end(&mut bytes);
    read.map(|_| bytes).map_err(|cause| Error::new(ErrorCode::Io, format!("cannot read standard input: {cause}")))
}

pub fn list(host: &Host, output: &Output) -> ExitCode {
    // The process ends next, and freeing thousands of commands one by one would take a while.
    let (listing, _) = &*ManuallyDrop::new((host.list(), host.clone()));
    let object = || json!({"commands": listing.commands()});
    output.result(listing.diagnostics(), object, || report::listing(listing.commands()))
}

pub fn list_for_model(host: &Host, output: &Output) -> ExitCode {
    let list = host.list_for_model();
    let status = output.result(&[], || json!(list), || list.text().to_owned());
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
            let belongs = |command: &&Command| match name.starts_with("mcp__") {
                true => command.name().starts_with(&format!("{name}__")),
                false => command.source() == request.name(),
            };
            let commands: Vec<_> = host.list().commands().iter().filter(belongs).cloned().collect();
            return Ok(output.result(
                &[],
                || json::source(&request, &commands),
                || report::source(&request, &commands),
            ));
        }
    };
    let (consent, template) = (host.consent_for(&command)?, host.explain(&command));
    let object = || json::explanation(&command, &consent, &template);
    Ok(output.result(command.diagnostics(), object, || report::explanation(&command, &consent, &template)))
}

pub fn complete(host: &Host, line: &str, output: &Output) -> ExitCode {
    let completions = host.complete(line);
    let object = || json!({"completions": completions});
    let text =
        || completions.iter().map(|completion| format!("{}\n", printable_line(completion.replacement()))).collect();
    output.result(&[], object, text)
}

pub fn grant(host: &Host, name: &str, confined: bool, yes: bool, output: &Output) -> Result<ExitCode> {
    let request = match host.consent_for_source(name) {
        Err(_) if name.contains(':') || name.starts_with('/') => host.consent_for(&host.find(name)?)?,
        // Not by a short name: a plugin that is missing must not leave its consent to another's command.
        Err(unknown) => host.consent_for(&host.find(name).ok().filter(|found| found.name() == name).ok_or(unknown)?)?,
        Ok(request) => request,
    };
    let request = host.consent_with(&request, if confined { ShellAccess::Confined } else { ShellAccess::Full })?;
    let asks = !yes && !request.missing().is_empty() && consent::can_ask();
    let Some(request) = (if asks { consent::confirm_grant(&request) } else { Some(&request) }) else {
        output.fail("denied", "nothing was granted", &[]);
        return Ok(ExitCode::FAILURE);
    };
    host.grant(request)?;
    let granted = request.capabilities();
    let object = || json!({"name": request.name(), "origin": request.origin(), "granted": granted});
    Ok(output.result(&[], object, || match granted {
        [] => format!("{} asks for nothing that needs consent.", report::strong(request.name())),
        _ => format!("{} may now:\n{}", report::strong(request.name()), report::bullets(granted)),
    }))
}

pub fn revoke(host: &Host, name: &str, output: &Output) -> Result<ExitCode> {
    let revoked = host.revoke(name)?;
    let state = if revoked { "will have to ask again" } else { "had no consent to forget" };
    Ok(output.result(
        &[],
        || json!({"name": name, "revoked": revoked}),
        || format!("{} {state}.", report::strong(name)),
    ))
}
