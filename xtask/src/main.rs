//! `cargo build-plugins`: rebuilds the committed modules that are older than their source.

use std::fs;

use xtask::{PLUGINS, build_guests, repository};

fn main() -> anyhow::Result<()> {
    let built = build_guests()?;
    for plugin in PLUGINS.iter().filter(|plugin| !plugin.is_current().unwrap_or(false)) {
        let module = fs::read(built.join(format!("{}.wasm", plugin.module)))?;
        fs::write(repository().join(plugin.module_path()), [module, plugin.stamp()?].concat())?;
        println!("wrote {}", plugin.module_path());
    }
    Ok(())
}
