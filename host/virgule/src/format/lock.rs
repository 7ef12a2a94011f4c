//! `virgule.lock`: the plugins of a project, each at one version. It comes with a checkout, so anyone may have written it.

use std::{collections::BTreeMap, fmt::Write};

use serde::{Deserialize, Serialize};

use crate::base::problem::Problem;

const VERSION: u64 = 1;
const HEADING: &str =
    "# This project's plugins. `virgule sync` installs them, and `virgule install --project` adds one.";
const CONFLICT_MARKS: [&str; 4] = ["<<<<<<<", "|||||||", "=======", ">>>>>>>"];

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Lock {
    /// By the plugin's name.
    pub pins: BTreeMap<String, Pin>,
}

/// One plugin. It has exactly one of `git`, `path` and `download`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Pin {
    pub git: Option<String>,
    /// From the lock's folder, unless it is absolute.
    pub path: Option<String>,
    pub download: Option<String>,
    /// What an update follows.
    #[serde(rename = "ref")]
    pub git_ref: Option<String>,
    pub subdir: Option<String>,
    /// Its name in a marketplace or a folder of plugins.
    pub plugin: Option<String>,
    pub sha256: Option<String>,
    pub commit: Option<String>,
    /// Where a marketplace's entry led, and the commit there.
    pub via: Option<String>,
    pub via_commit: Option<String>,
    pub digest: String,
}

/// What is wrong, and on which line.
pub(crate) type LockFault = (Problem, Option<usize>);

impl Lock {
    pub fn parse(text: &str) -> Result<Self, LockFault> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u64,
        }
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Written {
            #[serde(rename = "version")]
            _version: u64,
            #[serde(default)]
            plugins: BTreeMap<String, toml::Spanned<Pin>>,
        }

        if let Some(at) = text.lines().position(|line| CONFLICT_MARKS.iter().any(|mark| line.starts_with(mark))) {
            let fix = "keep one table for each plugin, and remove the marks";
            return Err((Problem::new("has the marks of a merge conflict", fix), Some(at + 1)));
        }
        let line_at = |offset: usize| 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        let damaged = |cause: toml::de::Error| {
            let problem =
                Problem::new(format!("is damaged ({})", cause.message().trim()), "mend it, or restore it from git");
            (problem, cause.span().map(|span| line_at(span.start)))
        };
        let Versioned { version } = toml::from_str(text).map_err(damaged)?;
        if version != VERSION {
            let cause = format!("has format {version}, and this host reads {VERSION}");
            return Err((Problem::new(cause, "upgrade the application"), None));
        }

        let mut pins = BTreeMap::new();
        for (name, pin) in toml::from_str::<Written>(text).map_err(damaged)?.plugins {
            if let Some(fault) = pin.get_ref().fault() {
                let problem = Problem::new(format!("gives `{name}` {fault}"), "mend it, or restore it from git");
                return Err((problem, Some(line_at(pin.span().start))));
            }
            pins.insert(name, pin.into_inner());
        }
        Ok(Self { pins })
    }

    /// Sorted, with a key to a line and a blank line between plugins, so that git merges changes to different ones.
    pub fn to_text(&self) -> String {
        let mut text = format!("{HEADING}\nversion = {VERSION}\n");
        for (name, pin) in &self.pins {
            let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'));
            text += &format!("\n[plugins.{}]\n", if is_bare { name.clone() } else { quoted(name) });
            for (key, value) in serde_json::json!(pin).as_object().into_iter().flatten() {
                text.extend(value.as_str().map(|value| format!("{key} = {}\n", quoted(value))));
            }
        }
        text
    }
}

impl Pin {
    fn fault(&self) -> Option<&'static str> {
        let is_hex = |text: &str| text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        let is_commit = |text: &String| matches!(text.len(), 40 | 64) && is_hex(text);
        if [&self.git, &self.path, &self.download].into_iter().flatten().count() != 1 {
            Some("not exactly one of `git`, `path` and `download`")
        } else if !self.digest.strip_prefix("blake3:").is_some_and(|hex| hex.len() == 64 && is_hex(hex)) {
            Some("a `digest` that is not `blake3:` and 64 hexadecimal digits")
        } else if !self.commit.iter().chain(&self.via_commit).all(is_commit) {
            Some("a commit that is not written out in full")
        } else if self.git.is_some() && self.commit.is_none() {
            Some("a repository and no `commit`")
        } else {
            None
        }
    }

    /// Differs if any key does.
    pub fn fingerprint(&self) -> String {
        blake3::hash(serde_json::json!(self).to_string().as_bytes()).to_hex().to_string()
    }
}

/// What a terminal would act on is spelt out, since people review this file in one.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        let is_plain = crate::printable_line(c.encode_utf8(&mut [0; 4])).chars().eq([c]) && !c.is_control();
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            _ if is_plain => quoted.push(c),
            _ => write!(quoted, "\\U{:08X}", u32::from(c)).unwrap_or_default(),
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn what_is_written_is_read_back_with_either_line_end(
            plugins in prop::collection::btree_map(
                r#"(a|\.|é|"| ){1,3}"#,
                (r#"(a|/|"|\\|\n=======|\x1b|\x7f|\u{202e}|🦀){0,4}"#, prop::option::of("[a-z]{1,3}"), "[0-9a-f]{64}"),
                0..4,
            ),
        ) {
            let pin = |(path, subdir, hex)| Pin { path: Some(path), subdir, digest: format!("blake3:{hex}"), ..Pin::default() };
            let lock = Lock { pins: plugins.into_iter().map(|(name, keys)| (name, pin(keys))).collect() };
            let text = lock.to_text();
            prop_assert_eq!(&*crate::printable(&text), &text);
            prop_assert_eq!(&Lock::parse(&text).unwrap(), &lock);
            prop_assert_eq!(&Lock::parse(&text.replace('\n', "\r\n")).unwrap(), &lock);
        }
    }
}
