//! Telling that a Python plugin's module is what a build would make again.
//!
//! Cargo keeps track of that for Rust. The record is in the cache, so that a module says nothing of the machine that built it.

use std::{
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use crate::{
    base::disk::{self, Stamp},
    format::module::WIT,
};

/// In the plugin's folder, these are not what its code imports.
const NOT_SOURCE: [&str; 2] = ["commands", "tests"];
const PRINT_SITES: &str = "import site; print(*site.getsitepackages(), site.getusersitepackages(), sep='\\n')";

pub(super) struct LastBuild {
    record: PathBuf,
    /// A digest of all that the build would read now.
    inputs: blake3::Hasher,
}

impl LastBuild {
    /// `None` if the inputs cannot be known. `records` is the module's description, and `tool` the program that builds it.
    pub fn of(root: &Path, entry: &Path, records: &str, tool: &Path, cache: &Path) -> Option<Self> {
        // It may lead anywhere.
        if env::var_os("PYTHONPATH").is_some_and(|path| !path.is_empty()) {
            return None;
        }
        let mut inputs = blake3::Hasher::new();
        for text in [env!("CARGO_PKG_VERSION"), WIT, records] {
            inputs.update(blake3::hash(text.as_bytes()).as_bytes());
        }

        let is_output =
            |found: &ignore::DirEntry| found.depth() == 1 && found.path().extension().is_some_and(|end| end == "wasm");
        let (top, is_at_root) = (entry.parent()?, entry.parent() == Some(root));
        let mut walk = ignore::WalkBuilder::new(top);
        walk.standard_filters(false).hidden(true).follow_links(true).sort_by_file_path(Path::cmp).filter_entry(
            move |found| {
                let is_beside_source =
                    is_at_root && found.depth() == 1 && NOT_SOURCE.iter().any(|name| found.file_name() == *name);
                !(is_beside_source || found.file_name() == "__pycache__" || is_output(found))
            },
        );
        for found in walk.build() {
            let path = found.ok()?.into_path();
            if path.is_file() {
                inputs.update(blake3::hash(path.as_os_str().as_encoded_bytes()).as_bytes());
                inputs.update(blake3::hash(&fs::read(&path).ok()?).as_bytes());
            }
        }

        // Installing, upgrading or removing a package changes the folder that it is in.
        let mut installed = DefaultHasher::new();
        let on_path = env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(tool)).collect::<Vec<_>>();
        for path in package_folders(root).into_iter().chain(on_path) {
            path.metadata().ok().map(|metadata| Stamp::of(&metadata)).hash(&mut installed);
        }
        inputs.update(&installed.finish().to_le_bytes());

        let name = blake3::hash(root.as_os_str().as_encoded_bytes());
        Some(Self { record: cache.join("builds").join(name.to_hex().as_str()), inputs })
    }

    /// Whether the last build read the same, and made `module`.
    pub fn made(&self, module: &[u8]) -> bool {
        fs::read(&self.record).is_ok_and(|recorded| recorded == self.digest_with(module).as_bytes())
    }

    pub fn remember(&self, module: &[u8]) {
        // Without it, the next build is only slower.
        let _ = self.record.parent().map(disk::create_private_folder);
        let _ = fs::write(&self.record, self.digest_with(module).as_bytes());
    }

    fn digest_with(&self, module: &[u8]) -> blake3::Hash {
        self.inputs.clone().update(module).finalize()
    }
}

/// Each `site-packages` that the tool may take packages from.
fn package_folders(root: &Path) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    for environment in [Some(root.join(".venv")), env::var_os("VIRTUAL_ENV").map(PathBuf::from)].into_iter().flatten() {
        folders.push(environment.join("Lib/site-packages"));
        for version in environment.join("lib").read_dir().into_iter().flatten().flatten() {
            folders.push(version.path().join("site-packages"));
        }
    }
    // Isolated, so that it imports nothing from the current folder.
    let asked = Command::new("python3").args(["-I", "-c", PRINT_SITES]).stdin(Stdio::null()).output();
    if let Ok(output) = asked {
        folders.extend(String::from_utf8_lossy(&output.stdout).lines().map(PathBuf::from));
    }
    folders
}
