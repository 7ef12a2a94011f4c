//! A command as applications see it.

use std::{path::Path, sync::Arc};

use crate::{
    Argument, Diagnostic, Hook,
    base::{
        error::guarded,
        text::{Letters, Words},
    },
    discover::{Action, Definition, Flavor, Scope, Visibility},
    format::ArgumentType,
};

/// What a command is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CommandKind {
    /// A Markdown template.
    Prompt,
    /// A `SKILL.md` template, with the folder around it.
    Skill,
    /// Sandboxed code, as WebAssembly or as a script, with or without a template.
    Module,
    /// Part of the host.
    Builtin,
    /// A closure from one of the application's sources.
    Custom,
    /// An MCP server's prompt.
    Mcp,
}

impl CommandKind {
    /// The stable name, as JSON output has it: `prompt`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Prompt => "prompt",
            Self::Skill => "skill",
            Self::Module => "module",
            Self::Builtin => "builtin",
            Self::Custom => "custom",
            Self::Mcp => "mcp",
        }
    }
}

/// A loaded command. It is cheap to clone.
///
/// Its text is the author's; pass it through [`printable`](crate::printable) for a terminal.
#[derive(Clone, Debug)]
pub struct Command(pub(super) Arc<Named>);

/// A definition with the names that it won in the catalog.
#[derive(Debug)]
pub(super) struct Named {
    pub name: String,
    pub aliases: Vec<String>,
    pub shadows: Vec<String>,
    pub definition: Arc<Definition>,
    /// Those of all its names.
    pub letters: Letters,
}

impl Named {
    pub fn new(definition: Arc<Definition>) -> Self {
        Self {
            name: definition.full_name(),
            aliases: Vec::new(),
            shadows: Vec::new(),
            definition,
            letters: Letters::ALL,
        }
    }
}

impl Command {
    /// One that is in no catalog, and has no other name.
    pub(crate) fn alone(definition: Definition) -> Self {
        Self(Arc::new(Named::new(Arc::new(definition))))
    }

    pub(crate) fn letters(&self) -> Letters {
        self.0.letters
    }

    pub(crate) fn definition(&self) -> &Definition {
        &self.0.definition
    }

    /// The full name, without the `/`: `code:todos`.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The other names that reach it: `todos`.
    pub fn aliases(&self) -> &[String] {
        &self.0.aliases
    }

    /// The commands that it took its name from, by the names that still reach them.
    pub fn shadows(&self) -> &[String] {
        &self.0.shadows
    }

    /// What it is made of.
    pub fn kind(&self) -> CommandKind {
        match self.definition().action {
            _ if self.definition().source.scope == Scope::Builtin => CommandKind::Builtin,
            Action::Prompt if self.definition().flavor == Flavor::Skill => CommandKind::Skill,
            Action::Prompt => CommandKind::Prompt,
            Action::Mcp { .. } => CommandKind::Mcp,
            Action::Custom(_) => CommandKind::Custom,
            #[cfg(feature = "wasm")]
            Action::Module { .. } | Action::Script(_) => CommandKind::Module,
            Action::Broken(_) => CommandKind::Module,
        }
    }

    /// Where it comes from, with its subfolders: `builtin`, `plugin:code`, `plugin:git:hooks`.
    pub fn label(&self) -> String {
        if let Action::Mcp { server, .. } = &self.definition().action {
            return format!("mcp:{server}");
        }
        self.definition().folders().iter().fold(self.definition().source.label(), |label, folder| label + ":" + folder)
    }

    /// The name under which its consent is granted and revoked.
    pub fn source(&self) -> &str {
        &self.definition().source.name
    }

    /// What it does.
    pub fn description(&self) -> &str {
        &self.definition().description
    }

    /// The author's hint, or else one made from the typed arguments.
    pub fn argument_hint(&self) -> Option<String> {
        let header = &self.definition().header;
        header.argument_hint.clone().or_else(|| header.signature.usage().filter(|_| header.signature.checked))
    }

    /// The declared arguments.
    pub fn arguments(&self) -> &[Argument] {
        &self.definition().header.signature.arguments
    }

    /// Whether the host holds words to those declarations. If not, they are only help, and any words will do.
    pub fn checks_arguments(&self) -> bool {
        self.definition().header.signature.checked
    }

    /// Whether a call can change nothing: it is a module with `read-only: true`, which the host enforces, and has no span.
    pub fn is_read_only(&self) -> bool {
        let Definition { header, template, action, .. } = self.definition();
        header.read_only && action.runs_code() && template.as_ref().is_none_or(|template| template.spans().is_empty())
    }

    /// Whether it is a module with `atomic: true`, of whose writes all are made or none.
    pub fn is_atomic(&self) -> bool {
        self.definition().header.is_atomic
    }

    /// The tools that its prompt may use, as written.
    pub fn allowed_tools(&self) -> &[String] {
        &self.definition().header.allowed_tools
    }

    /// The tools that its prompt may not use, as written.
    pub fn disallowed_tools(&self) -> &[String] {
        &self.definition().header.disallowed_tools
    }

    /// The model that it asks for.
    pub fn model(&self) -> Option<&str> {
        self.header("model")?.as_str().map(str::trim).filter(|model| !model.is_empty())
    }

    /// How hard it asks the model to think: its `effort`.
    pub fn effort(&self) -> Option<String> {
        self.definition().header.text("effort")
    }

    /// Where it asks to run, such as `fork`: its `context`.
    pub fn context(&self) -> Option<String> {
        self.definition().header.text("context")
    }

    /// The kind of agent that it asks to run in.
    pub fn agent(&self) -> Option<String> {
        self.definition().header.text("agent")
    }

    /// The hooks that it asks the application to run.
    pub fn hooks(&self) -> &[Hook] {
        &self.definition().header.hooks
    }

    /// The value of any key of its frontmatter. Give the key in lower case, with `-` for `_`.
    pub fn header(&self, key: &str) -> Option<&serde_json::Value> {
        self.definition().header.entry(key).map(|entry| &entry.value)
    }

    /// The keys of its frontmatter, as [`header`](Self::header) takes them.
    pub fn header_keys(&self) -> impl Iterator<Item = &str> {
        self.definition().header.entries.iter().map(|entry| entry.key.as_str())
    }

    /// The file that defines it; the Markdown one, if there are two.
    pub fn path(&self) -> Option<&Path> {
        self.definition().path.as_deref()
    }

    /// The `.wasm` file or the script that it runs.
    pub fn module_path(&self) -> Option<&Path> {
        self.definition().module_path()
    }

    /// Whether lists and suggestions for a person have it now.
    pub(crate) fn is_offered(&self) -> bool {
        self.is_user_invocable() && self.is_available()
    }

    /// Whether anyone can call it now. Settings and [`CustomCommand::available_when`](crate::CustomCommand::available_when) can say no.
    pub(crate) fn is_available(&self) -> bool {
        let Definition { available, visibility, .. } = self.definition();
        *visibility != Visibility::Off
            && available.as_ref().is_none_or(|predicate| guarded(self.name(), || Ok(predicate.0())).unwrap_or(false))
    }

    /// Whether a model may call it: it is a skill or has a `description` of its own, and nothing forbids that.
    pub fn is_model_invocable(&self) -> bool {
        let Definition { header, source, flavor, visibility, .. } = self.definition();
        let is_described = header.description.is_some() || *flavor == Flavor::Skill;
        source.scope != Scope::Builtin
            && is_described
            && !header.hidden_from_models
            && *visibility < Visibility::PeopleOnly
    }

    /// Whether a person may call it.
    pub fn is_user_invocable(&self) -> bool {
        !self.definition().header.hidden_from_people
    }

    /// What is wrong with its files.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.definition().diagnostics
    }

    /// How it is typed: `/code:todos [path]`.
    pub fn usage(&self) -> String {
        match self.argument_hint().or_else(|| self.definition().header.signature.usage()) {
            Some(hint) => format!("/{} {hint}", self.name()),
            None => format!("/{}", self.name()),
        }
    }

    /// What `--help` answers: the description, the usage and each argument.
    pub fn help(&self) -> String {
        let details = self.definition().header.entry("help").and_then(|entry| entry.value.as_str());
        let about = [self.description()].into_iter().chain(details).collect::<Vec<_>>().join("\n\n");
        let mut help = format!("{}\n\nUsage: {}\n", about.trim_end(), self.usage());
        let label = |argument: &Argument| if argument.flag { argument.form() } else { argument.name.clone() };
        let width = self.arguments().iter().map(|argument| label(argument).chars().count()).max();
        help.extend(width.map(|_| "\n"));
        for argument in self.arguments() {
            let default = argument.default.as_deref().filter(|&word| word != "false");
            let default = default.map(|word| match (argument.value_type, word) {
                (ArgumentType::Path, ".") => "(default: the workspace)".to_owned(),
                _ => format!("(default: {})", Words::quote(word)),
            });
            let about = argument.description.iter().chain(&default).cloned().collect::<Vec<_>>().join(" ");
            help += format!("  {:1$}  {about}", label(argument), width.unwrap_or(0).min(32)).trim_end();
            help.push('\n');
        }
        help.trim().to_owned()
    }
}

/// Every command that loaded, and what was wrong with the rest.
#[derive(Clone, Debug)]
pub struct Listing {
    commands: Vec<Command>,
    diagnostics: Vec<Diagnostic>,
}

impl Listing {
    pub(crate) fn new(commands: Vec<Command>, diagnostics: Vec<Diagnostic>) -> Self {
        Self { commands, diagnostics }
    }

    /// The commands, by name.
    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// Files that were skipped or only partly understood, and names that clash.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}
