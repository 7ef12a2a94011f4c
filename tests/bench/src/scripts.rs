//! Scripts, beside Node and beside a JavaScript component.

use std::{fs, process::Command};

use anyhow::{Result, ensure};

use crate::{
    Setup,
    processes::{command, output, quietly},
    report::Row,
    timing::{race, timed, untimed},
};

const HEADER: &str = "---\nargs: [{ name: name, type: string }]\n---";
/// Counts words and sorts them, as a script might. It takes about a second in the interpreter.
const COMPUTE: &str = "() => {
  const counts = new Map();
  for (let at = 0, seed = 1; at < 600000; at += 1) {
    seed = (seed * 48271) % 2147483647;
    const word = `w${seed % 20000}`;
    counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  return [...counts].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1))[0].join(' ');
}";

pub fn scripts(setup: &Setup) -> Result<Vec<Row>> {
    setup.write("project/.git/HEAD", "")?;
    Ok(vec![after_an_edit(setup)?, first_on_a_machine(setup)?, in_a_host(setup)?, computing(setup)?])
}

fn write_hello(setup: &Setup, greeting: &str) -> Result<()> {
    let code = format!("export default ({{ name }}: {{ name: string }}): string => `{greeting}, ${{name}}!`;");
    setup.write("plugins/p/commands/hello.ts", format!("/*{HEADER}*/\n{code}\n"))
}

fn run(setup: &Setup, line: &str) -> Command {
    let mut program = command(setup, &setup.program);
    program.args(["-C", "project", "--plugin-dir", "../plugins", "run", line]);
    program
}

fn after_an_edit(setup: &Setup) -> Result<Row> {
    write_hello(setup, "Hello")?;
    let (mut ours, mut node, mut edits) = (run(setup, "/p:hello Ada"), command(setup, &setup.node), 0);
    // The first compiles the interpreter.
    ours.output()?;
    node.args(["-e", "0"]);

    let mut edit_and_run = || {
        edits += 1;
        untimed(|| write_hello(setup, &format!("Hello {edits}")))?;
        ensure!(output(&mut ours)? == format!("Hello {edits}, Ada!\n"), "it ran an older version");
        Ok(())
    };
    let [ours, node] = race([&mut edit_and_run, &mut || quietly(&mut node)])?;
    Ok(Row::new("A whole run of a TypeScript command, just after an edit", ours, "`node -e 0`", node, Some(1.0)))
}

/// Each takes seconds, so a pass times it once.
fn first_on_a_machine(setup: &Setup) -> Result<Row> {
    write_hello(setup, "Hello")?;
    setup.write("plugins/c/commands/c.wasm", setup.guest("jco")?)?;
    setup.write("plugins/c/commands/hello.md", format!("{HEADER}\n"))?;

    let first_run = |line| {
        let home = setup.scratch.join("new-machine");
        let (printed, cost) = timed(|| run(setup, line).env("VIRGULE_HOME", &home).output());
        let printed = printed?;
        ensure!(printed.stdout == b"Hello, Ada!\n", "{printed:?}");
        fs::remove_dir_all(home)?;
        Ok(cost)
    };
    let (script, component) = (first_run("/p:hello Ada")?, first_run("/c:hello Ada")?);
    Ok(Row::new("The first script on a machine", script, "A first JavaScript component", component, Some(0.2)))
}

fn in_a_host(setup: &Setup) -> Result<Row> {
    let host = setup.builder("plugins")?.build()?;
    let greets = |line| {
        ensure!(host.run(line)?.text() == "Hello, Ada!", "it gave another greeting");
        Ok(())
    };
    let [script, component] = race([&mut || greets("/p:hello Ada"), &mut || greets("/c:hello Ada")])?;
    Ok(Row::new(
        "A small script call, in a running host",
        script,
        "The same as a JavaScript component",
        component,
        None,
    ))
}

fn computing(setup: &Setup) -> Result<Row> {
    setup.write("plugins/p/commands/compute.js", format!("/*---\n---*/\nexport default {COMPUTE};\n"))?;
    let (mut ours, mut node) = (run(setup, "/p:compute"), command(setup, &setup.node));
    node.args(["-p", &format!("({COMPUTE})()")]);
    ensure!(output(&mut ours)? == output(&mut node)?, "the two results differ");

    let [ours, node] = race([&mut || quietly(&mut ours), &mut || quietly(&mut node)])?;
    Ok(Row::new("A whole run of a script that computes", ours, "The same in Node", node, None))
}
