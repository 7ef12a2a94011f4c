//! Opening a `.wasm` file far enough to list its commands.

use std::{
    any::Any,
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
    /// The contents, where the file cannot be counted on to give them.
    held: Mutex<Option<Bytes>>,
    /// What the sandbox has made of it. That goes when the last command that uses it does.
    pub prepared: Mutex<Option<Arc<dyn Any + Send + Sync>>>,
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
        let description = Description::read(file, metadata.len()).map_err(|problem| invalid(path, &problem))?;
        Ok(Self {
            path: path.to_owned(),
            description,
            is_settled: stamp.is_settled(),
            stamp: Some(stamp),
            held: <_>::default(),
            prepared: <_>::default(),
        })
    }

    /// `path` only names it.
    pub fn in_memory(path: PathBuf, bytes: Bytes, limits: &Limits) -> Result<Self> {
        if bytes.len() > limits.size(Limit::ModuleFile) {
            return Err(limits.exceeded(Limit::ModuleFile, &format!("`{}`", path.display())));
        }
        let description =
            Description::read(Cursor::new(&**bytes), bytes.len() as u64).map_err(|problem| invalid(&path, &problem))?;
        Ok(Self {
            path,
            description,
            stamp: None,
            is_settled: false,
            held: Some(bytes).into(),
            prepared: <_>::default(),
        })
    }

    pub fn bytes(&self, limits: &Limits) -> Result<Bytes> {
        let held = lock(&self.held).clone();
        if let Some(bytes) = held {
            return Ok(bytes);
        }
        // Other code must not run under this description, or with the consent that was given for it.
        let bytes = disk::read(&self.path, limits, Limit::ModuleFile)?;
        self.is_current()
            .then(|| Arc::new(bytes.into()))
            .ok_or_else(|| self.invalid("has changed since it was loaded; reload, or run this again"))
    }

    /// Whether this version can still run.
    pub fn is_at_hand(&self) -> bool {
        lock(&self.held).is_some() || lock(&self.prepared).is_some() || self.is_current()
    }

    /// Keeps the contents until they are compiled, so that this version outlasts an edit of its file.
    pub fn hold(&self, limits: &Limits) {
        if lock(&self.prepared).is_none() {
            let bytes = self.bytes(limits).ok();
            let mut held = lock(&self.held);
            *held = held.take().or(bytes);
        }
    }

    /// It is compiled, and its contents are needed no more.
    pub fn release(&self) {
        lock(&self.held).take();
    }

    /// How this host can run it.
    pub fn world(&self) -> Result<World> {
        self.description.world().map_err(|problem| self.invalid(&problem))
    }

    /// `problem` completes "the file …".
    pub fn invalid(&self, problem: &str) -> Error {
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

fn invalid(path: &Path, problem: &str) -> Error {
    Error::new(ErrorCode::InvalidModule, format!("`{}` {problem}", path.display()))
}
