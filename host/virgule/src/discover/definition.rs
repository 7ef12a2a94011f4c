//! One command as its files define it, before it has a place in the catalog.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{Handler, Predicate, Scope, Source, name_part};
use crate::{
    Diagnostic, Error,
    base::disk::Real,
    format::{Header, Template},
};

#[derive(Clone, Debug)]
pub(crate) enum Action {
    /// Expand the template.
    Prompt,
    /// Call a module, which knows the command as `export`.
    #[cfg(feature = "wasm")]
    Module { file: Arc<super::ModuleFile>, world: crate::format::module::World, export: String },
    /// Have the interpreter run a script.
    #[cfg(feature = "wasm")]
    Script(Arc<super::ScriptFile>),
    /// Call the application's closure.
    Custom(Handler),
    /// Ask a server, which knows the prompt by this name.
    Mcp { server: String, prompt: String },
    /// The files could not be loaded, and a call says why.
    Broken(Error),
}

/// Which kind of file a command comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flavor {
    Command,
    Skill,
    Builder,
    Mcp,
}

/// How much of a command the settings leave. A later one is stricter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Visibility {
    #[default]
    Full,
    /// A model is not shown its description.
    NameOnly,
    PeopleOnly,
    Off,
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub flavor: Flavor,
    pub source: Arc<Source>,
    /// The subfolders of the command folder, then the command's own name.
    pub parts: Vec<String>,
    pub path: Option<PathBuf>,
    pub header: Header,
    /// The header's, or else the body's first line.
    pub description: String,
    pub template: Option<Template>,
    pub action: Action,
    pub available: Option<Predicate>,
    pub visibility: Visibility,
    /// Its manifest leaves it out. No list has it, and a name reaches it only if that reaches nothing else.
    pub is_unlisted: bool,
    /// The name of its folder, if that is not its own. It reaches the command as an unlisted one's does.
    pub folder_name: Option<String>,
    /// It takes only names that reach nothing else.
    pub yields_names: bool,
    /// What was wrong with its files.
    pub diagnostics: Vec<Diagnostic>,
}

impl Definition {
    pub fn new(source: &Arc<Source>, parts: Vec<String>, action: Action) -> Self {
        Self {
            flavor: Flavor::Command,
            source: Arc::clone(source),
            parts,
            path: None,
            header: Header::default(),
            description: String::new(),
            template: None,
            action,
            available: None,
            visibility: Visibility::Full,
            is_unlisted: false,
            folder_name: None,
            yields_names: false,
            diagnostics: Vec::new(),
        }
    }

    /// `plugin:` for a plugin's command, and otherwise nothing.
    pub fn prefix(&self) -> String {
        if self.source.scope == Scope::Plugin && self.flavor != Flavor::Mcp {
            [&self.source.name, ":"].concat()
        } else {
            String::new()
        }
    }

    pub fn full_name(&self) -> String {
        self.prefix() + &self.parts.join(":")
    }

    pub fn own_name(&self) -> &str {
        self.parts.last().map_or("", String::as_str)
    }

    pub fn folders(&self) -> &[String] {
        self.parts.split_last().filter(|_| self.flavor.rules().nests).map_or(&[], |(_, folders)| folders)
    }

    /// A skill's `name`, if that can be typed.
    pub fn alias(&self) -> Option<String> {
        let can_be_typed = |name: &String| name.split(':').all(|part| !part.is_empty() && part == name_part(part));
        self.header.text("name").filter(|name| self.flavor == Flavor::Skill && can_be_typed(name))
    }

    /// `x` and `p:x` for `p:utils:x`, and the same for a skill's `name`.
    pub fn short_names(&self) -> Vec<String> {
        let alias = self.alias();
        let own = [self.own_name()].into_iter().chain(alias.as_deref());
        let mut names: Vec<_> = own.flat_map(|name| [name.to_owned(), self.prefix() + name]).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Its names with its plugin's folder in place of that plugin's name, if those differ and both reach it.
    pub fn names_by_folder(&self) -> Vec<String> {
        let Some(folder) = &self.source.folder_name else { return Vec::new() };
        let own_names = [self.parts.join(":"), self.own_name().to_owned()].into_iter().chain(self.alias());
        own_names.map(|own| format!("{folder}:{own}")).collect()
    }

    /// Whether `name` reaches it when that reaches no listed command.
    pub fn answers_to(&self, name: &str) -> bool {
        let own = name.strip_prefix(&self.prefix()).unwrap_or(name);
        self.folder_name.as_deref() == Some(own)
            || self.names_by_folder().iter().any(|other| other == name)
            || (self.is_unlisted && (self.full_name() == name || self.short_names().iter().any(|short| short == name)))
    }

    /// Of two commands with one name, the lower rank keeps it.
    pub fn rank(&self) -> u8 {
        match (self.source.scope, self.flavor == Flavor::Skill) {
            (Scope::Builtin, _) => 0,
            (Scope::Managed, true) => 1,
            (Scope::Managed, false) => 2,
            // Among the skills that agents share, the project's come before the person's.
            (Scope::User, _) if self.yields_names => 11,
            (Scope::User, true) => 3,
            // Near beats far, so that a command keeps its name when its folder turns out to be part of a larger project.
            (Scope::Project, is_skill) if self.is_from_further_out() => 8 - u8::from(is_skill),
            (Scope::Project, true) => 4,
            (Scope::Project, false) => 5,
            (Scope::User, false) => 6,
            (Scope::Plugin, false) => 9,
            (Scope::Plugin, true) => 10,
        }
    }

    /// Whether it is a project's, from above the workspace or from the main checkout.
    pub fn is_from_further_out(&self) -> bool {
        self.source.repository.is_some()
            && self.path.as_ref().is_some_and(|path| !path.starts_with(&self.source.origin))
    }

    pub fn module_path(&self) -> Option<&Path> {
        match &self.action {
            #[cfg(feature = "wasm")]
            Action::Module { file, .. } => Some(&file.path),
            #[cfg(feature = "wasm")]
            Action::Script(script) => Some(&script.path),
            _ => None,
        }
    }

    pub fn skill_folder(&self) -> Option<&Path> {
        self.path.as_deref().filter(|_| self.flavor == Flavor::Skill)?.parent()
    }

    /// The folder that it may read as its own: its plugin's, or else the one that its file is in.
    pub fn assets(&self) -> Option<PathBuf> {
        #[cfg(feature = "wasm")]
        if let Action::Script(script) = &self.action {
            return Some(script.assets.clone());
        }
        match self.source.scope {
            Scope::Plugin => self.source.root.clone(),
            _ => self.path.as_deref()?.parent()?.real().ok(),
        }
    }
}

impl Action {
    /// Whether it runs a plain WASI program.
    pub fn is_program(&self) -> bool {
        #[cfg(feature = "wasm")]
        if let Self::Module { world, .. } = self {
            return *world == crate::format::module::World::Program;
        }
        false
    }

    pub fn is_script(&self) -> bool {
        #[cfg(feature = "wasm")]
        if let Self::Script(_) = self {
            return true;
        }
        false
    }

    /// Whether it runs a plugin's code in the sandbox, and so has a use for capabilities.
    pub fn runs_code(&self) -> bool {
        match self {
            #[cfg(feature = "wasm")]
            Self::Module { .. } | Self::Script(_) => true,
            Self::Prompt | Self::Custom(_) | Self::Mcp { .. } | Self::Broken(_) => false,
        }
    }
}
