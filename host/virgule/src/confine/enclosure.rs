//! A command's bounds, worked out against the disk, with the folder and the variables that go with them.

use std::{
    env,
    ffi::OsString,
    fs,
    io::{self, Seek, Write},
    path::{Path, PathBuf},
    process::Command,
};

use super::{
    GitUse, ProcessBounds, environment, git, git_settings::GitSettings, hidden::TreeKind, search::SecretSearch, sweep,
    system, toolchains,
};
use crate::{
    Diagnostic, Error, Reach, Result,
    base::{context::CallContext, disk, text::quoted_list},
    process::{self, Confinement, Finished, Program, Refused, Right},
};

/// It stays right for as long as nothing changes the workspace. Dropping it removes its temporary folder.
pub(crate) struct Enclosure<'a> {
    bounds: ProcessBounds<'a>,
    pub confinement: Confinement,
    pub temporary: TemporaryFolder,
    variables: Vec<(OsString, OsString)>,
    /// The writable folders in which nothing can be made or removed.
    split: Vec<PathBuf>,
}

pub(crate) struct TemporaryFolder(pub PathBuf);

impl Drop for TemporaryFolder {
    fn drop(&mut self) {
        disk::remove_own_folder(&self.0);
    }
}

impl<'a> Enclosure<'a> {
    /// `temporary` is a path for a new folder. `declared` are the values of the variables that have consent.
    pub fn new(
        bounds: ProcessBounds<'a>,
        temporary: PathBuf,
        declared: Vec<(String, String)>,
        context: &CallContext,
    ) -> Result<Self> {
        disk::create_private_folder(&temporary).map_err(|cause| Error::io("make", &temporary, &cause))?;
        let temporary = TemporaryFolder(temporary);
        let mut variables = environment::inherited();
        variables.push(("TMPDIR".into(), temporary.0.clone().into()));
        // It cannot be read, and version managers find their own folders from it.
        variables.extend(bounds.protected_paths.home.clone().map(|home| ("HOME".into(), home.into())));

        let mut search = SecretSearch::new(&bounds, context);
        allow_system(&mut search, &bounds)?;
        allow_reading(&mut search, &bounds)?;
        allow_writing(&mut search, &bounds)?;
        if bounds.git != GitUse::Never {
            variables.extend(allow_git(&mut search, &bounds, &temporary.0, context)?);
        }
        variables.extend(declared.into_iter().map(|(name, value)| (name.into(), value.into())));

        let SecretSearch { mut paths, split, .. } = search;
        paths.extend([(temporary.0.clone(), Right::Write), ("/dev/null".into(), Right::Write)]);
        let confinement = Confinement { paths, has_network: bounds.capabilities.has_whole_network() };
        Ok(Self { bounds, confinement, temporary, variables, split })
    }

    pub fn reach(&self) -> Reach {
        self.bounds.reach()
    }

    /// Takes every other variable of the host's away from `command`.
    pub fn set_environment(&self, command: &mut Command) {
        command.env_clear().envs(self.variables.iter().map(|(name, value)| (name, value)));
    }

    /// Runs `command` in it until that ends, prints more than `max_output` on a stream, or `context` says to stop.
    pub fn run(
        &self,
        command: Command,
        stdin: &[u8],
        max_output: usize,
        context: &CallContext,
    ) -> io::Result<Finished> {
        // A file, so that no thread has to feed it. In the program's own folder, `/dev/stdin` opens too.
        let mut input = None;
        if !stdin.is_empty() {
            let file = input.insert(tempfile::tempfile_in(&self.temporary.0)?);
            file.write_all(stdin)?;
            file.rewind()?;
        }
        process::run(
            Program { input, confinement: Some(&self.confinement), ..Program::new(command, max_output) },
            context,
        )
    }

    /// Whether a process in it can have changed what it was worked out from.
    pub fn may_go_stale(&self) -> bool {
        self.bounds.may_write
    }

    /// Call it when a process has ended. It reports what that made under a sealed or denied name, which is then renamed.
    pub fn sweep(&self) -> Vec<Diagnostic> {
        let written =
            self.confinement.paths.iter().filter(|(path, right)| *right == Right::Write && *path != self.temporary.0);
        let folders: Vec<_> = written.map(|(path, _)| path.clone()).filter(|path| path.is_dir()).collect();
        sweep::rename_forbidden(&self.bounds, &folders)
    }

    /// What its author can do about a process that has failed in it. That completes "if …".
    pub fn advice(&self, refused: Refused) -> String {
        let mut advice =
            "it needs more, declare that under `read`, `write`, `env` or `net` in `capabilities`".to_owned();
        // Some libraries only try a socket to learn whether there is IPv6, so this need not be the cause.
        if refused.network {
            advice += " (it tried the network, which takes `net: [\"*\"]`)";
        }
        if !self.split.is_empty() {
            let folders = quoted_list(self.split.iter().take(3).map(|folder| folder.display().to_string()));
            advice += &format!(" (nothing can be made or removed beside a protected or sealed path, as in {folders})");
        }
        advice
    }
}

fn allow_system(search: &mut SecretSearch<'_>, bounds: &ProcessBounds<'_>) -> Result<()> {
    let (search_path, home) = (env::var_os("PATH").unwrap_or_default(), bounds.protected_paths.home.as_deref());
    let toolchains = toolchains::reached_by(&search_path, home, bounds.workspace().map(|_| &*bounds.repository.top));
    // An installed plugin's `bin` may be on `PATH`, and that opens it to no other.
    for path in system::readable().into_iter().chain(toolchains).filter(|path| !bounds.is_state(path)) {
        search.allow(&path, TreeKind::Plain, Right::Read)?;
    }
    Ok(())
}

fn allow_reading(search: &mut SecretSearch<'_>, bounds: &ProcessBounds<'_>) -> Result<()> {
    match (bounds.project(), bounds.plain_files_opened()) {
        (Some(project), Some(files)) => {
            search.paths.push((project.to_owned(), Right::List));
            files.iter().try_for_each(|file| search.allow(file, TreeKind::Named, Right::Read))?;
        }
        (Some(project), None) => search.allow(project, TreeKind::Project, Right::Read)?,
        (None, _) => {}
    }
    // What lies in the project has just been seen to, unless it lies in the state too.
    let is_in_project = |path: &Path| bounds.project().is_some_and(|project| path.starts_with(project));
    for folder in bounds.own.iter().filter(|folder| !is_in_project(folder) || bounds.is_state(folder)) {
        search.allow(folder, TreeKind::Named, Right::Read)?;
    }
    if let Some(data) = &bounds.data {
        search.allow(data, TreeKind::Plain, Right::Read)?;
    }

    // A person has seen an exact name, in their own line or in the question of consent. So it reaches a protected file.
    let files = bounds.files_named_exactly().into_iter().filter(|path| path.is_file());
    let typed = bounds.typed.iter().filter(|path| !(is_in_project(path) && path.is_dir()));
    for path in files.chain(typed.cloned()).filter(|path| !bounds.is_state(path)) {
        search.allow(&path, TreeKind::Named, Right::Read)?;
    }
    Ok(())
}

fn allow_writing(search: &mut SecretSearch<'_>, bounds: &ProcessBounds<'_>) -> Result<()> {
    if let Some(data) = bounds.data.as_ref().filter(|_| bounds.may_write) {
        search.allow(data, TreeKind::Plain, Right::Write)?;
    }
    let paths = bounds.protected_paths;
    for folder in bounds.folders_to_write() {
        if !bounds.is_denied_to_write(&folder)
            && !paths.is_sealed(&folder)
            && !paths.is_protected(&folder, &paths.workspace, true)
        {
            // The process could not make it, since it may not write the folder above.
            fs::create_dir_all(&folder).map_err(|cause| Error::io("make", &folder, &cause))?;
            search.allow(&folder, TreeKind::Named, Right::Write)?;
        }
    }
    Ok(())
}

/// Gives git's variables.
fn allow_git(
    search: &mut SecretSearch<'_>,
    bounds: &ProcessBounds<'_>,
    temporary: &Path,
    context: &CallContext,
) -> Result<Vec<(OsString, OsString)>> {
    let (paths, top) = (bounds.protected_paths, &bounds.repository.top);
    if let Some(project) = bounds.project()
        && let Some(folder) = git::folder_of(top)
    {
        if !folder.starts_with(project) {
            search.allow(&folder, TreeKind::Plain, Right::Read)?;
        }
        // From a package of a monorepo, git looks at what is above and beside it.
        for above in bounds.repository.folders_from(project).into_iter().skip(1) {
            search.paths.push((above.to_owned(), Right::List));
            for path in [".git", ".gitattributes", ".gitignore"]
                .map(|name| above.join(name))
                .iter()
                .filter(|path| path.is_file())
            {
                search.allow(path, TreeKind::Plain, Right::Read)?;
            }
        }
    }

    let settings = paths.home.as_ref().map(|home| GitSettings::of(home, bounds, context)).unwrap_or_default();
    for path in &settings.files {
        search.allow(path, TreeKind::Plain, Right::Read)?;
    }
    let copy = temporary.join(".gitconfig");
    fs::write(&copy, settings.text).map_err(|cause| Error::io("write", &copy, &cause))?;
    // Without the second, `git status` would try to write its index.
    Ok(vec![("GIT_CONFIG_GLOBAL".into(), copy.into()), ("GIT_OPTIONAL_LOCKS".into(), "0".into())])
}
