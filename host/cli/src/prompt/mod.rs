//! `virgule` alone: a prompt that runs each line.

mod builtins;
mod keys;
mod picker;

use std::{fs, io, process::ExitCode, thread};

use reedline::{ExternalPrinter, FileBackedHistory, Reedline, ReedlineMenu, Signal};
use virgule::{ErrorCode, Event, Host, HostBuilder, Outcome, Request, Result, json::Decision};

use self::{keys::Keys, picker::Picker};
use crate::{
    consent, interrupt,
    line::{self, Hints},
    output::Output,
    progress, report,
};

const HISTORY: usize = 1000;

pub fn run(builder: HostBuilder, output: &Output) -> Result<ExitCode> {
    interrupt::stay();
    let printer = ExternalPrinter::new(100);
    let (notices, own_thread) = (printer.sender(), thread::current().id());
    let listen = move |event: Event<'_>| match event {
        // `/reload` gives its own account, and a compile in the background must not draw over the line.
        Event::Reloaded { changes, .. } if thread::current().id() != own_thread => {
            picker::forget();
            drop(notices.try_send(report::changes(changes).trim_end().to_owned()));
        }
        _ if thread::current().id() == own_thread && !line::is_editing() => progress::show(event),
        _ => {}
    };
    let host = builtins::add(builder).on_event(listen).build()?;
    let _watcher = host.watch().map_err(|error| output.advise(&format!("{error}; use `/reload`")));
    output.interim(|| report::welcome(&host));

    let mut editor = editor(&host, output).with_external_printer(printer);
    while !interrupt::is_leaving() {
        match line::read(&mut editor, "") {
            Ok(Signal::Success(typed)) if !typed.trim().is_empty() => call(&host, typed.trim(), output),
            Ok(Signal::Success(_) | Signal::CtrlC(_)) => {}
            Ok(_) => break,
            Err(cause) => {
                output.fail("io", &format!("cannot use this terminal: {cause}"), &[]);
                return Ok(ExitCode::FAILURE);
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn editor(host: &Host, output: &Output) -> Reedline {
    let editor = line::plain_editor()
        .with_edit_mode(Box::new(Keys::new()))
        .with_menu(ReedlineMenu::EngineCompleter(Box::new(Picker::new(host.clone()))))
        .with_hinter(Box::new(Hints(host.clone())))
        .with_persistent_menus(true)
        .with_history_exclusion_prefix(Some(" ".to_owned()));
    match history(host) {
        Ok(history) => editor.with_history(Box::new(history)),
        Err(cause) => {
            output.advise(&format!("the history will not be kept: {cause}"));
            editor
        }
    }
}

fn history(host: &Host) -> io::Result<FileBackedHistory> {
    let (mut folder, mut file, path) = (fs::DirBuilder::new(), fs::File::options(), host.state_dir().join("history"));
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
        folder.mode(0o700);
        file.mode(0o600);
    }
    folder.recursive(true).create(host.state_dir())?;
    file.append(true).create(true).open(&path)?;
    FileBackedHistory::with_file(HISTORY, path).map_err(io::Error::other)
}

fn call(host: &Host, typed: &str, output: &Output) {
    let mut request = Request::line(typed).cancel_with(&interrupt::cancel_handle());
    let name = typed.split_whitespace().next().unwrap_or_default();
    if name.starts_with('/') && host.find(name).is_ok_and(|command| command.is_atomic()) {
        request = request.hold_changes();
    }
    let result = host.run(request);
    progress::clear();
    match result {
        Ok(Outcome::Passthrough(_)) => {
            output.advise("that is no command, and there is no model here; type `/` to pick one, or `/exit`")
        }
        Ok(outcome) => {
            output.interim(|| report::heading(&outcome));
            output.outcome(&outcome);
            review_changes(&outcome, output);
        }
        // The terminal has echoed `^C` on this line.
        Err(error) if error.code() == ErrorCode::Cancelled => output.interim(|| "\nCancelled.".to_owned()),
        Err(error) => output.error(&error),
    }
}

/// Shows what an atomic command would change, and asks before it does.
fn review_changes(outcome: &Outcome, output: &Output) {
    let Some(pending) = outcome.pending() else { return };
    output.interim(|| report::diff(outcome.changes()));
    let files = report::count(outcome.changes().len(), "file");
    if consent::choose(&format!("Change {files}?"), false) == Decision::No {
        return output.interim(|| "Nothing was changed.".to_owned());
    }
    match pending.commit() {
        Ok(()) => output.interim(|| format!("Changed {files}.")),
        Err(error) => output.error(&error),
    }
}
