//! A plugin or a marketplace, by what Codex or Cursor documents.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{StandardFindings, skill};
use crate::{
    Severity,
    base::{disk, problem::Problem, text::quoted_list, values::strings},
    discover::{Format, codex, cursor, skill_file, skills_under},
    format::manifest::listed_glob,
};

pub(super) struct Vendor {
    format: &'static Format,
    /// Where it looks for a manifest, the first one first.
    manifests: &'static [&'static str],
    is_name: fn(&str) -> bool,
    names_are: &'static str,
    /// The manifest's keys that hold paths.
    components: &'static [&'static str],
    paths_start_with: &'static str,
    /// What an entry of a marketplace may have as `source.source`, each with the keys that it needs.
    source_kinds: &'static [(&'static str, &'static [&'static str])],
}

pub(super) const CODEX: Vendor = Vendor {
    format: &codex::FORMAT,
    manifests: &[
        "plugin.json",
        ".codex-plugin/plugin.json",
        ".claude-plugin/plugin.json",
        ".cursor-plugin/plugin.json",
    ],
    is_name: |name| is_dotted_name(name) && !name.contains('.') && !name.contains("--"),
    names_are: "lower-case letters and digits, with single hyphens between them",
    components: &["skills", "hooks", "mcpServers", "apps"],
    paths_start_with: "./",
    source_kinds: &[("local", &["path"]), ("url", &["url"]), ("git-subdir", &["url", "path"]), ("npm", &["package"])],
};

pub(super) const CURSOR: Vendor = Vendor {
    format: &cursor::FORMAT,
    manifests: &[".cursor-plugin/plugin.json"],
    is_name: is_dotted_name,
    names_are: "`a-z0-9.-`, with a letter or digit at each end",
    components: &["commands", "skills", "agents", "rules", "hooks", "mcpServers"],
    paths_start_with: "",
    source_kinds: &[],
};

pub(super) fn is_dotted_name(name: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || matches!(c, '.' | '-');
    !name.is_empty() && name.chars().all(is_allowed) && name.trim_matches(['.', '-']) == name
}

impl Vendor {
    /// Gives the real folders of the plugins that it has in `root`, if its marketplace is there.
    pub fn judge_marketplace(&self, root: &Path, findings: &mut StandardFindings<'_>) -> Option<Vec<PathBuf>> {
        let path = Some(root.join(self.format.marketplace?)).filter(|path| path.symlink_metadata().is_ok())?;
        let Some(json) = findings.read_json(&path, root) else { return Some(Vec::new()) };
        for (key, is_there) in [("name", json["name"].is_string()), ("plugins", json["plugins"].is_array())] {
            if !is_there {
                findings.error(&path, Problem::new(format!("the marketplace needs `{key}`"), "add it"));
            }
        }

        let mut folders = Vec::new();
        for entry in json["plugins"].as_array().into_iter().flatten() {
            let name = entry["name"].as_str().unwrap_or_default();
            let located = match name {
                "" => Err(Problem::new("has no `name`", "add one")),
                _ => self.locate(&entry["source"], root, json["metadata"]["pluginRoot"].as_str()),
            };
            match located {
                Ok(folder) => folders.extend(folder),
                Err(problem) => {
                    findings.at_key(Severity::Error, &path, name, problem.after(format!("the entry `{name}` ")))
                }
            }
        }
        Some(folders)
    }

    /// `None` is a plugin that lies elsewhere.
    fn locate(&self, source: &Value, root: &Path, prefix: Option<&str>) -> Result<Option<PathBuf>, Problem> {
        let place = match source.as_str() {
            Some(url) if url.contains("://") => return Ok(None),
            Some(place) => place,
            None => {
                let kind = self.source_kinds.iter().find(|(kind, _)| source["source"] == *kind);
                let (kind, keys) = kind.ok_or_else(|| Problem::new("has no known `source`", "make it a path"))?;
                if !keys.iter().all(|key| source[key].is_string()) {
                    return Err(Problem::new(
                        format!("is of the kind `{kind}`"),
                        format!("give it {}", quoted_list(*keys)),
                    ));
                }
                let Some(place) = source["path"].as_str().filter(|_| *kind == "local") else { return Ok(None) };
                place
            }
        };
        let places = [root.join(place), root.join(prefix.unwrap_or_default()).join(place)];
        let found =
            places.iter().map(|path| disk::real_path(path)).find(|real| real.is_dir() && real.starts_with(root));
        found.map(Some).ok_or_else(|| {
            Problem::new(format!("names `{place}`, which is no folder of the marketplace"), "correct it")
        })
    }

    /// `root` is real.
    pub fn judge_plugin(&self, root: &Path, findings: &mut StandardFindings<'_>) {
        let mut manifests = self.manifests.iter().map(|name| root.join(name));
        let Some(path) = manifests.find(|path| path.symlink_metadata().is_ok()) else {
            let fix = format!("add `{}`, with a `name`", self.format.manifest.unwrap_or_default());
            return findings.error(root, Problem::new("the plugin has no manifest that it reads", fix));
        };
        let Some(json) = findings.read_json(&path, root) else { return };
        if !json["name"].as_str().is_some_and(self.is_name) {
            let problem = Problem::new("`name` is missing or not allowed", format!("use {}", self.names_are));
            findings.at_key(Severity::Error, &path, "name", problem);
        }

        let mut skill_folders = vec![root.join("skills")];
        for &key in self.components {
            // Hooks and servers may stand in the manifest itself.
            let is_inline = matches!(key, "hooks" | "mcpServers") && strings(&json[key]).is_none();
            match self.paths_in(&json[key], root) {
                Ok(paths) if key == "skills" => skill_folders.extend(paths),
                Err(problem) if !is_inline => {
                    findings.at_key(Severity::Error, &path, key, problem.after(format!("`{key}` ")))
                }
                _ => {}
            }
        }
        for folder in skill_folders {
            let inside = if skill_file(&folder).is_some() { vec![String::new()] } else { skills_under(&folder) };
            inside.iter().for_each(|skill| skill::judge(&disk::normalize(&folder.join(skill)), findings));
        }
        if !self.components.contains(&"commands") && root.join("commands").exists() {
            let problem = Problem::new("its plugins have no commands, so these are left out", "make them skills");
            findings.warning(&root.join("commands"), problem);
        }
    }

    /// The files and folders that a key of the manifest names. Globs are checked and not followed.
    fn paths_in(&self, value: &Value, root: &Path) -> Result<Vec<PathBuf>, Problem> {
        let texts =
            strings(value).ok_or_else(|| Problem::new("has the wrong shape", "make it a path or a list of paths"))?;
        let mut paths = Vec::new();
        for text in texts {
            if !text.starts_with(self.paths_start_with) {
                return Err(Problem::new(
                    format!("names `{text}`"),
                    format!("start it with `{}`", self.paths_start_with),
                ));
            }
            if self.format.lists_replace && listed_glob(text).is_some() {
                continue;
            }
            let real = disk::real_path(&root.join(text));
            if !real.starts_with(root) || !real.exists() {
                return Err(Problem::new(
                    format!("names `{text}`, which is nothing in the plugin"),
                    "correct the path",
                ));
            }
            paths.push(real);
        }
        Ok(paths)
    }
}
