//! Judging files by the letter of a standard. Loading is far more lenient, so none of this decides what loads here.

mod agent_plugin;
mod skill;
mod vendor;

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::{
    Diagnostic, Limit, Result, Severity,
    base::{
        diagnostic::DiagnosticCode,
        disk::{self, Real},
        limits::Limits,
        problem::Problem,
    },
    discover::{Finder, manifest_paths, skill_file, skills_under},
    snapshot::Config,
};

/// A format that other hosts load, for [`Host::check_against`](crate::Host::check_against).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Standard {
    /// Agent Skills: each `SKILL.md`.
    AgentSkills,
    /// Agent Plugins 1.0.0: `plugin.json`, `skills/` and `mcp.json`.
    AgentPlugins,
    /// Codex's plugins and marketplaces.
    Codex,
    /// Cursor's plugins and marketplaces.
    Cursor,
}

impl Standard {
    /// Each of them.
    pub const ALL: &[Self] = &[Self::AgentSkills, Self::AgentPlugins, Self::Codex, Self::Cursor];

    /// The stable name: `agent-skills`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::AgentSkills => "agent-skills",
            Self::AgentPlugins => "agent-plugins",
            Self::Codex => "codex",
            Self::Cursor => "cursor",
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::AgentSkills => "Agent Skills",
            Self::AgentPlugins => "Agent Plugins",
            Self::Codex => "Codex",
            Self::Cursor => "Cursor",
        }
    }
}

/// `path` exists. A link in it is kept, since a skill's name must be that of the folder as a host finds it.
pub(super) fn judge(path: &Path, standard: Standard, config: &Config) -> Result<Vec<Diagnostic>> {
    let folder = described_by(path);
    let mut findings = StandardFindings { standard, limits: &config.limits, all: Vec::new() };
    match standard {
        Standard::AgentSkills => judge_skills(folder, &mut findings),
        Standard::AgentPlugins => {
            plugins_in(folder, config)?.iter().for_each(|root| agent_plugin::judge(root, &mut findings));
        }
        Standard::Codex | Standard::Cursor => {
            let vendor = if standard == Standard::Codex { &vendor::CODEX } else { &vendor::CURSOR };
            let roots = match vendor.judge_marketplace(&disk::real_path(folder), &mut findings) {
                Some(offered) => offered,
                None => plugins_in(folder, config)?,
            };
            roots.iter().for_each(|root| vendor.judge_plugin(root, &mut findings));
        }
    }
    Ok(findings.all)
}

/// The folder of a manifest or of another file, or else `path` itself.
fn described_by(path: &Path) -> &Path {
    let manifest = manifest_paths().filter(|name| path.ends_with(name)).map(|name| name.split('/').count()).max();
    path.ancestors().nth(manifest.unwrap_or(path.is_file().into())).unwrap_or(path)
}

fn judge_skills(folder: &Path, findings: &mut StandardFindings<'_>) {
    let below = || skills_under(folder).iter().map(|path| disk::normalize(&folder.join(path))).collect();
    let skills: Vec<_> = if skill_file(folder).is_some() { vec![folder.to_owned()] } else { below() };
    if skills.is_empty() {
        findings.error(folder, Problem::new("there is no `SKILL.md` here", "name a skill's folder, or one above it"));
    }
    skills.iter().for_each(|skill| skill::judge(skill, findings));
}

/// Their real folders. A folder that holds none is taken for one, and so gets told what it lacks.
fn plugins_in(folder: &Path, config: &Config) -> Result<Vec<PathBuf>> {
    let mut finder = Finder { limits: &config.limits, cache: &config.folders.cache, diagnostics: &mut Vec::new() };
    let mut roots: Vec<_> = finder.find(folder)?.into_iter().filter_map(|source| source.root).collect();
    roots.dedup();
    Ok(if roots.is_empty() { vec![disk::real_path(folder)] } else { roots })
}

struct StandardFindings<'a> {
    standard: Standard,
    limits: &'a Limits,
    all: Vec<Diagnostic>,
}

impl StandardFindings<'_> {
    fn error(&mut self, path: &Path, problem: Problem) {
        self.all.push(self.finding(Severity::Error, path, problem));
    }

    fn warning(&mut self, path: &Path, problem: Problem) {
        self.all.push(self.finding(Severity::Warning, path, problem));
    }

    /// A finding about one `key` of a JSON file.
    fn at_key(&mut self, severity: Severity, path: &Path, key: &str, problem: Problem) {
        self.all.push(self.finding(severity, path, problem).marking(format!("\"{key}\"")));
    }

    fn finding(&self, severity: Severity, path: &Path, problem: Problem) -> Diagnostic {
        let problem = problem.after(format!("{}: ", self.standard.title()));
        Diagnostic::new(severity, DiagnosticCode::Nonconforming, problem).in_file(path)
    }

    /// The file's text, if that is UTF-8.
    fn read(&mut self, path: &Path) -> Option<String> {
        let bytes = disk::read(path, self.limits, Limit::CommandFile);
        let bytes = bytes.map_err(|error| self.all.push(error.to_diagnostic(path))).ok()?;
        let Ok(text) = String::from_utf8(bytes) else {
            self.error(path, Problem::new("the file is not UTF-8", "save it as UTF-8"));
            return None;
        };
        let Some(rest) = text.strip_prefix('\u{feff}') else { return Some(text) };
        self.warning(path, Problem::new("some hosts refuse a byte order mark", "save the file as plain UTF-8"));
        Some(rest.to_owned())
    }

    /// The file's object, if it is JSON with no comment or trailing comma, and lies in the real folder `root`.
    fn read_json(&mut self, path: &Path, root: &Path) -> Option<Value> {
        if !self.stays_inside(path, root) {
            return None;
        }
        match serde_json::from_str::<Value>(&self.read(path)?) {
            Ok(json) if json.is_object() => return Some(json),
            Ok(_) => self.error(path, Problem::new("the file is no JSON object", "put its keys between `{` and `}`")),
            Err(cause) => {
                let problem = Problem::new(format!("the file is not JSON: {cause}"), "correct it at that line");
                self.all.push(self.finding(Severity::Error, path, problem).on_line(cause.line()));
            }
        }
        None
    }

    fn stays_inside(&mut self, path: &Path, root: &Path) -> bool {
        let is_inside = path.real().is_ok_and(|real| real.starts_with(root));
        if !is_inside {
            self.error(path, Problem::new("this leads to nothing in the plugin", "copy what it names there"));
        }
        is_inside
    }
}
