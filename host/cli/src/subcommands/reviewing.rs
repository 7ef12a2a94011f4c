//! Showing a person what an install, an update or a sync would do, and asking them.

use std::{
    cell::RefCell,
    collections::{HashMap, HashSet},
};

use serde_json::{Value, json};
use virgule::{
    CapabilityKind, Diagnostic, Error, ErrorCode, Host, PluginKind, Result, Staged, StagedSync,
    author::Project,
    json::{Decision, Review, dispatch},
};

use crate::{consent, interrupt, output::Output, report};

/// The reviewer of one subcommand.
pub struct Terminal<'a> {
    host: &'a Host,
    /// The person has agreed beforehand.
    yes: bool,
    output: &'a Output,
    notes: RefCell<Notes>,
}

#[derive(Default)]
struct Notes {
    /// By plugin, what no question has shown. It is printed with the result.
    unseen: HashMap<String, String>,
    /// The plugins whose diagnostics are printed. One that is confined has a second review.
    diagnosed: HashSet<String>,
    /// What the library does not know to report.
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Terminal<'a> {
    pub fn new(host: &'a Host, yes: bool, output: &'a Output) -> Self {
        Self { host, yes, output, notes: RefCell::default() }
    }

    /// Calls a method that Ctrl-C cancels, and reviews it.
    pub fn call(&self, method: &str, params: Value) -> Result<Value> {
        let reviewer = |review: Review<'_>| match review {
            Review::Install(staged) => self.review_install(staged, review.has_question()),
            Review::Sync(staged) => self.review_sync(staged, review.has_question()),
            _ => Ok(Decision::No),
        };
        let mut result = dispatch(self.host, method, params, &interrupt::cancel_handle(), Some(&reviewer))?;
        if let Some(diagnostics) = result["diagnostics"].as_array_mut() {
            diagnostics.extend(self.notes.borrow().diagnostics.iter().map(|note| json!(note)));
        }
        Ok(result)
    }

    /// The review of the plugin `name`, unless the person has seen it in a question.
    pub fn unseen(&self, name: &str) -> String {
        self.notes.borrow_mut().unseen.remove(name).unwrap_or_default()
    }

    fn review_install(&self, staged: &Staged, has_question: bool) -> Result<Decision> {
        let name = staged.plugin().name();
        if self.is_first_review(name) {
            // An author who installs their own folder may have forgotten to build it.
            let project = Project::open(self.host, staged.plugin().origin()).ok();
            let stale = project.map(|project| project.check_built()).transpose()?.flatten();
            if !staged.is_unchanged() {
                self.output.interim_diagnostics(name, staged.diagnostics());
            }
            self.output.interim_diagnostics(name, stale.as_slice());
            self.notes.borrow_mut().diagnostics.extend(stale);
        }

        if has_question && self.asks(&[staged])? {
            let verb = if staged.is_new() { "Install" } else { "Update" };
            return Ok(consent::choose(&format!("{}{verb} it?", self.describe(staged)), could_be_confined(staged)));
        }
        if !staged.is_unchanged() || !staged.added().is_empty() {
            self.notes.borrow_mut().unseen.insert(name.to_owned(), self.describe(staged));
        }
        Ok(Decision::Yes)
    }

    fn review_sync(&self, staged: &StagedSync, has_question: bool) -> Result<Decision> {
        let plugins: Vec<_> = staged.plugins().iter().collect();
        for plugin in plugins.iter().filter(|plugin| self.is_first_review(plugin.plugin().name())) {
            self.output.interim_diagnostics(plugin.plugin().name(), plugin.diagnostics());
        }
        let mut described: Vec<_> =
            plugins.iter().map(|plugin| (plugin.plugin().name(), self.describe(plugin))).collect();
        for name in staged.removed() {
            described.push((name, format!("{} is no longer in the lock.\n", report::strong(name))));
        }

        if has_question && self.asks(&plugins)? {
            let review: String = described.into_iter().map(|(_, text)| text).collect();
            let offers_confined = plugins.iter().any(|plugin| could_be_confined(plugin));
            return Ok(consent::choose(&format!("{review}Install these?"), offers_confined));
        }
        self.notes.borrow_mut().unseen.extend(described.into_iter().map(|(name, text)| (name.to_owned(), text)));
        Ok(Decision::Yes)
    }

    fn is_first_review(&self, name: &str) -> bool {
        self.notes.borrow_mut().diagnosed.insert(name.to_owned())
    }

    /// Whether to put the question. It fails if a plugin gains a power, and nobody can agree to that.
    fn asks(&self, plugins: &[&Staged]) -> Result<bool> {
        if self.yes || consent::can_ask() {
            return Ok(!self.yes);
        }
        let mut wishes = String::new();
        for staged in plugins.iter().filter(|staged| !staged.added().is_empty()) {
            wishes += &format!("{} needs your consent to:\n{}", staged.plugin().name(), report::powers(staged.added()));
        }
        if wishes.is_empty() {
            return Ok(false);
        }
        Err(Error::new(ErrorCode::NeedsConsent, wishes + "To give it, run this on a terminal, or add `--yes`."))
    }

    /// For a lock's plugin, it ends with the files that changed.
    fn describe(&self, staged: &Staged) -> String {
        if staged.plugin().kind() != PluginKind::Locked || staged.is_new() {
            return report::staged(staged);
        }
        let changes = staged.changed_files();
        let files = if self.output.is_verbose() { report::diff(&changes) } else { report::changed_files(&changes) };
        report::staged(staged) + &files
    }
}

fn could_be_confined(staged: &Staged) -> bool {
    staged.added().iter().any(|power| power.kind() == CapabilityKind::Shell) && staged.can_be_confined()
}
