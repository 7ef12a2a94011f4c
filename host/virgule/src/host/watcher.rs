//! Reloading when files change.

use std::{
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::{
    Changes, Error, ErrorCode, Event, Host, Result,
    snapshot::{Snapshot, WatchedPaths},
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
        if WatchedPaths::of(&self.snapshot()) != places {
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
    mut places: WatchedPaths,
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
            changes.diagnostics.push(crate::Diagnostic::error(error.code(), error.message()));
            host.config().context("reload", <_>::default()).tell(Event::Reloaded { changes: &changes });
        }
        // Files may have come into a new folder before it was watched, so that takes another round.
        let now = WatchedPaths::of(&host.snapshot());
        if std::mem::replace(&mut places, now) != places {
            // This thread has the receiver.
            let _ = sender.send(WatcherMessage::Changed);
        }
    }
}

fn start(snapshot: &Snapshot, sender: &Sender<WatcherMessage>) -> notify::Result<(WatchedPaths, RecommendedWatcher)> {
    let (places, sender) = (WatchedPaths::of(snapshot), sender.clone());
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
    for (path, is_recursive) in places.to_watch() {
        let mode = if is_recursive { RecursiveMode::Recursive } else { RecursiveMode::NonRecursive };
        match watching.watch(path, mode) {
            Err(cause) if matches!(cause.kind, notify::ErrorKind::MaxFilesWatch) => return Err(cause),
            // A folder that is gone or closed has nothing to load either.
            _ => {}
        }
    }
    Ok((places, watching))
}
