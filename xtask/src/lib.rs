//! Builds this repository's guests, and tells whether a committed module matches its source.

mod plugin;

use std::{
    env,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
pub use plugin::{PLUGINS, Plugin};

/// Searching text is several times faster with these instructions.
const VECTORS: &str = "-Ctarget-feature=+simd128";
const TEST_GUESTS: [&str; 4] = ["attempt", "hello", "probe", "program"];

/// The root of the checkout.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is inside the checkout")
}

/// A `rustc` that builds for WASI. One is set up if need be.
pub fn wasm_rustc() -> Result<String> {
    let script = repository().join("scripts/wasm-rustc");
    let output = Command::new("bash").arg(script).stderr(Stdio::inherit()).output().context("cannot run bash")?;
    ensure!(output.status.success(), "scripts/wasm-rustc found no toolchain for WASI");
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}

/// Builds every plugin and test guest, and gives the folder that holds each `NAME.wasm`.
pub fn build_guests() -> Result<PathBuf> {
    build("wasm32-wasip2", PLUGINS.iter().map(|plugin| plugin.name).chain(TEST_GUESTS))
}

/// Builds the test programs as WASI preview 1 modules, and gives the folder that holds each `NAME.wasm`.
pub fn build_preview_1_guests() -> Result<PathBuf> {
    build("wasm32-wasip1", ["attempt", "preview1", "program"].into_iter())
}

fn build(target: &str, packages: impl Iterator<Item = &'static str>) -> Result<PathBuf> {
    // A folder of their own, because another compiler would make cargo rebuild the host.
    let target_dir = repository().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into())).join("guests");
    let status = Command::new(env!("CARGO"))
        .current_dir(repository())
        .args(["build", "--quiet", "--locked", "--profile", "guest", "--target", target, "--target-dir"])
        .arg(&target_dir)
        .args(packages.flat_map(|name| ["--package", name]))
        .env("RUSTC", wasm_rustc()?)
        .env("CARGO_ENCODED_RUSTFLAGS", [vec![VECTORS.to_owned()], path_remappings()].concat().join("\x1f"))
        .status()?;
    ensure!(status.success(), "the guests do not build");
    Ok(target_dir.join(target).join("guest"))
}

/// Panic messages hold source paths, and a module should not tell where it was built.
fn path_remappings() -> Vec<String> {
    let home = env::home_dir().unwrap_or_default();
    let cargo_home = env::var_os("CARGO_HOME").map_or_else(|| home.join(".cargo"), PathBuf::from);
    let registries = cargo_home.join("registry/src").read_dir().into_iter().flatten().flatten();
    let folders = [(home, "~"), (repository().to_owned(), ".")]
        .into_iter()
        .chain(registries.map(|entry| (entry.path(), "crates")));
    folders.map(|(folder, name)| format!("--remap-path-prefix={}={name}", folder.display())).collect()
}
