//! The files in `tests/`: each TOML table is a case.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde::Deserialize;
use toml::Spanned;

use super::Project;
use crate::{Error, ErrorCode, Result, base::text::quoted_list, bundle::is_plain_path, discover::read_text};

/// One declarative test of a plugin.
#[derive(Clone, Debug)]
pub struct Case {
    name: String,
    path: PathBuf,
    line: usize,
    pub(super) keys: Keys,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", expecting = "a case")]
pub(super) struct Keys {
    /// A folder beside the file, which the workspace starts as.
    pub copy: Option<String>,
    #[serde(default)]
    pub files: BTreeMap<String, String>,
    #[serde(default)]
    pub env: BTreeMap<String, String>,
    #[serde(default)]
    pub before: Texts,
    pub run: String,
    #[serde(default)]
    pub stdin: String,
    #[serde(default)]
    pub as_model: bool,

    pub output: Option<String>,
    #[serde(default)]
    pub contains: Texts,
    #[serde(default)]
    pub lacks: Texts,
    #[serde(default)]
    pub logged: Texts,
    pub kind: Option<String>,
    pub error: Option<String>,
    pub attached: Option<Texts>,
    #[serde(default)]
    pub written: BTreeMap<String, String>,
    #[serde(default)]
    pub removed: Texts,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
pub(super) enum Texts {
    One(String),
    Many(Vec<String>),
}

impl Default for Texts {
    fn default() -> Self {
        Self::Many(Vec::new())
    }
}

impl Texts {
    pub fn all(&self) -> &[String] {
        match self {
            Self::One(text) => std::slice::from_ref(text),
            Self::Many(texts) => texts,
        }
    }
}

impl Case {
    /// The name of its table.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line of that file that it starts on.
    pub fn line(&self) -> usize {
        self.line
    }
}

impl Project {
    /// The cases of each `tests/*.toml`, in order. Having none is an error.
    pub fn cases(&self) -> Result<Vec<Case>> {
        let folder = self.root.join("tests");
        let mut paths: Vec<_> = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
        let is_hidden = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        paths.retain(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml")) && !is_hidden(path));
        paths.sort();
        let mut cases = Vec::new();
        for path in paths {
            cases.extend(parse(&read_text(&path, &self.host.config().limits, &mut Vec::new())?, &path)?);
        }
        if cases.is_empty() {
            let message = format!("there are no cases in `{}`; write a `.toml` file there", folder.display());
            return Err(Error::new(ErrorCode::InvalidFile, message));
        }
        Ok(cases)
    }
}

fn parse(text: &str, path: &Path) -> Result<Vec<Case>> {
    let line_at = |offset: usize| text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
    let invalid =
        |line, problem: &str| Error::new(ErrorCode::InvalidFile, format!("{}:{line}: {problem}", path.display()));
    let tables: BTreeMap<Spanned<String>, Keys> = toml::from_str(text).map_err(|cause| {
        invalid(line_at(cause.span().unwrap_or_default().start), &[cause.message(), hint_for(text)].concat())
    })?;
    let mut cases = Vec::new();
    for (name, keys) in tables {
        let line = line_at(name.span().start);
        keys.check().map_err(|problem| invalid(line, &format!("in `{name}`, {problem}")))?;
        cases.push(Case { name: name.into_inner(), path: path.to_owned(), line, keys });
    }
    cases.sort_by_key(Case::line);
    Ok(cases)
}

impl Keys {
    fn check(&self) -> Result<(), String> {
        let mut paths = self.files.keys().chain(self.written.keys()).chain(self.removed.all()).chain(&self.copy);
        let codes = ErrorCode::ALL.iter().map(|code| code.as_str());
        match (paths.find(|path| !is_plain_path(path)), self.kind.as_deref(), self.error.as_deref()) {
            (Some(path), ..) => Err(format!("`{path}` is no plain relative path")),
            (_, Some(kind), _) if !["text", "prompt"].contains(&kind) => Err("`kind` is `text` or `prompt`".to_owned()),
            (.., Some(error)) if codes.clone().all(|code| code != error) => {
                Err(format!("`error` is one of {}", quoted_list(codes)))
            }
            _ if !self.run.starts_with('/') => Err("`run` is a line that starts with `/`".to_owned()),
            _ => Ok(()),
        }
    }
}

/// Advice for the mistakes that are common in a file of cases, to end a message with.
fn hint_for(text: &str) -> &'static str {
    let Ok(cases) = text.parse::<toml::Table>() else { return "" };
    for case in cases.values() {
        let Some(keys) = case.as_table() else {
            let is_list_of_tables = case.get(0).is_some_and(toml::Value::is_table);
            return match is_list_of_tables {
                true => "; start a case with `[its-name]`, in single brackets",
                false => "; start each case with a line such as `[its-name]`",
            };
        };
        // Without quotes, `files.a.txt` is a table `a` with a key `txt`.
        let mut maps = keys.values().filter_map(toml::Value::as_table);
        if maps.any(|map| map.values().any(toml::Value::is_table)) {
            return "; put a file's name in quotes, as in `files.\"a.txt\"`";
        }
    }
    ""
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_file_gives_runnable_cases_or_names_one_of_its_lines(
            lines in prop::collection::vec(
                r#"\[[abé]\]|run = "/?x"|files\.("\.\./a"|"a"|a\.b) = ""|contains = (1|"é"|\[\])|error = "(io|x)"|é|"#,
                0..6,
            ),
        ) {
            match parse(&lines.join("\n"), Path::new("t")) {
                Ok(cases) => prop_assert!(cases.iter().all(|case| case.keys.run == "/x" && lines[case.line - 1].starts_with('['))),
                Err(error) => {
                    let line: usize = error.message().split(':').nth(1).unwrap().parse().unwrap();
                    prop_assert!((1..=lines.len()).contains(&line), "{}", error);
                }
            }
        }
    }
}
