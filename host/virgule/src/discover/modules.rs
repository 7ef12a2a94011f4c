//! Opening a `.wasm` file far enough to list its commands.

use std::{
    borrow::Cow,
    collections::HashMap,
    fmt,
    io::Cursor,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, Weak},
};

use crate::{
    Error, ErrorCode, Limit, Result,
    base::{
        context::lock,
        disk::{self, Stamp},
        limits::Limits,
        problem::Problem,
    },
    format::module::{Description, World},
};

pub(crate) type Bytes = Arc<Cow<'static, [u8]>>;

/// One version of a module.
pub(crate) struct ModuleFile {
    pub path: PathBuf,
    pub description: Description,
    /// `None` if it has no file.
    pub stamp: Option<Stamp>,
    /// The stamp was taken so long after the last write that it stands for the contents.
    pub is_settled: bool,
    contents: Mutex<Whereabouts>,
}

/// Where a version's code is to be had.
enum Whereabouts {
    InFile,
    /// The file cannot be counted on to give it.
    Held(Bytes),
    /// The sandbox has compiled it, and needs it no more.
    Compiled,
}

/// The modules that a host has open, so that a reload keeps those that have not changed.
#[derive(Default)]
pub(crate) struct OpenModules(Mutex<HashMap<PathBuf, Weak<ModuleFile>>>);

impl OpenModules {
    pub fn open(&self, path: &Path, limits: &Limits) -> Result<Arc<ModuleFile>> {
        let known = lock(&self.0).get(path).and_then(Weak::upgrade);
        if let Some(module) = known.filter(|module| module.is_current()) {
            return Ok(module);
        }
        let module = Arc::new(ModuleFile::open(path, limits)?);
        let mut open = lock(&self.0);
        if open.len() == open.capacity() {
            open.retain(|_, module| module.strong_count() > 0);
        }
        open.insert(path.to_owned(), Arc::downgrade(&module));
        Ok(module)
    }
}

impl ModuleFile {
    pub(super) fn open(path: &Path, limits: &Limits) -> Result<Self> {
        let (file, metadata) = disk::open(path, limits, Limit::ModuleFile)?;
        let stamp = Stamp::of(&metadata);
        let description = Description::read(file, metadata.len()).map_err(|problem| invalid(path, problem))?;
        Ok(Self {
            path: path.to_owned(),
            description,
            is_settled: stamp.is_settled(),
            stamp: Some(stamp),
            contents: Mutex::new(Whereabouts::InFile),
        })
    }

    /// `path` only names it.
    pub fn in_memory(path: PathBuf, bytes: Bytes, limits: &Limits) -> Result<Self> {
        if bytes.len() > limits.size(Limit::ModuleFile) {
            return Err(limits.exceeded(Limit::ModuleFile, &format!("`{}`", path.display())));
        }
        let description =
            Description::read(Cursor::new(&**bytes), bytes.len() as u64).map_err(|problem| invalid(&path, problem))?;
        Ok(Self { path, description, stamp: None, is_settled: false, contents: Mutex::new(Whereabouts::Held(bytes)) })
    }

    pub fn bytes(&self, limits: &Limits) -> Result<Bytes> {
        if let Whereabouts::Held(bytes) = &*lock(&self.contents) {
            return Ok(Arc::clone(bytes));
        }
        let bytes = disk::read(&self.path, limits, Limit::ModuleFile)?;
        // Other code must not run under this description, or with the consent that was given for it.
        if !self.is_current() {
            return Err(self.invalid(Problem::new("has changed since it was loaded", "reload, or run this again")));
        }
        Ok(Arc::new(bytes.into()))
    }

    /// Whether this version can still run.
    pub fn is_at_hand(&self) -> bool {
        !self.depends_on_file() || self.is_current()
    }

    /// Keeps the contents until they are compiled, so that this version outlasts an edit of its file.
    pub fn hold(&self, limits: &Limits) {
        if !self.depends_on_file() {
            return;
        }
        let Ok(bytes) = self.bytes(limits) else { return };
        // A compile may have ended during the read.
        if let contents @ Whereabouts::InFile = &mut *lock(&self.contents) {
            *contents = Whereabouts::Held(bytes);
        }
    }

    /// It is compiled, and its contents are needed no more.
    pub fn release(&self) {
        *lock(&self.contents) = Whereabouts::Compiled;
    }

    fn depends_on_file(&self) -> bool {
        matches!(*lock(&self.contents), Whereabouts::InFile)
    }

    /// How this host can run it.
    pub fn world(&self) -> Result<World> {
        self.description.world().map_err(|problem| self.invalid(problem))
    }

    /// `problem` completes "the file …".
    pub fn invalid(&self, problem: impl Into<Problem>) -> Error {
        invalid(&self.path, problem)
    }

    fn is_current(&self) -> bool {
        self.path.metadata().ok().map(|metadata| Stamp::of(&metadata)) == self.stamp
    }
}

impl fmt::Debug for ModuleFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ModuleFile").field(&self.path).finish()
    }
}

fn invalid(path: &Path, problem: impl Into<Problem>) -> Error {
    Error::of(ErrorCode::InvalidModule, problem).after(format!("`{}` ", path.display()))
}
