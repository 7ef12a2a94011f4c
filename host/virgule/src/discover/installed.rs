//! The record of installed plugins: one JSON file, beside a folder for each plugin's files.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Finder, Provenance, Source, files::read_stored};
use crate::{Error, ErrorCode, Result, base::problem::Problem, bundle::is_plain_path};

const VERSION: u64 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Registry {
    version: u64,
    pub plugins: BTreeMap<String, Record>,
    /// Names that do not load, whether they were installed here or in Claude Code.
    pub disabled: BTreeSet<String>,
    /// The origins of uninstalled plugins whose data was kept, by name.
    pub left_data: BTreeMap<String, BTreeSet<String>>,
    /// What a later release added, to be written back as it is.
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    /// The origin as people see it. With the plugin's name, it keys consent and data.
    pub origin: String,
    /// How to fetch it again. Only the installer reads this.
    pub fetch: Value,
    /// Of its files and its `entry`.
    pub digest: String,
    /// The commit that it came from.
    pub commit: Option<String>,
    /// Where the origin led: the repository of a marketplace's entry, or one query of a URL.
    pub via: Option<String>,
    /// What an update reads on this machine, and no guest may therefore write.
    pub local_paths: Vec<PathBuf>,
    pub folder: String,
    /// The folder of the version before, which a running host may still use.
    pub previous: Option<String>,
    pub entry: Option<MarketEntry>,
    /// The name of the marketplace that offered it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub marketplace: Option<String>,
    #[serde(flatten)]
    pub unknown: Map<String, Value>,
}

/// What a marketplace says of a plugin, which the plugin's own files may not.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MarketEntry {
    pub keys: Value,
    /// Other entries have the same folder.
    pub shared: bool,
}

impl Registry {
    pub fn path_in(store: &Path) -> PathBuf {
        store.join("installed.json")
    }

    pub fn read(store: &Path) -> Result<Self> {
        let path = Self::path_in(store);
        let stored: Option<Self> = read_stored(&path, VERSION, "the record of installed plugins", "mend or remove it")?;
        let (plugins, disabled, left_data, unknown) = Default::default();
        let registry = stored.unwrap_or(Self { version: VERSION, plugins, disabled, left_data, unknown });
        match registry.plugins.values().find(|record| !is_plain_path(&record.folder)) {
            Some(Record { folder, .. }) => Err(Error::of(
                ErrorCode::InvalidFile,
                Problem::new(
                    format!("`{}` names the folder `{folder}`, which is not beside it", path.display()),
                    "mend or remove it",
                ),
            )),
            None => Ok(registry),
        }
    }
}

impl Record {
    /// The plugin `name`, whose files are in `root`.
    pub fn source(&self, name: &str, root: &Path, finder: &Finder<'_>) -> Source {
        let source = finder.plugin_in(root, self.entry.as_ref());
        let provenance = Provenance::Installed(Box::new(self.clone()));
        Source { name: name.to_owned(), origin: PathBuf::from(&self.origin), provenance, ..source }
    }
}
