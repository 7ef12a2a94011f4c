//! A stand-in for the host, on ordinary files, so that commands run in native tests.

use std::{cell::RefCell, fs, io, path::PathBuf, rc::Rc};

use crate::bindings::{Entry, Error, HostError, Kind, Level, ProgramOutput, Request, RequestError, Response};

pub type Function = dyn Fn(&str) -> Result<String, HostError>;
pub type Programs = dyn Fn(&[String], &[u8]) -> ProgramOutput;
pub type Server = dyn Fn(&Request) -> Response;

/// Tests call a command's function with its arguments, so nothing makes these.
#[allow(dead_code)]
pub enum Value {
    Text(String),
    Int(i64),
    Float(f64),
    Flag(bool),
    Path(Place),
}

#[derive(Clone, Default)]
pub struct Call {
    /// Holds `workspace`, `assets` and `data`.
    pub root: PathBuf,
    pub raw: String,
    pub input: Vec<u8>,
    pub template: Option<String>,
    pub env: Vec<(String, String)>,
    pub functions: Vec<(String, Rc<Function>)>,
    pub programs: Option<Rc<Programs>>,
    pub server: Option<Rc<Server>>,
    pub logs: Rc<RefCell<Vec<String>>>,
}

impl Call {
    pub fn command(&self) -> String {
        String::new()
    }

    /// It has the methods of the arguments too.
    pub fn arguments(&self) -> Self {
        self.clone()
    }

    pub fn raw(&self) -> String {
        self.raw.clone()
    }

    pub fn words(&self) -> Vec<String> {
        self.raw.split_whitespace().map(str::to_owned).collect()
    }

    pub fn get(&self, _: &str) -> Vec<Value> {
        Vec::new()
    }

    pub fn input(&self) -> Vec<u8> {
        self.input.clone()
    }

    pub fn template(&self) -> Option<String> {
        self.template.clone()
    }

    pub fn workspace(&self) -> Place {
        Place { root: self.root.join("workspace"), shown: ".".to_owned() }
    }

    pub fn assets(&self) -> Place {
        Place { root: self.root.join("assets"), shown: "(plugin)".to_owned() }
    }

    pub fn data(&self) -> Place {
        Place { root: self.root.join("data"), shown: "(data)".to_owned() }
    }

    pub fn env(&self, name: &str) -> Option<String> {
        self.env.iter().rfind(|(set, _)| set == name).map(|(_, value)| value.clone())
    }

    pub fn progress(&self, _: u64, _: Option<u64>, _: &str) {}

    #[cfg(feature = "host")]
    pub fn host_call(&self, name: &str, input: &str) -> Result<String, HostError> {
        self.functions.iter().rfind(|(known, _)| known == name).ok_or(HostError::Unavailable)?.1(input)
    }

    pub fn run(&self, words: &[String], input: &[u8]) -> Result<ProgramOutput, HostError> {
        Ok(self.programs.as_ref().ok_or(HostError::Unavailable)?(words, input))
    }

    pub fn fetch(&self, request: &Request) -> Result<Response, RequestError> {
        let absent = || RequestError::Other("a native test has no network; give it a `Scratch::server`".to_owned());
        Ok(Response { url: request.url.clone(), ..self.server.as_ref().ok_or_else(absent)?(request) })
    }

    pub fn log(&self, _: Level, message: &str) {
        self.logs.borrow_mut().push(message.to_owned());
    }
}

pub struct Place {
    pub root: PathBuf,
    pub shown: String,
}

impl Place {
    pub fn display(&self) -> String {
        self.shown.clone()
    }

    pub fn path(&self) -> String {
        self.root.to_string_lossy().into_owned()
    }

    pub fn stat(&self, path: &str) -> Result<Entry, Error> {
        let metadata = self.at(path)?.metadata().map_err(failed)?;
        let (kind, size) = if metadata.is_dir() { (Kind::Folder, 0) } else { (Kind::File, metadata.len()) };
        Ok(Entry { path: path.to_owned(), kind, size })
    }

    pub fn read(&self, path: &str) -> Result<Vec<u8>, Error> {
        fs::read(self.at(path)?).map_err(failed)
    }

    pub fn read_text(&self, path: &str) -> Result<String, Error> {
        let bytes = self.read(path)?;
        let encoding = if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
        match encoding.decode(&bytes).0 {
            text if text.contains('\0') => Err(Error::NotText),
            text if text.contains('\r') => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
            text => Ok(text.into_owned()),
        }
    }

    pub fn read_range(&self, path: &str, offset: u64, length: u32) -> Result<Vec<u8>, Error> {
        Ok(self.read(path)?.into_iter().skip(offset as usize).take(length as usize).collect())
    }

    pub fn glob(&self, path: &str, pattern: &str, include_ignored: bool) -> Result<Vec<Entry>, Error> {
        let glob = globset::GlobBuilder::new(pattern).literal_separator(true).build();
        let (glob, start) = (glob.map_err(|cause| Error::Other(cause.to_string()))?.compile_matcher(), self.at(path)?);
        if let file @ Entry { kind: Kind::File, .. } = self.stat(path)? {
            return Ok(start.file_name().filter(|name| glob.is_match(name)).map(|_| file).into_iter().collect());
        }
        let mut walk = ignore::WalkBuilder::new(&start);
        walk.standard_filters(false).git_ignore(!include_ignored).parents(true).require_git(false);
        let files = walk.build().flatten().filter(|entry| entry.file_type().is_some_and(|kind| kind.is_file()));
        self.entries(
            files
                .map(ignore::DirEntry::into_path)
                .filter(|file| file.strip_prefix(&start).is_ok_and(|inner| glob.is_match(inner))),
        )
    }

    pub fn list(&self, path: &str) -> Result<Vec<Entry>, Error> {
        self.entries(self.at(path)?.read_dir().map_err(failed)?.flatten().map(|entry| entry.path()))
    }

    pub fn write(&self, path: &str, contents: &[u8]) -> Result<(), Error> {
        let path = self.at(path)?;
        path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, contents)).map_err(failed)
    }

    pub fn remove(&self, path: &str) -> Result<(), Error> {
        let path = self.at(path)?;
        if path.is_dir() { fs::remove_dir(path) } else { fs::remove_file(path) }.map_err(failed)
    }

    fn at(&self, path: &str) -> Result<PathBuf, Error> {
        let leaves = || Error::Denied(format!("`{path}` is not inside `{}`", self.shown));
        let mut parts = Vec::new();
        for part in path.split('/').filter(|part| !matches!(*part, "" | ".")) {
            if part == ".." { parts.pop().map(drop).ok_or_else(leaves)? } else { parts.push(part) }
        }
        if path.starts_with('/') {
            Err(leaves())
        } else {
            Ok(parts.iter().fold(self.root.clone(), |path, part| path.join(part)))
        }
    }

    fn entries(&self, paths: impl Iterator<Item = PathBuf>) -> Result<Vec<Entry>, Error> {
        let inner = |path: PathBuf| Some(path.strip_prefix(&self.root).ok()?.to_str()?.replace('\\', "/"));
        let mut paths: Vec<_> = paths.filter_map(inner).collect();
        paths.sort_unstable();
        paths.iter().map(|path| self.stat(path)).collect()
    }
}

fn failed(cause: io::Error) -> Error {
    if cause.kind() == io::ErrorKind::NotFound { Error::NotFound } else { Error::Other(cause.to_string()) }
}
