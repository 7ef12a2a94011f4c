//! An origin as a project's lock has it.

use std::path::{Path, PathBuf};

use url::Url;

use super::{OriginOptions, ResolvedOrigin, Transport, invalid, is_remote, remote};
use crate::{
    Result,
    base::{disk, text::without_secrets},
    format::lock::Pin,
};

impl ResolvedOrigin {
    /// The keys that say where it is, for the lock in the folder `project` of the repository at `top`.
    pub(in crate::install) fn to_pin(&self, project: &Path, top: &Path) -> Result<Pin> {
        let OriginOptions { git_ref, subfolder, sha256, plugin, .. } = self.choices.clone();
        let pin = Pin { git_ref, subdir: subfolder, sha256, plugin, ..Pin::default() };
        Ok(match &self.transport {
            Transport::Path(path) => Pin { path: Some(portable_path(path, project, top)), ..pin },
            Transport::Git(address) if !is_remote(address) => {
                Pin { git: Some(portable_path(address.as_ref(), project, top)), ..pin }
            }
            Transport::Git(address) => Pin { git: Some(without_password(address)), ..pin },
            Transport::Download(_) if self.with_query().is_some() => {
                let problem =
                    format!("`{}` has a query, which may be a secret and so cannot go into a lock", self.shown());
                return Err(invalid(&problem));
            }
            Transport::Download(address) => Pin { download: Some(without_secrets(address)), ..pin },
        })
    }

    /// It is held to all that a typed origin is. What it names on this machine need not exist.
    pub(in crate::install) fn of_pin(pin: &Pin, project: &Path) -> Result<Self> {
        let mut choices = OriginOptions {
            git_ref: pin.git_ref.clone(),
            subfolder: pin.subdir.clone(),
            sha256: pin.sha256.clone(),
            plugin: pin.plugin.clone(),
            ref_may_go_on: false,
        };
        let local = |path: &str| disk::real_path(&project.join(path));
        let transport = match (&pin.path, pin.git.as_ref().or(pin.download.as_ref())) {
            (None, Some(address)) if pin.git.is_none() || is_remote(address) => remote(address, &mut choices)?,
            (None, Some(path)) => Transport::Git(local(path).to_string_lossy().into_owned()),
            (path, _) => Transport::Path(local(path.as_deref().unwrap_or_default())),
        };

        // A reviewer goes by the key, so that must be the truth.
        let is_as_keyed = match &transport {
            Transport::Path(_) => pin.path.is_some(),
            Transport::Git(_) => pin.git.is_some(),
            Transport::Download(_) => pin.download.is_some(),
        };
        let resolved = Self { transport, choices };
        if !is_as_keyed {
            return Err(invalid(&format!("`{}` is not the kind of origin that the lock says", resolved.shown())));
        }
        resolved.checked()
    }
}

/// From `project` if it is in the same repository, so that it holds in each checkout.
fn portable_path(path: &Path, project: &Path, top: &Path) -> String {
    let mut shared = project.ancestors().take_while(|folder| folder.starts_with(top)).enumerate();
    let relative = shared.find_map(|(steps, folder)| {
        let up: PathBuf = if steps == 0 { ".".into() } else { std::iter::repeat_n("..", steps).collect() };
        Some(up.join(path.strip_prefix(folder).ok()?))
    });
    relative.as_deref().unwrap_or(path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// Over ssh the user is a part of the address. Over the web it is often the token.
fn without_password(address: &str) -> String {
    match Url::parse(address) {
        Ok(mut url) if url.scheme() == "ssh" => {
            // It fails only for a URL that can have none.
            let _ = url.set_password(None);
            url.into()
        }
        _ => without_secrets(address),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Origin;

    #[test]
    fn a_lock_holds_no_password_and_leads_to_the_same_plugin() {
        let project = Path::new("/nonexistent");
        for (typed, written) in [
            ("https://SECRET@a.test/r.git#v1", "https://a.test/r.git"),
            ("https://u:SECRET@a.test/p.wasm", "https://a.test/p.wasm"),
            ("ssh://git:SECRET@a.test/r", "ssh://git@a.test/r"),
            ("git@a.test:o/r", "git@a.test:o/r"),
            ("github:o/r", "https://github.com/o/r"),
        ] {
            let resolved = Origin::new(typed).resolve(project).unwrap();
            let pin = resolved.to_pin(project, project).unwrap();
            assert_eq!(pin.git.as_deref().or(pin.download.as_deref()), Some(written));
            assert_eq!(ResolvedOrigin::of_pin(&pin, project).unwrap().identity(), resolved.identity());
        }
        let signed = Origin::new("https://a.test/p.wasm?key=SECRET").resolve(project).unwrap();
        assert!(signed.to_pin(project, project).unwrap_err().message().contains("has a query"));
    }
}
