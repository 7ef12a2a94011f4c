//! The `.gitignore` files in force during a search. The host reads them; the guest need not be granted them.

use std::{io::Read, path::Path};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::{
    Area, Gate,
    place::concat,
    resolve::Found,
    tree::{Purpose, TreeFolder},
};
use crate::{
    Diagnostic, Result,
    base::{diagnostic::DiagnosticCode, text::decode},
};

/// The most text in force at once. Compiling it cannot be interrupted, and takes the host's memory.
const MAX_TEXT: u64 = 64 << 10;

struct Ignore {
    folder: String,
    size: u64,
    rules: Gitignore,
}

/// Outermost first. All paths start at the root.
#[derive(Default)]
pub(super) struct Ignores(Vec<Ignore>);

impl Ignores {
    /// Those from the root down to the parent of `path`.
    pub fn above(gate: &Gate, area: Area, path: &str) -> Result<Self> {
        let mut ignores = Self::default();
        let Ok(mut dir) = gate.open_root(area, false) else { return Ok(ignores) };
        let mut above = String::new();
        for name in path.split('/').filter(|name| !name.is_empty()) {
            ignores.enter(gate, &dir, &above)?;
            let Ok(inner) = dir.open_folder(name) else { break };
            (dir, above) = (inner, concat(&above, name));
        }
        Ok(ignores)
    }

    pub fn enter(&mut self, gate: &Gate, dir: &TreeFolder<'_>, folder: &str) -> Result<()> {
        gate.context.check()?;
        let Some(bytes) = read(gate, dir) else { return Ok(()) };
        let size = bytes.len() as u64;
        if size + self.0.iter().map(|ignore| ignore.size).sum::<u64>() > MAX_TEXT {
            let path = concat(folder, ".gitignore");
            let message = format!("`{path}` is not honoured: with those above it, it is over {} KiB", MAX_TEXT >> 10);
            gate.note(Diagnostic::warning(DiagnosticCode::Skipped, message));
            return Ok(());
        }
        let mut builder = GitignoreBuilder::new(".");
        for line in decode(bytes).iter().flat_map(|decoded| decoded.text.lines()) {
            // Git passes over a line that is no pattern, too.
            let _ = builder.add_line(None, line);
        }
        self.0.extend(builder.build().map(|rules| Ignore { folder: folder.to_owned(), size, rules }));
        Ok(())
    }

    pub fn leave(&mut self, folder: &str) {
        self.0.pop_if(|ignore| ignore.folder == folder);
    }

    /// Only `path` itself is matched, so whoever names an ignored folder gets what is in it.
    pub fn hide(&self, path: &str, is_folder: bool) -> bool {
        let verdict = |ignore: &Ignore| {
            let verdict =
                ignore.rules.matched(Path::new(path[ignore.folder.len()..].trim_start_matches('/')), is_folder);
            (!verdict.is_none()).then(|| verdict.is_ignore())
        };
        self.0.iter().rev().find_map(verdict).unwrap_or(false)
    }
}

fn read(gate: &Gate, dir: &TreeFolder<'_>) -> Option<Vec<u8>> {
    let metadata = Some(dir.metadata(".gitignore").ok()?);
    let found = Found { parent: dir.borrowed(), path: ".gitignore".to_owned(), metadata };
    let (file, _) = gate.open_found(&found, Purpose::Read).ok()?;
    let mut bytes = Vec::new();
    file.take(MAX_TEXT + 1).read_to_end(&mut bytes).ok().map(|_| bytes)
}
