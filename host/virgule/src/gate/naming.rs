//! Naming a file grants it.

use std::path::{Path, PathBuf};

use super::{Area, FileError, Gate, Need, Place, Refusal, Root, place::with_slashes};
use crate::{AccessKind, base::disk};

/// Who chose a path, which decides how far it may reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChosenBy {
    /// Any file. A link in the workspace, which anyone may have made, must not leave it.
    Person,
    /// A plugin's or project's own `@` reference: as `Other`, and also the plugin's own files and what a
    /// `Read` rule allows.
    Author,
    /// A model, a template or a default: the workspace, without its protected files.
    Other,
}

impl Gate {
    /// Grants the file or folder that `typed` names, seen from the folder `start`.
    ///
    /// Links are resolved now, and only their target is granted. Whatever is swapped in later
    /// meets the policy like any other link.
    pub fn grant_named(
        &mut self,
        typed: &str,
        start: &Path,
        chosen_by: ChosenBy,
        writable: bool,
    ) -> Result<Place, FileError> {
        let need = if writable { Need::Write } else { Need::Read };
        let spelt = self.absolute(typed, start);
        let real = disk::real_path(&spelt);

        // A plugin's own files need no grant, so its template can attach them wherever the plugin lies.
        if chosen_by == ChosenBy::Author
            && let Some(place) = self.own_place(&real, typed)
        {
            let need = if real.is_dir() { Need::Enter } else { need };
            return match self.allows(place.area, &place.path, need) {
                Ok(()) => Ok(place),
                Err(refusal) => Err(self.refuse_name(typed, writable, &refusal)),
            };
        }

        if let Err(refusal) = self.may_name(&spelt, &real, chosen_by, writable) {
            return Err(self.refuse_name(typed, writable, &refusal));
        }
        let (area, path) = self.locate(&real);
        let path = with_slashes(&path).ok_or(std::io::ErrorKind::InvalidFilename)?;
        self.policy.grant(&real, writable);

        // A grant gets past neither a deny rule nor a seal. It is better to say so now than at the guest's first read.
        if let Err(refusal) = self.allows(area, &path, need) {
            return Err(self.refuse_name(typed, writable, &refusal));
        }
        Ok(Place { area, path, shown: shown(typed).to_owned() })
    }

    /// The failure is the call's own error, so it needs no diagnostic beside it.
    fn refuse_name(&self, typed: &str, writable: bool, refusal: &Refusal) -> FileError {
        let message = refusal.explain(&self.context.subject, typed, writable);
        self.context.record(AccessKind::Denied, || &*message);
        FileError::Denied(message)
    }

    /// Grants the way to what [`grant_named`](Self::grant_named) has just granted, for a guest that is given the path as it was typed.
    ///
    /// If that is a link, its target is asked about at each use, as any link's is.
    pub fn grant_spelling(&mut self, spelt: &Path, writable: bool) {
        if spelt.starts_with(&self.policy.protected_paths.workspace) {
            self.policy.grant(spelt, writable);
        }
    }

    /// Whether a message to any caller may say that `path` exists.
    pub fn may_mention(&self, path: &Path) -> bool {
        let real = disk::real_path(path);
        self.may_name(path, &real, ChosenBy::Other, false).is_ok()
            && self.policy.check_rules(Area::Workspace, &real, false).is_ok()
    }

    /// Whether a person may name `real` for reading, by the path `spelt`. It grants nothing.
    pub fn may_be_typed(&self, spelt: &Path, real: &Path) -> bool {
        self.may_name(spelt, real, ChosenBy::Person, false).is_ok()
    }

    /// Lets a guest see the folder that it starts in. It grants no file.
    pub fn start_in(&mut self, folder: &Path) {
        self.policy.reveal(folder);
    }

    /// Where `typed` points, seen from the folder `start`, by its spelling alone.
    pub fn absolute(&self, typed: &str, start: &Path) -> PathBuf {
        let path = match (&self.policy.protected_paths.home, Path::new(typed).strip_prefix("~")) {
            (Some(home), Ok(rest)) => home.join(rest),
            _ => start.join(typed),
        };
        disk::normalize(&path)
    }

    /// `spelt` is the path as it was written, and `real` is where its links lead.
    fn may_name(&self, spelt: &Path, real: &Path, chosen_by: ChosenBy, writable: bool) -> Result<(), Refusal> {
        // Rules are asked about `real` later. One about the link's own name must hold too.
        self.policy.check_rules(Area::Workspace, spelt, writable)?;

        let protected_paths = &self.policy.protected_paths;
        let is_inside = |path: &Path| path.starts_with(&protected_paths.workspace);
        let is_folder = real.is_dir();
        let is_protected = |path| protected_paths.is_protected(path, &protected_paths.workspace, is_folder);
        let is_open_to_all = || is_inside(real) && !is_protected(real) && !is_protected(spelt);

        match chosen_by {
            ChosenBy::Person => {
                // Whoever made a link in a checkout chose its target, and the person sees only its name.
                // The workspace may itself be spelt through a link, so each folder above is resolved.
                let leaves_workspace = !is_inside(real)
                    && spelt != real
                    && spelt.ancestors().skip(1).any(|folder| is_inside(&disk::real_path(folder)));
                let hides_a_secret = is_protected(real) && !is_protected(spelt);
                if leaves_workspace || hides_a_secret {
                    return Err(Refusal::NamedLink(real.display().to_string()));
                }
            }
            ChosenBy::Author => {
                // A `Read` rule is the person's own word, so it reaches as far as they can.
                let has_rule = |path| self.policy.rules.open_for_reading(path, is_protected(path));
                if has_rule(real) && (has_rule(spelt) || !is_protected(real)) {
                    return Ok(());
                }
                if !is_open_to_all() || protected_paths.lacks_project {
                    return Err(Refusal::NoReadRule);
                }
            }
            ChosenBy::Other => {
                if !is_open_to_all() {
                    return Err(Refusal::NotNamedByAPerson);
                }
                // With no project, the workspace is the person's whole home.
                if protected_paths.lacks_project {
                    return Err(Refusal::NoProject);
                }
            }
        }

        if writable && protected_paths.is_sealed(spelt) {
            return Err(Refusal::Sealed);
        }
        // A folder's grant leaves out protected files, so this one would grant nothing.
        if is_folder && is_protected(real) {
            return Err(Refusal::ProtectedFolder);
        }
        Ok(())
    }

    /// The place of `real` in the plugin's own folder or data, which need no naming to be read.
    fn own_place(&self, real: &Path, typed: &str) -> Option<Place> {
        [Area::Data, Area::Assets].into_iter().find_map(|area| {
            let path = with_slashes(real.strip_prefix(self.root(area).path.as_ref()?).ok()?)?;
            Some(Place { area, path, shown: typed.to_owned() })
        })
    }

    /// The root for `real`, which is added if need be, and the path from there.
    fn locate(&mut self, real: &Path) -> (Area, PathBuf) {
        if let Ok(path) = real.strip_prefix(&self.policy.protected_paths.workspace) {
            return (Area::Workspace, path.to_owned());
        }
        let folder = real.ancestors().find(|folder| folder.is_dir()).unwrap_or(real);
        let mut outside = Area::FIRST_OUTSIDE..self.roots.len();
        let index = match outside.find(|&index| self.roots[index].path.as_deref() == Some(folder)) {
            Some(index) => index,
            None => {
                let path = folder.to_owned();
                self.roots.push(Root::new(Box::new(|| Some(path))));
                self.roots.len() - 1
            }
        };
        (Area::Outside(index), real.strip_prefix(folder).unwrap_or(real).to_owned())
    }
}

/// A typed path as messages and guests are given it: `src` for `./src/`.
fn shown(typed: &str) -> &str {
    if typed == "./" {
        return ".";
    }
    let tidy = typed.strip_prefix("./").unwrap_or(typed).trim_end_matches('/');
    // `/` would become nothing, and `.//a` an absolute path.
    let means_the_same = !tidy.is_empty() && tidy.starts_with('/') == typed.starts_with('/');
    if means_the_same { tidy } else { typed }
}
