//! Driving each language's own toolchain.

use std::{
    env,
    ffi::OsString,
    fs, io,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use serde_json::{Value, json};

use super::{Language, Project, last_build::LastBuild};
use crate::{
    Error, ErrorCode, Result,
    base::disk::{self, Real},
    format::module::{SECTION_FORMAT, SECTION_NAME, WIT, append_section},
};

const TARGET: &str = "wasm32-wasip2";
const GET_RUST: &str = "install Rust from https://rustup.rs";
const GET_PYTHON_TOOL: &str = "run `pip install componentize-py==0.25.1`";
const GET_JAVASCRIPT_TOOLS: &str = "with Node.js 20 or later, run `npm install --save-dev @bytecodealliance/jco@1.42.0 @bytecodealliance/componentize-js@0.23.0` in the plugin's folder";

impl Project {
    /// Builds the plugin's modules into `commands/`, and gives their paths. The tools write to standard error.
    ///
    /// This runs the plugin's build scripts, as its toolchain would. A failed build leaves the earlier module.
    /// A Python plugin whose source, commands and packages have not changed keeps the module that it has.
    pub fn build(&self) -> Result<Vec<PathBuf>> {
        let modules = match self.language.entry_in(&self.root) {
            None => Vec::new(),
            Some(manifest) if self.language == Language::Rust => self.cargo(&manifest)?,
            Some(entry) if self.language == Language::Python => vec![(self.module_name(), self.python(&entry)?)],
            Some(entry) => vec![(self.module_name(), self.componentize(&entry, &self.records()?)?)],
        };
        let place = |(name, wasm): (OsString, Vec<u8>)| {
            let path = self.root.join("commands").join(name);
            disk::replace(&path, &wasm).map(|()| path)
        };
        let paths = modules.into_iter().map(place).collect::<Result<_>>()?;
        self.check_built().map(|_| paths)
    }

    fn module_name(&self) -> OsString {
        format!("{}.wasm", self.name).into()
    }

    /// No two runs of its tool give the same bytes, so a needless build would also cost a compile.
    fn python(&self, entry: &Path) -> Result<Vec<u8>> {
        let (records, tool) = (self.records()?, self.python_tool());
        let cache = &self.host.config().folders.cache;
        let Some(last) = LastBuild::of(&self.root, entry, &records, tool.get_program().as_ref(), cache) else {
            return self.componentize(entry, &records);
        };

        let earlier = fs::read(self.root.join("commands").join(self.module_name())).unwrap_or_default();
        if last.made(&earlier) {
            return Ok(earlier);
        }
        let module = self.componentize(entry, &records)?;
        last.remember(&module);
        Ok(module)
    }

    fn python_tool(&self) -> Command {
        self.tool("componentize-py", &[".venv/bin", ".venv/Scripts"])
    }

    fn cargo(&self, manifest: &Path) -> Result<Vec<(OsString, Vec<u8>)>> {
        let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
        let libraries = self.run(rustc.args(["--print", "target-libdir", "--target", TARGET]), GET_RUST)?;
        if !Path::new(libraries.trim()).is_dir() {
            return Err(failed(format!("Rust cannot build for WASI yet; run `rustup target add {TARGET}`")));
        }
        let flags = ["build", "--release", "--target", TARGET, "--message-format", "json-render-diagnostics"];
        let messages = self.run(Command::new("cargo").args(flags), GET_RUST)?;
        let mut modules = Vec::new();
        for message in messages.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok()) {
            let is_own = message["manifest_path"]
                .as_str()
                .and_then(|path| Path::new(path).real().ok())
                .is_some_and(|path| path.starts_with(&self.root));
            let files = message["filenames"].as_array().into_iter().flatten().filter_map(Value::as_str).map(Path::new);
            for path in files.filter(|path| is_own && path.extension().is_some_and(|end| end == "wasm")) {
                let wasm = fs::read(path).map_err(|cause| Error::io("read", path, &cause))?;
                modules.push((path.file_name().unwrap_or_default().to_owned(), wasm));
            }
        }
        if modules.is_empty() {
            let fix = "put `crate-type = [\"cdylib\"]` under `[lib]`";
            return Err(failed(format!("cargo built no module from `{}`; {fix}", manifest.display())));
        }
        Ok(modules)
    }

    fn componentize(&self, entry: &Path, records: &str) -> Result<Vec<u8>> {
        let scratch = tempfile::tempdir().map_err(|cause| Error::io("make a folder in", &env::temp_dir(), &cause))?;
        let (wit, module) = (scratch.path().join("plugin.wit"), scratch.path().join("module.wasm"));
        fs::write(&wit, WIT).map_err(|cause| Error::io("write", &wit, &cause))?;
        let said = if self.language == Language::Python {
            let mut tool = self.python_tool();
            tool.env("PYTHONDONTWRITEBYTECODE", "1").args(["--quiet", "-w", "plugin", "-d"]).arg(&wit);
            tool.args(["componentize", "app", "-p"]).arg(entry.parent().unwrap_or(&self.root)).arg("-o").arg(&module);
            self.run(&mut tool, GET_PYTHON_TOOL)?
        } else {
            let mut tool = self.tool(if cfg!(windows) { "jco.cmd" } else { "jco" }, &["node_modules/.bin"]);
            tool.arg("componentize").arg(entry).arg("--wit").arg(&wit).args(["-n", "plugin", "-o"]).arg(&module);
            // With `fetch`, a component is slower to link.
            let uses_http = self.definitions().iter().any(|definition| !definition.header.capabilities.net.is_empty());
            self.run(
                tool.args(["--bundle", "--disable", "fetch-event"]).args((!uses_http).then_some("http")),
                GET_JAVASCRIPT_TOOLS,
            )?
        };
        let mut wasm = fs::read(&module).map_err(|_| failed(format!("the build gave no module: {}", said.trim())))?;
        append_section(&mut wasm, SECTION_NAME, records.as_bytes());
        self.host.config().sandbox.expect_rebuilds(&wasm);
        Ok(wasm)
    }

    /// These toolchains cannot describe a module, so its commands are those that Markdown claims for it.
    fn records(&self) -> Result<String> {
        let definitions = self.definitions();
        let claimed =
            definitions.iter().filter(|definition| definition.header.wants_module && definition.folders().is_empty());
        let mut names: Vec<_> = claimed.map(|definition| definition.own_name()).collect();
        names.sort_unstable();
        names.dedup();
        if names.is_empty() {
            let fix = "give each one a file `commands/NAME.md` with `module: true` in its frontmatter";
            return Err(failed(format!("the module of `{}` has no commands; {fix}", self.name)));
        }
        Ok(names
            .iter()
            .map(|name| format!("{}\n", json!({"format": SECTION_FORMAT, "plugin": self.name, "name": name})))
            .collect())
    }

    /// The project's own copy of a tool, or else the one on the `PATH`.
    fn tool(&self, name: &str, folders: &[&str]) -> Command {
        let mut own = folders.iter().map(|folder| self.root.join(folder).join(name));
        Command::new(own.find(|path| path.exists() || path.with_extension("exe").exists()).unwrap_or(name.into()))
    }

    /// Gives what the tool prints. `remedy` says how to get it.
    fn run(&self, tool: &mut Command, remedy: &str) -> Result<String> {
        let name = Path::new(tool.get_program()).file_name().unwrap_or_default().display().to_string();
        match tool.current_dir(&self.root).stdin(Stdio::null()).stderr(Stdio::inherit()).output() {
            Ok(output) if output.status.success() => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
            Ok(output) => Err(failed(format!(
                "`{name}` could not build `{}` ({}); its own messages say why",
                self.name, output.status
            ))),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                Err(failed(format!("`{name}` is not installed; {remedy}")))
            }
            Err(cause) => Err(Error::io("run", name.as_ref(), &cause)),
        }
    }
}

fn failed(message: String) -> Error {
    Error::new(ErrorCode::CommandFailed, message)
}
