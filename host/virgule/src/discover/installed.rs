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
    /// In a project's store, the versions that its lock had before, the latest last. Another branch may still have them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub retired: Vec<(String, Record)>,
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
    /// In a project's store, the fingerprint of its entry in the lock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pin: Option<String>,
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
        let (plugins, disabled, left_data, retired, unknown) = Default::default();
        let registry = stored.unwrap_or(Self { version: VERSION, plugins, disabled, left_data, retired, unknown });
        let stray = registry.records().map(|(_, record)| record).find(|record| !is_plain_path(&record.folder));
        match stray {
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

    /// Each version whose files are kept, with its plugin's name.
    pub fn records(&self) -> impl Iterator<Item = (&String, &Record)> {
        self.plugins.iter().chain(self.retired.iter().map(|(name, record)| (name, record)))
    }
}

impl Record {
    /// Whether both came from one origin, which led to one place.
    #[cfg(feature = "install")]
    pub fn is_from_same_place(&self, other: &Self) -> bool {
        (&self.origin, &self.via) == (&other.origin, &other.via)
    }

    /// The plugin `name`, whose files are in `root`.
    pub fn source(&self, name: &str, root: &Path, finder: &Finder<'_>) -> Source {
        let source = finder.plugin_in(root, self.entry.as_ref());
        let provenance = Provenance::Installed(Box::new(self.clone()));
        Source { name: name.to_owned(), origin: PathBuf::from(&self.origin), provenance, ..source }
    }
}
