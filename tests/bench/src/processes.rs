//! Whole runs of the `virgule` program.

use std::{
    env,
    ffi::OsStr,
    path::Path,
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use nix::sys::resource::{UsageWho, getrusage};

use crate::{Setup, report::Row, timing::race, tree::COMMANDS_EACH};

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
    Ok(vec![
        Row::new("`virgule run /code:todos`, among 5,000 commands", ours, "`python3 -c pass`", python, Some(0.4)),
        Row::of_bytes("Its resident memory", resident.trim().parse()?, "The target", f64::from(30 << 20), Some(1.0)),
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
        Row::new("`virgule list`, of 5,000 commands", few, "`cat` of their files", cat, Some(0.8)),
        Row::new("`virgule list`, of 50,000", many, "Ten times that of 5,000", few.times(10.0), None),
    ])
}

/// Each folder in the one that `BENCH_PUBLIC_PLUGINS` names is loaded as a `--plugin-dir`. Without that there is no row.
pub fn list_public(setup: &Setup) -> Result<Vec<Row>> {
    let Some(checkouts) = env::var_os("BENCH_PUBLIC_PLUGINS") else {
        eprintln!("public: left out, since `BENCH_PUBLIC_PLUGINS` names no folder of checkouts");
        return Ok(Vec::new());
    };
    let (mut builder, mut list) = (setup.builder("project")?, command(setup, &setup.program));
    for entry in Path::new(&checkouts).canonicalize()?.read_dir()? {
        let folder = entry?.path();
        if folder.is_dir() {
            list.arg("--plugin-dir").arg(&folder);
            builder = builder.plugin_dir(folder);
        }
    }
    // Files that others wrote have things to warn of.
    list.arg("list").stderr(Stdio::null());

    let (listing, mut cat) = (builder.build()?.list(), command(setup, "/bin/cat"));
    cat.args(listing.commands().iter().filter_map(|command| command.path()));
    let last = listing.commands().last().context("it has no command")?;
    ensure!(output(&mut list)?.contains(last.name()), "it left some out");

    let measure = format!("`virgule list`, of {} public commands and skills", cat.get_args().len());
    let [ours, cat] = race([&mut || quietly(&mut list), &mut || quietly(&mut cat)])?;
    Ok(vec![Row::new(measure, ours, "`cat` of their files", cat, Some(0.8))])
}
