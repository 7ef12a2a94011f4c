//! `install`, `update`, `uninstall`, `enable`, `disable` and `plugins`.

use std::{
    collections::{HashSet, VecDeque},
    process::ExitCode,
};

use serde_json::{Value, json};
use virgule::{
    CapabilityKind, Diagnostic, Error, ErrorCode, Host, Origin, Result, ShellAccess, Staged, author::Project,
    printable_line,
};

use crate::{consent, interrupt, json, options::Install, output::Output, report};

/// What became of one plugin.
struct Done {
    object: Value,
    text: String,
    diagnostics: Vec<Diagnostic>,
    /// No plugin that it needs failed to install.
    is_complete: bool,
}

/// What the person has said beforehand. It holds for the plugins that this one needs, too.
struct Terms {
    yes: bool,
    confined: bool,
}

pub fn install(host: &Host, options: Install, yes: bool, output: &Output) -> Result<ExitCode> {
    let Install { source, plugin, git_ref, subdir, sha256, replace, confined } = options;
    let mut origin = plugin.into_iter().fold(Origin::new(source), Origin::plugin);
    origin = git_ref.into_iter().fold(origin, Origin::git_ref);
    origin = subdir.into_iter().fold(origin, Origin::subfolder);
    origin = sha256.into_iter().fold(origin, Origin::sha256);
    let installer = host.installer().cancel_with(&interrupt::cancel_handle()).replacing(replace);
    let staged = installer.stage(&origin).inspect_err(|error| {
        if error.code() == ErrorCode::AmbiguousCommand {
            output.advise("`--plugin NAME` picks one");
        }
    })?;
    let Done { object, text, diagnostics, is_complete } =
        settle_with_dependencies(host, staged, Terms { yes, confined }, output)?;
    let status = output.result(&diagnostics, || object, || text);
    Ok(if is_complete { status } else { ExitCode::FAILURE })
}

/// One plugin that cannot be updated does not hold up the others.
pub fn update(host: &Host, names: Vec<String>, yes: bool, output: &Output) -> Result<ExitCode> {
    let installer = host.installer().cancel_with(&interrupt::cancel_handle());
    let names = if names.is_empty() { installer.names()? } else { names };
    let (mut objects, mut notes, mut first_error) = (Vec::new(), Vec::new(), None);
    let mut are_complete = true;
    for name in &names {
        match installer
            .stage_update(name)
            .and_then(|staged| settle_with_dependencies(host, staged, Terms { yes, confined: false }, output))
        {
            Ok(Done { object, text, diagnostics, is_complete }) => {
                are_complete &= is_complete;
                output.interim(|| text);
                objects.push(object);
                notes.extend(diagnostics);
            }
            Err(failure) => {
                output.interim_error(&format!("`{name}` was not updated: {}", failure.message()));
                let object = failed(name, &failure);
                first_error.get_or_insert_with(|| object["error"].clone());
                objects.push(object);
                notes.extend_from_slice(failure.diagnostics());
                if failure.code() == ErrorCode::Cancelled {
                    break;
                }
            }
        }
    }
    let object =
        || [("plugins", objects.into())].into_iter().chain(first_error.clone().map(|error| ("error", error))).collect();
    let status = output
        .result(&notes, object, || if names.is_empty() { "No plugin is installed.".to_owned() } else { String::new() });
    Ok(if first_error.is_none() && are_complete { status } else { ExitCode::FAILURE })
}

/// The plugin comes first, so that a person who turns it down is left with nothing. Each that it needs has its own review.
fn settle_with_dependencies(host: &Host, staged: Staged, mut terms: Terms, output: &Output) -> Result<Done> {
    let stage_dependencies = |staged: &Staged| -> Vec<_> {
        staged.dependencies().iter().map(|name| (name.clone(), staged.stage_dependency(name))).collect()
    };
    let mut waiting = VecDeque::from(stage_dependencies(&staged));
    let mut done = settle(host, staged, &mut terms, output)?;

    let (mut seen, mut objects) = (HashSet::new(), Vec::new());
    while let Some((name, staged)) = waiting.pop_front() {
        // Two plugins may need the same one, or each other.
        if !seen.insert(name.clone()) || done.object["name"] == name {
            continue;
        }
        let needed = staged.as_ref().map(stage_dependencies).unwrap_or_default();
        match staged.and_then(|staged| settle(host, staged, &mut terms, output)) {
            Ok(Done { object, text, diagnostics, .. }) => {
                waiting.extend(needed);
                done.text += &format!("\n{text}");
                done.diagnostics.extend(diagnostics);
                objects.push(object);
            }
            Err(failure) => {
                output.interim_error(&format!("`{name}`, which it needs, was not installed: {}", failure.message()));
                objects.push(failed(&name, &failure));
                done.is_complete = false;
            }
        }
    }
    done.object["dependencies"] = objects.into();
    Ok(done)
}

fn failed(name: &str, failure: &Error) -> Value {
    json!({"name": name, "status": "failed", "error": {"code": failure.code().as_str(), "message": failure.message()}})
}

/// Shows what `staged` may do, asks if that is new, and installs it.
fn settle(host: &Host, mut staged: Staged, terms: &mut Terms, output: &Output) -> Result<Done> {
    if terms.confined {
        staged.confine()?;
    }
    let (is_new, name, yes) = (staged.is_new(), &staged.plugin().name().to_owned(), terms.yes);
    // An author who installs their own folder may have forgotten to build it.
    let stale = Project::open(host, staged.plugin().origin()).ok().map(|project| project.check_built()).transpose()?;
    let is_unchanged = staged.is_unchanged();
    let diagnostics: Vec<_> =
        staged.diagnostics().iter().filter(|_| !is_unchanged).cloned().chain(stale.flatten()).collect();
    output.interim_diagnostics(name, &diagnostics);
    let (review, widens) = (report::staged(&staged), !staged.added().is_empty());
    let asks = !yes && consent::can_ask() && (is_new || widens);
    if asks {
        let wants_full_access = staged.added().iter().any(|power| power.kind() == CapabilityKind::Shell);
        let question = format!("{review}{} it?", if is_new { "Install" } else { "Update" });
        let access = consent::choose(&question, wants_full_access && staged.can_be_confined());
        if access.ok_or_else(|| Error::new(ErrorCode::Denied, "nothing was changed"))? == ShellAccess::Confined {
            // That gives it what it declares, which the person has not seen yet.
            terms.confined = true;
            return settle(host, staged, terms, output);
        }
    }
    if widens && !yes && !asks {
        let (wishes, advice) = (report::powers(staged.added()), "To give it, run this on a terminal, or add `--yes`.");
        return Err(Error::new(ErrorCode::NeedsConsent, format!("{name} needs your consent to:\n{wishes}{advice}")));
    }

    let (status, verdict) = match (is_new, is_unchanged) {
        (true, _) => ("installed", format!("Installed {}.", report::strong(name))),
        (_, true) => ("unchanged", format!("{} is up to date.", report::strong(name))),
        _ => ("updated", format!("Updated {}.", report::strong(name))),
    };
    let text = if asks || (is_unchanged && !widens) { verdict } else { review + &verdict };
    let facts = [
        ("status", status.into()),
        ("commands", staged.commands().iter().map(|command| command.name()).collect()),
        ("powers", json!(staged.powers())),
        ("added", json!(staged.added())),
        ("removed", json!(staged.removed())),
    ];
    let plugin = staged.install()?;
    let mut object = json!(plugin);
    facts.into_iter().for_each(|(key, value)| object[key] = value);
    let text = if plugin.is_enabled() { text } else { text + " It is disabled." };
    Ok(Done { object, text, diagnostics: if output.is_json() { diagnostics } else { Vec::new() }, is_complete: true })
}

pub fn uninstall(host: &Host, name: &str, delete_data: bool, output: &Output) -> Result<ExitCode> {
    let installer = host.installer();
    let kept =
        if delete_data { installer.uninstall_with_data(name).map(|()| None) } else { installer.uninstall(name) }?;
    let object = || json!({"name": name, "kept_data": json::path(kept.as_deref())});
    Ok(output.result(&[], object, || {
        let data =
            kept.iter().map(|folder| format!(" Its data stays in {}.", printable_line(&folder.to_string_lossy())));
        format!("Uninstalled {}.{}", report::strong(name), data.collect::<String>())
    }))
}

pub fn enable(host: &Host, name: &str, enabled: bool, output: &Output) -> Result<ExitCode> {
    let changed = host.installer().set_enabled(name, enabled)?;
    Ok(output.result(
        &[],
        || json!({"name": name, "enabled": enabled, "changed": changed}),
        || {
            let (when, state) = (if changed { "now" } else { "already" }, if enabled { "enabled" } else { "disabled" });
            format!("{} is {when} {state}.", report::strong(name))
        },
    ))
}

pub fn plugins(host: &Host, output: &Output) -> ExitCode {
    let plugins = host.plugins();
    let object = || json!({"plugins": plugins});
    output.result(&host.source_diagnostics(), object, || report::plugins(&plugins))
}
