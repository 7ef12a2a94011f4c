//! Plugins, and what an install would change.

use virgule::{Capability, CapabilityKind, Plugin, PluginKind, Staged, printable_line};

use super::style::{bullets, faint, strong, summary};

const MAX_NAMED: usize = 12;

pub fn plugins(plugins: &[Plugin]) -> String {
    let width =
        |of: fn(&Plugin) -> &str| plugins.iter().map(|plugin| of(plugin).chars().count()).max().unwrap_or(0).min(32);
    let (names, versions) = (width(Plugin::name), width(|plugin| plugin.version().unwrap_or("-")));
    let row = |plugin: &Plugin| {
        let state = match plugin.kind() {
            _ if !plugin.is_enabled() => "disabled",
            PluginKind::Named => "by flag",
            PluginKind::Locked => "locked",
            _ => "enabled",
        };
        let version = format!("{:versions$}", plugin.version().unwrap_or("-"));
        let name = strong(&format!("{:names$}", plugin.name()));
        format!("{name}  {}  {state:8}  {}\n", printable_line(&version), faint(&origin(plugin)))
    };
    if plugins.is_empty() { "There are no plugins.".to_owned() } else { plugins.iter().map(row).collect() }
}

fn origin(plugin: &Plugin) -> String {
    let commit = plugin.commit().map(|commit| format!(" at {}", commit.get(..10).unwrap_or(commit)));
    plugin.origin() + &plugin.via().map(|via| format!(" via {via}")).unwrap_or_default() + &commit.unwrap_or_default()
}

/// For a new plugin, all that it may do. For an update, how that changes.
pub fn staged(staged: &Staged) -> String {
    let (plugin, old, is_new) = (staged.plugin(), staged.installed(), staged.is_new());
    let versions = match (old.and_then(Plugin::version), plugin.version()) {
        (Some(old), Some(new)) if old != new => format!(" {old} to {new}"),
        (_, new) => new.map(|new| format!(" {new}")).unwrap_or_default(),
    };
    let mut text = strong(plugin.name()) + &printable_line(&format!("{versions}, from {}", origin(plugin))) + "\n";
    let mut line = |line: String| text += &format!("  {}\n", printable_line(&line));
    plugin.description().filter(|_| is_new).map(summary).into_iter().for_each(&mut line);
    old.filter(|_| is_new).inspect(|old| line(format!("It replaces the one from {}, and gets its data.", origin(old))));
    let names: Vec<_> =
        staged.commands().iter().take(MAX_NAMED).map(|command| format!("/{}", command.name())).collect();
    match staged.commands().len() - names.len() {
        0 if names.is_empty() => {}
        0 => line(names.join(", ")),
        more => line(format!("{} and {more} more", names.join(", "))),
    }

    let has_code = staged.commands().iter().any(|command| command.module_path().is_some());
    let has_spans = staged.powers().iter().any(|power| power.kind() == CapabilityKind::Shell);
    let has_network = staged.powers().iter().any(|power| power.kind() == CapabilityKind::Net);
    let offline = if has_network { "" } else { ", with no network," };
    let sandboxed = format!("run code in a sandbox{offline} on its own files and those that a call names");
    let (added, removed) = (powers(staged.added()), powers(staged.removed()));
    if is_new {
        let all = bullets(has_code.then_some(sandboxed)) + &added;
        return text
            + &if all.is_empty() {
                "It holds prompts alone, and runs nothing.\n".to_owned()
            } else {
                format!("It may:\n{all}")
            };
    }
    text.extend((!added.is_empty()).then(|| format!("It may now also:\n{added}")));
    text.extend((!removed.is_empty()).then(|| format!("It may no longer:\n{removed}")));
    text.extend((added.is_empty() && removed.is_empty()).then_some("Its powers are the same.\n"));
    text.extend(
        (has_spans && !staged.is_unchanged()).then_some("Its files have changed, and its shell spans may run them.\n"),
    );
    text
}

/// One bullet each, but all tools in one.
pub fn powers(powers: &[Capability]) -> String {
    let (tools, others): (Vec<_>, Vec<_>) = powers.iter().partition(|power| power.kind() == CapabilityKind::Tool);
    let tools = tools.split_first().map(|(first, rest)| {
        rest.iter().fold(first.to_string(), |line, tool| format!("{line}, `{}`", printable_line(tool.value())))
    });
    bullets(others) + &bullets(tools)
}
