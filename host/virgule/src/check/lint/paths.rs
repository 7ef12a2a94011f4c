//! Variables and references that name no file.

use std::{collections::HashSet, path::Path};

use super::Subject;
use crate::{
    Diagnostic,
    base::{diagnostic::DiagnosticCode, text::nearest},
    discover::Scope,
    format::{
        Template,
        options::OPTION_PREFIX,
        template::{Slot, likeliest_path},
    },
};

const VARIABLES: [&str; 5] = ["PLUGIN_ROOT", "PLUGIN_DATA", "SKILL_DIR", "PROJECT_DIR", "SESSION_ID"];
/// Each costs a look at the disk.
const MAX_CHECKED: usize = 1000;

pub(super) fn lint(subject: &Subject<'_>, template: &Template) -> Vec<Diagnostic> {
    let parsed = template.parsed();
    let variables = parsed.placeholders.iter().filter_map(|found| match &found.slot {
        Slot::Variable(name) => Some((found.range.start, variable(subject, template, name, found.range.clone()))),
        _ => None,
    });
    let references = parsed.references.iter().filter(|found| !parsed.layout.in_fence(found.path.start));
    let references = references.map(|found| (found.path.start, reference(subject, &template.body[found.path.clone()])));
    let glued = template.body.match_indices('@').map(|(at, _)| (at, glued_reference(subject, template, at)));

    let mut seen = HashSet::new();
    let all = variables.take(MAX_CHECKED).chain(references.take(MAX_CHECKED)).chain(glued.take(MAX_CHECKED));
    let found = all.filter_map(|(at, note)| Some(note?.on_line(template.line_of(at))));
    found.filter(|note| seen.insert(note.message().to_owned())).collect()
}

fn variable(
    subject: &Subject<'_>,
    template: &Template,
    name: &str,
    range: std::ops::Range<usize>,
) -> Option<Diagnostic> {
    let (written, after) = (&template.body[range.clone()], &template.body[range.end..]);
    let layout = &template.parsed().layout;
    let Some((_, folder)) = subject.variables.iter().find(|(known, _)| known == name) else {
        let is_meant = layout.in_span(range.start) || after.starts_with('/');
        let fix = advice_on_unknown(name, is_meant, layout.in_prose(range.start))?;
        let note = Diagnostic::warning(DiagnosticCode::UnknownVariable, format!("`{written}` has no value here"));
        return Some(note.marking(written).with_fix(fix));
    };
    let (_, short) = name.split_once('_')?;
    let end = after.find(|c: char| !c.is_alphanumeric() && !"/._-".contains(c)).unwrap_or(after.len());
    let path = after[..end].trim_end_matches('.').strip_prefix('/')?;
    // A placeholder or a wildcard may go on where the plain path stops.
    let path = if after[end..].starts_with(['$', '*', '<', '{', '[']) { path.rsplit_once('/')?.0 } else { path };
    // In a fence it is as often an example as an instruction.
    let is_meant = layout.in_span(range.start) || !layout.in_fence(range.start);
    let is_missing = matches!(short, "PLUGIN_ROOT" | "SKILL_DIR") && is_meant && !Path::new(folder).join(path).exists();
    let note = Diagnostic::warning(DiagnosticCode::MissingFile, format!("`{written}/{path}` does not exist"))
        .marking(format!("{written}/{path}"));
    is_missing.then(|| note.with_fix("add the file, or correct the path"))
}

/// `None` if the variable may well be someone else's. `is_meant` says that it starts a path, or stands in a span.
fn advice_on_unknown(name: &str, is_meant: bool, is_in_prose: bool) -> Option<String> {
    if name.starts_with(OPTION_PREFIX) {
        return (is_meant || is_in_prose).then(|| "declare it under `userConfig` in a plugin's manifest".to_owned());
    }
    let (prefix, short) = name.split_once('_').filter(|(prefix, _)| matches!(*prefix, "CLAUDE" | "VIRGULE"))?;
    if VARIABLES.contains(&short) {
        return is_meant.then(|| "use it only in a plugin or skill, or use a path from the workspace".to_owned());
    }
    // Models make up names such as `CLAUDE_SKILL_ROOT` and `CLAUDE_PLUGIN_PATH`.
    let (thing, kind) = short.rsplit_once('_').unwrap_or((short, "DIR"));
    let by_thing = match thing {
        _ if !["DIR", "ROOT", "PATH", "HOME", "FOLDER", "DIRECTORY"].contains(&kind) => None,
        "PLUGIN" | "PLUGINS" => Some("PLUGIN_ROOT"),
        "SKILL" | "SKILLS" | "SKILL_BASE" => Some("SKILL_DIR"),
        "PROJECT" | "WORKSPACE" | "WORKING" | "REPO" => Some("PROJECT_DIR"),
        "DATA" | "PLUGIN_DATA" => Some("PLUGIN_DATA"),
        _ => None,
    };
    let meant = by_thing.or_else(|| nearest(short, VARIABLES).first().copied())?;
    (is_meant || is_in_prose).then(|| format!("did you mean `${{{prefix}_{meant}}}`?"))
}

fn reference(subject: &Subject<'_>, text: &str) -> Option<Diagnostic> {
    let path = &*likeliest_path(text)?;
    let is_in_skill = subject.definition.skill_folder().is_some_and(|folder| folder.join(path).exists());
    let (message, fix) = if path.starts_with("$CLAUDE_") || path.starts_with("$VIRGULE_") {
        ("a variable needs braces outside a span".to_owned(), "write it like `${CLAUDE_PLUGIN_ROOT}`".to_owned())
    } else if !subject.definition.source.scope.is_trusted() && (path.starts_with("~/") || is_protected(subject, path)) {
        (
            format!("`@{path}` is refused unless a person's own rule allows it"),
            "let the person name the file in the arguments".to_owned(),
        )
    } else if path.contains(['$', '*', '<', '{', '[']) || path.starts_with(['~', '/']) || is_in_skill {
        return None;
    } else if is_plugins_own(subject, path) {
        (
            format!("`@{path}` starts at the workspace, and this file is the command's own"),
            format!("write `@${{CLAUDE_PLUGIN_ROOT}}/{path}`"),
        )
    } else {
        let near = near_file(subject, path)?;
        (format!("`@{path}` names no file"), format!("did you mean `{near}`?"))
    };
    Some(Diagnostic::warning(DiagnosticCode::LikelyReference, message).marking(format!("@{path}")).with_fix(fix))
}

fn is_protected(subject: &Subject<'_>, path: &str) -> bool {
    subject.protected_paths.is_protected(&subject.workspace.join(path), subject.workspace, path.ends_with('/'))
}

/// Whether the plugin's folder has `path`, unless any project might have such a file too.
fn is_plugins_own(subject: &Subject<'_>, path: &str) -> bool {
    path.contains('/') && subject.definition.source.root.as_ref().is_some_and(|root| root.join(path).is_file())
}

/// A file of the project that the missing `path` is a slip for.
fn near_file(subject: &Subject<'_>, path: &str) -> Option<String> {
    let path = Some(subject.workspace.join(path))
        .filter(|path| subject.definition.source.scope == Scope::Project && !path.exists())?;
    let name = path.file_name()?.to_str().filter(|name| name.contains('.'))?;
    let names: Vec<_> =
        path.parent()?.read_dir().ok()?.flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect();
    nearest(name, names.iter().map(String::as_str)).first().map(|&near| near.to_owned())
}

/// `` `@a.md` `` and `@ a.md` are no references. They are reported only if the file is really there.
fn glued_reference(subject: &Subject<'_>, template: &Template, at: usize) -> Option<Diagnostic> {
    let (before, after) = (&template.body[..at], &template.body[at + 1..]);
    let (text, fix) = match after.strip_prefix(' ') {
        Some(text) if before.chars().next_back().is_none_or(char::is_whitespace) => {
            (text, "remove the space after the `@`")
        }
        None if before.ends_with('`') => (after, "put no backticks around it"),
        _ => return None,
    };
    let end = text
        .char_indices()
        .take(300)
        .find(|&(_, c)| c.is_whitespace() || c == '`')
        .map_or(text.len().min(300), |(end, _)| end);
    let path = likeliest_path(text.get(..end)?)?;
    let anchors = crate::format::Anchors { workspace: subject.workspace, home: None, variables: subject.variables };
    let is_known = subject.definition.source.scope == Scope::Project || path.starts_with("${");
    let is_meant =
        is_known && !template.parsed().layout.in_fence(at) && subject.workspace.join(anchors.fill(&path)).is_file();
    let note = Diagnostic::warning(
        DiagnosticCode::LikelyReference,
        format!("`{path}` is not attached, because this is no reference"),
    )
    .marking(path);
    is_meant.then(|| note.with_fix(fix))
}
