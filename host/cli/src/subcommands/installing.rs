//! `install`, `update`, `uninstall`, `enable`, `disable` and `plugins`.

use std::{
    collections::{HashSet, VecDeque},
    process::ExitCode,
};

use serde_json::{Value, json};
use virgule::{
    CapabilityKind, Diagnostic, Error, ErrorCode, Host, Installer, Origin, Plugin, PluginKind, Result, ShellAccess,
    Staged, author::Project, printable_line,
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

fn installer(host: &Host, for_project: bool) -> Result<Installer> {
    if for_project { host.installer().for_project() } else { Ok(host.installer()) }
}

pub fn install(host: &Host, options: Install, yes: bool, output: &Output) -> Result<ExitCode> {
    let Install { source, plugin, git_ref, subdir, sha256, project, replace, confined } = options;
    let mut origin = plugin.into_iter().fold(Origin::new(source), Origin::plugin);
    origin = git_ref.into_iter().fold(origin, Origin::git_ref);
    origin = subdir.into_iter().fold(origin, Origin::subfolder);
    origin = sha256.into_iter().fold(origin, Origin::sha256);
    let installer = installer(host, project)?.cancel_with(&interrupt::cancel_handle()).replacing(replace);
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
pub fn update(host: &Host, names: Vec<String>, project: bool, yes: bool, output: &Output) -> Result<ExitCode> {
    let installer = installer(host, project)?.cancel_with(&interrupt::cancel_handle());
    let names = if names.is_empty() { installer.names()? } else { names };
    if !project && host.plugins().iter().any(|plugin| plugin.kind() == PluginKind::Locked) && names.is_empty() {
        output.advise("`--project` updates the plugins of the project's lock");
    }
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
    let (review, widens) = (review(&staged, output), !staged.added().is_empty());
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

    let verdict = match (is_new, is_unchanged) {
        (true, _) => format!("Installed {}.", report::strong(name)),
        (_, true) => format!("{} is up to date.", report::strong(name)),
        _ => format!("Updated {}.", report::strong(name)),
    };
    let text = if asks || (is_unchanged && !widens) { verdict } else { review + &verdict };
    let facts = facts_of(&staged);
    let plugin = staged.install()?;
    let object = with_facts(&plugin, facts);
    let text = if plugin.is_enabled() { text } else { text + " It is disabled." };
    Ok(Done { object, text, diagnostics: if output.is_json() { diagnostics } else { Vec::new() }, is_complete: true })
}

/// What a person is shown of a plugin. For a lock's, that ends with the files that changed.
pub fn review(staged: &Staged, output: &Output) -> String {
    if staged.plugin().kind() != PluginKind::Locked || staged.is_new() {
        return report::staged(staged);
    }
    let changes = staged.changed_files();
    report::staged(staged) + &if output.is_verbose() { report::diff(&changes) } else { report::changed_files(&changes) }
}

/// The keys of the JSON that are known only before the install.
pub fn facts_of(staged: &Staged) -> Value {
    let status = match (staged.is_new(), staged.is_unchanged()) {
        (true, _) => "installed",
        (_, true) => "unchanged",
        _ => "updated",
    };
    let commands: Value = staged.commands().iter().map(|command| command.name()).collect();
    let mut facts = json!({
        "status": status,
        "commands": commands,
        "powers": staged.powers(),
        "added": staged.added(),
        "removed": staged.removed(),
    });
    if staged.plugin().kind() == PluginKind::Locked {
        facts["changes"] = json!(staged.changed_files());
    }
    facts
}

pub fn with_facts(plugin: &Plugin, facts: Value) -> Value {
    let mut object = json!(plugin);
    for (key, value) in facts.as_object().into_iter().flatten() {
        object[key] = value.clone();
    }
    object
}

pub fn uninstall(host: &Host, name: &str, project: bool, delete_data: bool, output: &Output) -> Result<ExitCode> {
    let installer = installer(host, project)?;
    let kept =
        if delete_data { installer.uninstall_with_data(name).map(|()| None) } else { installer.uninstall(name) }?;
    let object = || json!({"name": name, "kept_data": json::path(kept.as_deref())});
    Ok(output.result(&[], object, || {
        let data =
            kept.iter().map(|folder| format!(" Its data stays in {}.", printable_line(&folder.to_string_lossy())));
        format!("Uninstalled {}.{}", report::strong(name), data.collect::<String>())
    }))
}

pub fn enable(host: &Host, name: &str, project: bool, enabled: bool, output: &Output) -> Result<ExitCode> {
    let changed = installer(host, project)?.set_enabled(name, enabled)?;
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
