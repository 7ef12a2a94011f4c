//! A plugin that has been fetched and checked, and waits for a person's word.

use std::{collections::BTreeSet, fmt, fs, path::PathBuf, sync::Arc};

use super::{
    Fetched, Name, ResolvedOrigin, Staging,
    dependencies::missing_dependencies,
    requested::{ConfinedChoice, beyond, needing_consent, requested_capabilities},
    review::{check_name, earlier_powers, findings, in_plugin, invalid, name_of, servers_of},
    store::Change,
};
use crate::{
    Capability, Command, Diagnostic, Error, ErrorCode, FileChange, Installer, Limit, Plugin, Result,
    authorize::Withdrawn,
    bundle::Bundle,
    call::access::check_enforceable,
    catalog::Catalog,
    discover::{Definition, Finder, Record, Registry},
    format::lock::Pin,
};

/// Why a plugin is staged.
#[derive(Clone, Copy)]
pub(super) enum StagedFor<'a> {
    Install,
    /// With the name that the plugin must still have.
    Update(&'a str),
    /// For an entry of the project's lock.
    Sync(&'a str, &'a Pin),
}

impl<'a> StagedFor<'a> {
    pub fn known_name(self) -> Option<&'a str> {
        match self {
            Self::Install => None,
            Self::Update(name) | Self::Sync(name, _) => Some(name),
        }
    }
}

/// A plugin's files, and how they came.
pub(super) struct Arrived {
    pub staging: Staging,
    pub resolved: ResolvedOrigin,
    pub fetched: Fetched,
    pub diagnostics: Vec<Diagnostic>,
}

/// A fetched plugin, to review and then [`install`](Self::install). Dropping it leaves no trace.
pub struct Staged {
    installer: Installer,
    /// The folder with its files, in `_staging`.
    root: PathBuf,
    _staging: Staging,
    bundle: Bundle,
    plugin: Plugin,
    record: Record,
    /// Its entry in the project's lock.
    pin: Option<Pin>,
    /// What has its name in the store now.
    reviewed: Option<Record>,
    /// That plugin, if this one takes over from it.
    installed: Option<Plugin>,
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
    pub(super) fn new(installer: &Installer, resolved: ResolvedOrigin, purpose: StagedFor<'_>) -> Result<Self> {
        Self::of(installer, installer.fetch(resolved, purpose)?, purpose)
    }

    pub(super) fn of(installer: &Installer, arrived: Arrived, purpose: StagedFor<'_>) -> Result<Self> {
        let Arrived { staging, mut resolved, fetched, mut diagnostics } = arrived;
        let (snapshot, registry) = (&installer.snapshot, Registry::read(&installer.store.folder)?);
        let wanted = std::mem::replace(&mut resolved.choices.plugin, fetched.picked.clone());
        let mut record = record_of(&resolved, &fetched)?;
        // Its name is random, so that no path in a manifest can leave it and come back.
        let root = staging.path().join(staging.path().file_name().unwrap_or_default());
        fetched.bundle.write_to(&root)?;

        let finder = Finder { limits: &snapshot.config.limits, cache: staging.path(), diagnostics: &mut Vec::new() };
        let pin = match purpose {
            StagedFor::Sync(_, pin) => Some(pin.clone()),
            _ => installer.pin_of(&resolved, &fetched)?,
        };
        let is_in_use = |name: &str| {
            let is_installed = registry.plugins.get(name).is_some_and(|old| old.origin == record.origin);
            is_installed || purpose.known_name().or(wanted.as_deref()) == Some(name)
        };
        let Fetched { bundle, name, picked, others, .. } = fetched;
        // A folder that names the plugin may have another name in each checkout.
        let name = match (name, purpose) {
            (Name::Fallback(_), StagedFor::Sync(locked, _)) => Name::Fallback(locked.to_owned()),
            (name, _) => name,
        };
        let name = name_of(name, finder.plugin_in(&root, record.entry.as_ref()), is_in_use);
        let asked_for = wanted.as_deref().filter(|_| picked.is_none() && record.entry.is_none());
        check_name(&name, purpose.known_name().or(asked_for), &record.origin)?;
        let old_pin = installer.replaced_pin(&name, purpose)?;
        let pin =
            pin.map(|pin| installer.settle_pin(&name, pin, old_pin.as_ref(), &mut record, purpose)).transpose()?;

        let source = installer.for_its_project(record.source(&name, &root, &finder));
        let catalog = Catalog::new(vec![source], Vec::new(), Arc::clone(&snapshot.config.limits), Vec::new());
        let source = catalog.sources().last().map(Arc::clone).ok_or_else(|| invalid("it has no source".to_owned()))?;
        diagnostics.extend(findings(&catalog, &source, &root)?);

        // A lock is the whole list. It cannot hand one plugin's data to another that it gives the same name.
        let is_sync = matches!(purpose, StagedFor::Sync(..));
        let dependencies = match is_sync {
            true => Vec::new(),
            false => missing_dependencies(installer, &registry, &source, &others, &mut diagnostics),
        };
        let reviewed = registry.plugins.get(&name).cloned();
        if let Some(pin) = pin.as_ref().filter(|_| !is_sync) {
            diagnostics.extend(installer.doubts_about(&name, pin, old_pin.as_ref(), &bundle, reviewed.as_ref()));
        }
        let succeeded = reviewed.as_ref().filter(|old| !is_sync || old.origin == record.origin);

        // Its author may want it to stay off until a person turns it on.
        let starts_off = !source.is_on_by_default && reviewed.is_none();
        let enabled = !registry.disabled.contains(&name) && !starts_off;
        let installed = succeeded.map(|old| Plugin { source: installer.source_of(&name, old), enabled });
        let grant = snapshot.config.consents.grant_of(&source)?;
        let is_update = purpose.known_name().is_some();
        let earlier = earlier_powers(installer, installed.as_ref(), &source, grant.as_ref(), is_update)?;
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
            pin,
            reviewed,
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
        self.installed.as_ref()
    }

    /// Whether just these files are installed already, from this origin. Version strings have no say.
    pub fn is_unchanged(&self) -> bool {
        self.reviewed.as_ref().is_some_and(|old| self.is_stored_as(old))
    }

    /// Whether it comes from elsewhere than any installed version did, so that all its powers are new.
    pub fn is_new(&self) -> bool {
        self.reviewed.as_ref().is_none_or(|old| !old.is_from_same_place(&self.record))
    }

    fn is_stored_as(&self, record: &Record) -> bool {
        let Installer { snapshot, store, .. } = &self.installer;
        is_same_version(record, &self.record)
            && self.bundle.is_in(&store.folder.join(&record.folder), &snapshot.config.limits)
            // A lock promises no more files, too.
            && (self.pin.is_none() || self.installer.intact_files(store, record).is_some())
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

    /// How its files differ from those of the [`installed`](Self::installed) plugin. Paths start at the plugin.
    pub fn changed_files(&self) -> Vec<FileChange> {
        let Some(old_root) = self.installed().and_then(Plugin::folder) else { return Vec::new() };
        let old = self.installer.files_in(old_root).unwrap_or_default();
        let paths: BTreeSet<_> = old.files().chain(self.bundle.files()).map(|(path, _)| path).collect();

        let (mut changes, mut room) = (Vec::new(), self.installer.snapshot.config.limits.size(Limit::Output));
        for path in paths.into_iter().filter(|path| old.get(path) != self.bundle.get(path)) {
            let before = old.get(path).map(|_| old_root.join(path));
            let after = self.bundle.get(path).map(|_| self.root.join(path));
            changes.extend(FileChange::between(path.to_owned(), before.as_deref(), after.as_deref(), &mut room));
        }
        changes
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
        Self::new(&self.installer.clone().replacing(false), resolved, StagedFor::Install)
    }

    /// What is wrong with its files, and what was left out of them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Compiles its modules, installs it, and remembers consent for what was [`added`](Self::added).
    ///
    /// Call it on a person's word only. If it fails, or the process dies, the earlier state is whole.
    pub fn install(self) -> Result<Plugin> {
        self.compile()?;

        let mut change = self.installer.store.change()?;
        let lock = self.installer.change_lock(self.plugin.name(), self.pin.clone())?;
        self.put_into(&mut change)?;
        // Consent comes first, so that what is installed always has it. It lets an older version do nothing new.
        change.commit(|| self.grant().and_then(|()| lock.write()))?;
        Ok(self.tidy(&change.registry))
    }

    /// Moves its files into the store and records them, neither of which counts until `change` is committed.
    pub(super) fn put_into(&self, change: &mut Change<'_>) -> Result<()> {
        let name = self.plugin.name();
        let current = change.registry.plugins.get(name).cloned();
        let in_place = current.as_ref().filter(|now| self.is_stored_as(now));
        let (folder, previous) = match (in_place, &current, &self.reviewed) {
            (Some(now), ..) => (now.folder.clone(), now.previous.clone()),
            (_, None, None) => (change.admit(&self.root, name)?, None),
            (_, Some(now), Some(reviewed)) if is_same_version(now, reviewed) => {
                if self.pin.is_some() {
                    change.retire(name, now.clone());
                }
                (change.admit(&self.root, name)?, Some(now.folder.clone()))
            }
            _ => {
                let message = format!("`{name}` was installed or removed by another process meanwhile; try again");
                return Err(Error::new(ErrorCode::Io, message));
            }
        };
        let unknown = current.map(|now| now.unknown).unwrap_or_default();
        change.registry.plugins.insert(name.to_owned(), Record { folder, previous, unknown, ..self.record.clone() });
        if self.reviewed.is_none() && !self.plugin.is_enabled() {
            change.registry.disabled.insert(name.to_owned());
        }
        Ok(())
    }

    pub(super) fn grant(&self) -> Result<()> {
        let (granted, withdrawn) = match self.is_confined_now {
            true => (&self.powers, &Withdrawn::FULL_ACCESS[..]),
            false => (&self.added, &[][..]),
        };
        self.installer.snapshot.config.consents.store.add(&self.plugin.source, &needing_consent(granted), withdrawn)
    }

    /// It is installed, as `registry` says. What fails here does no harm, and the next install does it again.
    pub(super) fn tidy(&self, registry: &Registry) -> Plugin {
        let (config, name, source) = (&self.installer.snapshot.config, self.plugin.name(), &self.plugin.source);
        let _ = config.consents.store.narrow(source, &needing_consent(&self.powers));
        if let Some(old) = self.reviewed.as_ref().filter(|old| old.origin != self.record.origin) {
            let old = self.installer.source_of(name, old);
            let _ = config.consents.store.remove(&old);
            if self.installed.is_some() {
                let _ = fs::rename(config.folders.data_of(&old), config.folders.data_of(source));
            }
        }
        let record = registry.plugins.get(name).unwrap_or(&self.record);
        Plugin { source: self.installer.source_of(name, record), enabled: !registry.disabled.contains(name) }
    }

    /// The cache goes by content, so the first call finds this work done. A script may import what was left out.
    pub(super) fn compile(&self) -> Result<()> {
        let Installer { snapshot, cancel, .. } = &self.installer;
        let context = snapshot.config.context(self.plugin.name(), cancel.clone());
        #[cfg(feature = "wasm")]
        for command in &self.commands {
            let prepared = match &command.definition().action {
                crate::discover::Action::Module { file, .. } => snapshot.config.sandbox.prepare(file, &context),
                crate::discover::Action::Script(script) => {
                    snapshot.fault_of(script, cancel.clone()).map_or(Ok(()), |fault| {
                        context.check()?;
                        Err(Error::new(ErrorCode::InvalidFile, fault.to_string()))
                    })
                }
                _ => Ok(()),
            };
            prepared.map_err(|error| in_plugin(&error, &self.root, &self.record.origin))?;
        }
        context.check()
    }
}

fn is_same_version(a: &Record, b: &Record) -> bool {
    a.is_from_same_place(b) && a.digest == b.digest
}

fn record_of(resolved: &ResolvedOrigin, fetched: &Fetched) -> Result<Record> {
    let Fetched { entry, commit, via_commit, via, marketplace, .. } = fetched;
    Ok(Record {
        origin: resolved.identity(),
        fetch: serde_json::to_value(resolved)
            .map_err(|cause| invalid(format!("cannot record `{}`: {cause}", resolved.shown())))?,
        digest: fetched.digest(),
        commit: via_commit.clone().or_else(|| commit.clone()),
        via: fetched.via_identity(resolved),
        local_paths: via.iter().chain([resolved]).filter_map(ResolvedOrigin::local_path).collect(),
        folder: String::new(),
        previous: None,
        entry: entry.clone(),
        marketplace: marketplace.clone(),
        pin: None,
        unknown: <_>::default(),
    })
}
