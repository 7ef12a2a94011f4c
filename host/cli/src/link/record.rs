//! What a link has written, so that it can be followed up and undone.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io,
    path::{Component, Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use virgule::{Error, ErrorCode, Host, Result};

use super::files;

const VERSION: u64 = 1;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Record {
    version: u64,
    /// Claude Code's folder of skills.
    pub folder: PathBuf,
    pub program: PathBuf,
    /// From `folder`. No other file is ever written or removed.
    pub files: BTreeSet<String>,
    /// The folders down to `folder` that were not there.
    pub made: BTreeSet<PathBuf>,
    /// Those whose locks have plugins.
    pub projects: BTreeSet<PathBuf>,
}

impl Record {
    pub fn new(folder: PathBuf) -> Self {
        let (program, files, made, projects) = Default::default();
        Self { version: VERSION, folder, program, files, made, projects }
    }

    /// Whether the link has written the folder of this name.
    pub fn owns(&self, name: &str) -> bool {
        self.files.iter().any(|file| file.split('/').next() == Some(name))
    }
}

pub(super) struct RecordFile {
    pub folder: PathBuf,
}

impl RecordFile {
    pub fn of(host: &Host) -> Self {
        Self { folder: host.state_dir().join("links") }
    }

    fn path(&self) -> PathBuf {
        self.folder.join("claude.json")
    }

    pub fn read(&self) -> Result<Option<Record>> {
        let path = self.path();
        let bytes = match fs::read(&path) {
            Err(cause) if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return Ok(None);
            }
            read => read.map_err(|cause| files::failed("read", &path, &cause))?,
        };
        let invalid = |problem: &str| Error::new(ErrorCode::InvalidFile, format!("`{}` {problem}", path.display()));
        let damaged = |cause| {
            invalid(&format!("is damaged ({cause}); remove it, and the `virgule-` folders among Claude Code's skills"))
        };

        let json: serde_json::Value = serde_json::from_slice(&bytes).map_err(damaged)?;
        if let Some(found) = json["version"].as_u64().filter(|&found| found != VERSION) {
            return Err(invalid(&format!("has format {found}, and this program reads {VERSION}; upgrade it")));
        }
        let record: Record = serde_json::from_value(json).map_err(damaged)?;
        let is_inside = |file: &&String| Path::new(file).components().all(|part| matches!(part, Component::Normal(_)));
        match record.files.iter().find(|file| !is_inside(file)) {
            Some(file) => Err(invalid(&format!("names `{file}`, which is not among Claude Code's skills; mend it"))),
            None => Ok(Some(record)),
        }
    }

    pub fn write(&self, record: &Record) -> Result<()> {
        let text = serde_json::to_string_pretty(record)
            .map_err(|cause| files::failed("write", &self.path(), &cause.into()))?;
        files::write(&self.path(), &text)
    }

    pub fn remove(&self) -> Result<()> {
        fs::remove_file(self.path()).map_err(|cause| files::failed("remove", &self.path(), &cause))
    }

    /// Waits for any other change to end.
    pub fn lock(&self) -> Result<File> {
        let path = self.folder.join("lock");
        let file = fs::create_dir_all(&self.folder).and_then(|()| File::create(&path));
        file.and_then(|file| file.lock().map(|()| file)).map_err(|cause| files::failed("lock", &path, &cause))
    }
}
