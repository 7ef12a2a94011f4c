//! What is checked of a fetched plugin, before a person is asked about it.

use std::{path::Path, sync::Arc};

use super::{
    Name,
    requested::{ConfinedChoice, needing_consent, requested_capabilities},
};
use crate::{
    Capability, Diagnostic, Error, ErrorCode, Installer, Plugin, Result, Severity,
    authorize::Grant,
    base::{diagnostic::DiagnosticCode, limits::Limits, text::quoted_list},
    catalog::Catalog,
    discover::{self, Action, ServerFinder, Source},
    mcp::capability_of,
};

/// Parts of a Claude Code plugin that are no commands.
const UNUSED_PARTS: [&str; 3] = ["agents", "hooks", "output-styles"];

/// What the person has already agreed to. An update leaves a revocation as it is, and an install asks again.
pub(super) fn earlier_powers(
    installer: &Installer,
    old: Option<&Plugin>,
    new: &Source,
    grant: Option<&Grant>,
    is_update: bool,
) -> Result<Vec<Capability>> {
    let (snapshot, Some(old)) = (&installer.snapshot, old) else { return Ok(Vec::new()) };
    if old.source.origin != new.origin {
        let data = [&*old.source, new].map(|source| snapshot.config.folders.data_of(source));
        if !installer.replaces {
            return Err(taken(installer, old.name(), &old.origin(), &new.origin.to_string_lossy()));
        } else if data.iter().all(|folder| folder.read_dir().is_ok_and(|mut entries| entries.next().is_some())) {
            let [old, new] = data.each_ref().map(|folder| folder.display());
            return Err(Error::new(
                ErrorCode::Io,
                format!("both plugins have data, in `{old}` and `{new}`; remove one of those"),
            ));
        }
    }
    if old.source.record().zip(new.record()).is_none_or(|(old, new)| !old.is_from_same_place(new)) {
        return Ok(Vec::new());
    }
    let limits = &snapshot.config.limits;
    let definitions = discover::load(&old.source, limits, &<_>::default()).definitions;
    let servers = servers_of(&old.source, limits, &mut Vec::new());
    let mut powers = requested_capabilities(&definitions, &servers, ConfinedChoice::Earlier(grant));
    if !is_update {
        let request = snapshot.config.consents.request(&old.source, None, needing_consent(&powers))?;
        powers.retain(|power| !request.missing().contains(power));
    }
    Ok(powers)
}

pub(super) fn servers_of(source: &Arc<Source>, limits: &Limits, diagnostics: &mut Vec<Diagnostic>) -> Vec<Capability> {
    ServerFinder { source, limits, diagnostics }.in_own_files().iter().map(capability_of).collect()
}

/// `own` is the plugin as its files describe it, and `is_in_use` says whether it has been known by a name.
pub(super) fn name_of(fetched: Name, own: Source, is_in_use: impl Fn(&str) -> bool) -> String {
    match fetched {
        // Another vendor's manifest renames no plugin that goes by its folder's name.
        Name::Fallback(name) if own.format.yields_names && is_in_use(&name) => name,
        Name::Fallback(_) if !own.name.is_empty() => own.name,
        Name::Declared(name) | Name::Fallback(name) => name,
    }
}

pub(super) fn check_name(name: &str, expected: Option<&str>, origin: &str) -> Result<()> {
    match expected {
        _ if !discover::is_plugin_name(name) => {
            Err(invalid(format!("`{origin}` calls itself `{name}`, which cannot name a plugin")))
        }
        Some(expected) if expected != name => {
            Err(invalid(format!("`{origin}` is the plugin `{name}`, and not `{expected}`; install it by that name")))
        }
        _ => Ok(()),
    }
}

/// What is worth a word. A path that leaves the plugin, or a module that cannot run, is an error.
pub(super) fn findings(catalog: &Catalog, source: &Arc<Source>, root: &Path) -> Result<Vec<Diagnostic>> {
    let origin = source.origin.to_string_lossy();
    for definition in catalog.definitions_of(source) {
        match &definition.action {
            Action::Broken(error) if error.code() == ErrorCode::InvalidModule => {
                return Err(in_plugin(error, root, &origin));
            }
            _ => {}
        }
    }
    let mut found: Vec<_> = catalog.diagnostics().into_iter().map(|note| note.relative_to(root)).collect();
    if let Some(note) = found.iter().find(|note| note.is(DiagnosticCode::LeavesFolder)) {
        return Err(invalid(format!("`{origin}` cannot be installed: {}", note.message())));
    }
    let unused: Vec<_> = UNUSED_PARTS.iter().filter(|name| root.join(name).exists()).collect();
    if !unused.is_empty() {
        let message = format!("its {} are for other hosts, and do nothing here", quoted_list(unused));
        found.push(Diagnostic::new(Severity::Info, DiagnosticCode::UnusedParts, message));
    }
    if catalog.definitions_of(source).is_empty()
        && source.servers.is_empty()
        && !source.format.servers_file.into_iter().chain([discover::SERVERS_FILE]).any(|name| root.join(name).exists())
    {
        found.push(Diagnostic::warning(
            DiagnosticCode::NoCommands,
            format!("`{}` has no commands or skills", source.name),
        ));
    }
    Ok(found)
}

/// The staging folder means nothing to a person, and is gone by the time they read of it.
pub(super) fn in_plugin(error: &Error, root: &Path, origin: &str) -> Error {
    let message = error.message().replace(&format!("{}{}", root.display(), std::path::MAIN_SEPARATOR), "");
    Error::new(error.code(), format!("`{origin}` cannot be installed: {message}"))
}

pub(super) fn taken(installer: &Installer, name: &str, holder: &str, origin: &str) -> Error {
    let how = if installer.snapshot.config.consents.program.is_some() { "--replace" } else { "Installer::replacing" };
    let message = format!(
        "the name `{name}` is taken by the plugin from `{holder}`; uninstall that, or if `{origin}` is the same plugin and may have its data, use `{how}`"
    );
    Error::new(ErrorCode::Denied, message)
}

pub(super) fn invalid(message: String) -> Error {
    Error::new(ErrorCode::InvalidFile, message)
}
