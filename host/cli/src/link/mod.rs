//! Making sandboxed commands work in Claude Code, by their own names.
//!
//! Claude Code loads a plugin that lies in its `skills/` folder, with no entry in any settings. Each of ours gets one there,
//! with a stub for each command. A hook hands what was typed to `virgule answer`, as JSON, so no shell ever reads it.

mod answer;
mod files;
mod record;
mod stubs;

use std::{
    collections::{BTreeMap, BTreeSet},
    env,
    path::{Path, PathBuf},
};

pub use answer::answer;
use record::{Record, RecordFile};
use stubs::Launch;
use virgule::{Command, CommandKind, Error, ErrorCode, Host, HostBuilder, Layout, PluginKind, Result};

/// What the link would be now, and how that differs from the disk.
pub struct Plan {
    old: Option<Record>,
    new: Option<Record>,
    contents: BTreeMap<String, String>,
    /// The full names of the commands.
    pub commands: Vec<String>,
    /// Why others are left out.
    pub notes: Vec<String>,
    /// Claude Code's folder of skills.
    pub folder: PathBuf,
}

impl Plan {
    /// A first link, or one that is made anew for this program.
    pub fn to_link(host: &Host) -> Result<Self> {
        let old = RecordFile::of(host).read()?;
        let folder = claude_folder()?.join("skills");
        let mut new = old.clone().unwrap_or_else(|| Record::new(folder.clone()));
        if new.folder != folder {
            let message = format!("the link is in `{}`; `virgule unlink claude` removes it", new.folder.display());
            return Err(Error::new(ErrorCode::Conflict, message));
        }
        new.program = this_program()?;
        Self::of(host, old, new)
    }

    /// `None` if there is no link.
    pub fn to_unlink(host: &Host) -> Result<Option<Self>> {
        let (contents, commands, notes) = Default::default();
        let plan =
            |old: Record| Self { folder: old.folder.clone(), old: Some(old), new: None, contents, commands, notes };
        Ok(RecordFile::of(host).read()?.map(plan))
    }

    fn of(host: &Host, old: Option<Record>, mut new: Record) -> Result<Self> {
        new.projects.insert(host.workspace().to_owned());
        let plugins = sandboxed_commands(host, &mut new.projects)?;
        let in_claude = [claude_codes_own(host)?, files::plugins_of_others(&new)].concat();

        let launch = Launch::new(&new.program, host.state_dir(), host.cache_dir())?;
        let (mut contents, mut commands, mut notes) = (BTreeMap::new(), Vec::new(), Vec::new());
        for (plugin, all) in plugins {
            let name = stubs::folder_of(&plugin);
            let folder = new.folder.join(&name);
            if !new.owns(&name) && folder.symlink_metadata().is_ok() {
                notes.push(format!("`{plugin}` is left out, since `{}` is not of this link", folder.display()));
                continue;
            }
            if in_claude.contains(&plugin) {
                notes.push(format!("`{plugin}` is left out, since Claude Code has a plugin of that name"));
                continue;
            }
            let (linked, others): (Vec<_>, Vec<_>) = all.into_values().partition(stubs::can_be_named);
            notes.extend(
                others.iter().map(|command| format!("`/{}` is left out for the signs in its name", command.name())),
            );
            commands.extend(linked.iter().map(|command| command.name().to_owned()));
            contents.extend(stubs::files_of(&plugin, &linked, &launch));
        }
        new.files = contents.keys().cloned().collect();
        Ok(Self { folder: new.folder.clone(), old, new: Some(new), contents, commands, notes })
    }

    /// The files that it would write, from its [`folder`](Self::folder).
    pub fn written(&self) -> Vec<&str> {
        let differing = self.contents.iter().filter(|(path, text)| !files::has(&self.folder.join(path), text));
        differing.map(|(path, _)| path.as_str()).collect()
    }

    /// The same for those that it would remove.
    pub fn removed(&self) -> Vec<&str> {
        let earlier = self.old.iter().flat_map(|old| &old.files);
        earlier.filter(|&path| !self.contents.contains_key(path)).map(String::as_str).collect()
    }

    pub fn is_first(&self) -> bool {
        self.old.is_none()
    }

    pub fn apply(&self, host: &Host) -> Result<()> {
        let file = RecordFile::of(host);
        let _guard = file.lock()?;
        if file.read()? != self.old {
            return Err(Error::new(
                ErrorCode::Conflict,
                "the link was changed by another process meanwhile; try again",
            ));
        }
        self.write(&file)
    }

    /// `file` must be locked. Whenever the process dies, it names each file that may be on the disk.
    fn write(&self, file: &RecordFile) -> Result<()> {
        let mut new = self.new.clone();
        if let Some(new) = &mut new {
            new.made.extend(self.folder.ancestors().take_while(|folder| !folder.exists()).map(Path::to_owned));
            let mut meanwhile = new.clone();
            meanwhile.files.extend(self.removed().into_iter().map(str::to_owned));
            file.write(&meanwhile)?;
        }
        for path in self.written() {
            files::write(&self.folder.join(path), &self.contents[path])?;
        }
        for path in self.removed() {
            files::remove(&self.folder, path)?;
        }
        match new {
            Some(new) => file.write(&new),
            None => {
                files::remove_empty(self.old.iter().flat_map(|old| old.made.iter().rev()));
                file.remove()
            }
        }
    }
}

/// Brings a link up to date with the installed plugins, if there is one. It gives what a person should know.
pub fn follow(host: &Host) -> Result<Vec<String>> {
    let file = RecordFile::of(host);
    if file.read()?.is_none() {
        return Ok(Vec::new());
    }
    // Another install may end at the same time, so the plan is made under the lock.
    let _guard = file.lock()?;
    let Some(old) = file.read()? else { return Ok(Vec::new()) };
    let plan = Plan::of(host, Some(old.clone()), old)?;
    plan.write(&file).map(|()| plan.notes)
}

/// By plugin and by name: the person's own, and those that are locked in `projects`. A project with none is dropped.
fn sandboxed_commands(
    host: &Host,
    projects: &mut BTreeSet<PathBuf>,
) -> Result<BTreeMap<String, BTreeMap<String, Command>>> {
    let mut plugins = BTreeMap::<_, BTreeMap<_, _>>::new();
    let mut add = |host: Host, kind| {
        let names: Vec<_> = host.plugins().into_iter().filter(|plugin| plugin.kind() == kind).collect();
        for command in host.list().commands() {
            let is_sandboxed = command.kind() == CommandKind::Module && command.is_user_invocable();
            if is_sandboxed && names.iter().any(|plugin| plugin.name() == command.source()) {
                let commands = plugins.entry(command.source().to_owned()).or_default();
                commands.entry(command.name().to_owned()).or_insert_with(|| command.clone());
            }
        }
        !names.is_empty()
    };
    add(bare_host(host).build()?, PluginKind::Installed);
    projects
        .retain(|project| bare_host(host).workspace(project).build().is_ok_and(|host| add(host, PluginKind::Locked)));
    Ok(plugins)
}

/// The names of the plugins that are enabled in Claude Code. One of ours would hide them from `host`.
fn claude_codes_own(host: &Host) -> Result<Vec<String>> {
    let without_ours = bare_host(host).state_dir(RecordFile::of(host).folder).layouts([Layout::Claude]).build()?;
    Ok(without_ours.plugins().iter().map(|plugin| plugin.name().to_owned()).collect())
}

/// A host with the same state, which nothing about this one run of the program sways.
fn bare_host(host: &Host) -> HostBuilder {
    let nowhere = host.workspace().ancestors().last().unwrap_or(host.workspace());
    Host::builder().layouts([]).state_dir(host.state_dir()).cache_dir(host.cache_dir()).workspace(nowhere)
}

fn claude_folder() -> Result<PathBuf> {
    let chosen = env::var_os("CLAUDE_CONFIG_DIR").filter(|path| !path.is_empty()).map(PathBuf::from);
    let folder =
        chosen.or_else(|| Some(env::home_dir()?.join(".claude"))).and_then(|path| std::path::absolute(path).ok());
    folder.ok_or_else(|| Error::new(ErrorCode::Io, "there is no home folder; set `CLAUDE_CONFIG_DIR`"))
}

/// A package manager's link on `PATH` outlasts the version that it leads to.
fn this_program() -> Result<PathBuf> {
    let real = env::current_exe().and_then(std::fs::canonicalize);
    let real =
        real.map_err(|cause| Error::new(ErrorCode::Io, format!("cannot tell where this program is: {cause}")))?;
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    let mut on_path = folders.iter().map(|folder| folder.join(real.file_name().unwrap_or_default()));
    let same = on_path.find(|path| path.is_absolute() && path.canonicalize().is_ok_and(|target| target == real));
    Ok(same.unwrap_or(real))
}
