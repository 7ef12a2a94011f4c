//! How to reach an MCP server, as `.mcp.json` says it.

use std::{collections::BTreeMap, fmt};

use serde_json::Value;

use super::options::is_variable_name;
use crate::base::{
    problem::Problem,
    text::Words,
    values::{items, scalar_text},
};

/// How to reach an MCP server. Its values may be secrets, which its `Debug` form leaves out.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum McpEndpoint {
    /// A program that speaks on its standard input and output.
    #[non_exhaustive]
    Program {
        /// Its name or path. No shell reads this.
        command: String,
        /// Its arguments.
        arguments: Vec<String>,
        /// Variables to add to the application's.
        env: BTreeMap<String, String>,
        /// The folder to start it in.
        folder: String,
    },
    /// A server of streamable HTTP.
    #[non_exhaustive]
    Http {
        /// Its address.
        url: String,
        /// Headers for each request.
        headers: BTreeMap<String, String>,
    },
}

impl McpEndpoint {
    /// The error completes "the server …".
    pub(crate) fn parse(json: &Value) -> Result<Self, Problem> {
        let text = |value: &Value| value.as_str().map(str::to_owned).or_else(|| scalar_text(value));
        let wrong = |key: &str, shape: &str| {
            Problem::new(format!("has `{key}` in the wrong shape"), format!("make it {shape}"))
        };
        let map = |key: &str| match &json[key] {
            Value::Null => Ok(BTreeMap::new()),
            other => other
                .as_object()
                .and_then(|map| map.iter().map(|(name, value)| Some((name.clone(), text(value)?))).collect())
                .ok_or(wrong(key, "a map of strings")),
        };
        match (json["type"].as_str(), json["command"].as_str(), json["url"].as_str()) {
            (None | Some("stdio"), Some(command), _) => {
                let arguments =
                    items(&json["args"]).iter().filter(|item| !item.is_null()).map(text).collect::<Option<_>>();
                Ok(Self::Program {
                    command: command.to_owned(),
                    arguments: arguments.ok_or(wrong("args", "a list of strings"))?,
                    env: map("env")?,
                    folder: json["cwd"].as_str().unwrap_or_default().to_owned(),
                })
            }
            (None | Some("http" | "streamable-http" | "streamableHttp"), _, Some(url)) => {
                Ok(Self::Http { url: url.to_owned(), headers: map("headers")? })
            }
            (None | Some("stdio" | "http"), ..) => Err("lacks its `command` or its `url`".into()),
            (Some(other), ..) => {
                Err(Problem::new(format!("has the type `{other}`"), "only `stdio` and `http` are supported"))
            }
        }
    }

    /// The same with each `${NAME}` and `${NAME:-default}` filled in. The error is a name that has no value.
    pub(crate) fn filled(&self, value_of: &dyn Fn(&str) -> Option<String>) -> Result<Self, String> {
        let map = |map: &BTreeMap<String, String>| {
            map.iter().map(|(name, value)| Ok((name.clone(), fill(value, value_of)?))).collect::<Result<_, String>>()
        };
        Ok(match self {
            Self::Program { command, arguments, env, folder } => Self::Program {
                command: fill(command, value_of)?,
                arguments: arguments.iter().map(|argument| fill(argument, value_of)).collect::<Result<_, _>>()?,
                env: map(env)?,
                folder: fill(folder, value_of)?,
            },
            Self::Http { url, headers } => Self::Http { url: fill(url, value_of)?, headers: map(headers)? },
        })
    }

    /// The program, or the URL's host and path: what can be shown of a person's own settings.
    pub(crate) fn summary(&self) -> String {
        match self {
            Self::Program { command, .. } => command.clone(),
            Self::Http { url, .. } => crate::base::text::without_secrets(url),
        }
    }

    /// All of it, for a person to consent to. No two endpoints give the same text.
    pub(crate) fn in_full(&self) -> String {
        let word = |word: &String| {
            if Words::quote(word) == *word && !word.contains(char::is_control) {
                word.clone()
            } else {
                format!("{word:?}")
            }
        };
        let lines = |label: &str, map: &BTreeMap<_, _>| {
            map.iter().map(|(name, value)| format!("\n{label} {} = {}", word(name), word(value))).collect::<String>()
        };
        match self {
            Self::Program { command, arguments, env, folder } => {
                let words: Vec<_> = [command].into_iter().chain(arguments).map(word).collect();
                let folder = if folder.is_empty() { String::new() } else { format!("\nin {}", word(folder)) };
                format!("run {}{folder}{}", words.join(" "), lines("with", env))
            }
            Self::Http { url, headers } => format!("connect to {}{}", word(url), lines("sending", headers)),
        }
    }
}

impl fmt::Debug for McpEndpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("McpEndpoint").field(&self.summary()).finish()
    }
}

/// What is filled in is not read again. As in a shell, a default also stands in for an empty value.
fn fill(text: &str, value_of: &dyn Fn(&str) -> Option<String>) -> Result<String, String> {
    let (mut filled, mut rest) = (String::new(), text);
    while let Some((before, (inside, after))) =
        rest.split_once("${").and_then(|(before, open)| Some((before, split_at_close(open)?)))
    {
        let (name, default) = inside.split_once(":-").map_or((inside, None), |(name, default)| (name, Some(default)));
        let is_name = is_variable_name(name);
        let value = match is_name.then(|| value_of(name).filter(|value| default.is_none() || !value.is_empty())) {
            Some(Some(value)) => value,
            Some(None) => fill(default.ok_or(name)?, value_of)?,
            None => format!("${{{inside}}}"),
        };
        filled.extend([before, &value]);
        rest = after;
    }
    Ok(filled + rest)
}

/// What is before and after the `}` that closes a variable, whose default may hold a few more.
fn split_at_close(text: &str) -> Option<(&str, &str)> {
    let mut ends = text.match_indices('}').take(8).enumerate();
    let (_, (at, _)) = ends.find(|&(closed, (at, _))| text[..at].matches("${").count() == closed)?;
    Some((&text[..at], &text[at + 1..]))
}

/// A server's or a prompt's name as part of a command's.
pub(crate) fn normal_name(name: &str) -> String {
    crate::base::text::composed(name).to_lowercase().replace(|c: char| !c.is_alphanumeric() && c != '-', "_")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn value_of(name: &str) -> Option<String> {
        [("A", "${B}"), ("E", "")].iter().find(|(known, _)| *known == name).map(|(_, value)| (*value).to_owned())
    }

    #[test]
    fn variables_are_filled_once_and_defaults_stand_in() {
        assert_eq!(
            fill("${A}|${E}|${E:-d}|${B:-}|${A:-d}|$A|${a b}|${", &value_of).unwrap(),
            "${B}||d||${B}|$A|${a b}|${"
        );
        assert_eq!(fill("${B:-${E:-x}y}|${A:-${B}}", &value_of).unwrap(), "xy|${B}");
        assert_eq!(fill("${A}${B}", &value_of).unwrap_err(), "B");
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn endpoints_that_read_the_same_are_the_same(
            both in prop::collection::vec((prop::collection::vec("(a|\"| |\nwith|=|\\\\){0,2}", 0..3), "(a|\"| = |\n){0,2}"), 2),
        ) {
            let parse = |(args, value)| McpEndpoint::parse(&json!({"command": "c", "args": args, "env": {"a": value}})).unwrap();
            let (one, other) = (parse(both[0].clone()), parse(both[1].clone()));
            prop_assert_eq!(one.in_full() == other.in_full(), one == other);
            prop_assert_eq!(one.in_full().lines().count(), 2);
        }
    }
}
