//! Whether the rules let a script run, part by part.

use std::path::{Path, PathBuf};

use crate::{
    authorize::Rules,
    base::{disk, problem::Problem},
    bash::{Field, Part, Script, display, is_read_only, prints_files},
    format::Rule,
};

const NO_FILES: [&str; 3] = ["/dev/null", "/dev/stdout", "/dev/stderr"];
/// They change how output looks, and nothing about what runs.
const COSMETIC: [&str; 7] = ["LANG", "LC_ALL", "LC_COLLATE", "TZ", "NO_COLOR", "TERM", "COLUMNS"];
/// Bash obeys these, and those that start with `BASH`, also when they are not exported.
const OBEYED: [&str; 11] = [
    "PATH",
    "IFS",
    "ENV",
    "CDPATH",
    "GLOBIGNORE",
    "EXECIGNORE",
    "PS4",
    "HOME",
    "POSIXLY_CORRECT",
    "TEXTDOMAIN",
    "TEXTDOMAINDIR",
];

/// The rules that bear on one command's spans.
pub(crate) struct Judge<'a> {
    pub rules: &'a Rules,
    /// The command's `allowed-tools`.
    pub allowed: Vec<Rule>,
    /// The command's `disallowed-tools`.
    pub disallowed: Vec<Rule>,
    /// Why one of those could not be read. It may have been meant for any span.
    pub broken_denial: Option<Problem>,
    pub workspace: &'a Path,
    pub home: Option<&'a Path>,
}

/// What a script that may run still needs.
#[derive(Default)]
pub(crate) struct Cleared {
    /// The project's rules that it relies on, which need consent.
    pub project_rules: Vec<String>,
    /// The commands that an `ask` rule wants confirmed.
    pub to_confirm: Vec<String>,
    spelt_out: bool,
}

/// Why a script may not run.
#[derive(Clone, Debug)]
pub(crate) struct SpanRefusal {
    pub problem: Problem,
    /// The rules that would allow it, as a message lists them, if it only lacks one.
    pub missing_rule: Option<String>,
}

impl SpanRefusal {
    pub fn because(problem: impl Into<Problem>) -> Self {
        Self { problem: problem.into(), missing_rule: None }
    }

    fn for_lack_of(rule: String, what: &str) -> Self {
        let problem = Problem::new(format!("no rule allows {what}"), format!("{rule} would"));
        Self { problem, missing_rule: Some(rule) }
    }
}

impl Judge<'_> {
    /// The error names the part that is refused, and what would allow it.
    pub fn judge(&self, script: &Script) -> Result<Cleared, SpanRefusal> {
        if let Some(problem) = &script.evaluated {
            return Err(SpanRefusal::because(problem.clone()));
        }
        if let Some(problem) = &self.broken_denial {
            return Err(SpanRefusal::because(problem.clone().after("in `disallowed-tools`, ")));
        }
        // A rule that repeats a whole span, operators and all, means that span.
        let spells_it = |rule: &Rule| !script.has_arguments && rule.spells(&script.source);
        let mut cleared =
            Cleared { spelt_out: self.allowed.iter().chain(&self.rules.allow).any(spells_it), ..Cleared::default() };
        if let Some(why) = &script.unparsed {
            if script.has_arguments {
                return Err(SpanRefusal::because(format!(
                    "it cannot be parsed ({why}), so its arguments cannot be passed as data"
                )));
            }
            if let Some(rule) = self.denying().chain(&self.rules.ask).find(|rule| rule.is_about_commands()) {
                return Err(SpanRefusal::because(format!(
                    "it cannot be parsed ({why}), so it cannot be held to the rule `{rule}`"
                )));
            }
            self.require(
                |_| false,
                &mut cleared,
                || SpanRefusal::because(format!("it cannot be parsed ({why}), so it needs the rule `Bash`")),
            )?;
            return Ok(cleared);
        }
        let moved = script.changes_folder();
        for part in &script.parts {
            self.part(part, moved, &mut cleared)?;
        }
        Ok(cleared)
    }

    /// Whether other arguments could get a refused script past the command's own rules.
    pub fn may_allow(&self, script: &Script) -> bool {
        let hopeful = |part: &&Part| match part {
            Part::Command { words, .. } => words.iter().position(Field::is_tainted).is_some_and(|at| {
                let start: Vec<_> = words[..=at].iter().map(Field::authors_start).collect();
                self.allowed.iter().any(|rule| rule.may_cover_command(&start))
            }),
            Part::Write(file) => file.is_tainted() && self.allowed.iter().any(Rule::is_about_editing),
            _ => false,
        };
        let mut others = script.parts.iter().filter(|part| !hopeful(part));
        script.evaluated.is_none()
            && script.unparsed.is_none()
            && others.all(|part| self.part(part, false, &mut Cleared::default()).is_ok())
    }

    fn denying(&self) -> impl Iterator<Item = &Rule> {
        self.rules.deny.iter().chain(&self.disallowed)
    }

    fn part(&self, part: &Part, moved: bool, cleared: &mut Cleared) -> Result<(), SpanRefusal> {
        match part {
            Part::Indirect(words) => self.hold_to_denials(words, cleared),
            Part::IndirectFile(file, writing) => self.hold_file_to_denials(file, *writing),
            Part::Command { settings, words } => self.command(settings, words, moved, cleared),
            Part::Opaque(what) => self.require(
                |_| false,
                cleared,
                || SpanRefusal::because(format!("it {what}, which needs the rule `Bash`")),
            ),
            Part::Write(file) | Part::Read(file) if file.exact().is_some_and(|path| NO_FILES.contains(&path)) => Ok(()),
            // Bash opens a socket for `/dev/tcp/…`.
            Part::Read(file) if "/dev/".starts_with(file.known_start()) || file.known_start().starts_with("/dev/") => {
                self.require(
                    |_| false,
                    cleared,
                    || SpanRefusal::because(format!("reading `{}` needs the rule `Bash`", file.text)),
                )
            }
            Part::Read(file) => self.hold_file_to_denials(file, false),
            Part::Write(file) => {
                self.hold_file_to_denials(file, true)?;
                let paths = self.paths_of(file).filter(|_| !moved || file.in_home || file.text.starts_with('/'));
                let covers = |rule: &Rule| {
                    paths.as_ref().is_some_and(|paths| {
                        paths.iter().all(|path| rule.permits_editing(path) && !path.starts_with("/dev"))
                    })
                };
                let glob = if file.text.starts_with('/') { format!("/{}", file.text) } else { file.text.clone() };
                self.require(covers, cleared, || {
                    SpanRefusal::for_lack_of(format!("`Edit({glob})` or `Bash`"), &format!("writing `{}`", file.text))
                })
            }
        }
    }

    fn command(
        &self,
        settings: &[Field],
        words: &[Field],
        moved: bool,
        cleared: &mut Cleared,
    ) -> Result<(), SpanRefusal> {
        self.hold_to_denials(words, cleared)?;
        let matters = |setting: &&Field| {
            let name = setting.text.split('=').next().unwrap_or_default();
            let is_obeyed = || OBEYED.contains(&name) || name.starts_with("BASH") || std::env::var_os(name).is_some();
            !COSMETIC.contains(&name) && (!words.is_empty() || is_obeyed())
        };
        let all: Vec<_> = settings.iter().filter(matters).chain(words).cloned().collect();
        if all.is_empty() || (all.len() == words.len() && is_read_only(words, moved)) {
            return Ok(());
        }
        let texts: Vec<_> = all.iter().map(|word| word.text.as_str()).collect();
        let is_subcommand = |word: &&Field| {
            !word.is_tainted()
                && word.text.starts_with(char::is_alphabetic)
                && word.text.chars().all(|c| c.is_alphanumeric() || c == '-')
        };
        let start = &all[..1 + all.get(1).filter(is_subcommand).iter().count()];
        self.require(
            |rule| rule.covers_command(&texts),
            cleared,
            || SpanRefusal::for_lack_of(format!("`Bash({}:*)`", display(start)), &format!("`{}`", display(&all))),
        )
    }

    /// A word that is not known yet could be anything, so it meets every rule that it might.
    fn hold_to_denials(&self, words: &[Field], cleared: &mut Cleared) -> Result<(), SpanRefusal> {
        let Some(first) = words.first() else { return Ok(()) };
        let unknown = words.iter().position(|word| word.exact().is_none());
        let known: Vec<_> = words[..unknown.map_or(words.len(), |at| at + 1)].iter().map(Field::known_start).collect();
        let by_program = [&[first.program().unwrap_or(known[0])], &known[1..]].concat();
        let meets = |rule: &&Rule| {
            [&known, &by_program].iter().any(|words| match (unknown, words.split_last()) {
                // The unknown word may also vanish.
                (Some(_), Some((_, before))) => rule.may_cover_command(words) || rule.covers_command(before),
                _ => rule.covers_command(words),
            })
        };
        if let Some(rule) = self.denying().find(meets) {
            return Err(SpanRefusal::because(format!("the rule `{rule}` forbids `{}`", display(words))));
        }
        cleared.to_confirm.extend(self.rules.ask.iter().find(meets).map(|_| display(words)));
        let files = words[1..].iter().filter(|_| prints_files(words)).map(Field::value_of_option);
        files
            .filter(|file| self.paths_of(file).is_some_and(|[path, _]| path.exists()))
            .try_for_each(|file| self.hold_file_to_denials(&file, false))
    }

    fn hold_file_to_denials(&self, file: &Field, writing: bool) -> Result<(), SpanRefusal> {
        // Both spellings count, so that a link gets past no rule.
        for path in self.paths_of(file).iter().flatten() {
            let covers = |rule: &&Rule| if writing { rule.covers_editing(path) } else { rule.covers_reading(path) };
            let of_command = self.disallowed.iter().filter(covers);
            if let Some(rule) = self.rules.against_file(path, writing).chain(of_command).next() {
                let verb = if writing { "writing" } else { "reading" };
                return Err(SpanRefusal::because(format!("the rule `{rule}` forbids {verb} `{}`", file.text)));
            }
        }
        Ok(())
    }

    /// A known path as it is spelt, and with its links resolved.
    fn paths_of(&self, file: &Field) -> Option<[PathBuf; 2]> {
        let text = file.exact()?;
        let path = match text.strip_prefix("~/").filter(|_| file.in_home) {
            Some(rest) => self.home?.join(rest),
            None => self.workspace.join(text),
        };
        // Where a dangling link leads is not known.
        Some([disk::normalize(&path), disk::real_path(&path)]).filter(|[_, real]| !real.is_symlink())
    }

    /// Passes if bare `Bash`, or a rule that `covers` the part, is in force.
    fn require(
        &self,
        covers: impl Fn(&Rule) -> bool,
        cleared: &mut Cleared,
        refusal: impl FnOnce() -> SpanRefusal,
    ) -> Result<(), SpanRefusal> {
        let allows = |rule: &&Rule| rule.covers_any_span() || covers(rule);
        if let Some(rule) = self.denying().find(|rule| rule.covers_any_span()) {
            return Err(SpanRefusal::because(format!("the rule `{rule}` forbids every span")));
        }
        if !cleared.spelt_out && !self.allowed.iter().chain(&self.rules.allow).any(|rule| allows(&rule)) {
            cleared.project_rules.push(self.rules.project_allow.iter().find(allows).ok_or_else(refusal)?.to_string());
        }
        Ok(())
    }
}
