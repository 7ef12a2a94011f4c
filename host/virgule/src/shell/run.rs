//! Running a script that has been cleared, within its limits.

use std::{
    env, fmt, io,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{
    Error, ErrorCode, Limit, Result,
    base::{context::CallContext, error::guarded},
    bash::Script,
    confine::Enclosure,
    process::{self, Program, Refused},
};

pub(crate) type Runner = dyn Fn(&ShellCall<'_>) -> io::Result<ShellOutput> + Send + Sync;

/// A span that the rules and the person have cleared, for an application's own runner.
///
/// Run it as `bash -c SCRIPT bash ARGUMENTS…`, with no standard input.
pub struct ShellCall<'a> {
    script: &'a Script,
    variables: &'a [(String, String)],
    folder: &'a Path,
    context: CallContext,
}

impl fmt::Debug for ShellCall<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShellCall").field("script", &self.script()).finish_non_exhaustive()
    }
}

impl ShellCall<'_> {
    /// The bash source. It holds nothing that a caller typed.
    pub fn script(&self) -> &str {
        &self.script.program
    }

    /// Its positional parameters, from `$1`.
    pub fn arguments(&self) -> &[String] {
        &self.script.arguments
    }

    /// The variables to add to its environment.
    pub fn variables(&self) -> &[(String, String)] {
        self.variables
    }

    /// The folder to run it in.
    pub fn folder(&self) -> &Path {
        self.folder
    }

    /// Output past this many bytes fails the call, so there is no use in reading on.
    pub fn max_output(&self) -> usize {
        self.context.limits.size(Limit::SpanOutput)
    }

    /// Whether the call was cancelled or has run out of time. Ask often; on `true`, end the script and return.
    pub fn should_stop(&self) -> bool {
        self.context.check().is_err()
    }
}

/// How a span ended.
#[derive(Clone, Debug)]
pub struct ShellOutput {
    pub(crate) bytes: Vec<u8>,
    pub(crate) status: Option<i32>,
    pub(crate) refused: Refused,
}

impl ShellOutput {
    /// `bytes` is standard output and error together. `status` is `None` if a signal ended it.
    pub fn new(bytes: impl Into<Vec<u8>>, status: Option<i32>) -> Self {
        Self { bytes: bytes.into(), status, refused: Refused::default() }
    }
}

/// How a span is run.
#[derive(Clone, Copy)]
pub(crate) enum Way<'a> {
    /// By the application's runner, or else by bash.
    Unconfined(Option<&'a Runner>),
    Confined(&'a Enclosure<'a>),
}

/// `context` names the span. The limits hold for any `way`.
pub(crate) fn run(
    script: &Script,
    variables: &[(String, String)],
    folder: &Path,
    context: &CallContext,
    way: Way<'_>,
) -> Result<ShellOutput> {
    context.check()?;
    let needs_guard = matches!(way, Way::Unconfined(_)) && script.runs_git_freely();
    let variables = &[variables, &if needs_guard { git_guard() } else { Vec::new() }].concat();
    let call = ShellCall { script, variables, folder, context: context.timed(Limit::SpanTime) };
    let output = match way {
        Way::Unconfined(Some(runner)) => guarded("the shell runner", || Ok(runner(&call)))?,
        Way::Unconfined(None) => bash(&call, None),
        Way::Confined(enclosure) => bash(&call, Some(enclosure)),
    };
    call.context.check()?;
    match output {
        Ok(output) if output.bytes.len() > call.max_output() => Err(context.exceeded(Limit::SpanOutput, "the output")),
        other => other
            .map_err(|cause| Error::new(ErrorCode::Io, format!("cannot run bash for {}: {cause}", context.subject))),
    }
}

/// `PATH` with a plugin's `bin/`, if it has one. That comes last, so that it cannot replace `git` or `cat`.
pub(crate) fn path_with_programs_of(plugin: &Path) -> Option<(String, String)> {
    let programs = Some(plugin.join("bin")).filter(|folder| folder.is_dir())?;
    let path = env::var_os("PATH").filter(|path| !path.is_empty()).unwrap_or_else(|| "/usr/bin:/bin".into());
    let joined = env::join_paths(env::split_paths(&path).chain([programs])).ok()?;
    Some(("PATH".to_owned(), joined.into_string().ok()?))
}

/// A checkout can hold a folder that git takes for a repository, with settings that name programs to run.
fn git_guard() -> Vec<(String, String)> {
    let at: u16 = env::var("GIT_CONFIG_COUNT").ok().and_then(|count| count.parse().ok()).unwrap_or(0);
    vec![
        ("GIT_CONFIG_COUNT".to_owned(), at.saturating_add(1).to_string()),
        (format!("GIT_CONFIG_KEY_{at}"), "safe.bareRepository".to_owned()),
        (format!("GIT_CONFIG_VALUE_{at}"), "explicit".to_owned()),
    ]
}

fn bash(call: &ShellCall<'_>, enclosure: Option<&Enclosure<'_>>) -> io::Result<ShellOutput> {
    let mut command = Command::new(find_bash()?);
    command.args(["--noprofile", "--norc", "-c", "--", call.script(), "bash"]).args(call.arguments());
    if let Some(enclosure) = enclosure {
        enclosure.set_environment(&mut command);
    }
    command.current_dir(call.folder).envs(call.variables.iter().cloned());

    let confinement = enclosure.map(|enclosure| &enclosure.confinement);
    let program = Program { confinement, merges_errors: true, ..Program::new(command, call.max_output()) };
    let finished = process::run(program, &call.context)?;
    Ok(ShellOutput { bytes: finished.printed.output, status: finished.status.code(), refused: finished.refused })
}

/// On Windows, a plain `bash` is the launcher of another system, with other files. The one that comes with git is used.
fn find_bash() -> io::Result<PathBuf> {
    if !cfg!(windows) {
        return Ok("bash".into());
    }
    env::split_paths(&env::var_os("PATH").unwrap_or_default())
        .filter(|folder| folder.is_absolute() && folder.join("git.exe").is_file())
        .find_map(|folder| folder.ancestors().take(3).map(|top| top.join(r"bin\bash.exe")).find(|bash| bash.is_file()))
        .ok_or_else(|| io::Error::new(io::ErrorKind::NotFound, "install Git for Windows, and have its `git` in `PATH`"))
}
