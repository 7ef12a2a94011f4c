//! Running one case on a real host, in a scratch workspace.

use std::{
    collections::{BTreeMap, BTreeSet},
    env,
    path::Path,
};

use super::{Case, Project, cases::Keys};
use crate::{
    Error, Host, Outcome, Request, Result,
    base::disk::Real,
    bundle::{Bundle, Contents, Gather},
};

/// One way in which a call differed from its case.
#[derive(Clone, Debug)]
pub struct Mismatch {
    summary: String,
    expected: Option<String>,
    actual: String,
}

impl Mismatch {
    fn new(summary: impl Into<String>, expected: Option<&str>, actual: &str) -> Self {
        Self { summary: summary.into(), expected: expected.map(str::to_owned), actual: actual.to_owned() }
    }

    /// What differs, in a line.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// The whole text that the case expects, if it gives one.
    pub fn expected(&self) -> Option<&str> {
        self.expected.as_deref()
    }

    /// The text that the call gave.
    pub fn actual(&self) -> &str {
        &self.actual
    }
}

/// A workspace's files as text, by path.
type WorkspaceFiles = BTreeMap<String, String>;

impl Project {
    /// Runs a case, and gives how it failed, if it did. A `pack` stands in for the plugin's folder.
    ///
    /// What the plugin declares is approved, so its shell spans run, with full access unless it confines them.
    pub fn run_case(&self, case: &Case, pack: Option<&Path>) -> Result<Vec<Mismatch>> {
        let keys = &case.keys;
        let made = tempfile::tempdir().and_then(|scratch| Ok((scratch.path().real()?, scratch)));
        let (scratch, _guard) = made.map_err(|cause| Error::io("make a folder in", &env::temp_dir(), &cause))?;
        let workspace = scratch.join("workspace");
        if let Err(error) = self.first_files(case).and_then(|files| files.write_to(&workspace)) {
            return self
                .context()
                .check()
                .map(|()| vec![Mismatch::new("its files cannot be made", None, error.message())]);
        }
        let builder = self.host.sibling().workspace(&workspace).home_dir(&scratch).state_dir(scratch.join("state"));
        let builder =
            builder.layouts([]).installed_plugins(false).approve_declared(true).module_environment(keys.env.clone());
        let host =
            builder.plugin_dir(pack.map_or(self.root.clone(), |pack| self.host.current_dir().join(pack))).build()?;

        let run = |request: Request| {
            let result = host.run(request.cancel_with(&self.cancel));
            self.context().check().map(|()| result)
        };
        for line in keys.before.all() {
            if let Err(error) = run(line.into())? {
                return Ok(vec![Mismatch::new(
                    format!("`{line}` failed with `{}`", error.code()),
                    None,
                    error.message(),
                )]);
            }
        }
        let (request, before) = (Request::line(&keys.run).stdin(keys.stdin.as_str()), snapshot(&workspace)?);
        let result = run(if keys.as_model { request.from_model() } else { request })?;
        let mut found = compare_result(keys, &result, |text| with_variables(text, &host));
        found.extend(compare_files(keys, &before, &snapshot(&workspace)?));
        Ok(found)
    }

    fn first_files(&self, case: &Case) -> Result<Bundle> {
        let (context, mut bundle) = (self.context(), Bundle::default());
        if let Some(folder) = case.keys.copy.as_ref().map(|folder| case.path().with_file_name("").join(folder)) {
            let root = folder.real().map_err(|cause| Error::io("copy", &folder, &cause))?;
            bundle =
                Gather { root: &root, boundary: &self.root, work_tree: None, context: &context }.run(&mut Vec::new())?;
        }
        for (path, text) in &case.keys.files {
            bundle.remove(path);
            bundle.add(
                path.clone(),
                Contents { bytes: text.clone().into(), executable: false },
                case.name(),
                &context.limits,
            )?;
        }
        Ok(bundle)
    }
}

/// The paths that differ from run to run, as the variables that stand for them.
fn with_variables(text: &str, host: &Host) -> String {
    let plugins = host.plugins();
    let roots = plugins.iter().filter_map(|plugin| Some((plugin.folder()?, "${VIRGULE_PLUGIN_ROOT}")));
    let paths = [(host.workspace(), "${VIRGULE_PROJECT_DIR}")].into_iter().chain(roots);
    paths.fold(text.to_owned(), |text, (path, variable)| text.replace(&*path.to_string_lossy(), variable))
}

fn compare_result(keys: &Keys, result: &Result<Outcome>, settle: impl Fn(&str) -> String) -> Vec<Mismatch> {
    let (text, notes) = match result {
        Ok(outcome) => (settle(outcome.text()), outcome.diagnostics()),
        Err(error) => (settle(error.message()), error.diagnostics()),
    };
    let logged = settle(&notes.iter().map(|note| format!("{}\n", note.message())).collect::<String>());
    let ending = |code: Option<&str>| code.map_or("succeed".to_owned(), |code| format!("fail with `{code}`"));
    let code = result.as_ref().err().map(|error| error.code().as_str());
    if code != keys.error.as_deref() {
        let did = code.map_or("succeeded".to_owned(), |code| format!("failed with `{code}`"));
        let summary = format!("it should {}, and {did}", ending(keys.error.as_deref()));
        return vec![Mismatch::new(summary, None, format!("{}\n{logged}", text.trim_end()).trim_end())];
    }

    let mut found =
        Vec::from_iter(keys.output.as_ref().and_then(|expected| differ("the output differs", expected, &text)));
    for (parts, whole, wanted, problem) in [
        (&keys.contains, &text, true, "the output lacks"),
        (&keys.lacks, &text, false, "the output should not have"),
        (&keys.logged, &logged, true, "the diagnostics lack"),
    ] {
        let wrong = parts.all().iter().filter(|&part| whole.contains(part) != wanted);
        found.extend(wrong.map(|part| Mismatch::new(format!("{problem} `{part}`"), None, whole)));
    }
    let prompt = if let Ok(Outcome::Prompt(prompt)) = result { Some(prompt) } else { None };
    let kind = if prompt.is_some() { "prompt" } else { "text" };
    found.extend(keys.kind.as_ref().and_then(|expected| differ("the kind differs", expected, kind)));
    let attached: Vec<_> =
        prompt.iter().flat_map(|prompt| prompt.attachments()).map(|file| settle(file.path())).collect();
    found.extend(
        keys.attached
            .as_ref()
            .and_then(|expected| differ("the attachments differ", &expected.all().join("\n"), &attached.join("\n"))),
    );
    found
}

/// A file that the case does not mention must stay as it was.
fn compare_files(keys: &Keys, before: &WorkspaceFiles, after: &WorkspaceFiles) -> Vec<Mismatch> {
    let paths: BTreeSet<_> =
        before.keys().chain(after.keys()).chain(keys.written.keys()).chain(keys.removed.all()).collect();
    let compare = |path: &String| {
        let (is_written, is_removed) = (keys.written.contains_key(path), keys.removed.all().contains(path));
        match (keys.written.get(path).or(before.get(path)).filter(|_| !is_removed), after.get(path)) {
            (Some(expected), Some(actual)) if is_written => differ(&format!("`{path}` differs"), expected, actual),
            (Some(expected), Some(actual)) => (expected != actual).then(|| {
                Mismatch::new(format!("`{path}` was changed, and `written` lacks it"), Some(expected), actual)
            }),
            (Some(_), None) if is_written => Some(Mismatch::new(format!("`{path}` was not written"), None, "")),
            (Some(_), None) => Some(Mismatch::new(format!("`{path}` was removed, and `removed` lacks it"), None, "")),
            (None, Some(_)) if is_removed => Some(Mismatch::new(format!("`{path}` was not removed"), None, "")),
            (None, Some(actual)) => {
                Some(Mismatch::new(format!("`{path}` was made, and `written` lacks it"), None, actual))
            }
            (None, None) => (!before.contains_key(path))
                .then(|| Mismatch::new(format!("`{path}` was never there to remove"), None, "")),
        }
    };
    paths.into_iter().filter_map(compare).collect()
}

/// Blank space at the end does not count, since TOML's long strings end with a newline.
fn differ(summary: &str, expected: &str, actual: &str) -> Option<Mismatch> {
    let (expected, actual) = (expected.trim_end(), actual.trim_end());
    (expected != actual).then(|| Mismatch::new(summary, Some(expected), actual))
}

fn snapshot(workspace: &Path) -> Result<WorkspaceFiles> {
    // A span's `git init` is no business of the case.
    let walk = ignore::WalkBuilder::new(workspace)
        .standard_filters(false)
        .filter_entry(|entry| entry.file_name() != ".git")
        .build();
    let files = walk.flatten().filter(|entry| entry.file_type().is_some_and(|kind| kind.is_file()));
    let describe = |entry: ignore::DirEntry| {
        let bytes = std::fs::read(entry.path()).map_err(|cause| Error::io("read", entry.path(), &cause))?;
        let text = String::from_utf8(bytes).unwrap_or_else(|binary| binary.as_bytes().escape_ascii().to_string());
        Ok((entry.path().strip_prefix(workspace).unwrap_or(entry.path()).to_string_lossy().replace('\\', "/"), text))
    };
    files.map(describe).collect()
}
