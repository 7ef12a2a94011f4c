//! `install`, `update`, `sync`, `uninstall`, `enable`, `disable` and `plugins`.

use std::process::ExitCode;

use serde_json::{Value, json};
use virgule::{ErrorCode, Host, PluginKind, Result, printable_line};

use super::{methods, reviewing::Terminal};
use crate::{options::Install, output::Output, report};

const IS_SYNCED: &str = "The plugins are as the lock has them.";

pub fn install(host: &Host, options: Install, yes: bool, output: &Output) -> Result<ExitCode> {
    let Install { source, plugin, git_ref, subdir, sha256, project, replace, confined } = options;
    let params = json!({
        "source": source, "plugin": plugin, "ref": git_ref, "subdir": subdir, "sha256": sha256,
        "project": project, "replace": replace, "confined": confined,
    });
    let terminal = Terminal::new(host, yes, output);
    let result = terminal.call("install", params).inspect_err(|error| {
        if error.code() == ErrorCode::AmbiguousCommand {
            output.advise("`--plugin NAME` picks one");
        }
    })?;

    let is_whole = tell(&result, &terminal, output);
    let status = output.answer(&result, String::new);
    Ok(if is_whole { status } else { ExitCode::FAILURE })
}

pub fn update(host: &Host, names: Vec<String>, project: bool, yes: bool, output: &Output) -> Result<ExitCode> {
    let terminal = Terminal::new(host, yes, output);
    let result = terminal.call("update", json!({"names": names, "project": project}))?;
    let plugins = items(&result["plugins"]);
    if !project && plugins.is_empty() && host.plugins().iter().any(|plugin| plugin.kind() == PluginKind::Locked) {
        output.advise("`--project` updates the plugins of the project's lock");
    }

    let mut are_whole = true;
    for plugin in plugins {
        if let Some(message) = plugin["error"]["message"].as_str() {
            output.interim_error(&format!("`{}` was not updated: {message}", name_of(plugin)));
            are_whole = false;
        } else {
            are_whole &= tell(plugin, &terminal, output);
        }
    }
    let status = output.answer(&result, || if plugins.is_empty() { "No plugin is installed." } else { "" }.to_owned());
    Ok(if are_whole { status } else { ExitCode::FAILURE })
}

/// Prints what became of a plugin and of those that it needs. It says whether all of them are installed.
fn tell(plugin: &Value, terminal: &Terminal<'_>, output: &Output) -> bool {
    let name = name_of(plugin);
    if let Some(message) = plugin["error"]["message"].as_str() {
        output.interim_error(&format!("`{name}`, which it needs, was not installed: {message}"));
        return false;
    }
    let verdict = match plugin["status"].as_str() {
        Some("installed") => format!("Installed {}.", report::strong(name)),
        Some("unchanged") => format!("{} is up to date.", report::strong(name)),
        _ => format!("Updated {}.", report::strong(name)),
    };
    let state = if plugin["enabled"] == true { "" } else { " It is disabled." };
    output.interim(|| format!("{}{verdict}{state}", terminal.unseen(name)));

    let mut is_whole = true;
    for dependency in items(&plugin["dependencies"]) {
        is_whole &= tell(dependency, terminal, output);
    }
    is_whole
}

pub fn sync(host: &Host, confined: bool, yes: bool, output: &Output) -> Result<ExitCode> {
    let terminal = Terminal::new(host, yes, output);
    let result = terminal.call("sync", json!({"confined": confined}))?;

    let (installed, removed) = (items(&result["plugins"]), items(&result["removed"]));
    let names = installed.iter().map(name_of).chain(removed.iter().filter_map(Value::as_str));
    let review: String = names.map(|name| terminal.unseen(name)).collect();
    Ok(output.answer(&result, || match (installed.len(), removed.len()) {
        (0, 0) => IS_SYNCED.to_owned(),
        (installed, removed) => {
            format!("{review}Installed {}, and removed {removed}.", report::count(installed, "plugin"))
        }
    }))
}

pub fn check_sync(host: &Host, output: &Output) -> Result<ExitCode> {
    let differences = host.installer().check_sync()?;
    let status = output.report(&differences, if differences.is_empty() { IS_SYNCED } else { "" });
    Ok(if differences.is_empty() { status } else { ExitCode::FAILURE })
}

pub fn uninstall(host: &Host, name: &str, project: bool, delete_data: bool, output: &Output) -> Result<ExitCode> {
    let result =
        methods::call(host, "uninstall", json!({"name": name, "project": project, "delete_data": delete_data}))?;
    let data = result["kept_data"].as_str().map(|folder| format!(" Its data stays in {}.", printable_line(folder)));
    Ok(output.answer(&result, || format!("Uninstalled {}.{}", report::strong(name), data.unwrap_or_default())))
}

pub fn enable(host: &Host, name: &str, project: bool, enabled: bool, output: &Output) -> Result<ExitCode> {
    let result = methods::call(host, "set_enabled", json!({"name": name, "enabled": enabled, "project": project}))?;
    let when = if result["changed"] == true { "now" } else { "already" };
    let state = if enabled { "enabled" } else { "disabled" };
    Ok(output.answer(&result, || format!("{} is {when} {state}.", report::strong(name))))
}

pub fn plugins(host: &Host, output: &Output) -> ExitCode {
    output.report(&host.source_diagnostics(), &report::plugins(&host.plugins()))
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn name_of(plugin: &Value) -> &str {
    plugin["name"].as_str().unwrap_or_default()
}
