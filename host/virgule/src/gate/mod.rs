//! The one way from a module, or an `@` reference, to a file.
//!
//! A [`Gate`] serves one call. Every operation first asks the [`policy`] about the path's
//! name, then walks to it from a `cap-std` root one folder at a time, following no link
//! without asking again.

mod direct;
mod gitignore;
mod listing;
mod mounts;
mod naming;
mod open;
mod overlay;
mod place;
mod policy;
mod protected;
mod read;
mod refusal;
mod rename;
mod resolve;
mod tree;
mod write;

use std::{
    collections::HashSet,
    sync::{Arc, Mutex, MutexGuard, atomic::AtomicU64},
};

pub(crate) use naming::ChosenBy;
pub(crate) use open::{Lease, Writing};
#[cfg(any(test, fuzzing))]
pub(crate) use overlay::fuzz_journal;
pub use overlay::{FileChange, FileChangeKind, PendingChanges};
pub(crate) use overlay::{Overlay, recover as recover_commit};
use place::{Area, Root, RootPath};
pub(crate) use place::{FolderEntry, Kind, MAX_PATH, Place, identity_of};
use policy::{Need, Policy};
pub(crate) use protected::{ProtectedPaths, has_protected_name};
pub(crate) use refusal::FileError;
use refusal::Refusal;
use tree::TreeFolder;

use crate::{
    AccessKind, Diagnostic, ErrorCode, Severity,
    authorize::Rules,
    base::{
        context::{CallContext, lock},
        diagnostic::DiagnosticCode,
    },
    capability::Capabilities,
};

/// A guest that tries every file in turn should not bury the caller in diagnostics.
const MAX_NOTES: usize = 20;

/// What a call starts with, before any path is named.
pub(crate) struct Grants {
    pub capabilities: Arc<Capabilities>,
    pub assets: RootPath,
    pub data: RootPath,
    /// A folder that no other call has. It is made if it is used, and removed with the gate.
    pub temporary: RootPath,
    /// Nothing may be written, whatever else is granted.
    pub read_only: bool,
}

pub(crate) struct Gate {
    policy: Policy,
    /// Indexed by [`Area::index`].
    roots: Vec<Root>,
    context: CallContext,
    /// `None` if changes go straight to the disk.
    pub overlay: Option<Arc<Overlay>>,
    changes: AtomicU64,
    open_files: Arc<AtomicU64>,
    listed_bytes: Arc<AtomicU64>,
    /// The files of the last search that have not been read yet.
    searched: Mutex<HashSet<(Area, String)>>,
    notes: Mutex<Notes>,
    /// Off by default, since some runtimes list the current folder as they start.
    pub explains_empty_listings: bool,
}

#[derive(Default)]
struct Notes {
    reported: Vec<Diagnostic>,
    /// The latest refusal that was not worth reporting, unless the guest gives up over it.
    last_silenced: Option<Diagnostic>,
}

impl Gate {
    pub fn new(protected_paths: Arc<ProtectedPaths>, rules: Arc<Rules>, grants: Grants, context: CallContext) -> Self {
        let around = Arc::clone(&protected_paths);
        let roots = [Box::new(move || Some(around.workspace.clone())), grants.assets, grants.data, grants.temporary]
            .map(Root::new)
            .into();
        let policy = Policy::new(protected_paths, rules, grants.capabilities, grants.read_only);
        let (changes, open_files, listed_bytes, searched, notes) = Default::default();
        Self {
            policy,
            roots,
            context,
            overlay: None,
            changes,
            open_files,
            listed_bytes,
            searched,
            notes,
            explains_empty_listings: false,
        }
    }

    /// The same gate under another deadline.
    pub fn with_context(mut self, context: CallContext) -> Self {
        self.context = context;
        self
    }

    /// The place that `path` names inside `base`.
    pub fn join(&self, base: &Place, path: &str) -> Result<Place, FileError> {
        base.join(path).ok_or_else(|| self.refuse(path, Need::Read, &Refusal::Leaves(base.shown().to_owned())))
    }

    /// Tells the caller, beside the refusals of files, that the guest tried a socket, or HTTP with no `net`.
    pub fn note_network(&self) {
        self.note_denial(format!(
            "{} may not use the network, but for HTTP to what `capabilities.net` lists",
            self.context.subject
        ));
    }

    /// Refuses to change a path outside the workspace that nobody named.
    pub fn refuse_unnamed(&self, shown: &str) -> FileError {
        self.refuse(shown, Need::Write, &Refusal::Unnamed)
    }

    /// Answers a look at such a path as if nothing were there.
    pub fn hide_unnamed(&self, shown: &str) -> FileError {
        self.refuse_quietly(shown, &Refusal::Unnamed);
        FileError::NotFound
    }

    /// Tells the caller that a program's `tmp` was not the folder of that name.
    pub fn note_own_tmp(&self) {
        let subject = &self.context.subject;
        let message = format!("{subject} used its own `/tmp`; for it to reach the `tmp` here, type that path");
        self.note(Diagnostic::new(Severity::Info, DiagnosticCode::OwnTmp, message));
    }

    /// Tells the caller that what a program writes to a typed path will not last.
    pub fn note_typed_tmp(&self, typed: &str) {
        let message = format!("`{typed}` is in the `/tmp` of {}, which is removed when it ends", self.context.subject);
        self.note(Diagnostic::new(Severity::Info, DiagnosticCode::OwnTmp, message));
    }

    pub fn note_denial(&self, message: String) {
        self.note(Diagnostic::warning(ErrorCode::Denied, message));
    }

    /// The denials and limits that the call has met.
    pub fn take_diagnostics(&self, guest_gave_up: bool) -> Vec<Diagnostic> {
        let Notes { mut reported, last_silenced } = std::mem::take(&mut *self.notes());
        if guest_gave_up {
            reported.extend(last_silenced);
        }
        reported
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        lock(&self.notes)
    }

    fn root(&self, area: Area) -> &Root {
        &self.roots[area.index()]
    }

    /// With `create`, a root that is missing is made.
    fn open_root(&self, area: Area, create: bool) -> std::io::Result<TreeFolder<'_>> {
        let root = self.root(area);
        // One of these cannot be changed, and the other goes with the call.
        let overlay = self.overlay.as_deref().filter(|_| !matches!(area, Area::Assets | Area::Temporary));
        Ok(TreeFolder::root(root.open(create)?, overlay.map(|overlay| (overlay, root.absolute("")))))
    }

    fn allows(&self, area: Area, path: &str, need: Need) -> Result<(), Refusal> {
        self.policy.allows(area, &self.root(area).absolute(path), path, need)
    }

    /// Tells the caller of a refusal, and gives the error for the guest.
    fn refuse(&self, shown: &str, need: Need, refusal: &Refusal) -> FileError {
        let message = refusal.explain(&self.context.subject, shown, need.writes());
        self.note(Diagnostic::warning(ErrorCode::Denied, &*message));
        FileError::Denied(message)
    }

    /// Refuses a read, and tells the caller only if the guest then gives up. Gives the message.
    fn refuse_quietly(&self, shown: &str, refusal: &Refusal) -> String {
        let message = refusal.explain(&self.context.subject, shown, false);
        self.context.record(AccessKind::Denied, || &*message);
        self.notes().last_silenced = Some(Diagnostic::warning(ErrorCode::Denied, &*message));
        message
    }

    /// `path` has no link left in it.
    fn record(&self, kind: AccessKind, area: Area, path: &str) {
        let is_change = matches!(kind, AccessKind::Write | AccessKind::Remove);
        if is_change && self.overlay.as_ref().is_some_and(|overlay| overlay.is_dry) {
            return;
        }
        self.context.record(kind, || self.root(area).absolute(path).to_string_lossy().into_owned());
    }

    /// Tells the caller something once, beside the result.
    pub fn note(&self, note: Diagnostic) {
        if note.is(ErrorCode::Denied) {
            self.context.record(AccessKind::Denied, || note.message());
        }
        let notes = &mut self.notes().reported;
        if notes.len() > MAX_NOTES || notes.contains(&note) {
            return;
        }
        if notes.len() == MAX_NOTES {
            let message = format!("only the first {MAX_NOTES} refusals are shown");
            return notes.push(Diagnostic::warning(ErrorCode::Denied, message));
        }
        notes.push(note);
    }
}

impl Drop for Gate {
    fn drop(&mut self) {
        let root = self.roots.swap_remove(Area::Temporary.index());
        let used = if root.is_open() { root.path.clone() } else { None };
        // Windows removes no folder that is still open.
        drop(root);
        // The call is over, and what cannot be removed is only litter.
        let _ = used.map(std::fs::remove_dir_all);
    }
}
