//! Swapping in a new snapshot, one reload at a time.

use std::{
    cell::Cell,
    sync::{Arc, PoisonError},
};

use super::Host;
use crate::{Changes, Error, ErrorCode, Event, Result, base::context::lock};

thread_local! {
    /// An application's source runs while the lock is held, and would wait for ever if it reloaded too.
    static IS_RELOADING: Cell<bool> = const { Cell::new(false) };
}

/// Clears the flag, however the reload ends.
struct Reloading;

impl Drop for Reloading {
    fn drop(&mut self) {
        IS_RELOADING.set(false);
    }
}

impl Host {
    /// Reads settings, manifests, command files and sources again, for this host and its clones.
    ///
    /// Calls under way finish on what they began with. A command, manifest or settings file that an edit has broken
    /// stays as this host last read it, and is reported. A command that wants more than it was granted asks again.
    /// A module that has changed is compiled now. If this fails, as for a missing `plugin_dir`, nothing changes.
    ///
    /// A host reads a command file when it first needs it. So what it had never read counts as unchanged.
    pub fn reload(&self) -> Result<Changes> {
        let _span = tracing::info_span!("reload").entered();
        if IS_RELOADING.replace(true) {
            return Err(Error::new(ErrorCode::InvalidArguments, "a reload cannot start from within another"));
        }
        let guards = (lock(&self.shared.reloading), Reloading);

        let old = self.snapshot();
        let new = old.reloaded()?;
        let changes = new.changes_since(&old);
        *self.shared.current.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(new);
        drop(old);
        #[cfg(feature = "wasm")]
        self.config().sandbox.drop_unused();

        // A listener may reload again.
        drop(guards);
        if !changes.is_empty() {
            let [added, changed, removed] = [changes.added(), changes.changed(), changes.removed()].map(<[_]>::len);
            tracing::info!(added, changed, removed);
            self.config().context("reload", <_>::default()).tell(Event::Reloaded { changes: &changes });
        }
        Ok(changes)
    }
}
