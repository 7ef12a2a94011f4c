//! Compiled code on disk, keyed by the module's content and the engine's settings.
//!
//! An entry is native code, so it is run only if this cache wrote it. Each starts with a keyed
//! hash of the rest. The key comes from a secret file and from that file's identity on this disk,
//! so a whole cache folder that arrives in a checkout or an archive verifies no better than noise.

use std::{
    fs::{self, File, Metadata},
    hash::{Hash, Hasher},
    io::{self, Read},
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use wasmtime::{Engine, component::Component};

use crate::{Limit, disk, limits::Limits};

/// Names the layout of an entry, as part of its key.
const FORMAT: &str = "virgule compiled code 1";
const SECRET_LENGTH: usize = 32;
/// The oldest entries go when the cache holds more.
const MAX_TOTAL: u64 = 1 << 30;
/// A temporary file of this age has no writer any more.
const ABANDONED: Duration = Duration::from_secs(3600);

pub(super) struct Cache {
    folder: PathBuf,
    engine: Engine,
}

impl Cache {
    pub fn new(folder: PathBuf, engine: &Engine) -> Self {
        Self { folder, engine: engine.clone() }
    }

    /// Every failure of the cache itself is a miss.
    pub fn get_or_compile(
        &self,
        wasm: &[u8],
        on_miss: impl FnOnce(),
        compile: impl FnOnce() -> wasmtime::Result<Component>,
    ) -> wasmtime::Result<Component> {
        let Ok(key) = self.key() else {
            on_miss();
            return compile();
        };
        let mut name = Digest(blake3::Hasher::new_derive_key(FORMAT));
        self.engine.precompile_compatibility_hash().hash(&mut name);
        let name = name.0.update(wasm).finalize();
        let path = self.folder.join(format!("{name}.code"));
        let seal = |code: &[u8]| blake3::Hasher::new_keyed(&key).update(name.as_bytes()).update(code).finalize();

        if let Some(component) = self.load(&path, seal) {
            return Ok(component);
        }
        on_miss();
        // Another process may be compiling the same module. Waiting for it is cheaper than racing it.
        let _turn = Turn::wait(self.folder.join(format!(".tmp-{name}.lock")));
        if let Some(component) = self.load(&path, seal) {
            return Ok(component);
        }
        let component = compile()?;
        if let Ok(code) = component.serialize()
            && let Ok(staged) = disk::stage(&self.folder, &[seal(&code).as_bytes(), &code])
            && staged.persist(&path).is_ok()
        {
            self.trim(MAX_TOTAL);
        }
        Ok(component)
    }

    #[allow(unsafe_code)]
    fn load(&self, path: &Path, seal: impl Fn(&[u8]) -> blake3::Hash) -> Option<Component> {
        let entry = disk::read(path, &entry_limit(), Limit::ModuleFile).ok()?;
        let (stored, code) = entry.split_first_chunk::<{ blake3::OUT_LEN }>()?;
        if seal(code) != *stored {
            return None;
        }
        // SAFETY: the keyed hash shows that `code` is what `Component::serialize` gave for this
        // module and these engine settings. It is a copy in memory, so it cannot change now.
        unsafe { Component::deserialize(&self.engine, code) }.ok()
    }

    fn key(&self) -> io::Result<[u8; 32]> {
        let path = self.folder.join("secret");
        read_key(&path).or_else(|_| {
            let mut secret = [0; SECRET_LENGTH];
            getrandom::fill(&mut secret).map_err(io::Error::other)?;
            let staged = disk::stage(&self.folder, &[&secret])?;
            // Of two processes that start at once, both must end up with the first one's secret.
            if let Err(lost) = staged.persist_noclobber(&path)
                && read_key(&path).is_err()
            {
                lost.file.persist(&path)?;
            }
            read_key(&path)
        })
    }

    fn trim(&self, max_total: u64) {
        let describe = |entry: fs::DirEntry| {
            let metadata = entry.metadata().ok()?;
            Some((
                SystemTime::now().duration_since(metadata.modified().ok()?).unwrap_or_default(),
                metadata.len(),
                entry,
            ))
        };
        let mut files: Vec<_> = self.folder.read_dir().into_iter().flatten().flatten().filter_map(describe).collect();
        files.sort_by_key(|&(age, ..)| age);
        let mut total = 0;
        for (age, size, entry) in files {
            let name = entry.file_name().to_string_lossy().into_owned();
            total += size;
            if (name.ends_with(".code") && total > max_total) || (name.starts_with(".tmp") && age > ABANDONED) {
                // Another process may have removed it first.
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

/// The right to compile one module. It only saves work: without it, entries are still whole.
struct Turn(PathBuf, #[expect(dead_code, reason = "closing the file unlocks it")] File);

impl Turn {
    fn wait(path: PathBuf) -> Option<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path).ok()?;
        file.lock().ok().map(|()| Self(path, file))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        // The process that had its turn before this one may have removed it.
        let _ = fs::remove_file(&self.0);
    }
}

fn entry_limit() -> Limits {
    let mut limits = Limits::default();
    limits.set(Limit::ModuleFile, MAX_TOTAL);
    limits
}

fn read_key(path: &Path) -> io::Result<[u8; 32]> {
    let (mut file, _): (File, _) = disk::open(path, &entry_limit(), Limit::ModuleFile).map_err(io::Error::other)?;
    let mut secret = [0; SECRET_LENGTH];
    file.read_exact(&mut secret)?;
    let mut key = Digest(blake3::Hasher::new_keyed(&secret));
    identity(&file.metadata()?)?.hash(&mut key);
    Ok(key.0.finalize().into())
}

/// What a copy of a file cannot share with it, and its author cannot choose.
#[cfg(unix)]
fn identity(metadata: &Metadata) -> io::Result<impl Hash + use<>> {
    use std::os::unix::fs::MetadataExt;
    if metadata.mode() & 0o077 != 0 {
        return Err(io::Error::other("others can read the secret"));
    }
    Ok((metadata.ino(), metadata.ctime(), metadata.ctime_nsec()))
}

#[cfg(not(unix))]
fn identity(metadata: &Metadata) -> io::Result<impl Hash + use<>> {
    metadata.created()
}

/// Feeds a `Hash` type to BLAKE3.
struct Digest(blake3::Hasher);

impl Hasher for Digest {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.finalize().as_bytes().first_chunk().copied().map_or(0, u64::from_le_bytes)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    const EMPTY_COMPONENT: &[u8] = b"\0asm\x0d\0\x01\0";

    /// Whether loading the module through `cache` had to compile it.
    fn compiles(cache: &Cache) -> bool {
        let compiled = Cell::new(false);
        let compile = || {
            compiled.set(true);
            Component::from_binary(&cache.engine, EMPTY_COMPONENT)
        };
        cache.get_or_compile(EMPTY_COMPONENT, || {}, compile).unwrap();
        compiled.get()
    }

    fn filled(folder: &Path) -> Cache {
        let cache = Cache::new(folder.to_owned(), &Engine::default());
        assert!(compiles(&cache) && !compiles(&cache));
        cache
    }

    #[test]
    fn other_engine_settings_are_a_miss() {
        let folder = tempfile::tempdir().unwrap();
        let plain = filled(folder.path());
        let other = Engine::new(wasmtime::Config::new().epoch_interruption(true)).unwrap();
        assert!(compiles(&Cache::new(folder.path().to_owned(), &other)));
        assert!(!compiles(&plain));
    }

    #[test]
    fn caches_that_miss_at_once_compile_once() {
        let (folder, engine) = (tempfile::tempdir().unwrap(), Engine::default());
        let (all_missed, compiles) = (std::sync::Barrier::new(3), std::sync::Mutex::new(0));
        let load = || {
            let compile = || {
                *compiles.lock().unwrap() += 1;
                Component::from_binary(&engine, EMPTY_COMPONENT)
            };
            Cache::new(folder.path().to_owned(), &engine)
                .get_or_compile(
                    EMPTY_COMPONENT,
                    || {
                        all_missed.wait();
                    },
                    compile,
                )
                .unwrap();
        };
        std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(load))));
        assert_eq!(*compiles.lock().unwrap(), 1);
    }

    #[test]
    fn a_copied_cache_is_not_trusted() {
        let (original, copy) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let cache = filled(original.path());
        for entry in original.path().read_dir().unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
        }
        assert!(compiles(&Cache::new(copy.path().to_owned(), &cache.engine)));
    }

    #[test]
    fn a_full_cache_drops_entries_and_keeps_its_secret() {
        let folder = tempfile::tempdir().unwrap();
        let cache = filled(folder.path());
        let key = cache.key().unwrap();
        cache.trim(0);
        assert!(compiles(&cache));
        assert_eq!(cache.key().unwrap(), key);
    }
}
