//! Compiled code on disk, keyed by the module's content and the engine's settings.
//!
//! An entry is native code, so it is run only if a record has this cache's seal for it. One record is named after the
//! module's content. Another is named after the state of the module's file, so that a start need not read that.

pub(super) mod functions;
mod seal;

use std::{
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, SystemTime},
};

use blake3::Hash;
use serde::{Deserialize, Serialize};
use wasmtime::Engine;

use self::{
    functions::{FunctionStore, interpreter_in, rebuild_mark},
    seal::{Key, digest},
};
use super::{code::Code, runtime};
use crate::base::disk::{self, Stamp};

/// Names the layout of the cache and how modules are compiled, as part of each name.
const FORMAT: &str = concat!("virgule compiled code 3, ", env!("CARGO_PKG_VERSION"));
/// What the smallest file takes on a disk.
const BLOCK: u64 = 4096;
/// The oldest entries go when the cache holds more.
const MAX_TOTAL: u64 = 1 << 30;
/// A temporary file of this age has no writer any more.
const ABANDONED: Duration = Duration::from_secs(3600);

pub(super) struct Cache {
    folder: PathBuf,
    engine: Engine,
    settings: [u8; 32],
}

/// Why the cache has no code for a module.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Miss {
    Absent,
    /// It has an entry without a valid seal: a copy, or one that was written to.
    Unsealed,
}

/// What became of compiled code.
pub(super) enum Filled {
    Stored,
    NotStored(Vec<u8>, NotStored),
}

#[derive(Serialize, Deserialize)]
pub(super) enum NotStored {
    TooLarge,
    /// With the system's words.
    CannotWrite(String),
}

/// Every failure of the cache itself is a miss.
impl Cache {
    pub fn new(folder: PathBuf, engine: &Engine) -> Self {
        let settings = digest(&[0; 32], (FORMAT, engine.precompile_compatibility_hash())).into();
        Self { folder, engine: engine.clone(), settings }
    }

    /// The code for the module whose file has this stamp. It takes a time that does not grow with the module.
    pub fn get(&self, stamp: &Stamp) -> Option<Code> {
        self.load(&self.name_for_file(stamp), None)
    }

    /// `stamp` is that of the file that `wasm` was read from, if it is proof of those contents.
    pub fn find(&self, wasm: &[u8], stamp: Option<&Stamp>) -> Result<Code, Miss> {
        let name = self.name_for_contents(wasm);
        // Asked first, since another process may store the entry at any moment.
        let has_entry = ["seal", "code"].iter().all(|ending| self.path(&name, ending).exists());
        let code = self.load(&name, stamp.map(|stamp| self.name_for_file(stamp)));
        code.ok_or(if has_entry { Miss::Unsealed } else { Miss::Absent })
    }

    /// Stores the code that `compile` makes of `wasm`.
    pub fn fill(&self, wasm: &[u8], compile: impl FnOnce() -> wasmtime::Result<Vec<u8>>) -> wasmtime::Result<Filled> {
        // Another process may be compiling the same module. Waiting for it is cheaper than racing it.
        let name = self.name_for_contents(wasm);
        let _lock = CompileLock::wait(self.folder.join(format!(".tmp-{name}.lock")));
        if self.load(&name, None).is_some() {
            return Ok(Filled::Stored);
        }

        let code = compile()?;
        // A few bytes of scattered data can compile to hundreds of megabytes, which would push all else out.
        if code.len() > (MAX_TOTAL as usize / 2).min((32 << 20) + 16 * wasm.len()) {
            return Ok(Filled::NotStored(code, NotStored::TooLarge));
        }
        if let Err(cause) = self.store(&name, &code) {
            return Ok(Filled::NotStored(code, NotStored::CannotWrite(cause.to_string())));
        }
        self.trim(MAX_TOTAL);
        Ok(Filled::Stored)
    }

    /// Compiles `wasm`. If it is being worked on here, that is with the functions that an earlier build has left.
    pub fn precompile(&self, wasm: &[u8]) -> wasmtime::Result<Vec<u8>> {
        let Some(interpreter) = interpreter_in(wasm).filter(|code| rebuild_mark(&self.folder, code).exists()) else {
            return Code::precompile(&self.engine, wasm);
        };
        let name = digest(&self.settings, ("functions", interpreter));
        let functions = Arc::new(FunctionStore::from_file(self.read_sealed(&name).unwrap_or_default()));
        let engine = Engine::new(runtime::settings().enable_incremental_compilation(functions.clone())?)?;
        let code = Code::precompile(&engine, wasm)?;

        if let Some(file) = functions.to_file().filter(|file| file.len() as u64 <= MAX_TOTAL / 4) {
            // Without it, the next compile is only slower.
            let _ = self.store(&name, &file);
        }
        Ok(code)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// A digest of all that compiled code depends on, apart from its module.
    pub fn settings(&self) -> [u8; 32] {
        self.settings
    }

    fn name_for_contents(&self, wasm: &[u8]) -> Hash {
        digest(&self.settings, ("content", wasm))
    }

    fn name_for_file(&self, stamp: &Stamp) -> Hash {
        digest(&self.settings, ("file", stamp))
    }

    /// The entry that the record `name` leads to, if that has this cache's seal for it.
    fn open_sealed(&self, name: &Hash) -> Option<(Hash, Key, File)> {
        let mut record = [[0; blake3::OUT_LEN]; 2];
        disk::open_without_blocking(&self.path(name, "seal")).ok()?.0.read_exact(record.as_flattened_mut()).ok()?;
        let ([entry, seal], key) = (record.map(Hash::from), Key::of(&self.folder).ok()?);
        let (file, _) = disk::open_without_blocking(&self.path(&entry, "code")).ok()?;
        (key.seal(name, &file).ok()? == seal).then_some((entry, key, file))
    }

    fn read_sealed(&self, name: &Hash) -> Option<Vec<u8>> {
        let (_, _, mut file) = self.open_sealed(name)?;
        let mut bytes = Vec::new();
        io::Seek::rewind(&mut file).and_then(|()| file.read_to_end(&mut bytes)).ok()?;
        Some(bytes)
    }

    /// The code that the record `name` leads to. The record `also` then leads there too.
    #[allow(unsafe_code)]
    fn load(&self, name: &Hash, also: Option<Hash>) -> Option<Code> {
        let (entry, key, code) = self.open_sealed(name)?;
        // Without it, the next start is only slower.
        drop(also.map(|also| self.record(&key, &also, &entry, &code)));
        // By its own path, it could have been swapped since its seal was checked.
        #[cfg(unix)]
        let path = Some(PathBuf::from(format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&code))));
        #[cfg(not(unix))]
        let path = None::<PathBuf>;
        // SAFETY: the seal shows that this file is one that `store` wrote, from `Code::precompile` with these engine
        // settings, and that it has not been written since. Entries are replaced by renaming, and no guest reaches them.
        let mapped = path.and_then(|path| unsafe { Code::deserialize_file(&self.engine, &path) }.ok());
        // The disk may be mounted so that nothing on it can be mapped as code.
        mapped.or_else(|| {
            let mut bytes = Vec::new();
            io::Seek::rewind(&mut &code).and_then(|()| (&code).read_to_end(&mut bytes)).ok()?;
            // SAFETY: these are the bytes of that same file.
            unsafe { Code::deserialize(&self.engine, &bytes) }.ok()
        })
    }

    fn store(&self, name: &Hash, code: &[u8]) -> io::Result<()> {
        let (key, staged) = (Key::of(&self.folder)?, disk::stage(&self.folder, &[code])?);
        // After a power cut, a seal must not vouch for bytes that never reached the disk.
        staged.as_file().sync_all()?;
        let code = staged.persist(self.path(name, "code"))?;
        self.record(&key, name, name, &code)
    }

    fn record(&self, key: &Key, name: &Hash, entry: &Hash, code: &File) -> io::Result<()> {
        disk::stage(&self.folder, &[entry.as_bytes(), key.seal(name, code)?.as_bytes()])?
            .persist(self.path(name, "seal"))?;
        Ok(())
    }

    fn path(&self, name: &Hash, ending: &str) -> PathBuf {
        self.folder.join(format!("{name}.{ending}"))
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
            total += size.max(BLOCK);
            if ((name.ends_with(".code") || name.ends_with(".seal")) && total > max_total)
                || (name.starts_with(".tmp") && age > ABANDONED)
            {
                // Another process may have removed it first.
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

/// The right to compile one module. It only saves work: without it, entries are still whole.
struct CompileLock(PathBuf, #[expect(dead_code, reason = "closing the file unlocks it")] File);

impl CompileLock {
    fn wait(path: PathBuf) -> Option<Self> {
        let file = disk::lock_file(path.parent()?, path.file_name()?.to_str()?).ok()?;
        file.lock().ok().map(|()| Self(path, file))
    }
}

impl Drop for CompileLock {
    fn drop(&mut self) {
        // The process that had its turn before this one may have removed it.
        let _ = fs::remove_file(&self.0);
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
            Code::precompile(&cache.engine, EMPTY_COMPONENT)
        };
        cache.fill(EMPTY_COMPONENT, compile).unwrap();
        assert!(cache.find(EMPTY_COMPONENT, None).is_ok());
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
                Code::precompile(&engine, EMPTY_COMPONENT)
            };
            let cache = Cache::new(folder.path().to_owned(), &engine);
            assert_eq!(cache.find(EMPTY_COMPONENT, None).err(), Some(Miss::Absent));
            all_missed.wait();
            cache.fill(EMPTY_COMPONENT, compile).unwrap();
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
        let copy = Cache::new(copy.path().to_owned(), &cache.engine);
        assert_eq!(copy.find(EMPTY_COMPONENT, None).err(), Some(Miss::Unsealed));
        assert!(compiles(&copy));
    }

    #[test]
    fn functions_are_read_only_with_their_seal() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, name) = (filled(folder.path()), blake3::hash(b"functions"));
        cache.store(&name, b"compiled").unwrap();
        assert_eq!(cache.read_sealed(&name).unwrap(), b"compiled");
        fs::write(cache.path(&name, "code"), b"tampered with").unwrap();
        assert_eq!(cache.read_sealed(&name), None);
    }

    #[test]
    fn a_full_cache_drops_entries_and_keeps_its_secret() {
        let folder = tempfile::tempdir().unwrap();
        let cache = filled(folder.path());
        let secret = || fs::read(folder.path().join("secret")).unwrap();
        let key = secret();
        cache.trim(0);
        assert!(compiles(&cache));
        assert_eq!(secret(), key);
    }
}
