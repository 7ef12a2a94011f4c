//! Running a program, such as a skill's bundled script, in a plugin's confinement.

use std::{
    ffi::OsString,
    io,
    path::{Path, PathBuf},
    process::Command,
    sync::Arc,
};

use super::{access, consent, observed::ObservedCall};
use crate::{
    Caller, CancelHandle, Capability, CapabilityKind, Diagnostic, Error, ErrorCode, Limit, Reach, Result, Severity,
    base::{context::CallContext, diagnostic::DiagnosticCode, disk::Real, text::quoted_list},
    bash::{Field, Script, display},
    capability::Capabilities,
    confine::{self, Enclosure, GitUse, ProcessBounds},
    discover::{Location, Source},
    format::options::exported,
    shell::{self, Judge},
    snapshot::Snapshot,
};

/// A program for [`Host::exec`](crate::Host::exec). No shell reads its words.
#[derive(Clone, Debug)]
#[must_use]
pub struct Exec {
    plugin: String,
    words: Vec<OsString>,
    stdin: Vec<u8>,
    cancel: CancelHandle,
}

impl Exec {
    /// `plugin` is a plugin's name, `project` or `user`. `program` is a path, or a name in `PATH` or the plugin's `bin/`.
    pub fn new(plugin: impl Into<String>, program: impl Into<OsString>) -> Self {
        Self { plugin: plugin.into(), words: vec![program.into()], stdin: Vec::new(), cancel: CancelHandle::new() }
    }

    /// Adds arguments. A path among them grants nothing, since a model may have chosen it.
    pub fn args(mut self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.words.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// Sets its standard input, which is otherwise empty.
    pub fn stdin(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.stdin = bytes.into();
        self
    }

    /// Lets `handle` end it.
    pub fn cancel_with(mut self, handle: &CancelHandle) -> Self {
        self.cancel = handle.clone();
        self
    }
}

/// How a confined program ended.
#[derive(Clone, Debug)]
pub struct ExecOutput {
    status: Option<i32>,
    stdout: Vec<u8>,
    stderr: Vec<u8>,
    reach: Reach,
    diagnostics: Vec<Diagnostic>,
}

impl ExecOutput {
    /// Its exit status; `None` if a signal ended it.
    pub fn status(&self) -> Option<i32> {
        self.status
    }

    /// What it printed, byte for byte.
    pub fn stdout(&self) -> &[u8] {
        &self.stdout
    }

    /// What it wrote to standard error.
    pub fn stderr(&self) -> &[u8] {
        &self.stderr
    }

    /// What it could touch.
    pub fn reach(&self) -> &Reach {
        &self.reach
    }

    /// If it failed, these say what it may have lacked.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

pub(crate) fn exec(snapshot: &Snapshot, request: &Exec) -> Result<ExecOutput> {
    let words: Vec<_> = request.words.iter().map(|word| Field::known(&word.to_string_lossy())).collect();
    let line = display(&words);
    let observed =
        ObservedCall::start(&snapshot.config, &request.plugin, &line, Caller::Person, request.cancel.clone(), None);
    let result = consent::any_source_named(&snapshot.catalog, &request.plugin).and_then(|source| {
        if request.stdin.len() > observed.context.limits.size(Limit::Read) {
            return Err(observed.context.exceeded(Limit::Read, "the standard input"));
        }
        hold_to_rules(snapshot, source, &words)?;
        run(snapshot, source, request, &line, &observed.context)
    });
    observed.finish(result)
}

/// It needs no rule and no consent, since its caller chose it and it is confined. What forbids a span forbids it too.
fn hold_to_rules(snapshot: &Snapshot, source: &Arc<Source>, words: &[Field]) -> Result<()> {
    let config = &snapshot.config;
    let refused = |why: &str| Error::new(ErrorCode::Denied, format!("`{}` may not run: {why}", words[0].text));
    if !config.shell_is_on || snapshot.rules.shell_is_off() {
        return Err(refused("shell is turned off, by the application or by `disableSkillShellExecution`"));
    }
    access::check_enforceable(config, &Capabilities::default()).map_err(|why| refused(&why))?;

    let judge = Judge::of_denials(&snapshot.rules, &snapshot.protected_paths);
    let cleared = judge.hold_to_denials(&Script::of_words(words)).map_err(|refusal| refused(refusal.problem.text()))?;
    let to_confirm = cleared.to_confirm.into_iter().map(|line| Capability::new(CapabilityKind::Call, line));
    config.consents.confirm(source, &source.name, to_confirm.collect(), Caller::Person)
}

fn run(
    snapshot: &Snapshot,
    source: &Arc<Source>,
    request: &Exec,
    line: &str,
    context: &CallContext,
) -> Result<ExecOutput> {
    let (config, mut diagnostics) = (&snapshot.config, snapshot.rules.diagnostics.clone());
    let capabilities = consented_capabilities(snapshot, source, &mut diagnostics)?;
    config.folders.make_data_of(source)?;
    let declared = access::declared_variables(config, &capabilities);
    let bounds = ProcessBounds {
        own: own_folders(source),
        capabilities: Arc::new(capabilities),
        may_write: true,
        git: if Path::new(&request.words[0]).ends_with("git") { GitUse::Certain } else { GitUse::Possible },
        ..access::least_bounds(snapshot, source, &[])
    };
    let enclosure = Enclosure::new(bounds, config.folders.new_temporary(), declared, context)?;

    let mut command = Command::new(&request.words[0]);
    command.args(&request.words[1..]).current_dir(&config.folders.current);
    enclosure.set_environment(&mut command);
    command
        .envs(exported(&snapshot.common_variables(source, skill_among(snapshot, source, &request.words).as_deref())));
    command.envs(source.root.as_deref().and_then(shell::path_with_programs_of));

    context.record_shell(line, Some(&enclosure.reach()));
    let program_name = request.words[0].to_string_lossy();
    let context = context.about(&format!("`{program_name}`")).timed(Limit::SpanTime);
    let max_output = context.limits.size(Limit::Output);
    let finished = enclosure.run(command, &request.stdin, max_output, &context);
    diagnostics.extend(enclosure.sweep());
    context.check().map_err(|error| error.with_diagnostics(diagnostics.clone()))?;
    let finished = finished.map_err(|cause| {
        let hint = if cause.kind() == io::ErrorKind::PermissionDenied {
            "; it is not executable, or is out of the plugin's reach"
        } else {
            ""
        };
        Error::new(ErrorCode::Io, format!("cannot run `{program_name}`: {cause}{hint}"))
    })?;
    if finished.printed.longest() > max_output {
        return Err(context.exceeded(Limit::Output, "the output").with_diagnostics(diagnostics));
    }

    if !finished.status.success() || finished.refused.network {
        let message = format!("`{program_name}` ran confined: it {}", enclosure.reach());
        let note = Diagnostic::warning(DiagnosticCode::Confined, message);
        diagnostics.push(note.with_fix(format!("if {}, and grant it", enclosure.advice(finished.refused))));
    }
    let (stdout, stderr) = (finished.printed.output, finished.printed.errors);
    Ok(ExecOutput { status: finished.status.code(), stdout, stderr, reach: enclosure.reach(), diagnostics })
}

/// A plugin's folder, or else the folders of commands and skills. A project's may be links, which must stay inside it.
fn own_folders(source: &Source) -> Vec<PathBuf> {
    if let Some(root) = &source.root {
        return vec![root.clone()];
    }
    let mut folders = Vec::new();
    for path in source.locations.iter().map(Location::path) {
        let stays_inside = |real: &PathBuf| source.boundary_for(path).is_none_or(|boundary| real.starts_with(boundary));
        folders.extend(path.real().ok().filter(stays_inside));
    }
    folders
}

/// All that the plugin's commands and skills declare, as far as it has consent and can be enforced. The rest is reported.
fn consented_capabilities(
    snapshot: &Snapshot,
    source: &Arc<Source>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Capabilities> {
    let config = &snapshot.config;
    let definitions = snapshot.catalog.definitions_of(source);
    let declared = definitions.iter().flat_map(|definition| definition.header.capabilities.requested_by_processes());
    let declared = declared.filter(|capability| !config.forbidden.contains(&capability.kind()));
    let request = config.consents.request(source, None, declared.collect())?;
    let has_consent = |item: &&Capability| config.consents.approve_declared || !request.missing().contains(item);
    let (granted, missing): (Vec<_>, Vec<_>) = request.capabilities().iter().partition(has_consent);
    if !missing.is_empty() {
        let missing = quoted_list(missing.iter().map(|item| format!("{}: {}", item.kind().as_str(), item.value())));
        let note = Diagnostic::new(
            Severity::Info,
            ErrorCode::NeedsConsent,
            format!("it runs without {missing}, for lack of consent"),
        );
        notes.push(note.with_fix(format!("a person can grant `{}` confined", source.name)));
    }

    let all = Capabilities::granting(&granted);
    for why in all.write.iter().filter_map(|glob| confine::folder_to_write(glob, &config.folders.workspace).err()) {
        notes.push(Diagnostic::new(
            Severity::Info,
            DiagnosticCode::Confined,
            format!("{why}, so the program does not get it"),
        ));
    }
    Ok(all)
}

/// The folder of the skill that one of `words` is a file of.
fn skill_among(snapshot: &Snapshot, source: &Arc<Source>, words: &[OsString]) -> Option<PathBuf> {
    let paths: Vec<_> =
        words.iter().filter_map(|word| snapshot.config.folders.current.join(word).real().ok()).collect();
    let mut folders = snapshot.catalog.definitions_of(source).iter().filter_map(|definition| definition.skill_folder());
    folders
        .find(|folder| folder.real().is_ok_and(|real| paths.iter().any(|path| path.starts_with(&real))))
        .map(Path::to_owned)
}
