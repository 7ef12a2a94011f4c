//! Builds this repository's guests, and tells whether a committed module matches its source.

mod committed;

use std::{
    env,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
pub use committed::{Committed, PLUGINS, Plugin};

/// Searching text is several times faster with these instructions.
const VECTORS: &str = "-Ctarget-feature=+simd128";
/// The stack in the interpreter's own memory. QuickJS keeps to 3 MiB of it, and the rest is for the Rust that it calls.
const INTERPRETER_STACK: &str = "-Clink-arg=-zstack-size=4194304";
/// A stripped module does not tell Binaryen which these are.
const FEATURES_IN_USE: [&str; 6] =
    ["bulk-memory", "multivalue", "nontrapping-float-to-int", "reference-types", "sign-ext", "simd"];
const TEST_GUESTS: [&str; 5] = ["attempt", "hello", "probe", "program", "reach"];

/// The root of the checkout.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is inside the checkout")
}

/// A `rustc` that builds for WASI. One is set up if need be.
pub fn wasm_rustc() -> Result<String> {
    printed_by("scripts/wasm-rustc")
}

/// What a script that sets up a toolchain prints of it.
fn printed_by(script: &str) -> Result<String> {
    let mut bash = Command::new("bash");
    let output = bash.arg(repository().join(script)).stderr(Stdio::inherit()).output().context("cannot run bash")?;
    ensure!(output.status.success(), "{script} could not set up its toolchain");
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

/// Builds the component that runs scripts, and gives its file. It takes minutes, and sets up a C compiler for WASI.
pub fn build_interpreter() -> Result<PathBuf> {
    let target_dir = guests_folder().join("interpreter");
    let compiler = repository().join("scripts/wasm-cc");
    let status = cargo_build("wasm32-wasip2", &target_dir, &[INTERPRETER_STACK])?
        .args(["--release", "--manifest-path", "interpreter/Cargo.toml"])
        // QuickJS's build script would otherwise download a compiler of its own.
        .env("RQUICKJS_SYS_NO_WASI_SDK", "1")
        .env("CC_wasm32_wasip2", format!("{} cc", compiler.display()))
        .env("AR_wasm32_wasip2", format!("{} ar", compiler.display()))
        .status()?;
    ensure!(status.success(), "the interpreter does not build");

    // Binaryen takes a sixth off the code, and so off the time that each machine spends compiling it.
    let (linked, optimised) =
        (target_dir.join("wasm32-wasip2/release/interpreter.wasm"), target_dir.join("interpreter.wasm"));
    let status = Command::new("jco")
        .env("PATH", printed_by("scripts/language-tools")?)
        .args(["opt", "--quiet", "--output"])
        .args([&optimised, &linked])
        .args(["--", "-Oz"])
        .args(FEATURES_IN_USE.map(|feature| format!("--enable-{feature}")))
        .status()?;
    ensure!(status.success(), "the interpreter cannot be optimised");
    Ok(optimised)
}

fn build(target: &str, packages: impl Iterator<Item = &'static str>) -> Result<PathBuf> {
    let status = cargo_build(target, &guests_folder(), &[])?
        .args(["--profile", "guest"])
        .args(packages.flat_map(|name| ["--package", name]))
        .status()?;
    ensure!(status.success(), "the guests do not build");
    Ok(guests_folder().join(target).join("guest"))
}

/// A folder of their own, because another compiler would make cargo rebuild the host.
fn guests_folder() -> PathBuf {
    repository().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into())).join("guests")
}

fn cargo_build(target: &str, target_dir: &Path, more_flags: &[&str]) -> Result<Command> {
    let mut flags = vec![VECTORS.to_owned()];
    flags.extend(path_remappings());
    flags.extend(more_flags.iter().map(|&flag| flag.to_owned()));

    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(repository()).env("RUSTC", wasm_rustc()?).env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
    cargo.args(["build", "--quiet", "--locked", "--target", target, "--target-dir"]).arg(target_dir);
    Ok(cargo)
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
