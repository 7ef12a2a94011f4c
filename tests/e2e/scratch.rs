//! A scratch folder with a workspace, a home, plugins and state in it.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::LazyLock,
};

use serde_json::Value;
use virgule::{Diagnostic, Error, ErrorCode, Host, HostBuilder, Outcome, Request};

/// The module of a plugin or test guest, built from its source.
pub fn built(name: &str) -> Vec<u8> {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| xtask::build_guests().unwrap());
    fs::read(FOLDER.join(format!("{name}.wasm"))).unwrap()
}

/// A test program as a preview 1 module.
pub fn built_for_preview_1(name: &str) -> Vec<u8> {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| xtask::build_preview_1_guests().unwrap());
    fs::read(FOLDER.join(format!("{name}.wasm"))).unwrap()
}

/// The plain test program as a 0.2 component, and as a preview 1 module.
pub fn programs() -> [Vec<u8>; 2] {
    [built("program"), built_for_preview_1("program")]
}

/// A `PATH` with the toolchains for Python and JavaScript, which are installed if need be.
pub fn tools_path() -> &'static str {
    static PATH: LazyLock<Printed> =
        LazyLock::new(|| Printed::by(&mut Command::new(xtask::repository().join("scripts/language-tools"))));
    assert_eq!(PATH.status, Some(0), "{:?}", *PATH);
    PATH.stdout.trim()
}

/// Paths start at the workspace. Beside it are `../home`, `../plugins` and `../state`.
pub struct Scratch {
    _folder: tempfile::TempDir,
    pub root: PathBuf,
}

impl Scratch {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        for name in ["project/.git", "home", "plugins"] {
            fs::create_dir_all(root.join(name)).unwrap();
        }
        Self { _folder: folder, root }
    }

    /// With the probe as the plugin `p`, and `capabilities` for `/p:workspace`.
    pub fn with_probe(capabilities: &str) -> Self {
        let scratch = Self::new();
        scratch.file("../plugins/p/commands/probe.wasm", built("probe"));
        scratch.declare("workspace", capabilities);
        scratch
    }

    pub fn declare(&self, command: &str, capabilities: &str) -> &Self {
        self.file(
            &format!("../plugins/p/commands/{command}.md"),
            format!("---\ncapabilities: {{ {capabilities} }}\n---\n"),
        )
    }

    pub fn path(&self, path: &str) -> PathBuf {
        path.strip_prefix("../").map_or_else(|| self.root.join("project").join(path), |path| self.root.join(path))
    }

    fn new_path(&self, path: &str) -> PathBuf {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    pub fn file(&self, path: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.new_path(path), contents).unwrap();
        self
    }

    pub fn link(&self, path: &str, target: impl AsRef<Path>) -> &Self {
        std::os::unix::fs::symlink(target, self.new_path(path)).unwrap();
        self
    }

    pub fn pipe(&self, path: &str) -> &Self {
        assert!(Command::new("mkfifo").arg(self.new_path(path)).status().unwrap().success());
        self
    }

    pub fn read(&self, path: &str) -> Option<String> {
        fs::read_to_string(self.path(path)).ok()
    }

    /// The entries of a folder, sorted; none if it is missing.
    pub fn entries(&self, folder: &str) -> Vec<PathBuf> {
        let mut paths: Vec<_> =
            self.path(folder).read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
    }

    /// Every file under a folder, by its path from there, sorted.
    pub fn tree(&self, folder: &str) -> Vec<(String, Vec<u8>)> {
        let inner = |path: PathBuf| {
            let name = path.file_name().unwrap().display().to_string();
            match path.is_dir() {
                true => self
                    .tree(path.to_str().unwrap())
                    .into_iter()
                    .map(|(rest, bytes)| (format!("{name}/{rest}"), bytes))
                    .collect(),
                false => vec![(name, fs::read(path).unwrap())],
            }
        };
        self.entries(folder).into_iter().flat_map(inner).collect()
    }

    /// A host with nobody to ask for consent.
    pub fn unattended(&self) -> HostBuilder {
        let folders =
            Host::builder().workspace(self.path("")).home_dir(self.path("../home")).state_dir(self.path("../state"));
        folders.plugin_dir(self.path("../plugins"))
    }

    /// A host that approves what is declared.
    pub fn builder(&self) -> HostBuilder {
        self.unattended().approve_declared(true)
    }

    pub fn host(&self) -> Host {
        self.builder().build().unwrap()
    }

    /// The `virgule` program, in the workspace and with a clean environment.
    pub fn program(&self, arguments: &[&str]) -> Command {
        let mut command = self.on_terminal(arguments);
        command.stdin(Stdio::null());
        command
    }

    /// The same, with its standard input left for a pseudo-terminal.
    pub fn on_terminal(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_virgule"));
        command.current_dir(self.path("")).env_clear().env("PATH", "/usr/bin:/bin");
        command.env("HOME", self.path("../home")).env("VIRGULE_HOME", self.path("../state"));
        command.arg("--plugin-dir").arg(self.path("../plugins")).args(arguments);
        command
    }

    pub fn cli(&self, arguments: &[&str]) -> Printed {
        Printed::by(&mut self.program(arguments))
    }
}

#[derive(Debug)]
pub struct Printed {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Printed {
    pub fn by(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

impl From<std::process::Output> for Printed {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

/// Assertions on calls.
pub trait Expect {
    fn text(&self, request: impl Into<Request>) -> String;
    /// The call fails with `code`, and `words` in its message. Another module call then works.
    fn fails(&self, request: impl Into<Request>, code: ErrorCode, words: &str) -> Error;

    #[track_caller]
    fn denies(&self, request: impl Into<Request>, words: &str) -> Error {
        self.fails(request, ErrorCode::Denied, words)
    }
}

impl Expect for Host {
    #[track_caller]
    fn text(&self, request: impl Into<Request>) -> String {
        self.run(request).unwrap().text().to_owned()
    }

    #[track_caller]
    fn fails(&self, request: impl Into<Request>, code: ErrorCode, words: &str) -> Error {
        let error = self.run(request).unwrap_err();
        assert!(error.code() == code && error.message().contains(words), "wanted {code} with {words:?}, got {error:?}");
        if self.find("p:typed").is_ok() {
            assert_eq!(self.text("/p:typed ok"), "ok 3 None dev [] false");
        }
        error
    }
}

/// Each diagnostic as `code: message`.
pub fn notes(outcome: &Outcome) -> Vec<String> {
    outcome.diagnostics().iter().map(|note| format!("{}: {}", note.code(), note.message())).collect()
}

/// Waits for something that another thread or process is about to do.
#[track_caller]
pub fn wait_until(done: impl Fn() -> bool) {
    for _ in 0..12_000 {
        if done() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("it never happened");
}

/// Whether `/p:spin` has started.
pub fn is_spinning(scratch: &Scratch) -> bool {
    scratch.entries("../state/data/v1").iter().any(|folder| folder.join("spinning").exists())
}

pub fn codes(diagnostics: &[Diagnostic]) -> Vec<&str> {
    diagnostics.iter().map(Diagnostic::code).collect()
}
