//! `sync`.

use std::process::ExitCode;

use serde_json::json;
use virgule::{CapabilityKind, Error, ErrorCode, Host, Result, ShellAccess, Staged, StagedSync};

use super::installing::{facts_of, review, with_facts};
use crate::{consent, interrupt, output::Output, report};

pub fn check(host: &Host, output: &Output) -> Result<ExitCode> {
    let differences = host.installer().check_sync()?;
    let is_synced = differences.is_empty();
    let text = || if is_synced { "The plugins are as the lock has them." } else { "" }.to_owned();
    let status = output.result(&differences, || json!({"synced": is_synced}), text);
    Ok(if is_synced { status } else { ExitCode::FAILURE })
}

pub fn sync(host: &Host, confined: bool, yes: bool, output: &Output) -> Result<ExitCode> {
    let mut staged = host.installer().cancel_with(&interrupt::cancel_handle()).stage_sync()?;
    if confined {
        staged.confine()?;
    }
    let mut diagnostics = Vec::new();
    for plugin in staged.plugins() {
        output.interim_diagnostics(plugin.plugin().name(), plugin.diagnostics());
        diagnostics.extend(plugin.diagnostics().iter().filter(|_| output.is_json()).cloned());
    }
    let was_asked = !yes && get_consent(&mut staged, output)?;

    let (unchanged, removed) = (staged.unchanged().to_vec(), staged.removed().to_vec());
    let verdict = match (staged.plugins().len(), removed.len()) {
        (0, 0) => "The plugins are as the lock has them.".to_owned(),
        (installed, removed) => format!("Installed {}, and removed {removed}.", report::count(installed, "plugin")),
    };
    let text = if was_asked { verdict } else { review_of(&staged, output) + &verdict };
    let facts: Vec<_> = staged.plugins().iter().map(facts_of).collect();
    let installed = staged.install()?;

    let plugins: Vec<_> = installed.iter().zip(facts).map(|(plugin, facts)| with_facts(plugin, facts)).collect();
    Ok(output.result(&diagnostics, || json!({"plugins": plugins, "unchanged": unchanged, "removed": removed}), || text))
}

/// One question covers the whole lock, since all of it is installed or none. It says whether the person was asked.
fn get_consent(staged: &mut StagedSync, output: &Output) -> Result<bool> {
    let widening: Vec<_> = staged.plugins().iter().filter(|plugin| !plugin.added().is_empty()).collect();
    if !consent::can_ask() && !widening.is_empty() {
        let wishes = |plugin: &&Staged| {
            format!("{} needs your consent to:\n{}", plugin.plugin().name(), report::powers(plugin.added()))
        };
        let wishes: String = widening.iter().map(wishes).collect();
        return Err(Error::new(
            ErrorCode::NeedsConsent,
            wishes + "To give it, run this on a terminal, or add `--yes`.",
        ));
    }
    if !consent::can_ask() || (widening.is_empty() && !staged.plugins().iter().any(Staged::is_new)) {
        return Ok(false);
    }

    let could_be_confined = widening.iter().any(|plugin| {
        plugin.added().iter().any(|power| power.kind() == CapabilityKind::Shell) && plugin.can_be_confined()
    });
    match consent::choose(&format!("{}Install these?", review_of(staged, output)), could_be_confined) {
        None => Err(Error::new(ErrorCode::Denied, "nothing was changed")),
        Some(ShellAccess::Confined) => {
            // That gives them what they declare, which the person has not seen yet.
            staged.plugins_mut().iter_mut().try_for_each(Staged::confine)?;
            get_consent(staged, output)
        }
        Some(_) => Ok(true),
    }
}

fn review_of(staged: &StagedSync, output: &Output) -> String {
    let removals = staged.removed().iter().map(|name| format!("{} is no longer in the lock.\n", report::strong(name)));
    staged.plugins().iter().map(|plugin| review(plugin, output)).chain(removals).collect()
}
