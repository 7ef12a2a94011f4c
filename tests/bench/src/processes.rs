//! Whole runs of the `virgule` program.

use std::{
    env,
    ffi::OsStr,
    process::{Command, Stdio},
};

use anyhow::{Result, ensure};
use nix::sys::resource::{UsageWho, getrusage};

use crate::{
    Setup,
    report::{Row, mebibytes},
    timing::race,
    tree::COMMANDS_EACH,
};

/// Makes this program run another, and print the most memory that it had.
pub const RESIDENT: &str = "--resident";
const PYTHON: &str = "/usr/bin/python3";

pub fn command(setup: &Setup, program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(&setup.scratch).env_clear().env("HOME", &setup.scratch).stdin(Stdio::null());
    command
}

pub fn output(command: &mut Command) -> Result<String> {
    let output = command.stdout(Stdio::piped()).output()?;
    ensure!(output.status.success() && output.stderr.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

pub fn quietly(command: &mut Command) -> Result<()> {
    ensure!(command.stdout(Stdio::null()).status()?.success(), "{:?} failed", command.get_program());
    Ok(())
}

pub fn run(setup: &Setup) -> Result<Vec<Row>> {
    setup.add_plugins("plugins", 100)?;
    setup.add_code_plugin("plugins")?;
    setup.add_sources(1)?;
    setup.write("project/.git/HEAD", "")?;
    let words = ["-C", "project", "--plugin-dir", "../plugins", "run", "/code:todos src/part0/module0/file0.rs"];
    let (mut ours, mut python) = (command(setup, &setup.program), command(setup, PYTHON));
    ensure!(output(ours.args(words))?.contains("TODO: handle"), "it found nothing");
    python.args(["-c", "pass"]);
    let [ours, python] = race([&mut || quietly(&mut ours), &mut || quietly(&mut python)])?;
    let resident = output(command(setup, env::current_exe()?).arg(RESIDENT).arg(&setup.program).args(words))?;
    let memory =
        Row::new("Its resident memory", resident.trim().parse()?, "The target", f64::from(30 << 20), Some(1.0));
    Ok(vec![
        Row::new("`virgule run /code:todos`, among 5,000 commands", ours, "`python3 -c pass`", python, Some(0.5)),
        Row { unit: mebibytes, ..memory },
    ])
}

/// A child starts out charged with its parent's memory, so this has to be a process that has done nothing else.
pub fn print_resident(words: &[String]) -> Result<()> {
    quietly(Command::new(&words[0]).args(&words[1..]))?;
    println!("{}", getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() * 1024);
    Ok(())
}

pub fn list(setup: &Setup) -> Result<Vec<Row>> {
    let list = |folder, plugins| {
        let (files, mut list) = (setup.add_plugins(folder, plugins)?, command(setup, &setup.program));
        let listed = output(list.args(["--plugin-dir", folder, "list"]))?;
        ensure!(listed.matches("step by step").count() == plugins * COMMANDS_EACH, "it left some out");
        Ok((files, list))
    };
    let ((files, mut few), (_, mut many)) = (list("few", 100)?, list("many", 1000)?);
    let mut cat = command(setup, "/bin/cat");
    cat.args(files);
    let [few, cat, many] = race([&mut || quietly(&mut few), &mut || quietly(&mut cat), &mut || quietly(&mut many)])?;
    Ok(vec![
        Row::new("`virgule list`, of 5,000 commands", few, "`cat` of their files", cat, Some(1.5)),
        Row::new("`virgule list`, of 50,000", many, "Ten times that of 5,000", few * 10.0, None),
    ])
}
