//! Reloading when files change.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsString,
    path::{Path, PathBuf},
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::{
    Changes, Error, ErrorCode, Event, Host, Result,
    base::disk::Real,
    discover::{Location, Provenance, Scope},
    snapshot::Snapshot,
};

/// An editor or a build writes in several steps, so a reload waits for this much quiet.
const QUIET: Duration = Duration::from_millis(100);
const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// Reloads a host whenever its files change, until this is dropped. Dropping waits for a reload that is under way.
#[derive(Debug)]
#[must_use = "watching ends when this is dropped"]
pub struct Watcher(Sender<WatcherMessage>, Option<JoinHandle<()>>);

enum WatcherMessage {
    Changed,
    Stop,
}

impl Drop for Watcher {
    fn drop(&mut self) {
        // The thread may have ended already.
        let _ = self.0.send(WatcherMessage::Stop);
        let _ = self.1.take().filter(|other| other.thread().id() != thread::current().id()).map(JoinHandle::join);
    }
}

impl Host {
    /// Starts a thread that calls [`reload`](Self::reload) after each change to a command, manifest, settings file or
    /// installed plugin. Listeners hear [`Event::Reloaded`] on that thread.
    pub fn watch(&self) -> Result<Watcher> {
        let failed =
            |cause: &dyn std::fmt::Display| Error::new(ErrorCode::Io, format!("cannot watch for changes: {cause}"));
        let (sender, messages) = mpsc::channel();
        let (host, own) = (self.clone(), sender.clone());
        let (places, watching) = start(&self.snapshot(), &sender).map_err(|cause| failed(&cause))?;
        // What has changed since the host was built counts too.
        self.reload()?;
        if Places::of(&self.snapshot()) != places {
            sender.send(WatcherMessage::Changed).map_err(|cause| failed(&cause))?;
        }
        let work = move || follow(&host, places, watching, &own, &messages);
        let thread =
            thread::Builder::new().name("virgule-watch".to_owned()).spawn(work).map_err(|cause| failed(&cause))?;
        Ok(Watcher(sender, Some(thread)))
    }
}

fn follow(
    host: &Host,
    mut places: Places,
    mut _watching: RecommendedWatcher,
    sender: &Sender<WatcherMessage>,
    messages: &Receiver<WatcherMessage>,
) {
    while let Ok(WatcherMessage::Changed) = messages.recv() {
        let first = Instant::now();
        while first.elapsed() < LONGEST_WAIT {
            match messages.recv_timeout(QUIET) {
                Ok(WatcherMessage::Changed) => {}
                Err(RecvTimeoutError::Timeout) => break,
                _ => return,
            }
        }
        // A folder that was replaced under its old name has lost its watch, so all are set afresh.
        let renewed = start(&host.snapshot(), sender).map(|(_, watching)| _watching = watching);
        let renewed = renewed.map_err(|cause| Error::new(ErrorCode::Io, format!("cannot watch for changes: {cause}")));
        if let Err(error) = host.reload().and(renewed) {
            let mut changes = Changes::default();
            changes.diagnostics.push(crate::Diagnostic::error(error.code().as_str(), error.message()));
            host.config().context("reload", <_>::default()).tell(Event::Reloaded { changes: &changes });
        }
        // Files may have come into a new folder before it was watched, so that takes another round.
        let now = Places::of(&host.snapshot());
        if std::mem::replace(&mut places, now) != places {
            // This thread has the receiver.
            let _ = sender.send(WatcherMessage::Changed);
        }
    }
}

fn start(snapshot: &Snapshot, sender: &Sender<WatcherMessage>) -> notify::Result<(Places, RecommendedWatcher)> {
    let (places, sender) = (Places::of(snapshot), sender.clone());
    let wanted = places.clone();
    let mut watching = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
        let matters = |event: notify::Event| {
            event.need_rescan()
                || (!matches!(event.kind, EventKind::Access(_)) && event.paths.iter().any(|path| wanted.covers(path)))
        };
        if event.is_ok_and(matters) {
            // The watcher may be on its way out.
            let _ = sender.send(WatcherMessage::Changed);
        }
    })?;
    let shallow = places
        .names
        .keys()
        .chain(&places.folders)
        .filter(|path| !places.trees.iter().any(|tree| path.starts_with(tree)));
    let all = shallow
        .map(|path| (path, RecursiveMode::NonRecursive))
        .chain(places.trees.iter().map(|path| (path, RecursiveMode::Recursive)));
    for (path, mode) in all {
        match watching.watch(path, mode) {
            Err(cause) if matches!(cause.kind, notify::ErrorKind::MaxFilesWatch) => return Err(cause),
            // A folder that is gone or closed has nothing to load either.
            _ => {}
        }
    }
    Ok((places, watching))
}

/// Where a change matters. The workspace and the home folder are busy, so only some names count there.
#[derive(Clone, Default, PartialEq)]
struct Places {
    trees: BTreeSet<PathBuf>,
    /// Any entry of these.
    folders: BTreeSet<PathBuf>,
    names: BTreeMap<PathBuf, BTreeSet<OsString>>,
}

impl Places {
    fn of(snapshot: &Snapshot) -> Self {
        let mut places = Self::default();
        snapshot.config.search.candidates(&snapshot.config.folders).iter().for_each(|path| places.add_name(path));
        for source in snapshot
            .catalog
            .sources()
            .filter(|source| matches!(source.provenance, Provenance::Standing | Provenance::Named(_)))
        {
            let is_pack = source.root.as_ref().is_some_and(|root| *root != source.origin);
            for path in source.locations.iter().map(Location::path).filter(|_| !is_pack) {
                if path.is_dir() { places.trees.extend([path.clone()]) } else { places.add_name(path) }
            }
            source.manifests.iter().filter(|_| !is_pack).for_each(|path| places.add_name(path));
            if source.scope == Scope::Plugin && source.origin.is_dir() {
                places.add_plugin(&source.origin);
            }
        }
        for folder in snapshot.config.search.plugin_dirs.iter().filter_map(|path| path.real().ok()) {
            // A folder in it may be about to become a plugin.
            let inner = folder
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .map(|entry| entry.path())
                .filter(|path| path.is_dir());
            if folder.is_dir() && snapshot.catalog.sources().all(|source| source.root.as_ref() != Some(&folder)) {
                inner.for_each(|path| places.add_plugin(&path));
                places.folders.insert(folder.clone());
            }
            places.add_name(&folder);
        }
        let files =
            snapshot.catalog.commands().iter().flat_map(|command| [command.path(), command.module_path()]).flatten();
        files.filter(|path| path.is_symlink()).for_each(|link| places.add_name(link));
        places
    }

    fn add_plugin(&mut self, root: &Path) {
        for name in [
            "commands",
            "skills",
            "SKILL.md",
            crate::discover::SERVERS_FILE,
            "plugin.json",
            ".claude-plugin/plugin.json",
            ".claude-plugin/marketplace.json",
        ] {
            self.add_name(&root.join(name));
        }
    }

    /// What does not exist yet is waited for in the nearest folder that does. A folder can be removed, so its parent counts too.
    fn add_name(&mut self, path: &Path) {
        if let Some(real) = path.real().ok().filter(|real| real != path) {
            self.add_name(&real);
        }
        let steps = path.ancestors().filter_map(|path| path.parent().zip(path.file_name()));
        for (folder, name) in steps.filter(|(folder, _)| folder.is_dir()).take(2) {
            self.names.entry(folder.to_owned()).or_default().insert(name.to_owned());
        }
    }

    fn covers(&self, path: &Path) -> bool {
        let is_named = |(folder, name): (&Path, &std::ffi::OsStr)| {
            self.folders.contains(folder) || self.names.get(folder).is_some_and(|names| names.contains(name))
        };
        path.parent().zip(path.file_name()).is_some_and(is_named)
            || path.ancestors().any(|folder| self.trees.contains(folder))
    }
}
