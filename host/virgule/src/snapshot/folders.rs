//! Where a host works and keeps its state.

use std::{
    env,
    hash::{BuildHasher, RandomState},
    io,
    path::{Path, PathBuf},
};

use etcetera::BaseStrategy;

use crate::{
    Error, ErrorCode, Result,
    base::disk::{self, Real},
    discover::{Layouts, Repository, Source},
};

/// The layout of plugins' data folders.
const DATA_VERSION: &str = "v1";

/// What the application said about folders.
#[derive(Debug, Default)]
pub(crate) struct FolderSettings {
    pub workspace: Option<PathBuf>,
    pub current: Option<PathBuf>,
    pub home: Option<PathBuf>,
    pub state: Option<PathBuf>,
    pub cache: Option<PathBuf>,
}

/// All real and absolute.
#[derive(Clone)]
pub(crate) struct Folders {
    pub workspace: PathBuf,
    pub repository: Repository,
    /// No project was found, and the current folder is the home folder or holds it.
    pub lacks_project: bool,
    /// Where the paths that a person types start.
    pub current: PathBuf,
    pub home: Option<PathBuf>,
    /// Claude Code's folder, if the environment moves it from the home folder.
    pub claude: Option<PathBuf>,
    /// Holds grants, installed plugins and their data.
    pub state: PathBuf,
    pub cache: PathBuf,
}

impl Folders {
    pub fn settle(choices: FolderSettings, app: &str, layouts: &Layouts) -> Result<Self> {
        let claude =
            path_from("CLAUDE_CONFIG_DIR").filter(|_| choices.home.is_none()).and_then(|path| path.real().ok());
        let home = choices.home.or_else(env::home_dir).and_then(|home| home.real().ok());
        let chosen = choices.workspace.as_deref().map(existing_folder).transpose()?;
        let current = existing_folder(choices.current.as_deref().or(chosen.as_deref()).unwrap_or(Path::new(".")))?;
        let project = chosen.or_else(|| layouts.workspace_around(&current, home.as_deref()).map(Path::to_owned));
        let holds_home = current.parent().is_none() || home.as_ref().is_some_and(|home| home.starts_with(&current));
        let lacks_project = project.is_none() && holds_home && !current.join(".git").exists();
        let workspace = project.unwrap_or_else(|| current.clone());
        let repository =
            Repository::around(&workspace, home.as_deref(), |folder| layouts.marks_in(folder).next().is_some());

        let (state, cache) = match choices.state.or_else(|| path_from("VIRGULE_HOME")) {
            Some(state) => (state.clone(), state.join("cache")),
            None => {
                let platform = etcetera::base_strategy::choose_native_strategy().map_err(|_| {
                    Error::new(ErrorCode::Io, "there is no home folder to keep state in; set `VIRGULE_HOME`")
                })?;
                let own = if app == "virgule" { PathBuf::from(app) } else { Path::new(app).join("virgule") };
                (platform.data_dir().join(&own), platform.cache_dir().join(&own))
            }
        };
        let real = |path: PathBuf| {
            std::path::absolute(&path)
                .map(|path| disk::real_path(&path))
                .map_err(|cause| Error::io("use", &path, &cause))
        };
        Ok(Self {
            workspace,
            repository,
            lacks_project,
            current,
            home,
            claude,
            state: real(state)?,
            cache: real(choices.cache.unwrap_or(cache))?,
        })
    }

    pub fn grants(&self) -> PathBuf {
        self.state.join("grants")
    }

    /// For the record of a commit that is under way.
    pub fn journals(&self) -> PathBuf {
        self.state.join("commits")
    }

    pub fn plugins(&self) -> PathBuf {
        self.state.join("plugins")
    }

    /// The folders whose lock would be this project's, the nearest first.
    #[cfg(feature = "install")]
    pub fn lock_folders(&self) -> Vec<&Path> {
        if self.lacks_project { Vec::new() } else { self.repository.folders_from(&self.workspace) }
    }

    /// The nearest of those that has one.
    #[cfg(feature = "install")]
    pub fn lock_folder(&self) -> Option<&Path> {
        self.lock_folders()
            .into_iter()
            .find(|folder| folder.join(crate::discover::LOCK_FILE).symlink_metadata().is_ok())
    }

    /// Holds a store of plugins for each project that has a lock.
    #[cfg(feature = "install")]
    pub fn project_stores(&self) -> PathBuf {
        self.state.join("projects")
    }

    #[cfg(feature = "install")]
    pub fn store_of(&self, project: &Path) -> PathBuf {
        let name = disk::readable(&project.file_name().unwrap_or_default().to_string_lossy());
        let digest = blake3::hash(project.as_os_str().as_encoded_bytes()).to_hex();
        self.project_stores().join(format!("{name}-{}", &digest[..32]))
    }

    pub fn claude_plugins(&self) -> Option<PathBuf> {
        Some(self.claude.clone().or_else(|| Some(self.home.as_ref()?.join(".claude")))?.join("plugins"))
    }

    /// A path that no other call, of this process or another, is given.
    pub fn new_temporary(&self) -> PathBuf {
        // Each `RandomState` has keys of its own.
        self.state.join("tmp").join(format!("{:016x}", RandomState::new().hash_one(std::process::id())))
    }

    /// Only a plugin with a folder has variables that name this.
    pub fn make_data_of(&self, source: &Source) -> Result<()> {
        let Some(data) = source.root.as_ref().map(|_| self.data_of(source)) else { return Ok(()) };
        disk::create_private_folder(&data).map_err(|cause| Error::io("make", &data, &cause))
    }

    pub fn data_of(&self, source: &Source) -> PathBuf {
        self.state.join("data").join(DATA_VERSION).join(source.storage_name())
    }
}

fn path_from(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from)
}

fn existing_folder(path: &Path) -> Result<PathBuf> {
    let real =
        path.real().and_then(|real| if real.is_dir() { Ok(real) } else { Err(io::ErrorKind::NotADirectory.into()) });
    real.map_err(|cause| Error::io("work in", path, &cause))
}
