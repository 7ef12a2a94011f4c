//! Whole runs of the `virgule` program with one span, confined and with full access.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::{
    Setup,
    processes::{command, output, quietly},
    report::Row,
    timing::race,
};

const PATH: &str = "/usr/bin:/bin";
/// With each, what it must print. The second does next to nothing, and so shows the whole cost of the search for secrets.
const SPANS: [(&str, &str); 3] =
    [("cat README.md", "Read me"), ("cat *.md", "Read me"), ("git status --short", "?? .env")];

pub fn span(setup: &Setup) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (files, shown, target) in [(5_000, "5,000", Some(2.0)), (50_000, "50,000", None)] {
        let setup = &Setup { scratch: setup.scratch.join(files.to_string()), ..setup.clone() };
        add_repository(setup, files)?;
        for (span, printed) in SPANS {
            setup.write("plugins/p/commands/x.md", format!("!`{span}`"))?;
            let (mut confined, mut full) =
                (virgule(setup, &["run", "/p:x"]), virgule(setup, &["--yes", "run", "/p:x"]));
            ensure!(
                output(&mut confined)?.contains(printed) && output(&mut full)?.contains(printed),
                "`{span}` failed"
            );
            let is_confined = |flags: &[&str]| {
                Ok::<_, anyhow::Error>(output(virgule(setup, flags).args(["show", "p:x"]))?.contains(", confined"))
            };
            ensure!(is_confined(&[])? && !is_confined(&["--yes"])?, "`{span}` does not run as it is meant to");

            let [confined, full] = race([&mut || quietly(&mut confined), &mut || quietly(&mut full)])?;
            rows.push(Row::new(
                format!("A run with `{span}` confined, in {shown} files"),
                confined,
                "With full access",
                full,
                target,
            ));
        }
    }
    Ok(rows)
}

fn virgule(setup: &Setup, words: &[&str]) -> Command {
    let mut program = command(setup, &setup.program);
    program.env("PATH", PATH).args(["-C", "project", "--plugin-dir", "../plugins"]).args(words);
    program
}

/// With a secret at its top, and git settings of the person's own. Later passes find it there.
fn add_repository(setup: &Setup, files: usize) -> Result<()> {
    if setup.scratch.join("project/.env").exists() {
        return Ok(());
    }
    setup.add_sources(files)?;
    setup.write("project/README.md", "Read me")?;
    setup.write(".gitconfig", "[user]\nname = t\nemail = t@example.com\n[gc]\nauto = 0")?;
    for words in [&["init"][..], &["add", "."], &["commit", "--message=first"]] {
        quietly(
            command(setup, "git")
                .env("PATH", PATH)
                .args(["-c", "init.defaultBranch=main", "-C", "project"])
                .args(words),
        )?;
    }
    setup.write("project/.env", "KEY=secret")
}
