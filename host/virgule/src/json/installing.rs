//! The methods that change which plugins are installed.

use std::collections::{HashSet, VecDeque};

use serde_json::{Value, json};

use super::{Decision, Review, dispatch::MethodCall, params::Params, review::refused, serialize::path};
use crate::{Error, ErrorCode, Installer, Origin, Plugin, PluginKind, Result, Staged, StagedSync};

type NarrowOrigin = fn(Origin, String) -> Origin;

/// The state of one install, with the plugins that it needs.
struct Installing<'a> {
    call: MethodCall<'a>,
    /// The person has chosen to confine. That holds for each plugin from then on.
    confined: bool,
    diagnostics: &'a mut Vec<Value>,
}

fn installer(call: MethodCall<'_>, params: &mut Params<'_>) -> Result<Installer> {
    let installer = call.host.installer().cancel_with(call.cancel);
    if params.or_default("project")? { installer.for_project() } else { Ok(installer) }
}

pub(super) fn install(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let mut origin = Origin::new(params.required::<String>("source")?);
    let narrowings: [(_, NarrowOrigin); 4] = [
        ("plugin", Origin::plugin),
        ("ref", Origin::git_ref),
        ("subdir", Origin::subfolder),
        ("sha256", Origin::sha256),
    ];
    for (key, narrow) in narrowings {
        if let Some(value) = params.optional(key)? {
            origin = narrow(origin, value);
        }
    }
    let installer = installer(call, &mut params)?.replacing(params.or_default("replace")?);
    let confined = params.or_default("confined")?;
    params.finish()?;

    let mut diagnostics = Vec::new();
    let mut installing = Installing { call, confined, diagnostics: &mut diagnostics };
    let mut object = installing.with_dependencies(installer.stage(&origin)?)?;
    object["diagnostics"] = diagnostics.into();
    Ok(object)
}

/// One plugin that cannot be updated does not hold up the others.
pub(super) fn update(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let mut names: Vec<String> = params.or_default("names")?;
    let installer = installer(call, &mut params)?;
    params.finish()?;
    if names.is_empty() {
        names = installer.names()?;
    }

    let (mut plugins, mut diagnostics) = (Vec::new(), Vec::new());
    for name in names {
        let mut installing = Installing { call, confined: false, diagnostics: &mut diagnostics };
        match installer.stage_update(&name).and_then(|staged| installing.with_dependencies(staged)) {
            Ok(object) => plugins.push(object),
            Err(failure) => {
                plugins.push(failed(&name, &failure));
                diagnostics.extend(failure.diagnostics().iter().map(|note| json!(note)));
                if failure.code() == ErrorCode::Cancelled {
                    break;
                }
            }
        }
    }

    let mut object = json!({"plugins": plugins, "diagnostics": diagnostics});
    if let Some(first_error) = plugins.iter().find_map(|plugin| plugin.get("error")) {
        object["error"] = first_error.clone();
    }
    Ok(object)
}

impl Installing<'_> {
    /// The plugin comes first, so that a person who turns it down is left with nothing.
    fn with_dependencies(&mut self, staged: Staged) -> Result<Value> {
        let stage_dependencies = |staged: &Staged| -> Vec<_> {
            staged.dependencies().iter().map(|name| (name.clone(), staged.stage_dependency(name))).collect()
        };
        let mut waiting = VecDeque::from(stage_dependencies(&staged));
        let mut seen = HashSet::from([staged.plugin().name().to_owned()]);
        let mut object = self.one(staged)?;

        let mut dependencies = Vec::new();
        while let Some((name, staged)) = waiting.pop_front() {
            // Two plugins may need the same one, or each other.
            if !seen.insert(name.clone()) {
                continue;
            }
            let needed = staged.as_ref().map(stage_dependencies).unwrap_or_default();
            match staged.and_then(|staged| self.one(staged)) {
                Ok(installed) => {
                    waiting.extend(needed);
                    dependencies.push(installed);
                }
                Err(failure) => dependencies.push(failed(&name, &failure)),
            }
        }
        object["dependencies"] = dependencies.into();
        Ok(object)
    }

    fn one(&mut self, mut staged: Staged) -> Result<Value> {
        if self.confined {
            staged.confine()?;
        }
        // Confined, it gets what it declares, which the person has not seen yet.
        if decide(self.call, Review::Install(&staged), [&staged])? == Decision::Confined && !self.confined {
            self.confined = true;
            return self.one(staged);
        }

        let notes = if staged.is_unchanged() { &[] } else { staged.diagnostics() };
        let (facts, notes): (_, Vec<_>) = (facts_of(&staged), notes.iter().map(|note| json!(note)).collect());
        let plugin = staged.install()?;
        self.diagnostics.extend(notes);
        Ok(with_facts(&plugin, facts))
    }
}

/// One review covers the whole lock, since all of it is installed or none.
pub(super) fn sync(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let confined = params.or_default("confined")?;
    params.finish()?;

    let mut staged = call.host.installer().cancel_with(call.cancel).stage_sync()?;
    if confined {
        staged.confine()?;
    }
    if decide(call, Review::Sync(&staged), staged.plugins())? == Decision::Confined && !confined {
        staged.plugins_mut().iter_mut().try_for_each(Staged::confine)?;
        decide(call, Review::Sync(&staged), staged.plugins())?;
    }

    let mut object = describe_sync(&staged);
    let facts: Vec<_> = staged.plugins().iter().map(facts_of).collect();
    object["plugins"] = staged.install()?.iter().zip(facts).map(|(plugin, facts)| with_facts(plugin, facts)).collect();
    Ok(object)
}

/// A refusal is an error. With nobody to ask, only what gains no power may go ahead.
fn decide<'a>(
    call: MethodCall<'_>,
    review: Review<'_>,
    plugins: impl IntoIterator<Item = &'a Staged>,
) -> Result<Decision> {
    if let Some(reviewer) = call.reviewer {
        let decision = reviewer(review)?;
        return if decision == Decision::No { Err(refused()) } else { Ok(decision) };
    }
    let mut wishes = String::new();
    for staged in plugins.into_iter().filter(|staged| !staged.added().is_empty()) {
        wishes += &format!("{} needs your consent to:\n", staged.plugin().name());
        wishes.extend(staged.added().iter().map(|power| format!("  - {power}\n")));
    }
    if wishes.is_empty() {
        return Ok(Decision::Yes);
    }
    Err(Error::new(ErrorCode::NeedsConsent, wishes + "To give it, call this with a `review`."))
}

/// A plugin as it would be installed.
pub(super) fn describe(staged: &Staged) -> Value {
    let mut object = with_facts(staged.plugin(), facts_of(staged));
    object["can_be_confined"] = staged.can_be_confined().into();
    object["diagnostics"] = json!(staged.diagnostics());
    object
}

pub(super) fn describe_sync(staged: &StagedSync) -> Value {
    json!({
        "plugins": staged.plugins().iter().map(describe).collect::<Value>(),
        "unchanged": staged.unchanged(),
        "removed": staged.removed(),
        "diagnostics": staged.plugins().iter().flat_map(Staged::diagnostics).collect::<Vec<_>>(),
    })
}

/// The keys that are known only before the install.
fn facts_of(staged: &Staged) -> Value {
    let status = match (staged.is_new(), staged.is_unchanged()) {
        (true, _) => "installed",
        (_, true) => "unchanged",
        _ => "updated",
    };
    let mut facts = json!({
        "status": status,
        "commands": staged.commands().iter().map(|command| command.name()).collect::<Value>(),
        "powers": staged.powers(),
        "added": staged.added(),
        "removed": staged.removed(),
    });
    if staged.plugin().kind() == PluginKind::Locked {
        facts["changes"] = json!(staged.changed_files());
    }
    facts
}

fn with_facts(plugin: &Plugin, facts: Value) -> Value {
    let mut object = json!(plugin);
    for (key, value) in facts.as_object().into_iter().flatten() {
        object[key] = value.clone();
    }
    object
}

fn failed(name: &str, failure: &Error) -> Value {
    json!({"name": name, "status": "failed", "error": {"code": failure.code().as_str(), "message": failure.message()}})
}

pub(super) fn check_sync(call: MethodCall<'_>, params: Params<'_>) -> Result<Value> {
    params.finish()?;
    let differences = call.host.installer().check_sync()?;
    Ok(json!({"synced": differences.is_empty(), "diagnostics": differences}))
}

pub(super) fn uninstall(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let name: String = params.required("name")?;
    let deletes_data = params.or_default("delete_data")?;
    let installer = installer(call, &mut params)?;
    params.finish()?;

    let kept =
        if deletes_data { installer.uninstall_with_data(&name).map(|()| None) } else { installer.uninstall(&name) }?;
    Ok(json!({"name": name, "kept_data": path(kept.as_deref())}))
}

pub(super) fn set_enabled(call: MethodCall<'_>, mut params: Params<'_>) -> Result<Value> {
    let name: String = params.required("name")?;
    let enabled = params.required("enabled")?;
    let installer = installer(call, &mut params)?;
    params.finish()?;
    Ok(json!({"name": name, "enabled": enabled, "changed": installer.set_enabled(&name, enabled)?}))
}
