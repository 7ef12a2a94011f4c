//! Opening a JavaScript or TypeScript file far enough to list it.

use std::{
    fmt,
    io::Read,
    path::{Path, PathBuf},
};

use super::{Scope, Source, files::read_text};
use crate::{
    Diagnostic, Result,
    base::{
        disk::{self, Real},
        limits::Limits,
        text::decode,
    },
    format::script,
};

/// A header opens within this much of its file's start. The other files may be large bundles, and are not read.
const START: u64 = 16 << 10;

/// One version of a script's own file. What it imports is read at each call.
pub(crate) struct ScriptFile {
    pub path: PathBuf,
    /// The folder that it may import from and read.
    pub assets: PathBuf,
    /// Its path from there, with `/` between the parts.
    pub name: String,
    /// It is kept, so that no other code can run under this header, or with the consent that was given for it.
    pub text: String,
}

impl ScriptFile {
    /// `None` if it has no header, as a file that scripts import has not.
    pub(super) fn open(
        path: &Path,
        source: &Source,
        limits: &Limits,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Option<Self>> {
        if start_of(path).is_none_or(|start| !script::may_have_header(&start)) {
            return Ok(None);
        }
        let text = read_text(path, limits, diagnostics)?;
        let (assets, inside) = locate(path, source);
        let name = inside.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/");
        Ok(Some(Self { path: path.to_owned(), assets, name, text }))
    }
}

impl fmt::Debug for ScriptFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ScriptFile").field(&self.path).finish()
    }
}

/// `None` if it is no file of text, such as a video that also ends in `.ts`.
pub(crate) fn start_of(path: &Path) -> Option<String> {
    let (file, _) = disk::open_without_blocking(path).ok().filter(|(_, metadata)| metadata.is_file())?;
    let mut bytes = Vec::new();
    file.take(START).read_to_end(&mut bytes).ok()?;
    decode(bytes).map(|decoded| decoded.text)
}

/// A plugin's script has the whole plugin, and any other its whole folder of commands, so that `../lib/x.ts` can be shared.
fn locate(path: &Path, source: &Source) -> (PathBuf, PathBuf) {
    if let Some(root) = source.root.as_ref().filter(|_| source.scope == Scope::Plugin)
        && let Ok(inside) = disk::normalize(path).strip_prefix(root)
    {
        return (root.clone(), inside.to_owned());
    }

    let folder = disk::real_path(path.parent().unwrap_or(path));
    let file = Path::new(path.file_name().unwrap_or_default());
    let around = source.locations.iter().map(|location| location.path()).filter(|top| path.starts_with(top));
    for top in around.filter_map(|top| top.real().ok()) {
        if let Ok(inside) = folder.strip_prefix(&top) {
            return (top, inside.join(file));
        }
    }
    // It is a loose file, or in a folder that is linked in from elsewhere.
    (folder, file.to_owned())
}
