//! Whether the rules let a script run, part by part.

use std::path::PathBuf;

use super::denials::STREAMS;
use crate::{
    authorize::Rules,
    base::{disk, problem::Problem},
    bash::{
        Field, Part, Script, commands_of_find, display, is_find_action, is_read_only, layers, only_reads_when_confined,
    },
    format::Rule,
    gate::ProtectedPaths,
};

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
    pub protected_paths: &'a ProtectedPaths,
    /// The plugin's own data folder.
    pub data: Option<PathBuf>,
}

/// What a script that may run still needs.
#[derive(Default)]
pub(crate) struct Cleared {
    /// The project's rules that it relies on, which need consent.
    pub project_rules: Vec<String>,
    /// The commands that an `ask` rule wants confirmed.
    pub to_confirm: Vec<String>,
    spelt_out: bool,
    is_confined: bool,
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

impl<'a> Judge<'a> {
    /// For what no command's header has a say in.
    pub fn of_denials(rules: &'a Rules, protected_paths: &'a ProtectedPaths) -> Self {
        Self { rules, allowed: Vec::new(), disallowed: Vec::new(), broken_denial: None, protected_paths, data: None }
    }

    /// Holds `script` to the rules that deny or ask, and to no others.
    pub fn hold_to_denials(&self, script: &Script) -> Result<Cleared, SpanRefusal> {
        let mut cleared = Cleared::default();
        self.hold_text_to_denials(script, &mut cleared)?;
        for part in &script.parts {
            self.hold_part_to_denials(part, script, &mut cleared)?;
        }
        Ok(cleared)
    }

    /// The error names the part that is refused, and what would allow it. A confined script needs a rule for fewer commands.
    pub fn judge(&self, script: &Script, is_confined: bool) -> Result<Cleared, SpanRefusal> {
        if let Some(problem) = &script.evaluated {
            return Err(SpanRefusal::because(problem.clone()));
        }
        if let Some(problem) = &self.broken_denial {
            return Err(SpanRefusal::because(problem.clone().after("in `disallowed-tools`, ")));
        }
        // A rule that repeats a whole span, operators and all, means that span.
        let spells_it = |rule: &Rule| !script.has_arguments && rule.spells(&script.source);
        let spelt_out = self.allowed.iter().chain(&self.rules.allow).any(spells_it);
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
            let mut cleared = Cleared { spelt_out, ..Cleared::default() };
            self.require(
                |_| false,
                &mut cleared,
                || SpanRefusal::because(format!("it cannot be parsed ({why}), so it needs the rule `Bash`")),
            )?;
            return Ok(cleared);
        }
        // What forbids comes first, so that a refusal never advises a rule that could not help.
        let mut cleared = Cleared { spelt_out, is_confined, ..self.hold_to_denials(script)? };
        let moved = script.changes_folder();
        for part in &script.parts {
            self.allow_part(part, script, moved, &mut cleared)?;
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
            && others.all(|part| {
                let cleared = &mut Cleared::default();
                self.hold_part_to_denials(part, script, cleared).is_ok()
                    && self.allow_part(part, script, false, cleared).is_ok()
            })
    }

    /// `moved` says that the script changes folder.
    fn allow_part(&self, part: &Part, script: &Script, moved: bool, cleared: &mut Cleared) -> Result<(), SpanRefusal> {
        let is_confined = cleared.is_confined;
        let mut needs_bash = |why: String| self.require(|_| false, cleared, || SpanRefusal::because(why));
        match part {
            Part::Indirect(_) | Part::IndirectFile(..) | Part::WithSettings(_) => Ok(()),
            Part::Opaque(what) => needs_bash(format!("it {what}, which needs the rule `Bash`")),
            Part::Write(file) | Part::Read(file) if file.exact().is_some_and(|path| STREAMS.contains(&path)) => Ok(()),
            // Bash opens a socket for `/dev/tcp/…`, unless the kernel refuses that.
            Part::Read(_) if is_confined => Ok(()),
            Part::Read(file) if "/dev/".starts_with(file.known_start()) || file.known_start().starts_with("/dev/") => {
                needs_bash(format!("reading `{}` needs the rule `Bash`", file.text))
            }
            Part::Read(_) => Ok(()),
            Part::Write(file) => self.allow_redirect(file, moved, cleared),
            Part::Command { settings, words } => self.allow_command(settings, words, script, moved, cleared),
        }
    }

    fn allow_redirect(&self, file: &Field, moved: bool, cleared: &mut Cleared) -> Result<(), SpanRefusal> {
        let is_known = file.exact().is_some() && (!moved || file.in_home || file.text.starts_with('/'));
        let path = self.path_from(&self.protected_paths.workspace, file).filter(|_| is_known);
        // Both spellings must be allowed, so that a link gets past no rule.
        let spellings = path.map(|path| [disk::normalize(&path), disk::final_path(&path)]);
        let covers = |rule: &Rule| {
            let permits = |path: &PathBuf| rule.permits_editing(path) && !path.starts_with("/dev");
            spellings.as_ref().is_some_and(|paths| paths.iter().all(permits))
        };
        let glob = if file.text.starts_with('/') { format!("/{}", file.text) } else { file.text.clone() };
        self.require(covers, cleared, || {
            SpanRefusal::for_lack_of(format!("`Edit({glob})` or `Bash`"), &format!("writing `{}`", file.text))
        })
    }

    fn allow_command(
        &self,
        settings: &[Field],
        words: &[Field],
        script: &Script,
        moved: bool,
        cleared: &mut Cleared,
    ) -> Result<(), SpanRefusal> {
        if Self::is_free(settings, words, moved, cleared.is_confined) {
            return Ok(());
        }

        let settings = settings_that_matter(settings, words);
        // A rule on `npm test` also covers `timeout 30 npm test`.
        let layers: Vec<_> = layers(words).collect();
        let innermost = layers.last().map_or(words, Vec::as_slice);
        let unjudged = self.unjudged_actions_of_find(innermost, script, moved, cleared);
        let covers = |rule: &Rule| {
            let covers_layer = |words: &Vec<Field>| {
                rule.covers_command(&settings.iter().chain(words).map(|word| word.text.as_str()).collect::<Vec<_>>())
            };
            layers.iter().any(covers_layer) && unjudged.iter().all(|action| rule.mentions(action))
        };
        self.require(covers, cleared, || {
            let wanted = match unjudged.first() {
                Some(action) => format!("find * {action}*"),
                None => format!("{}:*", display(name_of(&[&settings, innermost].concat()))),
            };
            SpanRefusal::for_lack_of(
                format!("`Bash({wanted})`"),
                &format!("`{}`", display(&[&settings, words].concat())),
            )
        })
    }

    /// Whether a command needs no rule.
    pub(super) fn is_free(settings: &[Field], words: &[Field], moved: bool, is_confined: bool) -> bool {
        let only_reads = || {
            layers(words).any(|words| is_read_only(&words, moved)) || (is_confined && only_reads_when_confined(words))
        };
        settings_that_matter(settings, words).is_empty() && (words.is_empty() || only_reads())
    }

    /// Whoever allows `find` means a search. So a rule must name each action, unless that runs what is allowed by itself.
    fn unjudged_actions_of_find(
        &self,
        words: &[Field],
        script: &Script,
        moved: bool,
        cleared: &mut Cleared,
    ) -> Vec<String> {
        if words.first().and_then(Field::program) != Some("find") {
            return Vec::new();
        }
        // What comes through a variable may be any of the caller's words.
        let has_hidden = words.iter().any(|word| word.is_tainted() && word.may_hide_an_option());
        let hidden: Vec<_> =
            script.words.iter().filter(|_| has_hidden).flat_map(|word| word.split_whitespace()).collect();
        let texts: Vec<_> = words.iter().map(|word| word.text.as_str()).chain(hidden.iter().copied()).collect();

        // `-execdir` runs its command in other folders.
        let moved = moved || texts.iter().any(|text| matches!(*text, "-execdir" | "-okdir"));
        let commands = commands_of_find(words);
        let runs_what_is_allowed = !commands.is_empty()
            && commands.iter().all(|inner| self.allow_command(&[], inner, script, moved, cleared).is_ok());
        let is_judged = |text: &str| {
            let runs = text.starts_with("-exec") || text.starts_with("-ok");
            runs && runs_what_is_allowed && !hidden.contains(&text)
        };
        texts.into_iter().filter(|text| is_find_action(text) && !is_judged(text)).map(str::to_owned).collect()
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

/// Those of a command's leading `NAME=value` words that could change what runs.
fn settings_that_matter(settings: &[Field], words: &[Field]) -> Vec<Field> {
    let matters = |setting: &&Field| {
        let name = setting.text.split('=').next().unwrap_or_default();
        let is_obeyed = || OBEYED.contains(&name) || name.starts_with("BASH") || std::env::var_os(name).is_some();
        !COSMETIC.contains(&name) && (!words.is_empty() || is_obeyed())
    };
    settings.iter().filter(matters).cloned().collect()
}

/// The program, and its subcommand if it has one.
fn name_of(words: &[Field]) -> &[Field] {
    let is_subcommand = |word: &Field| {
        !word.is_tainted()
            && word.text.starts_with(char::is_alphabetic)
            && word.text.chars().all(|c| c.is_alphanumeric() || c == '-')
    };
    &words[..1 + usize::from(words.get(1).is_some_and(is_subcommand))]
}
