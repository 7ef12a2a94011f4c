//! Running, completing, explaining and linting commands.

use std::path::Path;

use super::Host;
use crate::{
    Command, Completion, Diagnostic, Exec, ExecOutput, Explanation, ModelList, ModelTool, Outcome, Request, Result,
    call::{self, model},
    check, complete,
};

impl Host {
    /// Runs a typed line or a [`Request`], and blocks until it ends.
    ///
    /// Every span is checked, and all consent is obtained, before anything runs. It needs no async runtime and
    /// disturbs none, but it does hold its thread; an async task should use [`run_async`](Self::run_async).
    pub fn run(&self, request: impl Into<Request>) -> Result<Outcome> {
        call::run(&self.snapshot(), self, request.into())
    }

    /// Runs a program in a plugin's confinement, and blocks until it ends. That is how to run a skill's bundled script.
    ///
    /// It starts in the current folder, and gets whatever the plugin declares and has consent for. A status other than 0 is
    /// no error. Where the system cannot confine it, it is refused.
    ///
    /// ```no_run
    /// # let host = virgule::Host::builder().build()?;
    /// let output = host.exec(&virgule::Exec::new("pdf", "python3").args(["scripts/fields.py", "form.pdf"]))?;
    /// println!("{}", String::from_utf8_lossy(output.stdout()));
    /// # Ok::<(), virgule::Error>(())
    /// ```
    pub fn exec(&self, program: &Exec) -> Result<ExecOutput> {
        call::exec(&self.snapshot(), program)
    }

    /// The ways to finish the last word of `line`, best first. See [`complete_at`](Self::complete_at).
    pub fn complete(&self, line: &str) -> Vec<Completion> {
        self.complete_at(line, line.len())
    }

    /// The ways to finish the word that a person is typing at the byte `cursor`, best first.
    ///
    /// It matches loosely, and offers names after a `/`, also in the middle of a line; files after an `@`; and a
    /// command's flags, choices and paths. The only guest code that this runs is an argument's own completer. That cannot
    /// write, raises no question of consent, and suggests nothing if it fails.
    pub fn complete_at(&self, line: &str, cursor: usize) -> Vec<Completion> {
        complete::complete(&self.snapshot(), self, line, cursor)
    }

    /// Explains a command's template under this host's rules. Nothing is run or read for it.
    pub fn explain(&self, command: &Command) -> Explanation {
        call::explain(&self.snapshot(), command)
    }

    /// The commands that a model may call: the organisation's, the project's and the person's first, then by name.
    pub fn list_for_model(&self) -> ModelList {
        model::list(&self.snapshot())
    }

    /// The tool to offer a model. Get it again after a reload.
    pub fn model_tool(&self) -> ModelTool {
        model::tool(&self.list_for_model())
    }

    /// Lints the project and the plugins that the application names, with their manifests and settings.
    ///
    /// Modules are compiled and linked, and nothing is run. Each finding has a fix.
    pub fn check(&self) -> Vec<Diagnostic> {
        check::all(&self.snapshot())
    }

    /// Like [`check`](Self::check), and lints the current folder too if that looks like a plugin, as its author would expect.
    pub fn check_here(&self) -> Result<Vec<Diagnostic>> {
        check::with_current_folder(&self.snapshot())
    }

    /// Lints the commands at `path`, loaded or not: a plugin, a folder of plugins, a marketplace,
    /// a project, or a folder or file in one of those.
    pub fn check_path(&self, path: impl AsRef<Path>) -> Result<Vec<Diagnostic>> {
        check::at_path(&self.snapshot(), path.as_ref())
    }

    /// Judges the skills or plugins at `path` strictly by `standard`, to tell whether other hosts would load them.
    ///
    /// An error is a break of the standard. A warning is what some hosts refuse, or leave out.
    pub fn check_against(&self, path: impl AsRef<Path>, standard: crate::Standard) -> Result<Vec<Diagnostic>> {
        check::against(&self.snapshot(), path.as_ref(), standard)
    }
}
