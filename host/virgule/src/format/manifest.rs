//! `plugin.json` and `marketplace.json`. Unknown keys are ignored.

use serde_json::{Map, Value};

use super::{
    frontmatter::Entry,
    options::{self, PluginOption},
};
use crate::{
    Diagnostic,
    base::{
        diagnostic::DiagnosticCode,
        pattern::Pattern,
        values::{boolean, kebab_case, scalar_text, strings},
    },
};

/// One item of a manifest's `commands`.
#[derive(Debug)]
pub(crate) enum Listed {
    /// A command file, or a folder of them.
    Path(String),
    /// A command that the manifest names, with the keys that override its frontmatter.
    Named { name: String, body: CommandText, entries: Vec<Entry> },
}

#[derive(Debug)]
pub(crate) enum CommandText {
    File(String),
    Text(String),
}

#[derive(Debug, Default)]
pub(crate) struct Manifest {
    pub name: Option<String>,
    pub version: Option<String>,
    pub description: Option<String>,
    /// `None` means the `commands` folder.
    pub commands: Option<Vec<Listed>>,
    pub skills: Vec<String>,
    /// Its `mcpServers`: a map, a path, or a list of those.
    pub servers: Option<Value>,
    pub options: Vec<PluginOption>,
    /// As `NAME` or `NAME@MARKETPLACE`.
    pub dependencies: Vec<String>,
    /// Whether it is on where no setting says.
    pub default_enabled: Option<bool>,
    /// As if each of its commands had `confine: true`.
    pub confines: bool,
}

impl Manifest {
    /// A key of the wrong shape is reported and left out.
    pub fn parse(json: &Value, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut complain = |key: &str, fix: &str| diagnostics.push(wrong_shape(key, fix));
        let name = scalar_text(&json["name"]).filter(|name| !name.is_empty());
        if name.is_none() && !json["name"].is_null() {
            complain("name", "make it a word such as `my-plugin`");
        }
        let commands = match &json["commands"] {
            Value::Null => None,
            Value::Object(map) => {
                let fix = "give the command either `source` or `content`";
                Some(
                    map.iter()
                        .filter_map(|(name, value)| named(name, value).ok_or_else(|| complain(name, fix)).ok())
                        .collect(),
                )
            }
            other => {
                let paths = paths(other)
                    .ok_or_else(|| complain("commands", "make it a path, a list of paths, or a map of commands"));
                paths.ok().map(|paths| paths.into_iter().map(Listed::Path).collect())
            }
        };
        let skills = paths(&json["skills"]).ok_or_else(|| complain("skills", "make it a path or a list of paths"));
        let (version, description) = (scalar_text(&json["version"]), scalar_text(&json["description"]));
        Self {
            name,
            version,
            description,
            commands,
            skills: skills.unwrap_or_default(),
            servers: json.get("mcpServers").cloned(),
            options: options::parse(&json["userConfig"]),
            dependencies: json["dependencies"].as_array().into_iter().flatten().filter_map(dependency).collect(),
            default_enabled: json["defaultEnabled"].as_bool(),
            // A value that cannot be read is taken the stricter way.
            confines: !json["confine"].is_null()
                && scalar_text(&json["confine"]).as_deref().and_then(boolean) != Some(false),
        }
    }
}

/// One plugin of a marketplace.
pub(crate) struct Offer {
    /// Where it may be, from the marketplace's root, likeliest first. None if it is not in the checkout.
    pub places: Vec<String>,
    /// The whole entry, which may have the keys of a manifest.
    pub keys: Value,
}

pub(crate) fn parse_marketplace(json: &Value, diagnostics: &mut Vec<Diagnostic>) -> Option<Vec<Offer>> {
    let Some(entries) = json["plugins"].as_array() else {
        diagnostics.push(wrong_shape("plugins", "make it a list of plugins, each with a `name` and a `source`"));
        return None;
    };
    let root = json["metadata"]["pluginRoot"].as_str().or(json["pluginRoot"].as_str());
    let mut offers = Vec::new();
    for entry in entries {
        let is_local = entry["source"]["source"] == "local";
        let places = match if is_local { &entry["source"]["path"] } else { &entry["source"] } {
            Value::String(source) if source.contains("://") => Vec::new(),
            Value::String(source) => {
                [source.clone()].into_iter().chain(root.map(|root| format!("{root}/{source}"))).collect()
            }
            Value::Object(_) => Vec::new(),
            _ => {
                diagnostics
                    .push(wrong_shape(entry["name"].as_str().unwrap_or("plugins"), "give each plugin a `source`"));
                continue;
            }
        };
        offers.push(Offer { places, keys: entry.clone() });
    }
    Some(offers)
}

/// The glob that a listed path is, if it has a wildcard and stays in its plugin.
pub(crate) fn listed_glob(text: &str) -> Option<Pattern> {
    text.contains(['*', '?', '[', '{']).then(|| Pattern::parse(text.trim_end_matches('/')).ok()).flatten()
}

/// A range of versions is left out, since nothing here depends on a version.
fn dependency(item: &Value) -> Option<String> {
    let name = item.as_str().or(item["name"].as_str())?;
    let is_range = |text: &str| text.starts_with(|c: char| c.is_ascii_digit() || "^~<>=*".contains(c));
    let name = name.rsplit_once('@').filter(|(_, range)| is_range(range)).map_or(name, |(name, _)| name);
    Some(item["marketplace"].as_str().map_or_else(|| name.to_owned(), |marketplace| format!("{name}@{marketplace}")))
}

fn wrong_shape(key: &str, fix: &str) -> Diagnostic {
    Diagnostic::error(DiagnosticCode::InvalidManifest, format!("`{key}` has the wrong shape, and is ignored"))
        .marking(format!("\"{key}\""))
        .with_fix(fix)
}

fn paths(value: &Value) -> Option<Vec<String>> {
    strings(value).map(|paths| paths.into_iter().map(str::to_owned).collect())
}

fn named(name: &str, value: &Value) -> Option<Listed> {
    let body = match (value["source"].as_str().or(value.as_str()), value["content"].as_str()) {
        _ if name.trim().is_empty() => return None,
        (Some(path), None) => CommandText::File(path.to_owned()),
        (None, Some(text)) => CommandText::Text(text.replace("\r\n", "\n")),
        _ => return None,
    };
    let keys = value.as_object().into_iter().flatten().filter(|(key, _)| !matches!(key.as_str(), "source" | "content"));
    let keys: Map<_, _> = keys.map(|(key, value)| (kebab_case(key), value.clone())).collect();
    Some(Listed::Named { name: name.to_owned(), body, entries: Entry::all_of(keys) })
}
