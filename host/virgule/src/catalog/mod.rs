//! Every command by name. A source's files are read when a name first needs them.

mod command;
mod index;
mod last_good;
mod overrides;
mod yielding;

use std::{
    collections::HashMap,
    iter,
    sync::{Arc, Mutex, OnceLock},
    thread,
};

pub use command::{Command, CommandKind, Listing};
use index::Index;
pub(crate) use index::{ambiguous, unknown, unknown_in};
pub(crate) use last_good::{kept_note, with_last_good_manifest};
pub(crate) use overrides::Overrides;

use crate::{
    Diagnostic, Error, ErrorCode, Result, Severity,
    base::{context::lock, diagnostic::DiagnosticCode, limits::Limits, text::composed},
    discover::{self, Definition, Loaded, OpenModules, Provenance, Scope, Source},
};

const SOURCES_A_THREAD: usize = 8;
const MAX_THREADS: usize = 4;

struct SourceCommands {
    source: Arc<Source>,
    loaded: OnceLock<Loaded>,
    /// The names that can be settled without reading any other plugin.
    index: OnceLock<Index>,
}

pub(crate) struct Catalog {
    /// In order of precedence.
    by_source: Vec<SourceCommands>,
    pub disabled: Vec<Arc<Source>>,
    limits: Arc<Limits>,
    modules: Arc<OpenModules>,
    overrides: Overrides,
    /// What was wrong with the sources themselves.
    diagnostics: Vec<Diagnostic>,
    whole: OnceLock<Index>,
}

impl Catalog {
    pub fn new(sources: Vec<Source>, disabled: Vec<Source>, limits: Arc<Limits>, diagnostics: Vec<Diagnostic>) -> Self {
        let mut kept: Vec<Source> = Vec::new();
        let mut places = HashMap::new();
        for source in sources {
            match *places.entry(source.label()).or_insert(kept.len()) {
                at if at == kept.len() => kept.push(source),
                at if kept[at].origin != source.origin => {
                    let note = duplicate_plugin(&source, &kept[at]);
                    kept[at].diagnostics.push(note);
                }
                _ => {}
            }
        }
        let commands =
            |source| SourceCommands { source: Arc::new(source), loaded: OnceLock::new(), index: OnceLock::new() };
        let by_source = kept.into_iter().map(commands).collect();
        Self {
            by_source,
            disabled: disabled.into_iter().map(Arc::new).collect(),
            limits,
            modules: <_>::default(),
            overrides: Overrides::default(),
            diagnostics,
            whole: OnceLock::new(),
        }
    }

    pub fn with_overrides(self, overrides: Overrides) -> Self {
        Self { overrides, ..self }
    }

    /// Reads every source now. Of `old`, it keeps the modules that are unchanged and the commands that have broken.
    pub fn keep_last_good(&mut self, old: &Self, faults: &dyn Fn(&Definition, &Loaded) -> Option<Diagnostic>) {
        self.modules = Arc::clone(&old.modules);
        let earlier: HashMap<_, _> = old
            .by_source
            .iter()
            .map(|commands| ((commands.source.label(), &commands.source.origin), commands))
            .collect();
        for SourceCommands { source, loaded, .. } in &mut self.by_source {
            let new = discover::load(source, &self.limits, &self.modules);
            let new = match earlier.get(&(source.label(), &source.origin)).and_then(|commands| commands.loaded.get()) {
                Some(old) => last_good::with_last_good(new, old, source, faults),
                None => new,
            };
            *loaded = self.overrides.apply(new).into();
        }
    }

    /// Finds the command for a call, reading as few sources as settle the name.
    pub fn resolve(&self, name: &str) -> Result<Command> {
        let name = &*composed(name);
        let plugin = name.split_once(':').and_then(|(prefix, _)| {
            self.by_source
                .iter()
                .find(|commands| commands.source.scope == Scope::Plugin && commands.source.name == prefix)
        });

        // The sources that are no plugins could have any name, so they are always read. Of plugins, only the one that is
        // named is. That plugin keeps the index, and with none named the built-ins do.
        let keeper = plugin.unwrap_or(&self.by_source[0]);
        let wanted = |other: &SourceCommands| other.source.scope != Scope::Plugin || std::ptr::eq(other, keeper);
        let partial_index = keeper.index.get_or_init(|| self.index_of(wanted));
        match partial_index.by_full_name(name) {
            // Any plugin's short name comes before such a command.
            Some(command) if command.definition().yields_names => self.find(name),
            Some(command) => Ok(command.clone()),
            None if plugin.is_some() => partial_index.resolve(name).or_else(|_| self.find(name)),
            None => self.find(name),
        }
    }

    /// Finds a command with all that the whole catalog knows of it.
    pub fn find(&self, name: &str) -> Result<Command> {
        // A manifest that could not be read may be why the name is unknown.
        self.whole().resolve(&composed(name)).map_err(|error| {
            let is_meant = |source: &&Arc<Source>| {
                error.code() != ErrorCode::AmbiguousCommand && name.split(':').next() == Some(&source.name)
            };
            let meant = self.disabled.iter().find(is_meant);
            let error = meant.map_or(error, |source| {
                Error::new(
                    ErrorCode::UnknownCommand,
                    format!("there is no command `/{name}`: the plugin `{}` is disabled", source.name),
                )
            });
            error.with_diagnostics(
                self.source_diagnostics()
                    .filter(|note| {
                        note.severity() == Severity::Error
                            || note.is(DiagnosticCode::NoPlugins)
                            || note.is(DiagnosticCode::Unsynced)
                    })
                    .cloned(),
            )
        })
    }

    pub fn source_diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics.iter().chain(self.sources().flat_map(|source| &source.diagnostics))
    }

    /// All that is wrong with every source and its files.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let whole = self.whole();
        let of_files = self.by_source.iter().flat_map(|commands| {
            let Loaded { definitions, diagnostics } = self.loaded(commands);
            commands.source.diagnostics.iter().chain(diagnostics).chain(
                definitions
                    .iter()
                    .filter(|definition| !definition.is_unlisted)
                    .flat_map(|definition| &definition.diagnostics),
            )
        });
        let mut diagnostics: Vec<_> =
            self.diagnostics.iter().chain(of_files).chain(&whole.diagnostics).cloned().collect();
        diagnostics.dedup();
        diagnostics
    }

    pub fn commands(&self) -> &[Command] {
        &self.whole().commands
    }

    /// Each short name that fits several commands, with those commands.
    pub fn ambiguous_names(&self) -> Vec<(&str, Vec<&Command>)> {
        self.whole().ambiguous_names()
    }

    pub fn sources(&self) -> impl Iterator<Item = &Arc<Source>> {
        self.by_source.iter().map(|commands| &commands.source)
    }

    pub fn definitions_of(&self, source: &Arc<Source>) -> &[Arc<Definition>] {
        let commands = self.by_source.iter().find(|commands| Arc::ptr_eq(&commands.source, source));
        commands.map_or(&[], |commands| &self.loaded(commands).definitions)
    }

    fn whole(&self) -> &Index {
        self.whole.get_or_init(|| {
            self.read_ahead();
            self.index_of(|_| true)
        })
    }

    /// Reads many sources' files on a few threads. An application's own sources are left for the caller's.
    fn read_ahead(&self) {
        let unread = self
            .by_source
            .iter()
            .filter(|commands| commands.source.supplier.is_none() && commands.loaded.get().is_none());
        let wanted = (unread.clone().count() / SOURCES_A_THREAD).min(MAX_THREADS);
        if wanted > 1 {
            let unread = Mutex::new(unread);
            let read = || iter::from_fn(|| lock(&unread).next()).for_each(|commands| _ = self.loaded(commands));
            thread::scope(|scope| {
                // A thread that cannot start leaves its share to the others.
                let helpers = 1..thread::available_parallelism().map_or(1, |cores| wanted.min(cores.get()));
                helpers.for_each(|_| {
                    drop(thread::Builder::new().name("virgule-read".to_owned()).spawn_scoped(scope, read))
                });
                read();
            });
        }
    }

    fn index_of(&self, wanted: impl Fn(&SourceCommands) -> bool) -> Index {
        let by_source = self.by_source.iter().filter(|commands| wanted(commands));
        Index::new(by_source.flat_map(|commands| self.loaded(commands).definitions.iter().cloned()).collect())
    }

    fn loaded<'a>(&self, commands: &'a SourceCommands) -> &'a Loaded {
        commands
            .loaded
            .get_or_init(|| self.overrides.apply(discover::load(&commands.source, &self.limits, &self.modules)))
    }
}

fn duplicate_plugin(source: &Source, first: &Source) -> Diagnostic {
    let message =
        format!("this plugin is skipped, because `{}` is named `{}` too", first.origin.display(), source.name);
    // A folder that is named beside an installed copy is how an author tries a change.
    let severity = if matches!(source.provenance, Provenance::Named(_)) { Severity::Warning } else { Severity::Debug };
    Diagnostic::new(severity, DiagnosticCode::DuplicatePlugin, message)
        .in_file(&source.origin)
        .with_fix("rename or remove one of them")
}
