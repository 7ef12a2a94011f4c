//! Calling commands from `cargo test`, with no host and no WebAssembly.
//!
//! ```
//! use virgule_guest::{Place, Result, command, data, testing::Scratch, warn};
//!
//! /// Keeps a copy of a file.
//! #[command]
//! fn keep(file: Place) -> Result<()> {
//!     warn!("keeping {file}");
//!     Ok(data().join(file.name()).write(file.read_text()?)?)
//! }
//!
//! let scratch = Scratch::new().file("src/a.txt", "one\r\n");
//! keep(scratch.place("src/a.txt"))?;
//! assert_eq!(data().join("a.txt").read()?, b"one\n");
//! assert_eq!(scratch.logs(), ["keeping src/a.txt"]);
//! assert!(scratch.place("src").join("../secret").read().is_err());
//! # Ok::<(), virgule_guest::Error>(())
//! ```
//!
//! A place cannot be left here, but declared capabilities, protected files and limits do not apply.
//! `virgule test` runs on the real host, which has those.

use std::{fmt, fs, rc::Rc};

use tempfile::TempDir;

use crate::{Place, ProgramOutput, call, http::Response, native};

/// A temporary workspace, plugin folder and data folder. While it lives, it is this thread's current call.
///
/// Its methods panic if the files cannot be made.
#[must_use]
pub struct Scratch {
    call: native::Call,
    _folder: TempDir,
}

impl fmt::Debug for Scratch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scratch").finish_non_exhaustive()
    }
}

impl Scratch {
    /// Starts a call with three empty folders.
    pub fn new() -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder can be made");
        let call = native::Call { root: folder.path().to_owned(), ..<_>::default() };
        for place in [call.workspace(), call.assets(), call.data()] {
            fs::create_dir(place.root).expect("a temporary folder can be made");
        }
        Self { call, _folder: folder }.with(|_| {})
    }

    /// Adds a file to the workspace.
    pub fn file(self, path: &str, contents: impl AsRef<[u8]>) -> Self {
        self.call.workspace().write(path, contents.as_ref()).expect("the file can be written");
        self
    }

    /// Adds a file to the plugin's own folder.
    pub fn asset(self, path: &str, contents: impl AsRef<[u8]>) -> Self {
        self.call.assets().write(path, contents.as_ref()).expect("the file can be written");
        self
    }

    /// Sets what [`env`](crate::env) gives for `name`.
    pub fn env(self, name: &str, value: &str) -> Self {
        self.with(|call| call.env.push((name.to_owned(), value.to_owned())))
    }

    /// Sets what [`input`](crate::input) gives.
    pub fn input(self, bytes: impl Into<Vec<u8>>) -> Self {
        self.with(|call| call.input = bytes.into())
    }

    /// Sets what [`template`](crate::template) gives.
    pub fn template(self, text: &str) -> Self {
        self.with(|call| call.template = Some(text.to_owned()))
    }

    /// Sets what [`raw_arguments`](crate::raw_arguments) gives. [`words`](crate::words) splits it on blanks alone.
    pub fn raw_arguments(self, text: &str) -> Self {
        self.with(|call| call.raw = text.to_owned())
    }

    /// Stands in for a function of the application's.
    #[cfg(feature = "host")]
    pub fn function<I: serde::de::DeserializeOwned, O: serde::Serialize>(
        self,
        name: &str,
        function: impl Fn(I) -> crate::Result<O> + 'static,
    ) -> Self {
        use crate::bindings::HostError;

        let over_json = move |input: &str| {
            let input = serde_json::from_str(input).map_err(|cause| HostError::InvalidInput(cause.to_string()))?;
            function(input)
                .and_then(|output| Ok(serde_json::to_string(&output)?))
                .map_err(|cause| HostError::Other(format!("{cause:#}")))
        };
        self.with(|call| call.functions.push((name.to_owned(), Rc::new(over_json))))
    }

    /// Stands in for every program. It gets the words and the input.
    pub fn programs(self, run: impl Fn(&[String], &[u8]) -> ProgramOutput + 'static) -> Self {
        self.with(|call| call.programs = Some(Rc::new(move |words, input| run(words, input).0)))
    }

    /// Stands in for every server. It gets the method, the URL and the body.
    pub fn server(self, answer: impl Fn(&str, &str, &[u8]) -> Response + 'static) -> Self {
        self.with(|call| {
            call.server = Some(Rc::new(move |request| answer(&request.method, &request.url, &request.body).0))
        })
    }

    /// A path in the workspace, as a command gets it when the caller names it.
    pub fn place(&self, path: &str) -> Place {
        Place::new(native::Place { root: self.call.workspace().root.join(path), shown: path.to_owned() })
    }

    /// What has been logged.
    pub fn logs(&self) -> Vec<String> {
        self.call.logs.borrow().clone()
    }

    fn with(mut self, change: impl FnOnce(&mut native::Call)) -> Self {
        change(&mut self.call);
        call::set(Some(self.call.clone()));
        self
    }
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        call::set(None);
    }
}
