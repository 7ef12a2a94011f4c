//! Installing, updating and removing plugins.

use std::{fs, path::PathBuf, sync::Arc};

use super::{
    Fetcher, ResolvedOrigin, Store,
    origin::git::may_be_a_commit,
    staged::{Arrived, StagedFor},
    store::Change,
};
use crate::{
    CancelHandle, Error, ErrorCode, Origin, PluginKind, Result, Staged,
    base::{
        problem::Problem,
        text::{nearest, quoted_list},
    },
    discover::{Finder, Record, Registry, Scope, Source, claude_marketplace},
    snapshot::{Config, Snapshot},
};

/// Changes the plugins that are installed for an application. A host sees a change once it is [reloaded](crate::Host::reload).
///
/// ```
/// # let (state, plugin) = (tempfile::tempdir()?, concat!(env!("CARGO_MANIFEST_DIR"), "/../../plugins/notes"));
/// # let host = virgule::Host::builder().state_dir(state.path()).build()?;
/// # let person_agrees = |_: &[virgule::Capability]| true;
/// let staged = host.installer().stage(&virgule::Origin::new(plugin))?;
/// if staged.added().is_empty() || person_agrees(staged.added()) {
///     staged.install()?;
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Installer {
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) store: Store,
    /// The folder of the lock, if it works for a project and not for the person.
    pub(super) project: Option<PathBuf>,
    pub(super) cancel: CancelHandle,
    pub(super) replaces: bool,
}

impl Installer {
    pub(crate) fn new(snapshot: Arc<Snapshot>) -> Self {
        let store = Store { folder: snapshot.config.folders.plugins() };
        Self { snapshot, store, project: None, cancel: CancelHandle::new(), replaces: false }
    }

    /// Lets `handle` end a fetch or a compile.
    #[must_use]
    pub fn cancel_with(self, handle: &CancelHandle) -> Self {
        Self { cancel: handle.clone(), ..self }
    }

    /// Lets a plugin take the name, and the data, of one that was installed from another origin.
    #[must_use]
    pub fn replacing(self, replaces: bool) -> Self {
        Self { replaces, ..self }
    }

    /// Fetches a plugin, for a person to review. Nothing is installed yet, and nothing of it runs.
    pub fn stage(&self, origin: &Origin) -> Result<Staged> {
        let current = &self.snapshot.config.folders.current;
        let resolved = match origin.in_marketplace(current) {
            Some((name, marketplace)) => origin.resolve_in(self.marketplace_named(marketplace)?, name)?,
            None => origin.resolve(current)?,
        };
        // A lock that could not be changed should cost no fetch.
        self.lock()?;
        Staged::new(self, resolved, StagedFor::Install)
    }

    pub(super) fn fetch(&self, mut resolved: ResolvedOrigin, purpose: StagedFor<'_>) -> Result<Arrived> {
        let staging = self.store.staging()?;
        let mut fetcher = Fetcher {
            scratch: staging.path(),
            context: &self.snapshot.config.context(&resolved.shown(), self.cancel.clone()),
            protected_paths: &self.snapshot.protected_paths,
            known_name: purpose.known_name(),
            via_commit: if let StagedFor::Sync(_, pin) = purpose { pin.via_commit.as_deref() } else { None },
            is_offline: false,
            diagnostics: Vec::new(),
        };
        let fetched = fetcher.fetch(&mut resolved)?;
        let diagnostics = fetcher.diagnostics;
        Ok(Arrived { staging, resolved, fetched, diagnostics })
    }

    /// Any marketplace can call itself anything. So one that the person added to Claude Code comes first.
    fn marketplace_named(&self, name: &str) -> Result<ResolvedOrigin> {
        let Config { folders, limits, search, .. } = &*self.snapshot.config;
        let mut finder = Finder { limits, cache: &folders.cache, diagnostics: &mut Vec::new() };
        let library = folders.claude_plugins().filter(|_| search.layouts.has_claude());
        if let Some(place) = library.and_then(|library| claude_marketplace(name, &library, &mut finder)) {
            return Origin::new(place.to_string_lossy()).resolve(&folders.current);
        }

        let mut known: Vec<ResolvedOrigin> = Vec::new();
        let (registry, personal) = (Registry::read(&self.store.folder)?, Registry::read(&folders.plugins())?);
        for record in registry
            .plugins
            .values()
            .chain(personal.plugins.values())
            .filter(|record| record.marketplace.as_deref() == Some(name))
        {
            let Ok(mut origin) = serde_json::from_value::<ResolvedOrigin>(record.fetch.clone()) else { continue };
            origin.choices.plugin = None;
            if known.iter().all(|other| other.identity() != origin.identity()) {
                known.push(origin);
            }
        }
        let (code, cause) = match &known[..] {
            [only] => return Ok(only.clone()),
            [] => (ErrorCode::UnknownCommand, format!("no marketplace named `{name}` is known")),
            _ => (
                ErrorCode::InvalidArguments,
                format!("{} are all named `{name}`", quoted_list(known.iter().map(ResolvedOrigin::identity))),
            ),
        };
        Err(Error::of(code, Problem::new(cause, "install from its folder or URL, and pick the plugin by its name")))
    }

    /// `NAME` for the `NAME@MARKETPLACE` of a plugin that came from there, and otherwise `id` itself.
    fn name_in<'a>(&self, id: &'a str) -> &'a str {
        let Some((name, marketplace)) = id.rsplit_once('@') else { return id };
        let registry = Registry::read(&self.store.folder).ok();
        let record = registry.as_ref().and_then(|registry| registry.plugins.get(name));
        let is_installed = record.is_some_and(|record| record.marketplace.as_deref() == Some(marketplace));
        let is_claude_codes =
            self.snapshot.plugins().iter().any(|plugin| plugin.name() == name && plugin.source.id() == id);
        if is_installed || is_claude_codes { name } else { id }
    }

    /// Fetches an installed plugin again, from where it came.
    pub fn stage_update(&self, name: &str) -> Result<Staged> {
        let name = self.name_in(name);
        let (mut resolved, commit) = match &self.project {
            Some(project) => {
                let pin = self.pin_named(name)?;
                (ResolvedOrigin::of_pin(&pin, project)?, pin.commit)
            }
            None => self.recorded_origin(name)?,
        };
        // A short pin stays at the commit that it first meant, whatever comes to have that name.
        if let (Some(pin), Some(commit)) = (&mut resolved.choices.git_ref, &commit)
            && may_be_a_commit(pin)
            && commit.starts_with(&pin.to_lowercase())
        {
            pin.clone_from(commit);
        }
        if let Some(gone) = resolved.local_path().filter(|path| !path.exists()) {
            let message = format!(
                "`{}` is gone; install `{name}` from its new place as a replacement, or uninstall it",
                gone.display()
            );
            return Err(Error::new(ErrorCode::Io, message));
        }
        Staged::new(self, resolved, StagedFor::Update(name))
    }

    /// With the commit that it was at.
    fn recorded_origin(&self, name: &str) -> Result<(ResolvedOrigin, Option<String>)> {
        let registry = Registry::read(&self.store.folder)?;
        let record = self.record(&registry, name)?;
        let resolved = serde_json::from_value(record.fetch.clone()).map_err(|cause| {
            let message = format!("the origin of `{name}` is unknown ({cause}); install it again");
            Error::new(ErrorCode::InvalidFile, message)
        })?;
        Ok((resolved, record.commit.clone()))
    }

    /// The names of the installed plugins, enabled or not. For a project, they are those in its lock.
    pub fn names(&self) -> Result<Vec<String>> {
        if self.project.is_some() {
            return Ok(self.lock()?.unwrap_or_default().pins.into_keys().collect());
        }
        Ok(Registry::read(&self.store.folder)?.plugins.into_keys().collect())
    }

    /// Removes a plugin and its consent. Its data stays; this gives that folder, if there is one.
    pub fn uninstall(&self, name: &str) -> Result<Option<PathBuf>> {
        let name = self.name_in(name);
        let mut change = self.store.change()?;
        let lock = self.change_lock(name, None)?;
        if !lock.is_changed() {
            self.record(&change.registry, name)?;
        }
        let source = self.take_out(name, &mut change);
        change.commit(|| lock.write())?;

        // It is uninstalled. A grant that stays behind serves nothing, and a new install asks for all again.
        let Some(source) = source else { return Ok(None) };
        let _ = self.snapshot.config.consents.store.remove(&source);
        Ok(Some(self.snapshot.config.folders.data_of(&source)).filter(|data| data.exists()))
    }

    /// Drops the record of `name`, and notes the data that it leaves.
    pub(super) fn take_out(&self, name: &str, change: &mut Change<'_>) -> Option<Arc<Source>> {
        let record = change.registry.plugins.remove(name)?;
        let source = self.source_of(name, &record);
        if self.snapshot.config.folders.data_of(&source).exists() {
            change.registry.left_data.entry(name.to_owned()).or_default().insert(record.origin.clone());
        }
        if !self.is_claude_codes(name) {
            change.registry.disabled.remove(name);
        }
        if self.project.is_some() {
            change.retire(name, record);
        }
        Some(source)
    }

    /// The person's list of disabled plugins covers those too.
    fn is_claude_codes(&self, name: &str) -> bool {
        let is_it = |plugin: &crate::Plugin| plugin.name() == name && plugin.kind() == PluginKind::ClaudeCode;
        self.project.is_none() && self.snapshot.plugins().iter().any(is_it)
    }

    /// Removes a plugin, its consent and its data; or the data that an earlier uninstall left.
    pub fn uninstall_with_data(&self, name: &str) -> Result<()> {
        let name = self.name_in(name);
        let registry = Registry::read(&self.store.folder)?;
        if registry.plugins.contains_key(name) || !registry.left_data.contains_key(name) {
            self.uninstall(name)?;
        }
        let mut change = self.store.change()?;
        for origin in change.registry.left_data.remove(name).unwrap_or_default() {
            let source = Source { name: name.to_owned(), ..Source::new(Scope::Plugin, origin.into()) };
            let data = self.snapshot.config.folders.data_of(&self.for_its_project(source));
            if data.exists() {
                fs::remove_dir_all(&data).map_err(|cause| Error::io("remove", &data, &cause))?;
            }
        }
        change.commit(|| Ok(()))
    }

    /// Turns an installed plugin, or one of Claude Code's, on or off here. It says whether that was a change.
    pub fn set_enabled(&self, name: &str, enabled: bool) -> Result<bool> {
        let name = self.name_in(name);
        let mut change = self.store.change()?;
        if !change.registry.disabled.contains(name) && !self.is_claude_codes(name) {
            self.record(&change.registry, name)?;
        }
        let disabled = &mut change.registry.disabled;
        let changed = if enabled { disabled.remove(name) } else { disabled.insert(name.to_owned()) };
        change.commit(|| Ok(())).map(|()| changed)
    }

    fn record<'a>(&self, registry: &'a Registry, name: &str) -> Result<&'a Record> {
        registry.plugins.get(name).ok_or_else(|| {
            let advice = match (self.kind_of(name), &nearest(name, registry.plugins.keys().map(String::as_str))[..]) {
                (Some(PluginKind::ClaudeCode), _) => {
                    "; it is Claude Code's, so manage it there, or disable it here".to_owned()
                }
                (Some(PluginKind::Named), _) => "; it is loaded from its own folder".to_owned(),
                (Some(PluginKind::Locked), _) => "; it is the project's, so add `--project`".to_owned(),
                (Some(PluginKind::Installed), _) => " for this project; it is your own".to_owned(),
                (_, []) => String::new(),
                (_, near) => format!("; did you mean {}?", quoted_list(near)),
            };
            Error::new(ErrorCode::UnknownCommand, format!("no plugin named `{name}` is installed{advice}"))
        })
    }

    fn kind_of(&self, name: &str) -> Option<PluginKind> {
        self.snapshot.plugins().iter().find(|plugin| plugin.name() == name).map(|plugin| plugin.kind())
    }

    pub(super) fn source_of(&self, name: &str, record: &Record) -> Arc<Source> {
        let finder = Finder {
            limits: &self.snapshot.config.limits,
            cache: &self.snapshot.config.folders.cache,
            diagnostics: &mut Vec::new(),
        };
        Arc::new(self.for_its_project(record.source(name, &self.store.folder.join(&record.folder), &finder)))
    }

    pub(super) fn for_its_project(&self, source: Source) -> Source {
        Source { locked_by: self.project.clone(), ..source }
    }
}
