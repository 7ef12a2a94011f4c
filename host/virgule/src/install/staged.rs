//! A plugin that has been fetched and checked, and waits for a person's word.

use std::{
    fmt, fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    Fetched, Fetcher, Name, ResolvedOrigin, Staging,
    dependencies::missing_dependencies,
    requested::{ConfinedChoice, beyond, needing_consent, requested_capabilities},
};
use crate::{
    Capability, Command, Diagnostic, Error, ErrorCode, Installer, Plugin, Result, Severity,
    authorize::{Grant, Withdrawn},
    base::{diagnostic::DiagnosticCode, limits::Limits, text::quoted_list},
    bundle::Bundle,
    call::access::check_enforceable,
    catalog::Catalog,
    discover::{self, Action, Definition, Finder, MarketEntry, Record, Registry, ServerFinder, Source},
    mcp::capability_of,
};

/// Parts of a Claude Code plugin that are no commands.
const UNUSED_PARTS: [&str; 3] = ["agents", "hooks", "output-styles"];

/// A fetched plugin, to review and then [`install`](Self::install). Dropping it leaves no trace.
pub struct Staged {
    installer: Installer,
    /// The folder with its files, in `_staging`.
    root: PathBuf,
    _staging: Staging,
    bundle: Bundle,
    plugin: Plugin,
    record: Record,
    /// What has its name now.
    installed: Option<(Plugin, Record)>,
    resolved: ResolvedOrigin,
    dependencies: Vec<String>,
    commands: Vec<Command>,
    definitions: Vec<Arc<Definition>>,
    /// The powers that the person has already agreed to.
    earlier: Vec<Capability>,
    /// The person has asked, with this install, to confine it.
    is_confined_now: bool,
    powers: Vec<Capability>,
    added: Vec<Capability>,
    removed: Vec<Capability>,
    diagnostics: Vec<Diagnostic>,
}

impl fmt::Debug for Staged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Staged").field("plugin", &self.plugin).field("powers", &self.powers).finish_non_exhaustive()
    }
}

impl Staged {
    /// `updated` is the name that the plugin must still have.
    pub(crate) fn new(installer: &Installer, mut resolved: ResolvedOrigin, updated: Option<&str>) -> Result<Self> {
        let Installer { snapshot, store, cancel, .. } = installer;
        let (registry, staging) = (Registry::read(&store.folder)?, store.staging()?);
        let context = snapshot.config.context(&resolved.shown(), cancel.clone());
        let mut fetcher = Fetcher {
            scratch: staging.path(),
            context: &context,
            protected_paths: &snapshot.protected_paths,
            known_name: updated,
            diagnostics: Vec::new(),
        };
        let Fetched { bundle, entry, name, commit, picked, via, marketplace, others } = fetcher.fetch(&mut resolved)?;
        let (wanted, root) = (
            std::mem::replace(&mut resolved.choices.plugin, picked.clone()),
            staging.path().join(staging.path().file_name().unwrap_or_default()),
        );
        // Its name is random, so that no path in a manifest can leave it and come back.
        bundle.write_to(&root)?;

        let record = Record {
            origin: resolved.identity(),
            fetch: serde_json::to_value(&resolved)
                .map_err(|cause| invalid(format!("cannot record `{}`: {cause}", resolved.shown())))?,
            digest: digest_of(&bundle, entry.as_ref()),
            commit,
            via: via.as_ref().map(ResolvedOrigin::identity).or_else(|| resolved.with_query()),
            local_paths: via.iter().chain([&resolved]).filter_map(ResolvedOrigin::local_path).collect(),
            folder: String::new(),
            previous: None,
            entry,
            marketplace,
            unknown: <_>::default(),
        };
        let finder = Finder { limits: &snapshot.config.limits, cache: staging.path(), diagnostics: &mut Vec::new() };
        let own = finder.plugin_in(&root, record.entry.as_ref());
        // Another vendor's manifest renames no plugin that is installed, or was asked for, by its folder's name.
        let is_in_use = |name: &str| {
            let is_installed = registry.plugins.get(name).is_some_and(|old| old.origin == record.origin);
            is_installed || updated.or(wanted.as_deref()) == Some(name)
        };
        let name = match name {
            Name::Fallback(name) if own.format.yields_names && is_in_use(&name) => name,
            Name::Fallback(_) if !own.name.is_empty() => own.name,
            Name::Declared(name) | Name::Fallback(name) => name,
        };
        let wanted = wanted.as_deref().filter(|_| picked.is_none() && record.entry.is_none());
        check_name(&name, updated.or(wanted), &record.origin)?;
        let catalog = Catalog::new(
            vec![record.source(&name, &root, &finder)],
            Vec::new(),
            Arc::clone(&snapshot.config.limits),
            Vec::new(),
        );
        let source = catalog.sources().last().map(Arc::clone).ok_or_else(|| invalid("it has no source".to_owned()))?;
        let mut diagnostics = fetcher.diagnostics;
        diagnostics.extend(findings(&catalog, &source, &root)?);

        let dependencies = missing_dependencies(installer, &registry, &source, &others, &mut diagnostics);

        // Its author may want it to stay off until a person turns it on.
        let starts_off = !source.is_on_by_default && !registry.plugins.contains_key(&name);
        let enabled = !registry.disabled.contains(&name) && !starts_off;
        let installed = registry
            .plugins
            .get(&name)
            .map(|old| (Plugin { source: installer.source_of(&name, old), enabled }, old.clone()));
        let grant = snapshot.config.consents.grant_of(&source)?;
        let old = installed.as_ref().map(|(old, _)| old);
        let earlier = earlier_powers(installer, old, &source, grant.as_ref(), updated.is_some())?;
        let definitions = catalog.definitions_of(&source).to_vec();
        let servers = servers_of(&source, &snapshot.config.limits, &mut diagnostics);
        let powers = requested_capabilities(&definitions, &servers, ConfinedChoice::Earlier(grant.as_ref()));
        Ok(Self {
            installer: installer.clone(),
            commands: catalog.commands().iter().filter(|command| command.source() == name).cloned().collect(),
            added: beyond(&powers, &earlier),
            removed: beyond(&earlier, &powers),
            plugin: Plugin { source, enabled },
            _staging: staging,
            bundle,
            root,
            record,
            installed,
            resolved,
            dependencies,
            definitions,
            earlier,
            is_confined_now: false,
            powers,
            diagnostics,
        })
    }

    /// Confines all of its shell, now and after updates. Its [`powers`](Self::powers) become what that needs.
    ///
    /// Its MCP servers get no consent, and ask when they are first used. It fails, and changes nothing, if the system cannot
    /// confine a process.
    pub fn confine(&mut self) -> Result<()> {
        self.check_confinable()?;
        self.powers = requested_capabilities(&self.definitions, &[], ConfinedChoice::All);
        (self.added, self.removed) = (beyond(&self.powers, &self.earlier), beyond(&self.earlier, &self.powers));
        self.is_confined_now = true;
        Ok(())
    }

    /// Whether [`confine`](Self::confine) would succeed.
    pub fn can_be_confined(&self) -> bool {
        self.check_confinable().is_ok()
    }

    fn check_confinable(&self) -> Result<()> {
        check_enforceable(&self.installer.snapshot.config, &<_>::default())
            .map_err(|why| Error::new(ErrorCode::Denied, format!("`{}` cannot be confined: {why}", self.plugin.name())))
    }

    /// The plugin as it would be installed.
    pub fn plugin(&self) -> &Plugin {
        &self.plugin
    }

    /// The installed plugin that it would replace.
    pub fn installed(&self) -> Option<&Plugin> {
        self.installed.as_ref().map(|(plugin, _)| plugin)
    }

    /// Whether just these files are installed already, from this origin. Version strings have no say.
    pub fn is_unchanged(&self) -> bool {
        self.installed.as_ref().is_some_and(|(_, old)| self.is_stored_as(old))
    }

    /// Whether it comes from elsewhere than any installed version did, so that all its powers are new.
    pub fn is_new(&self) -> bool {
        self.installed().is_none_or(|old| !is_same_place(&old.source, &self.plugin.source))
    }

    fn is_stored_as(&self, record: &Record) -> bool {
        let Installer { snapshot, store, .. } = &self.installer;
        is_same_version(record, &self.record)
            && self.bundle.is_in(&store.folder.join(&record.folder), &snapshot.config.limits)
    }

    /// Its commands.
    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// All that it may touch and run.
    pub fn powers(&self) -> &[Capability] {
        &self.powers
    }

    /// The powers that the installed version lacks: for a new plugin, all. Ask a person about these.
    pub fn added(&self) -> &[Capability] {
        &self.added
    }

    /// The powers of the installed version that it gives up.
    pub fn removed(&self) -> &[Capability] {
        &self.removed
    }

    /// The plugins that it needs, that are not installed, and that its origin has. Installing it installs none of them.
    pub fn dependencies(&self) -> &[String] {
        &self.dependencies
    }

    /// Fetches one of its [`dependencies`](Self::dependencies), for a review of its own.
    pub fn stage_dependency(&self, name: &str) -> Result<Self> {
        let mut resolved = self.resolved.clone();
        resolved.choices.plugin = Some(name.to_owned());
        // That this plugin may replace another says nothing of the ones it needs.
        Self::new(&self.installer.clone().replacing(false), resolved, None)
    }

    /// What is wrong with its files, and what was left out of them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Compiles its modules, installs it, and remembers consent for what was [`added`](Self::added).
    ///
    /// Call it on a person's word only. If it fails, or the process dies, the earlier state is whole.
    pub fn install(self) -> Result<Plugin> {
        let Installer { snapshot, store, .. } = &self.installer;
        let (name, source) = (self.plugin.name(), &self.plugin.source);
        self.compile()?;

        let mut change = store.change()?;
        let current = change.registry.plugins.get(name).cloned();
        let in_place = current.as_ref().filter(|now| self.is_stored_as(now));
        let (folder, previous) = match (in_place, &current, &self.installed) {
            (Some(now), ..) => (now.folder.clone(), now.previous.clone()),
            (_, None, None) => (change.admit(&self.root, name)?, None),
            (_, Some(now), Some((_, reviewed))) if is_same_version(now, reviewed) => {
                (change.admit(&self.root, name)?, Some(now.folder.clone()))
            }
            _ => {
                let message = format!("`{name}` was installed or removed by another process meanwhile; try again");
                return Err(Error::new(ErrorCode::Io, message));
            }
        };
        let unknown = current.map(|now| now.unknown).unwrap_or_default();
        let record = Record { folder, previous, unknown, ..self.record.clone() };
        change.registry.plugins.insert(name.to_owned(), record.clone());
        if self.installed.is_none() && !self.plugin.is_enabled() {
            change.registry.disabled.insert(name.to_owned());
        }
        // Consent comes first, so that what is installed always has it. It lets an older version do nothing new.
        let (granted, withdrawn) = match self.is_confined_now {
            true => (&self.powers, &Withdrawn::FULL_ACCESS[..]),
            false => (&self.added, &[][..]),
        };
        change.commit(|| snapshot.config.consents.store.add(source, &needing_consent(granted), withdrawn))?;

        // It is installed. What follows only tidies, and the next install does it again.
        let _ = snapshot.config.consents.store.narrow(source, &needing_consent(&self.powers));
        if let Some(old) = self.installed().map(|old| &old.source).filter(|old| old.origin != source.origin) {
            let _ = snapshot.config.consents.store.remove(old);
            let _ = fs::rename(snapshot.config.folders.data_of(old), snapshot.config.folders.data_of(source));
        }
        Ok(Plugin {
            source: self.installer.source_of(name, &record),
            enabled: !change.registry.disabled.contains(name),
        })
    }

    /// The cache goes by content, so the first call finds this work done. A script may import what was left out.
    fn compile(&self) -> Result<()> {
        let Installer { snapshot, cancel, .. } = &self.installer;
        let context = snapshot.config.context(self.plugin.name(), cancel.clone());
        #[cfg(feature = "wasm")]
        for command in &self.commands {
            let prepared = match &command.definition().action {
                Action::Module { file, .. } => snapshot.config.sandbox.prepare(file, &context),
                Action::Script(script) => snapshot.fault_of(script, cancel.clone()).map_or(Ok(()), |fault| {
                    context.check()?;
                    Err(Error::new(ErrorCode::InvalidFile, fault.to_string()))
                }),
                _ => Ok(()),
            };
            prepared.map_err(|error| in_plugin(&error, &self.root, &self.record.origin))?;
        }
        context.check()
    }
}

fn is_same_version(a: &Record, b: &Record) -> bool {
    (&a.origin, &a.via, &a.digest) == (&b.origin, &b.via, &b.digest)
}

fn is_same_place(a: &Source, b: &Source) -> bool {
    a.origin == b.origin && a.record().map(|record| &record.via) == b.record().map(|record| &record.via)
}

/// What the person has already agreed to. An update leaves a revocation as it is, and an install asks again.
fn earlier_powers(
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
            return Err(taken(installer, old, &new.origin.to_string_lossy()));
        } else if data.iter().all(|folder| folder.read_dir().is_ok_and(|mut entries| entries.next().is_some())) {
            let [old, new] = data.each_ref().map(|folder| folder.display());
            return Err(Error::new(
                ErrorCode::Io,
                format!("both plugins have data, in `{old}` and `{new}`; remove one of those"),
            ));
        }
    }
    if !is_same_place(&old.source, new) {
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

fn servers_of(source: &Arc<Source>, limits: &Limits, diagnostics: &mut Vec<Diagnostic>) -> Vec<Capability> {
    ServerFinder { source, limits, diagnostics }.in_own_files().iter().map(capability_of).collect()
}

fn digest_of(bundle: &Bundle, entry: Option<&MarketEntry>) -> String {
    let mut hasher = blake3::Hasher::new();
    bundle.digest(&mut hasher);
    // Of an entry, only these decide what loads. Its pin and its blurb change without the plugin.
    let deciding = entry.map(|entry| (["commands", "skills", "mcpServers"].map(|key| &entry.keys[key]), entry.shared));
    // Apart from those, so that a plugin without the key keeps the digest that it was installed with.
    if let Some(confine) = entry.and_then(|entry| entry.keys.get("confine")) {
        hasher.update(confine.to_string().as_bytes());
    }
    format!("blake3:{}", hasher.update(serde_json::json!(deciding).to_string().as_bytes()).finalize())
}

fn check_name(name: &str, expected: Option<&str>, origin: &str) -> Result<()> {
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
fn findings(catalog: &Catalog, source: &Arc<Source>, root: &Path) -> Result<Vec<Diagnostic>> {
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
fn in_plugin(error: &Error, root: &Path, origin: &str) -> Error {
    let message = error.message().replace(&format!("{}{}", root.display(), std::path::MAIN_SEPARATOR), "");
    Error::new(error.code(), format!("`{origin}` cannot be installed: {message}"))
}

fn taken(installer: &Installer, old: &Plugin, origin: &str) -> Error {
    let how = if installer.snapshot.config.consents.program.is_some() { "--replace" } else { "Installer::replacing" };
    let message = format!(
        "the name `{}` is taken by the plugin from `{}`; uninstall that, or if `{origin}` is the same plugin and may have its data, use `{how}`",
        old.name(),
        old.origin()
    );
    Error::new(ErrorCode::Denied, message)
}

fn invalid(message: String) -> Error {
    Error::new(ErrorCode::InvalidFile, message)
}
