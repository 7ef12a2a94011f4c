//! Commands that the application makes: built-ins, and those of its own sources.

mod arguments;
mod call;

use std::{fmt, sync::Arc};

pub use call::Call;
use serde_json::{Map, Value as Json};

use super::{PartialArgument, Suggestions};
use crate::{
    Error, ErrorCode, Host, Reply, Result,
    base::{
        error::{BoxError, guarded},
        text::split_line,
    },
    call::plan::Invocation,
    discover::{Body, Callback, Handler, Predicate, Supplied},
    format::{Header, frontmatter::Entry, usage},
    route::Bound,
};

#[derive(Clone)]
enum Made {
    Markdown(String),
    Handler(Handler),
}

/// A command of the application's own, for [`HostBuilder::builtin`](crate::HostBuilder::builtin) or a
/// [source](crate::HostBuilder::source).
///
/// ```
/// use virgule::{CustomCommand, Host};
///
/// let ps = CustomCommand::new("/ps [kill|logs] <id:int>", "Manages a job", |call| {
///     let (action, id): (Option<String>, u32) = call.arguments()?;
///     Ok(format!("{} {id}", action.as_deref().unwrap_or("show")))
/// });
/// let host = Host::builder().builtin(ps).build()?;
/// assert_eq!(host.run("/ps kill 7")?.text(), "kill 7");
/// assert_eq!(host.run("/ps 7")?.text(), "show 7");
/// assert!(host.run("/ps kill seven").is_err());
/// # Ok::<(), virgule::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct CustomCommand {
    usage: String,
    keys: Map<String, Json>,
    made: Made,
    available: Option<Predicate>,
}

impl CustomCommand {
    /// A command that calls `run`, on the thread of the call. `usage` gives its name and its arguments:
    ///
    /// | Form | Is |
    /// |---|---|
    /// | `<name>`, `[name]` | A required or an optional string. The last one takes all remaining words |
    /// | `<id:int>` | An `int`, `float`, `bool` or `path` |
    /// | `<low\|high>`, `<level:low\|high>` | One of these words |
    /// | `<files:path...>` | Any number of values |
    /// | `[--force]`, `[--limit:int=5]` | A flag; one with a value and a default |
    ///
    /// The host checks the words first, and answers `--help`. An [`Error`] from `run` keeps its code. Any other error is
    /// [`ErrorCode::CommandFailed`], and a panic is [`ErrorCode::Trapped`].
    pub fn new<R: Into<Reply>>(
        usage: impl Into<String>,
        description: impl Into<String>,
        run: impl Fn(&Call<'_>) -> Result<R, BoxError> + Send + Sync + 'static,
    ) -> Self {
        let handler =
            Handler { run: Callback(Arc::new(move |call| run(call).map(Into::into))), completers: Vec::new() };
        Self { usage: usage.into(), keys: Map::new(), made: Made::Handler(handler), available: None }
            .key("description", description.into())
    }

    /// A command with the `text` of a Markdown command file, frontmatter and all.
    pub fn markdown(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { usage: name.into(), keys: Map::new(), made: Made::Markdown(text.into()), available: None }
    }

    /// Sets a key as frontmatter would, such as `help`, `model` or `disable-model-invocation`.
    pub fn key(mut self, key: impl Into<String>, value: impl Into<Json>) -> Self {
        self.keys.insert(key.into(), value.into());
        self
    }

    /// Hides the command, and refuses its calls, while `is_available` says no. Nothing else can take its name meanwhile.
    pub fn available_when(self, is_available: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { available: Some(Callback(Arc::new(is_available))), ..self }
    }

    /// Suggests values for an argument. `values` gets what has been typed of it, and the host ranks what it gives.
    pub fn completer(
        mut self,
        argument: &str,
        values: impl Fn(&Host, &str) -> Vec<String> + Send + Sync + 'static,
    ) -> Self {
        if let Made::Handler(handler) = &mut self.made {
            handler.completers.push((argument.to_owned(), Callback(Arc::new(values))));
        }
        self
    }

    pub(crate) fn supply(self) -> Result<Supplied> {
        let wrong = |problem: &str| {
            Error::new(ErrorCode::InvalidArguments, format!("in the usage `{}`, {problem}", self.usage))
        };
        let (name, arguments) = usage::parse(&self.usage).map_err(|problem| wrong(&problem))?;
        if split_line(&format!("/{name}")).is_none() || name.split(':').any(str::is_empty) {
            return Err(wrong("the name cannot be typed"));
        }
        let mut keys = self.keys.clone();
        if let Made::Handler(handler) = &self.made {
            let is_declared = |name: &str| arguments.iter().any(|argument| argument["name"] == name);
            if let Some((name, _)) = handler.completers.iter().find(|(name, _)| !is_declared(name)) {
                return Err(wrong(&format!("no argument is named `{name}`, which has a completer")));
            }
            let positions: Vec<_> = arguments.iter().filter(|argument| argument["flag"] == false).collect();
            if positions.iter().rev().skip(1).any(|argument| argument["many"] == true) {
                return Err(wrong("only the last position can take many values"));
            }
            keys.entry("args").or_insert(arguments.into());
        }
        let (entries, mut problems) = (Entry::all_of(keys), Vec::new());
        Header::parse(entries.clone(), &mut problems);
        let body = match self.made.clone() {
            Made::Markdown(text) => Body::Markdown(text),
            Made::Handler(handler) => Body::Handler(handler),
        };
        let supplied = Supplied { name: name.to_owned(), entries, body, available: self.available.clone() };
        problems.first().map_or(Ok(supplied), |problem| Err(wrong(problem.message())))
    }
}

impl fmt::Debug for CustomCommand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CustomCommand").field(&self.usage).finish()
    }
}

pub(super) fn run(
    host: &Host,
    invocation: &Invocation,
    bound: &Bound,
    handler: &Handler,
    stdin: &[u8],
) -> Result<Reply> {
    let Invocation { command, words, caller, context, .. } = invocation;
    let call = Call { host, command, words, bound, stdin, caller: *caller, context };
    match guarded(command.name(), || (handler.run.0)(&call)) {
        // What it has done is done, so a result counts even after a cancellation.
        Ok(reply) => Ok(reply),
        // It may have failed because it was told to stop.
        Err(error) => Err(context.check().err().unwrap_or(error)),
    }
}

pub(super) fn suggest(host: &Host, partial: &PartialArgument<'_>, handler: &Handler) -> Option<Suggestions> {
    let (name, completer) = handler.completers.iter().find(|(name, _)| *name == partial.argument.name)?;
    let values = guarded(name, || Ok((completer.0)(host, partial.typed))).unwrap_or_default();
    Some(Suggestions::Unranked(values))
}
