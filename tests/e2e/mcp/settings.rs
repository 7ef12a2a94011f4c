//! Which servers settings let run, and where and with what they start.

use serde_json::json;
use virgule::ErrorCode;

use super::{mock, states};
use crate::scratch::{Expect, Scratch};

const USER: &str = "../home/.claude/settings.json";
const MANAGED: &str = "../managed/managed-settings.json";
const PROJECT: &str = ".claude/settings.json";

#[test]
fn a_forbidden_server_never_starts() {
    let command = json!([mock(&[])["command"], "plain"]);
    for (files, is_denied) in [
        (vec![(USER, json!({"deniedMcpServers": [{"serverName": "M"}]}))], true),
        (vec![(USER, json!({"deniedMcpServers": [{"serverName": "other"}]}))], false),
        (vec![(PROJECT, json!({"deniedMcpServers": [{"serverCommand": command}]}))], true),
        (vec![(MANAGED, json!({"allowedMcpServers": []}))], true),
        (vec![(MANAGED, json!({"allowedMcpServers": [{"serverCommand": command}]}))], false),
        (vec![(MANAGED, json!({"allowedMcpServers": [{"serverName": "m"}, {"serverCommand": ["other"]}]}))], true),
        (
            vec![
                (USER, json!({"allowedMcpServers": []})),
                (PROJECT, json!({"allowedMcpServers": [{"serverName": "m"}]})),
            ],
            true,
        ),
        (vec![(MANAGED, json!({"allowManagedMcpServersOnly": true})), (USER, json!({"allowedMcpServers": []}))], false),
        (vec![(MANAGED, json!({"strictPluginOnlyCustomization": ["mcp"]}))], true),
        (vec![(USER, json!({"strictPluginOnlyCustomization": ["mcp"]}))], false),
        (vec![("../managed/managed-mcp.json", json!({"mcpServers": {}}))], true),
    ] {
        let scratch = Scratch::new();
        // The pattern sees the word that the variable stands for.
        scratch.servers("../home/.claude.json", json!({"m": mock(&["${NO_SUCH_VARIABLE:-plain}"])}));
        for (path, settings) in &files {
            scratch.file(path, settings.to_string());
        }
        let host = scratch.connected().managed_dir(scratch.path("../managed")).build().unwrap();
        host.start_mcp_servers();
        let refusal = host.run("/mcp__m__env").err().map(|error| error.code());
        assert_eq!(
            (refusal, scratch.processes().0),
            if is_denied { (Some(ErrorCode::Denied), 0) } else { (None, 1) },
            "{files:?}"
        );
    }
}

#[test]
fn a_server_that_was_turned_off_in_claude_code_is_off_in_that_project() {
    let scratch = Scratch::new();
    let project = scratch.host().workspace().to_str().unwrap().to_owned();
    let servers = json!({"a": mock(&[]), "b": mock(&[])});
    let config = json!({"mcpServers": servers, "projects": {project: {"disabledMcpServers": ["a"]}, "/other": {"disabledMcpServers": ["b"]}}});
    scratch.file("../home/.claude.json", config.to_string());
    assert_eq!(states(&scratch.connected().build().unwrap()), ["b not-started"]);
}

#[test]
fn only_a_server_that_is_meant_for_the_project_starts_in_it() {
    for (file, cwd, folder) in [
        (USER, None, "home"),
        ("../home/.claude.json", None, "home"),
        ("../plugins/p/.mcp.json", None, "plugins/p"),
        (USER, Some("${CLAUDE_PROJECT_DIR}"), "project"),
        (".mcp.json", None, "project"),
    ] {
        let (scratch, mut server) = (Scratch::new(), mock(&["where"]));
        server["cwd"] = cwd.into();
        scratch.file("../plugins/p/plugin.json", "{}").servers(file, json!({"m": server}));
        let host = scratch.connected().approve_declared(true).build().unwrap();
        assert_eq!(host.text("/mcp__m__env"), scratch.root.join(folder).to_str().unwrap(), "{file}");
    }
}

#[test]
fn a_plugins_server_gets_its_options_or_does_not_start() {
    let scratch = Scratch::new();
    let options = json!({"team": {"default": "red"}, "token": {"sensitive": true}});
    let servers = json!({"m": mock(&["plain", "${user_config.team}", "${user_config.token}"])});
    scratch.file("../plugins/p/plugin.json", json!({"userConfig": options, "mcpServers": servers}).to_string());
    let host = || scratch.connected().approve_declared(true).build().unwrap();
    host().fails("/mcp__m__env", ErrorCode::InvalidFile, "option `token`");
    scratch.file(USER, json!({"pluginConfigs": {"p": {"options": {"token": "T"}}}}).to_string());
    assert_eq!(host().text("/mcp__m__env"), "red T|");
}

#[test]
fn an_empty_cursor_is_followed_and_a_repeated_page_ends_the_list() {
    for (manner, count) in [("empty-cursor", 9), ("empty-end", 1)] {
        let scratch = Scratch::new();
        let host = scratch.connected().mcp_server("m", mock(&[manner])).build().unwrap();
        host.text("/mcp__m__review_pr 1");
        assert_eq!(host.mcp_servers()[0].prompts().len(), count, "{manner}");
    }
}
