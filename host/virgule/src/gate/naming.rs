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
    pub fn name(&mut self, typed: &str, start: &Path, chosen_by: ChosenBy, writable: bool) -> Result<Place, FileError> {
        let need = if writable { Need::Write } else { Need::Read };
        let spelt = self.absolute(typed, start);
        let real = disk::real_path(&spelt);
        let refused = |gate: &Self, refusal: Refusal| {
            let message = refusal.explain(&gate.context.subject, typed, writable);
            gate.context.record(AccessKind::Denied, || &*message);
            FileError::Denied(message)
        };
        if chosen_by == ChosenBy::Author
            && let Some(place) = self.own_place(&real, typed)
        {
            let need = if real.is_dir() { Need::Enter } else { need };
            return self
                .allows(place.area, &place.path, need)
                .map(|()| place)
                .map_err(|refusal| refused(self, refusal));
        }
        self.vet(&spelt, &real, chosen_by, writable).map_err(|refusal| refused(self, refusal))?;

        let (area, path) = self.locate(&real);
        let path = with_slashes(&path).ok_or(std::io::ErrorKind::InvalidFilename)?;
        self.policy.grant(&real, writable);
        self.allows(area, &path, need).map_err(|refusal| refused(self, refusal))?;
        let shown = typed.strip_prefix("./").unwrap_or(typed).trim_end_matches('/');
        let shown = if shown.is_empty() || shown.starts_with('/') != typed.starts_with('/') { typed } else { shown };
        Ok(Place { area, path, shown: if typed == "./" { "." } else { shown }.to_owned() })
    }

    /// Grants the way to what [`name`](Self::name) has just granted, for a guest that is given the path as it was typed.
    ///
    /// If that is a link, its target is asked about at each use, as any link's is.
    pub fn grant_spelling(&mut self, spelt: &Path, writable: bool) {
        if spelt.starts_with(&self.policy.protected_paths.workspace) {
            self.policy.grant(spelt, writable);
        }
    }

    /// Lets a guest see the folder that it starts in. It grants no file.
    pub fn start_in(&mut self, folder: &Path) {
        self.policy.reveal(folder);
    }

    /// Where `typed` points, seen from the folder `start`, by its spelling alone.
    pub fn absolute(&self, typed: &str, start: &Path) -> PathBuf {
        let in_home = self.policy.protected_paths.home.as_ref().zip(Path::new(typed).strip_prefix("~").ok());
        disk::normalize(&in_home.map_or_else(|| start.join(typed), |(home, rest)| home.join(rest)))
    }

    fn vet(&self, spelt: &Path, real: &Path, chosen_by: ChosenBy, writable: bool) -> Result<(), Refusal> {
        let protected_paths = &self.policy.protected_paths;
        let inside = |path: &Path| path.starts_with(&protected_paths.workspace);
        // The workspace may itself be spelt through a link.
        let leaves = || {
            !inside(real) && spelt != real && spelt.ancestors().skip(1).any(|folder| inside(&disk::real_path(folder)))
        };
        let is_folder = real.is_dir();
        let protected = |path| protected_paths.is_protected(path, &protected_paths.workspace, is_folder);
        let allowed = |path| self.policy.rules.open_for_reading(path, protected(path));
        self.policy.check_rules(Area::Workspace, spelt, writable)?;
        match chosen_by {
            ChosenBy::Person if leaves() || (protected(real) && !protected(spelt)) => {
                Err(Refusal::NamedLink(real.display().to_string()))
            }
            ChosenBy::Author if allowed(real) && (allowed(spelt) || !protected(real)) => Ok(()),
            ChosenBy::Author
                if !inside(real) || protected(real) || protected(spelt) || protected_paths.lacks_project =>
            {
                Err(Refusal::NoReadRule)
            }
            ChosenBy::Other if !inside(real) || protected(real) || protected(spelt) => Err(Refusal::NotNamedByAPerson),
            ChosenBy::Other if protected_paths.lacks_project => Err(Refusal::NoProject),
            _ if writable && protected_paths.is_sealed(spelt) => Err(Refusal::Sealed),
            _ if is_folder && protected(real) => Err(Refusal::ProtectedFolder),
            _ => Ok(()),
        }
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
        let known =
            (Area::FIRST_OUTSIDE..self.roots.len()).find(|&index| self.roots[index].path.as_deref() == Some(folder));
        let index = known.unwrap_or_else(|| {
            let path = folder.to_owned();
            self.roots.push(Root::new(Box::new(|| Some(path))));
            self.roots.len() - 1
        });
        (Area::Outside(index), real.strip_prefix(folder).unwrap_or(real).to_owned())
    }
}
