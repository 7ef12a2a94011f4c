//! `new`, `build`, `test` and `pack`.

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use indicatif::HumanBytes;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use virgule::{
    Host, Result,
    author::{Language, Project, Scaffold},
    printable_line,
};

use crate::{interrupt, json, output::Output, progress, report};

/// `build.rs` gathers it.
const SDK: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sdk.rs"));
/// `scripts/release` sets that. Its program goes to other machines, where the path of its checkout means nothing.
const IS_RELEASE: bool = option_env!("VIRGULE_RELEASE").is_some();

pub fn new(
    host: &Host,
    dir: &Path,
    language: Language,
    sdk: Option<String>,
    copy_sdk: bool,
    output: &Output,
) -> Result<ExitCode> {
    let sdk = sdk.map(|sdk| if sdk.contains("://") { sdk } else { host.current_dir().join(sdk).display().to_string() });
    let folder = host.current_dir().join(dir);
    let scaffold = Scaffold::new(language).sdk_copy(SDK, copy_sdk || IS_RELEASE);
    let files = sdk.into_iter().fold(scaffold, Scaffold::sdk).write(&folder)?;
    let project = Project::open(host, dir)?;
    let next: &[&str] = match language {
        Language::Markdown | Language::TypeScript | Language::Script => &["virgule test"],
        Language::JavaScript => &["npm install", "virgule build", "virgule test"],
        _ => &["virgule build", "virgule test"],
    };
    let object = || json!({"name": project.name(), "path": json::path(Some(&folder)), "files": files});
    Ok(output.result(&[], object, || {
        let (name, place) = (report::strong(project.name()), shown(host, &folder));
        let (copied, own): (Vec<_>, Vec<_>) =
            files.iter().map(String::as_str).partition(|path| path.starts_with("vendor/"));
        let listed = own.into_iter().chain(copied.first().map(|_| "vendor/virgule/, a copy of the SDK"));
        format!("Made {name}:\n{}Next, in {place}: {}", report::bullets(listed), next.join(" && "))
    }))
}

pub fn build(host: &Host, dir: &Path, output: &Output) -> Result<ExitCode> {
    let project = Project::open(host, dir)?;
    let modules = project.build()?;
    let object = || json!({"name": project.name(), "modules": modules.iter().map(|path| json::path(Some(path))).collect::<Value>()});
    let line = |path: &PathBuf| {
        format!("Built {} ({})\n", shown(host, path), HumanBytes(path.metadata().map_or(0, |metadata| metadata.len())))
    };
    Ok(output.result(&[], object, || match &modules[..] {
        [] => format!(
            "{} has no `Cargo.toml`, `app.py` or `app.js`, so there is nothing to build.",
            report::strong(project.name())
        ),
        _ => modules.iter().map(line).collect(),
    }))
}

pub fn test(host: &Host, dir: &Path, filter: Option<&str>, pack: Option<&Path>, output: &Output) -> Result<ExitCode> {
    let project = Project::open(host, dir)?.cancel_with(&interrupt::cancel_handle());
    let stale = Vec::from_iter(if pack.is_some() { None } else { project.check_built()? });
    let mut cases = project.cases()?;
    cases.retain(|case| filter.is_none_or(|text| case.name().contains(text)));
    if cases.is_empty() {
        output.fail("invalid-arguments", &format!("no case has `{}` in its name", filter.unwrap_or_default()), &[]);
        return Ok(ExitCode::FAILURE);
    }
    let mut results = Vec::new();
    for case in cases {
        let mismatches = project.run_case(&case, pack)?;
        progress::clear();
        output.interim(|| report::case(&case, &shown(host, case.path()), &mismatches));
        results.push((case, mismatches));
    }
    let failed = results.iter().filter(|(_, mismatches)| !mismatches.is_empty()).count();
    let passed = results.len() - failed;
    let cases = || results.iter().map(|(case, mismatches)| json::case(case, mismatches)).collect::<Value>();
    let object = || json!({"cases": cases(), "passed": passed, "failed": failed});
    let status = output.result(&stale, object, || format!("{passed} passed, {failed} failed"));
    Ok(if failed == 0 { status } else { ExitCode::FAILURE })
}

pub fn pack(host: &Host, dir: &Path, file: Option<PathBuf>, output: &Output) -> Result<ExitCode> {
    let project = Project::open(host, dir)?;
    let (pack, path) =
        (project.pack()?, host.current_dir().join(file.unwrap_or(format!("{}.wasm", project.name()).into())));
    pack.write(&path)?;
    let (size, sha256) = (pack.bytes().len(), format!("{:x}", Sha256::digest(pack.bytes())));
    let object = || json!({"name": project.name(), "path": json::path(Some(&path)), "size": size, "sha256": sha256, "files": pack.files()});
    Ok(output.result(pack.diagnostics(), object, || {
        let files = report::count(pack.files().len(), "file");
        format!("Packed {files} into {} ({})\nSHA-256: {sha256}", shown(host, &path), HumanBytes(size as u64))
    }))
}

/// From the current folder, and safe for a terminal.
fn shown(host: &Host, path: &Path) -> String {
    let short = path.strip_prefix(host.current_dir()).ok().map(|rest| if rest == "" { Path::new(".") } else { rest });
    printable_line(&short.unwrap_or(path).to_string_lossy()).into_owned()
}
