//! Shell in the operating system's sandbox. These need Linux 6.12 or later, with Landlock, and `/usr/bin/python3`.

mod choosing;
mod exec;
mod isolation;
mod reading;
mod tools;
mod unsupported;
mod writing;

use std::{fs, os::unix::fs::PermissionsExt, process::Command};

use serde_json::Value;

use crate::scratch::{Printed, Scratch};

const COMMAND: &str = "../plugins/p/commands/x.md";

impl Scratch {
    /// `/p:x` runs `script` from a file, where no rule sees into it. `header` is more frontmatter.
    fn script(&self, header: &str, script: &str) -> &Self {
        let span = "!`bash ${CLAUDE_PLUGIN_ROOT}/s.sh $ARGUMENTS`";
        self.file("../plugins/p/s.sh", script)
            .file(COMMAND, format!("---\ndescription: D\nallowed-tools: Bash\n{header}\n---\n{span}"))
    }

    fn executable(&self, path: &str, script: &str) -> &Self {
        fs::set_permissions(self.file(path, script).path(path), fs::Permissions::from_mode(0o755)).unwrap();
        self
    }

    /// `/p:x`, confined or with full access.
    fn call(&self, is_confined: bool, flags: &[&str]) -> Command {
        let mut command = self.program(&["--json", "--yes"]);
        command.args(is_confined.then_some("--confine")).args(flags).args(["run", "/p:x"]);
        command
    }

    fn confined(&self) -> String {
        text_of(&mut self.call(true, &[]))
    }

    fn with_full_access(&self) -> String {
        text_of(&mut self.call(false, &[]))
    }

    /// Whether `attempt` succeeds confined, and then whether it does with full access.
    fn attempts(&self, header: &str, flags: &[&str], attempt: &str) -> [bool; 2] {
        self.script(header, &format!("if {{ {attempt}\n}} >/dev/null 2>&1; then echo yes; else echo no; fi"));
        [true, false].map(|is_confined| match text_of(&mut self.call(is_confined, flags)).as_str() {
            "yes" => true,
            "no" => false,
            other => panic!("`{attempt}` printed {other:?}"),
        })
    }

    #[track_caller]
    fn allows(&self, header: &str, attempts: &[&str]) {
        for attempt in attempts {
            assert!(self.attempts(header, &[], attempt)[0], "{attempt}");
        }
    }

    /// It is the confinement that refuses each, since it succeeds without.
    #[track_caller]
    fn only_confinement_refuses(&self, header: &str, attempts: &[&str]) {
        for attempt in attempts {
            assert_eq!(self.attempts(header, &[], attempt), [false, true], "{attempt}");
        }
    }

    fn json(&self, arguments: &[&str]) -> Value {
        self.cli(&[&["--json"], arguments].concat()).json()
    }
}

#[track_caller]
fn text_of(command: &mut Command) -> String {
    let answer = Printed::by(command).json();
    answer["text"].as_str().unwrap_or_else(|| panic!("{answer}")).to_owned()
}

/// A shell command that runs Python code, which has no single quote.
fn python(code: &str) -> String {
    format!("python3 -c 'import ctypes, fcntl, os, socket; libc = ctypes.CDLL(None, use_errno=True)\n{code}'")
}
