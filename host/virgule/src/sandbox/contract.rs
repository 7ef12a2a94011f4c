//! The host's half of `wit/plugin.wit`. Every file operation is one call to the gate.

use wasmtime::{
    Result,
    component::{HasSelf, Linker, Resource},
};

pub(super) use self::generated::{Plugin, PluginIndices, exports::virgule::plugin::commands, virgule};
use self::virgule::plugin::{arguments, context, files};
use super::guest::{Given, Guest};
use crate::{
    Event, Severity,
    base::{pattern::Pattern, text::decode},
    format::{Value, module::CONTRACT},
    gate::{FileError, FolderEntry, Gate, Kind, Place},
};

mod generated {
    virgule_wit::with_wit!(wasmtime::component::bindgen!({
        inline: WIT,
        imports: {
            "virgule:plugin/context.[method]call.log": async | trappable,
            "virgule:plugin/context.[method]call.progress": async | trappable,
            "virgule:plugin/context.[method]call.host-call": async | trappable,
            "virgule:plugin/context.[method]call.run": async | trappable,
            "virgule:plugin/context.[method]call.fetch": async | trappable,
            default: trappable,
        },
        exports: { default: async },
        with: {
            "virgule:plugin/files.place": super::PlaceHandle,
            "virgule:plugin/arguments.args": super::ArgsHandle,
            "virgule:plugin/context.call": super::CallHandle,
        },
    }););
}

// The generated code re-exports these, so they cannot be narrower than `pub`.
pub struct PlaceHandle(Place);
/// An instance has one call, so this handle and the next need hold nothing.
pub struct CallHandle;
pub struct ArgsHandle;

/// A message of progress is one line on a screen.
const MAX_PROGRESS: usize = 1024;

type FileResult<T> = Result<Result<T, files::Error>>;

pub(super) fn add_to_linker(linker: &mut Linker<Guest>) -> Result<()> {
    Plugin::add_to_linker::<_, HasSelf<_>>(linker, |guest| guest)?;
    // The generated binding wants a `Vec`, which would be a second copy of all the input.
    let mut context = linker.allow_shadowing(true).instance(&format!("virgule:plugin/context@{CONTRACT}"))?;
    context.func_wrap("[method]call.input", |store, _: (Resource<CallHandle>,)| Ok((store.data().call.stdin.clone(),)))
}

impl Guest {
    fn at<T>(
        &self,
        base: &Resource<PlaceHandle>,
        path: &str,
        act: impl FnOnce(&Gate, &Place) -> Result<T, FileError>,
    ) -> FileResult<T> {
        let base = &self.table.get(base)?.0;
        Ok(match self.gate.join(base, path).and_then(|place| act(&self.gate, &place)) {
            Ok(value) => Ok(value),
            Err(FileError::Denied(message)) => Err(files::Error::Denied(message)),
            Err(FileError::NotFound) => Err(files::Error::NotFound),
            Err(FileError::TooLarge(message)) => Err(files::Error::TooLarge(message)),
            Err(FileError::Io(cause)) => Err(files::Error::Other(cause.to_string())),
            Err(FileError::Fatal(error)) => return Err(error.into()),
        })
    }

    fn hand_out(&mut self, place: Place) -> Result<Resource<PlaceHandle>> {
        Ok(self.table.push(PlaceHandle(place))?)
    }
}

/// `entry`, which was found under `folder`, as seen from the place that the guest asked.
fn entry_under(folder: &str, entry: FolderEntry) -> files::Entry {
    let path = match (folder.trim_end_matches('/'), entry.path) {
        ("" | ".", path) => path,
        (folder, path) if path.is_empty() => folder.to_owned(),
        (folder, path) => format!("{folder}/{path}"),
    };
    let kind = if entry.kind == Kind::Folder { files::Kind::Folder } else { files::Kind::File };
    files::Entry { path, kind, size: entry.size }
}

fn entries_under(
    gate: &Gate,
    place: &Place,
    folder: &str,
    entries: Vec<FolderEntry>,
) -> Result<Vec<files::Entry>, FileError> {
    gate.check_listing(place, entries.iter().map(|entry| entry.cost() + folder.len()).sum())?;
    Ok(entries.into_iter().map(|entry| entry_under(folder, entry)).collect())
}

impl files::Host for Guest {}

impl files::HostPlace for Guest {
    fn display(&mut self, base: Resource<PlaceHandle>) -> Result<String> {
        Ok(self.table.get(&base)?.0.shown().to_owned())
    }

    fn path(&mut self, base: Resource<PlaceHandle>) -> Result<String> {
        Ok(self.table.get(&base)?.0.guest_path())
    }

    fn stat(&mut self, base: Resource<PlaceHandle>, path: String) -> FileResult<files::Entry> {
        self.at(&base, &path, |gate, place| Ok(entry_under(&path, FolderEntry::new(String::new(), &gate.stat(place)?))))
    }

    fn read(&mut self, base: Resource<PlaceHandle>, path: String) -> FileResult<Vec<u8>> {
        self.at(&base, &path, Gate::read)
    }

    fn read_text(&mut self, base: Resource<PlaceHandle>, path: String) -> FileResult<String> {
        let bytes = self.at(&base, &path, Gate::read)?;
        Ok(bytes.and_then(|bytes| decode(bytes).map(|decoded| decoded.text).ok_or(files::Error::NotText)))
    }

    fn read_range(
        &mut self,
        base: Resource<PlaceHandle>,
        path: String,
        offset: u64,
        length: u32,
    ) -> FileResult<Vec<u8>> {
        self.at(&base, &path, |gate, place| gate.read_range(place, offset, length.into()))
    }

    fn glob(
        &mut self,
        base: Resource<PlaceHandle>,
        path: String,
        pattern: String,
        include_ignored: bool,
    ) -> FileResult<Vec<files::Entry>> {
        self.at(&base, &path, |gate, place| {
            let pattern = Pattern::parse(&pattern).map_err(std::io::Error::other)?;
            entries_under(gate, place, &path, gate.glob(place, &pattern, include_ignored)?)
        })
    }

    fn list(&mut self, base: Resource<PlaceHandle>, path: String) -> FileResult<Vec<files::Entry>> {
        self.at(&base, &path, |gate, place| entries_under(gate, place, &path, gate.list(place)?))
    }

    fn write(&mut self, base: Resource<PlaceHandle>, path: String, contents: Vec<u8>) -> FileResult<()> {
        self.at(&base, &path, |gate, place| gate.write(place, &contents))
    }

    fn remove(&mut self, base: Resource<PlaceHandle>, path: String) -> FileResult<()> {
        self.at(&base, &path, |gate, place| gate.remove(place, None))
    }

    fn drop(&mut self, handle: Resource<PlaceHandle>) -> Result<()> {
        Ok(self.table.delete(handle).map(drop)?)
    }
}

impl arguments::Host for Guest {}

impl arguments::HostArgs for Guest {
    fn raw(&mut self, _: Resource<ArgsHandle>) -> Result<String> {
        Ok(self.call.words.raw().to_owned())
    }

    fn words(&mut self, _: Resource<ArgsHandle>) -> Result<Vec<String>> {
        Ok(self.call.words.all().to_vec())
    }

    fn get(&mut self, _: Resource<ArgsHandle>, name: String) -> Result<Vec<arguments::Value>> {
        let values = self.call.values.iter().filter(|(declared, _)| *declared == name).flat_map(|(_, values)| values);
        let lower = |given: &Given| {
            Ok(match given {
                Given::Place(place) => arguments::Value::Path(self.table.push(PlaceHandle(place.clone()))?),
                Given::Value(Value::Text(text) | Value::Path(text)) => arguments::Value::Text(text.clone()),
                Given::Value(Value::Int(number)) => arguments::Value::Int(*number),
                Given::Value(Value::Float(number)) => arguments::Value::Float(*number),
                Given::Value(Value::Bool(on)) => arguments::Value::Flag(*on),
            })
        };
        values.map(lower).collect()
    }

    fn drop(&mut self, handle: Resource<ArgsHandle>) -> Result<()> {
        Ok(self.table.delete(handle).map(drop)?)
    }
}

impl context::Host for Guest {}

impl context::HostCall for Guest {
    fn command(&mut self, _: Resource<CallHandle>) -> Result<String> {
        Ok(self.call.export.clone())
    }

    fn arguments(&mut self, _: Resource<CallHandle>) -> Result<Resource<ArgsHandle>> {
        Ok(self.table.push(ArgsHandle)?)
    }

    /// The trait needs this, but `add_to_linker` puts another in its place.
    fn input(&mut self, _: Resource<CallHandle>) -> Result<Vec<u8>> {
        Ok(self.call.stdin.to_vec())
    }

    fn template(&mut self, _: Resource<CallHandle>) -> Result<Option<String>> {
        Ok(self.call.template.clone())
    }

    fn workspace(&mut self, _: Resource<CallHandle>) -> Result<Resource<PlaceHandle>> {
        self.hand_out(Place::workspace())
    }

    fn assets(&mut self, _: Resource<CallHandle>) -> Result<Resource<PlaceHandle>> {
        self.hand_out(Place::assets())
    }

    fn data(&mut self, _: Resource<CallHandle>) -> Result<Resource<PlaceHandle>> {
        self.hand_out(Place::data())
    }

    fn env(&mut self, _: Resource<CallHandle>, name: String) -> Result<Option<String>> {
        Ok(self.call.env.iter().find(|(declared, _)| *declared == name).map(|(_, value)| value.clone()))
    }

    async fn log(&mut self, _: Resource<CallHandle>, level: context::Level, message: String) -> Result<()> {
        let severity = match level {
            context::Level::Debug => Severity::Debug,
            context::Level::Info => Severity::Info,
            context::Level::Warning => Severity::Warning,
        };
        self.transcript.log(severity, &message)?;
        tracing::debug!(severity = severity.as_str(), text = message, "log");
        self.tell(move |context| context.tell(Event::Log { command: &context.subject, severity, message: &message }))
            .await;
        Ok(())
    }

    async fn progress(
        &mut self,
        _: Resource<CallHandle>,
        done: u64,
        total: Option<u64>,
        mut message: String,
    ) -> Result<()> {
        message.truncate(message.floor_char_boundary(MAX_PROGRESS));
        self.tell(move |context| {
            context.tell(Event::Progress { command: &context.subject, done, total, message: &message })
        })
        .await;
        Ok(())
    }

    async fn host_call(
        &mut self,
        _: Resource<CallHandle>,
        name: String,
        input: String,
    ) -> Result<Result<String, context::HostError>> {
        Ok(self.call_function(name, input).await?)
    }

    async fn run(
        &mut self,
        _: Resource<CallHandle>,
        words: Vec<String>,
        input: Vec<u8>,
    ) -> Result<Result<context::ProgramOutput, context::HostError>> {
        Ok(self.run_program(words, input).await?)
    }

    async fn fetch(
        &mut self,
        _: Resource<CallHandle>,
        request: context::Request,
    ) -> Result<Result<context::Response, context::RequestError>> {
        Ok(self.send_whole(request).await)
    }

    fn drop(&mut self, handle: Resource<CallHandle>) -> Result<()> {
        Ok(self.table.delete(handle).map(drop)?)
    }
}
