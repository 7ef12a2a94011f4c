//! Holding a script to the rules that deny or ask. They are read as widely as they can be meant.

use std::path::{Path, PathBuf};

use super::verdict::{Cleared, Judge, SpanRefusal};
use crate::{
    base::{disk, problem::Problem, text::Words},
    bash::{Field, FileUse, Part, Script, display, files_of},
    format::Rule,
};

/// The files, outside the workspace, that any span may use.
pub(super) const STREAMS: [&str; 3] = ["/dev/null", "/dev/stdout", "/dev/stderr"];

impl Judge<'_> {
    pub(super) fn denying(&self) -> impl Iterator<Item = &Rule> {
        self.rules.deny.iter().chain(&self.disallowed)
    }

    /// A rule with an operator in it, such as `Bash(curl * | sh)`, matches no single command. It is held to the text.
    pub(super) fn hold_text_to_denials(&self, script: &Script, cleared: &mut Cleared) -> Result<(), SpanRefusal> {
        let statements =
            script.source.split(['\n', ';']).flat_map(|line| line.split("&&")).flat_map(|text| text.split("||"));
        for text in [script.source.as_str()].into_iter().chain(statements).map(str::trim) {
            let meets = |rule: &&Rule| {
                let covers =
                    || rule.covers_command(&Words::parse(text).all().iter().map(String::as_str).collect::<Vec<_>>());
                rule.spells(text) || (rule.has_shell_operator() && covers())
            };
            self.hold_to(meets, text, cleared)?;
        }
        Ok(())
    }

    pub(super) fn hold_part_to_denials(
        &self,
        part: &Part,
        script: &Script,
        cleared: &mut Cleared,
    ) -> Result<(), SpanRefusal> {
        match part {
            Part::Command { words, .. } | Part::Indirect(words) => {
                self.hold_to(|rule| may_match(rule, words), &display(words), cleared)?;
                files_of(words).iter().try_for_each(|(file, file_use)| self.hold_operand(file, *file_use, script))
            }
            Part::WithSettings(words) => {
                self.hold_to(|rule| rule.starts_with_setting() && may_match(rule, words), &display(words), cleared)
            }
            Part::Read(file) | Part::Write(file) | Part::IndirectFile(file, _) if STREAMS.contains(&&*file.text) => {
                Ok(())
            }
            Part::Read(file) | Part::IndirectFile(file, false) => self.hold_file(file, false, script),
            Part::Write(file) | Part::IndirectFile(file, true) => {
                self.hold_file(file, true, script)?;
                self.hold_to_seals(file, script)
            }
            Part::Opaque(_) => Ok(()),
        }
    }

    fn hold_to(&self, meets: impl Fn(&&Rule) -> bool, shown: &str, cleared: &mut Cleared) -> Result<(), SpanRefusal> {
        if let Some(rule) = self.denying().find(&meets) {
            return Err(SpanRefusal::because(format!("the rule `{rule}` forbids `{shown}`")));
        }
        if self.rules.ask.iter().any(|rule| meets(&rule)) && !cleared.to_confirm.iter().any(|other| other == shown) {
            cleared.to_confirm.push(shown.to_owned());
        }
        Ok(())
    }

    fn hold_operand(&self, file: &Field, file_use: FileUse, script: &Script) -> Result<(), SpanRefusal> {
        // A word that names nothing may be an option's value.
        let exists = || self.paths_of(file, script).iter().any(|path| path.exists());
        match file_use {
            FileUse::Writes => self.hold_file(file, true, script),
            FileUse::Reads | FileUse::SearchesFor if exists() => self.hold_file(file, false, script),
            FileUse::Reads | FileUse::SearchesFor | FileUse::Lists => Ok(()),
        }
    }

    fn hold_file(&self, file: &Field, writing: bool, script: &Script) -> Result<(), SpanRefusal> {
        for path in self.paths_of(file, script) {
            let covers = |rule: &&Rule| if writing { rule.covers_editing(&path) } else { rule.covers_reading(&path) };
            let of_command = self.disallowed.iter().filter(covers);
            if let Some(rule) = self.rules.against_file(&path, writing).chain(of_command).next() {
                let verb = if writing { "writing" } else { "reading" };
                return Err(SpanRefusal::because(format!("the rule `{rule}` forbids {verb} `{}`", file.text)));
            }
        }
        Ok(())
    }

    /// No rule opens these, since a write there would run code or change the rules.
    fn hold_to_seals(&self, file: &Field, script: &Script) -> Result<(), SpanRefusal> {
        let mut paths = self.paths_of(file, script);
        // It comes through a variable, so it may be any of the caller's words.
        if file.exact().is_none() && file.is_tainted() {
            paths.extend(script.words.iter().flat_map(|word| self.paths_of(&Field::known(word), script)));
        }
        let is_sealed = |path: &Path| match self.data.as_ref().and_then(|data| path.strip_prefix(data).ok()) {
            Some(inside_data) => self.protected_paths.has_sealed_name(inside_data),
            // Public plugins keep notes in `.claude/`, beside what is loaded from there.
            None if !file.is_tainted() && self.protected_paths.is_only_beside_commands(path) => false,
            None => self.protected_paths.is_sealed(path),
        };
        if !paths.iter().any(|path| is_sealed(path)) {
            return Ok(());
        }
        Err(SpanRefusal::because(Problem::new(
            format!("it writes `{}`, and no command may write to `.git`, command folders or settings", file.text),
            "write elsewhere",
        )))
    }

    /// Where `file` may be: from each folder that the script may be in, as it is spelt and with its links resolved.
    ///
    /// If only its start is known, as in `secrets/*`, this is the folder that it must be in.
    pub fn paths_of(&self, file: &Field, script: &Script) -> Vec<PathBuf> {
        let mut folders = vec![self.protected_paths.workspace.clone()];
        for target in &script.folders_entered {
            folders.extend(folders.last().and_then(|current| self.path_from(current, target)));
        }
        let files = [vec![file.clone()], script.guesses_at(file)].concat();
        let paths = folders.iter().flat_map(|folder| files.iter().filter_map(|file| self.path_from(folder, file)));
        paths.flat_map(|path| [disk::normalize(&path), disk::final_path(&path)]).collect()
    }

    pub(super) fn path_from(&self, folder: &Path, file: &Field) -> Option<PathBuf> {
        let text = file.exact().or_else(|| Some(file.known_start().rsplit_once('/')?.0))?;
        Some(match text.strip_prefix('~').filter(|_| file.in_home) {
            Some(rest) => self.protected_paths.home.as_ref()?.join(rest.trim_start_matches('/')),
            None => folder.join(text),
        })
    }
}

/// A word that is not known yet could be anything, so it meets every rule that it might.
fn may_match(rule: &Rule, words: &[Field]) -> bool {
    let Some(first) = words.first() else { return false };
    let unknown = words.iter().position(|word| word.exact().is_none());
    let known: Vec<_> = words[..unknown.map_or(words.len(), |at| at + 1)].iter().map(Field::known_start).collect();
    let by_program = [&[first.program().unwrap_or(known[0])], &known[1..]].concat();
    [&known, &by_program].iter().any(|words| match (unknown, words.split_last()) {
        // The unknown word may also vanish.
        (Some(_), Some((_, before))) => rule.may_cover_command(words) || rule.covers_command(before),
        _ => rule.covers_command(words),
    })
}
