//! A small call through the Python and Node packages, beside Extism's own for each. Each race runs in that language.

use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{Setup, report::Row, timing::Cost};

pub fn small(setup: &Setup) -> Result<Vec<Row>> {
    setup.write("plugins/b/commands/b.wasm", setup.guest("virgule")?)?;
    setup.write("extism.wasm", setup.guest("extism")?)?;

    let [python, reused, new] = race(setup, Command::new(setup.bindings.join("env/bin/python")), "small_call.py")?;
    let [node, on_loop, in_worker] = race(setup, Command::new(&setup.node), "small-call.mjs")?;
    Ok(vec![
        Row::new("A small call from Python", python, "Extism's SDK, a reused plugin", reused, Some(1.0)),
        Row::new("A small call from Python", python, "Extism's SDK, a new plugin", new, None),
        Row::new("A small call from Node", node, "Extism's SDK, a reused plugin", on_loop, Some(1.0)),
        Row::new("A small call from Node", node, "The same in a worker, off the event loop", in_worker, None),
    ])
}

/// `script` prints the elapsed and the processor seconds of each of its contenders.
fn race(setup: &Setup, mut interpreter: Command, script: &str) -> Result<[Cost; 3]> {
    interpreter.arg(setup.bindings.join(script)).arg(&setup.scratch).arg(setup.scratch.join("extism.wasm"));
    let output = interpreter.output()?;
    ensure!(output.status.success(), "{script} failed: {}", String::from_utf8_lossy(&output.stderr));
    let times = str::from_utf8(&output.stdout)?.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    let costs: Vec<_> = times.as_chunks().0.iter().map(|&[elapsed, processor]| Cost { elapsed, processor }).collect();
    costs.try_into().ok().with_context(|| format!("{script} gave another number of times"))
}
