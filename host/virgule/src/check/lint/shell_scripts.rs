//! Scripts that were saved with Windows line endings. A shell takes the carriage return for a part of each line.

use std::{collections::BTreeSet, io::Read, path::Path};

use super::{Subject, layout::files_in};
use crate::{
    Diagnostic,
    base::{diagnostic::DiagnosticCode, disk},
    format::Anchors,
};

/// Each costs a look at the disk.
const MAX_CHECKED: usize = 500;

/// Looks at the files that a command's spans name, and at the usual folders of scripts of its skill and its plugin.
pub(crate) fn of_command(
    Subject { definition, variables, workspace, protected_paths }: &Subject<'_>,
) -> Vec<Diagnostic> {
    let mut paths = BTreeSet::new();
    for folder in definition.skill_folder().into_iter().chain(definition.source.root.as_deref()) {
        paths.extend(["bin", "scripts"].iter().flat_map(|name| files_in(&folder.join(name))));
    }
    let anchors = Anchors { workspace, home: None, variables };
    if let Some(template) = &definition.template {
        let sources = template.spans().iter().map(|span| template.source_of(span).replace(['"', '\''], ""));
        for source in sources {
            let words = source
                .split(|c: char| c.is_whitespace() || ";|&()".contains(c))
                .filter(|word| word.contains(['/', '.']));
            paths.extend(words.take(MAX_CHECKED).map(|word| disk::normalize(&workspace.join(anchors.fill(word)))));
        }
    }

    // A finding quotes its file, so that must be the author's own.
    let own = definition.source.root.as_deref().unwrap_or(workspace);
    let is_own =
        |path: &Path| disk::real_path(path).starts_with(own) && !protected_paths.is_protected(path, own, false);
    let broken = paths.iter().take(MAX_CHECKED).filter(|path| is_own(path) && is_script_with_crlf(path));
    let note =
        Diagnostic::warning(DiagnosticCode::ScriptLineEndings, "this script has CRLF line endings, and will not run")
            .with_fix("save it with LF, and put `* text=auto eol=lf` in `.gitattributes`");
    broken.map(|path| note.clone().in_file(path).on_line(1)).collect()
}

fn is_script_with_crlf(path: &Path) -> bool {
    let Some((file, _)) = disk::open_without_blocking(path).ok().filter(|(_, metadata)| metadata.is_file()) else {
        return false;
    };
    let mut start = Vec::new();
    if file.take(4096).read_to_end(&mut start).is_err() {
        return false;
    }
    let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let is_shell = path.extension().is_some_and(|ending| ending == "sh" || ending == "bash");
    (first_line.starts_with(b"#!") && first_line.ends_with(b"\r"))
        || (is_shell && start.windows(2).any(|pair| pair == b"\r\n"))
}
