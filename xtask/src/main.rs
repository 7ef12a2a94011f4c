//! `cargo build-plugins`: rebuilds the committed modules that are older than their source.

use xtask::{Committed, PLUGINS, build_guests, build_interpreter};

fn main() -> anyhow::Result<()> {
    let is_old = |module: &Committed| !module.is_current().unwrap_or(false);
    for plugin in PLUGINS {
        let module = plugin.committed();
        if is_old(&module) {
            module.replace(&build_guests()?.join(format!("{}.wasm", plugin.module)))?;
            println!("wrote {}", module.path);
        }
    }

    let interpreter = Committed::interpreter();
    if is_old(&interpreter) {
        interpreter.replace(&build_interpreter()?)?;
        println!("wrote {}", interpreter.path);
    }
    Ok(())
}
