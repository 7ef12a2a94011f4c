//! A module that reads many files.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};

use crate::{
    Setup,
    processes::{command, output},
    report::Row,
    timing::race,
};

const PATTERN: &str = r"timeout_\d+";

pub fn search(setup: &Setup) -> Result<Vec<Row>> {
    setup.add_code_plugin("plugins")?;
    setup.add_sources(5000)?;
    let host = setup.builder("plugins")?.build()?;
    let expected = natively(host.workspace())?;
    let is_right = |found: &str| {
        ensure!(found == expected && found.lines().count() == 100, "it found something else");
        Ok(())
    };
    let [ours, native] =
        race([&mut || is_right(host.run(format!("/code:search {PATTERN} src"))?.text()), &mut || {
            is_right(&natively(host.workspace())?)
        }])?;
    Ok(vec![
        Row::new("`/code:search` of 5,000 files", ours, "The same natively, on one thread", native, Some(1.3)),
        beside_ripgrep(setup)?,
    ])
}

/// Both are whole programs, as a person would run them. `rg` uses every core, and prints in no order.
fn beside_ripgrep(setup: &Setup) -> Result<Row> {
    let (mut ours, mut ripgrep) = (command(setup, &setup.program), command(setup, "rg"));
    ours.args(["-C", "project", "--plugin-dir", "../plugins", "run", &format!("/code:search {PATTERN} src")]);
    ripgrep.current_dir(setup.scratch.join("project")).env("PATH", env::var_os("PATH").unwrap_or_default());
    ripgrep.args(["--line-number", PATTERN, "src"]);

    let finds_all = |program: &mut _| {
        ensure!(output(program)?.lines().count() == 100, "it found something else");
        Ok(())
    };
    // The first run compiles the module.
    ours.output()?;
    let [ours, ripgrep] = race([&mut || finds_all(&mut ours), &mut || finds_all(&mut ripgrep)])?;
    Ok(Row::new("A whole `virgule run` of that search", ours, "`rg`", ripgrep, None))
}

/// The loop of `plugins/code/src/search.rs` on `std::fs`. It has no policy, `.gitignore` or encodings to mind.
fn natively(workspace: &Path) -> Result<String> {
    let regex = regex::RegexBuilder::new(PATTERN).multi_line(true).build()?;
    let (mut files, mut found) = (Vec::new(), String::new());
    walk(&workspace.join("src"), &mut files)?;
    files.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    for file in files {
        let text = fs::read_to_string(&file)?;
        if regex.is_match(&text) {
            for (line, number) in text.lines().zip(1..).filter(|(line, _)| regex.is_match(line)) {
                found += &format!("{}:{number}: {}\n", file.strip_prefix(workspace)?.display(), line.trim());
            }
        }
    }
    Ok(found)
}

fn walk(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        if entry.file_type()?.is_dir() { walk(&entry.path(), files)? } else { files.push(entry.path()) }
    }
    Ok(())
}
