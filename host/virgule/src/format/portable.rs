//! Agent Plugins 1.0.0: its names, and the strict reading of its `mcp.json`.

use std::{collections::HashSet, net::IpAddr, path::Path};

use serde_json::{Map, Value};

use crate::{
    McpEndpoint,
    base::{disk, problem::Problem},
};

pub(crate) const VERSION: &str = "1.0.0";
pub(crate) const MANIFEST: &str = "plugin.json";
pub(crate) const SERVERS_FILE: &str = "mcp.json";
pub(crate) const ROOT: &str = "PLUGIN_ROOT";
pub(crate) const DATA: &str = "PLUGIN_DATA";

/// It names a version, and is never fetched.
const SCHEMAS: &str = "https://agent-plugins.org/schemas/";

/// The `$schema` of the file `plugin` or `mcp`.
pub(crate) fn schema_of(file: &str) -> String {
    format!("{SCHEMAS}{VERSION}/{file}.schema.json")
}

/// The version of the standard that a file names, if it names the standard.
pub(crate) fn version_of(json: &Value) -> Option<&str> {
    json["$schema"].as_str()?.strip_prefix(SCHEMAS)?.split('/').next()
}

/// The entries of a `mcp.json`. A fault in the file as a whole turns all of them off.
pub(crate) fn servers_in(json: &Value) -> Result<&Map<String, Value>, Problem> {
    if json["$schema"] != schema_of("mcp") {
        return Err(Problem::new("its `$schema` is missing or unknown", format!("make it `{}`", schema_of("mcp"))));
    }
    if let Some(key) = key_beyond(json, &["$schema", "mcpServers"]) {
        return Err(Problem::new(format!("it has the unknown key `{key}`"), "remove that"));
    }
    json["mcpServers"].as_object().ok_or_else(|| Problem::new("it has no map `mcpServers`", "add one"))
}

/// One entry of the plugin in the real folder `root`. The error completes "the server …".
pub(crate) fn check_server(json: &Value, root: &Path) -> Result<(), Problem> {
    let keys: &[&str] = match json["type"].as_str() {
        Some("stdio") => &["type", "command", "args", "env", "cwd"],
        Some("streamable-http" | "sse") => &["type", "url", "headers"],
        _ => return Err(Problem::new("has no known `type`", "make it `stdio` or `streamable-http`")),
    };
    if let Some(key) = key_beyond(json, keys) {
        return Err(Problem::new(format!("has the unknown key `{key}`"), "remove it"));
    }
    for (key, value) in json.as_object().into_iter().flatten() {
        let (fits, shape) = match key.as_str() {
            "args" => (value.as_array().is_some_and(|items| items.iter().all(Value::is_string)), "a list of strings"),
            "env" | "headers" => {
                (value.as_object().is_some_and(|map| map.values().all(Value::is_string)), "a map of strings")
            }
            _ => (value.is_string(), "a string"),
        };
        if !fits {
            return Err(Problem::new(format!("has `{key}` in the wrong shape"), format!("make it {shape}")));
        }
    }
    if json["type"] == "stdio" { check_program(json, root) } else { check_address(json) }
}

fn check_program(json: &Value, root: &Path) -> Result<(), Problem> {
    let stays_inside = |path: &str| disk::real_path(&root.join(path)).starts_with(root);
    let command = json["command"].as_str().unwrap_or_default();
    let is_bare_name = !command.is_empty() && !command.contains(|c: char| c.is_whitespace() || "/\\$".contains(c));
    let is_plugins_own = command.starts_with("./") && stays_inside(command);
    if !is_bare_name && !is_plugins_own {
        let fix = "name one program, or a `./path` in the plugin, and put its words in `args`";
        return Err(Problem::new(format!("has the `command` `{command}`"), fix));
    }
    if let Some(name) = [ROOT, DATA].into_iter().find(|name| json["env"].get(name).is_some()) {
        return Err(Problem::new(format!("sets `{name}`, which is the host's to set"), "remove it from `env`"));
    }

    let Some(folder) = json["cwd"].as_str() else { return Ok(()) };
    let is_allowed = match folder.split_once('/').unwrap_or((folder, "")) {
        ("." | "${PLUGIN_ROOT}", rest) => folder != "." && stays_inside(rest),
        ("${PLUGIN_DATA}", rest) => !rest.starts_with('/') && rest.split('/').all(|part| part != ".."),
        _ => false,
    };
    let fix = "start it with `./`, `${PLUGIN_ROOT}` or `${PLUGIN_DATA}`, and stay inside that";
    if is_allowed { Ok(()) } else { Err(Problem::new(format!("has the `cwd` `{folder}`"), fix)) }
}

fn check_address(json: &Value) -> Result<(), Problem> {
    let url = json["url"].as_str().unwrap_or_default();
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    let authority = rest.split(['/', '\\', '?']).next().unwrap_or_default();
    if authority.contains('@') || url.contains('#') {
        return Err(Problem::new("has a user or a fragment in its `url`", "remove that"));
    }
    if authority.is_empty() || !(scheme == "https" || (scheme == "http" && is_loopback(authority))) {
        return Err(Problem::new("has no `https` `url`", "give it one; plain `http` is for loopback only"));
    }

    let mut seen = HashSet::new();
    let mut headers = json["headers"].as_object().into_iter().flat_map(Map::keys);
    match headers.find(|name| !seen.insert(name.to_lowercase())) {
        Some(name) => Err(Problem::new(format!("has the header `{name}` twice"), "keep one")),
        None => Ok(()),
    }
}

fn is_loopback(authority: &str) -> bool {
    let without_port = authority.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
    let host = without_port.map_or(authority, |(host, _)| host).trim_matches(['[', ']']);
    host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

pub(crate) fn key_beyond<'a>(json: &'a Value, known: &[&str]) -> Option<&'a str> {
    json.as_object()?.keys().map(String::as_str).find(|key| !known.contains(key))
}

/// A checked `endpoint`, ready to start. The two placeholders are filled once, and all else is taken as it stands.
pub(crate) fn filled(endpoint: &McpEndpoint, root: &str, data: &str) -> McpEndpoint {
    let mut endpoint = endpoint.clone();
    if let McpEndpoint::Program { command, arguments, env, folder } = &mut endpoint {
        for text in arguments.iter_mut().chain(env.values_mut()).chain([&mut *folder]) {
            *text = fill(text, root, data);
        }
        let in_plugin = |path: &str| disk::normalize(&Path::new(root).join(path)).to_string_lossy().into_owned();
        if command.starts_with("./") {
            *command = in_plugin(command);
        }
        *folder = in_plugin(folder);
        env.extend([(ROOT.to_owned(), root.to_owned()), (DATA.to_owned(), data.to_owned())]);
    }
    endpoint
}

fn fill(text: &str, root: &str, data: &str) -> String {
    let pieces: Vec<_> = text.split("${PLUGIN_ROOT}").map(|piece| piece.replace("${PLUGIN_DATA}", data)).collect();
    pieces.join(root)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn only_the_two_placeholders_are_filled_and_only_once(picks in prop::collection::vec(0..5_usize, 0..8)) {
            let (root, data) = ("/r/${PLUGIN_DATA}", "/d/${PLUGIN_ROOT}");
            let pieces = [("${PLUGIN_ROOT}", root), ("${PLUGIN_DATA}", data), ("${HOME}", "${HOME}"), ("$", "$"), ("é}", "é}")];
            let (written, expected): (String, String) = picks.iter().map(|&at| pieces[at]).unzip();
            prop_assert_eq!(fill(&written, root, data), expected);
        }
    }

    #[test]
    fn plain_http_is_for_loopback_alone() {
        let check = |url: &str| check_address(&serde_json::json!({"url": url})).is_ok();
        for url in ["https://a.test/x", "http://localhost:1/x", "http://127.0.0.2", "http://[::1]:8/", "http://[::1]"] {
            assert!(check(url), "{url}");
        }
        for url in [
            "http://a.test",
            "http://localhost.a.test",
            "http://a.test\\@localhost",
            "https://u@a.test",
            "https://a.test#x",
            "",
        ] {
            assert!(!check(url), "{url}");
        }
    }
}
