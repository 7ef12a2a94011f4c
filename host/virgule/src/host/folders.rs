//! Where a host works and keeps its state.

use std::{
    env, io,
    path::{Path, PathBuf},
};

use etcetera::BaseStrategy;

use crate::{Error, ErrorCode, Result, discover::Source, disk};

/// The layout of plugins' data folders.
const DATA_VERSION: &str = "v1";

/// What the application said about folders.
#[derive(Debug, Default)]
pub(super) struct Choices {
    pub workspace: Option<PathBuf>,
    pub current: Option<PathBuf>,
    pub home: Option<PathBuf>,
    pub state: Option<PathBuf>,
}

/// All real and absolute.
pub(super) struct Folders {
    pub workspace: PathBuf,
    /// Where the paths that a person types start.
    pub current: PathBuf,
    pub home: Option<PathBuf>,
    /// Holds grants and plugins' data.
    pub state: PathBuf,
    pub cache: PathBuf,
}

impl Folders {
    /// `markers` are the names, beside `.git`, that make a folder a workspace.
    pub fn settle(choices: Choices, app: &str, markers: &[String]) -> Result<Self> {
        let home = choices.home.or_else(env::home_dir).and_then(|home| home.canonicalize().ok());
        let chosen = choices.workspace.as_deref().map(existing_folder).transpose()?;
        let current = existing_folder(choices.current.as_deref().or(chosen.as_deref()).unwrap_or(Path::new(".")))?;
        let workspace = chosen.unwrap_or_else(|| nearest_workspace(&current, home.as_deref(), markers).to_owned());

        let (state, cache) = match choices
            .state
            .or_else(|| env::var_os("VIRGULE_HOME").filter(|path| !path.is_empty()).map(PathBuf::from))
        {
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
        Ok(Self { workspace, current, home, state: real(state)?, cache: real(cache)? })
    }

    pub fn grants(&self) -> PathBuf {
        self.state.join("grants")
    }

    pub fn data_of(&self, source: &Source) -> PathBuf {
        self.state.join("data").join(DATA_VERSION).join(source.storage_name())
    }
}

fn existing_folder(path: &Path) -> Result<PathBuf> {
    let real = path
        .canonicalize()
        .and_then(|real| if real.is_dir() { Ok(real) } else { Err(io::ErrorKind::NotADirectory.into()) });
    real.map_err(|cause| Error::io("work in", path, &cause))
}

/// The home folder has markers of its own, and is no workspace for that.
fn nearest_workspace<'a>(current: &'a Path, home: Option<&Path>, markers: &[String]) -> &'a Path {
    let marked = |folder: &Path| folder.join(".git").exists() || markers.iter().any(|name| folder.join(name).is_dir());
    current.ancestors().take_while(|&folder| Some(folder) != home).find(|folder| marked(folder)).unwrap_or(current)
}
