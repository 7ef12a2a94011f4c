//! Other hosts' manifests, marketplaces and files of MCP servers.

use std::{fs, os::unix::fs::PermissionsExt};

use serde_json::json;
use virgule::Request;
use virgule_mcp::Connector;

use super::{MCP_SCHEMA, PLUGIN_SCHEMA, body, names};
use crate::scratch::{Expect, Scratch, codes};

#[test]
fn of_several_manifests_the_first_counts() {
    let scratch = Scratch::new();
    scratch.skill("../plugins/folder/skills/s", "S");
    for (path, name) in [
        (".cursor-plugin/plugin.json", "cursor"),
        (".codex-plugin/plugin.json", "codex"),
        ("plugin.json", "portable"),
        (".claude-plugin/plugin.json", "claude"),
    ] {
        let manifest = json!({"$schema": PLUGIN_SCHEMA, "name": name, "skills": "./skills/"});
        let host = scratch.file(&format!("../plugins/folder/{path}"), manifest.to_string()).host();
        assert_eq!((names(&host), codes(host.list().diagnostics())), (vec![format!("{name}:s")], vec![]));
    }
}

#[test]
fn a_folders_name_keeps_its_commands_consent_and_denials() {
    let scratch = Scratch::new();
    scratch.file(
        "../plugins/folder/commands/x.md",
        "---\ndescription: D\nallowed-tools: Bash\n---\n!`touch ${CLAUDE_PLUGIN_DATA}/made`ran",
    );
    scratch.succeeds(&["grant", "folder"]);
    scratch.succeeds(&["run", "/folder:x"]);

    scratch.file("../plugins/folder/.cursor-plugin/plugin.json", r#"{"name": "kit"}"#);
    for name in ["/folder:x", "/kit:x"] {
        assert_eq!(scratch.succeeds(&["run", name])["text"], "ran");
    }
    assert_eq!(scratch.entries("../state/data/v1").len(), 1);
    let host = scratch.builder().deny("SlashCommand(/folder:x)").build().unwrap();
    host.denies(Request::line("/kit:x").from_model(), "forbids");
    assert_eq!(scratch.succeeds(&["revoke", "folder"])["revoked"], true);
}

#[test]
fn an_installed_plugin_keeps_its_name() {
    let scratch = Scratch::new();
    scratch.skill("../folder/skills/s", "S").succeeds(&["install", "../folder"]);
    scratch.file("../folder/.codex-plugin/plugin.json", r#"{"name": "kit"}"#);
    assert_eq!(scratch.succeeds(&["update"])["plugins"][0]["commands"], json!(["folder:s"]));
    assert_eq!(scratch.succeeds(&["install", "../folder"])["status"], "unchanged");

    scratch.succeeds(&["uninstall", "folder"]);
    assert_eq!(scratch.succeeds(&["install", "../folder"])["commands"], json!(["kit:s"]));
}

#[test]
fn cursors_lists_may_be_globs_and_replace_the_usual_folders() {
    let scratch = Scratch::new();
    let manifest = json!({"name": "p", "commands": ["prompts/**/*.md", "none/*"], "skills": "./teams/*/"});
    scratch.file("../plugins/p/.cursor-plugin/plugin.json", manifest.to_string());
    scratch.file("../plugins/p/prompts/a.md", "A").file("../plugins/p/prompts/deep/b.md", "B");
    scratch
        .skill("../plugins/p/teams/c", "C")
        .skill("../plugins/p/skills/usual", "U")
        .file("../plugins/p/commands/old.md", "O");
    scratch.file("../outside/leak.md", "L").link("../plugins/p/prompts/leak.md", scratch.path("../outside/leak.md"));

    let host = scratch.host();
    assert_eq!(names(&host), ["p:a", "p:b", "p:c"]);
    assert_eq!(codes(host.list().diagnostics()), ["missing-file", "leaves-folder"]);
    assert_eq!([body(&host, "/p:usual"), body(&host, "/p:old")], ["U", "O"]);
}

#[test]
fn each_vendors_marketplace_loads_and_installs() {
    for (file, source) in [
        (".agents/plugins/marketplace.json", json!({"source": "local", "path": "./all/t"})),
        (".cursor-plugin/marketplace.json", json!("all/t")),
    ] {
        let scratch = Scratch::new();
        let remote = json!({"source": "git-subdir", "url": scratch.url("../remote"), "path": "./r"});
        let offers = json!([{"name": "t", "source": source}, {"name": "r", "source": remote}]);
        scratch.file(&format!("../m/{file}"), json!({"name": "m", "plugins": offers}).to_string());
        scratch.skill("../m/all/t/skills/s", "S").skill("../m/beside/skills/b", "B");
        scratch.skill("../remote/r/skills/s", "R").commit("../remote");

        // A plugin that lies beside it, and that it does not offer, is still one.
        assert_eq!(names(&scratch.builder().plugin_dir(scratch.path("../m")).build().unwrap()), ["beside:b", "t:s"]);
        assert_eq!(scratch.succeeds(&["install", "../m", "--plugin", "beside"])["commands"], json!(["beside:b"]));
        assert_eq!(
            scratch.succeeds(&["install", &format!("../m/{file}"), "--plugin", "t"])["commands"],
            json!(["t:s"])
        );
        assert_eq!(scratch.succeeds(&["install", "r@m"])["commands"], json!(["r:s"]));
    }
}

/// The plugin `p`, whose `./serve` writes where and how it was started into its data folder.
fn with_server(manifest: &str, servers_file: &str, server: serde_json::Value) -> Scratch {
    let scratch = Scratch::new();
    let mock = xtask::repository().join("tests/mcp/mock.sh");
    let seen = scratch.path("seen");
    let script =
        format!("#!/bin/sh\necho \"$PWD|$*|$A|$PLUGIN_ROOT\" > '{}'\nexec '{}'\n", seen.display(), mock.display());
    scratch.file("../plugins/p/serve", script);
    fs::set_permissions(scratch.path("../plugins/p/serve"), fs::Permissions::from_mode(0o755)).unwrap();
    scratch.file(&format!("../plugins/p/{manifest}"), json!({"$schema": PLUGIN_SCHEMA, "name": "p"}).to_string());
    let servers = json!({"$schema": MCP_SCHEMA, "mcpServers": {"s": server}});
    scratch.file(&format!("../plugins/p/{servers_file}"), servers.to_string());
    scratch
}

#[test]
fn a_portable_server_needs_consent_and_gets_only_the_two_placeholders() {
    let server = json!({
        "type": "stdio", "command": "./serve", "cwd": "${PLUGIN_DATA}",
        "args": ["${PLUGIN_ROOT}/a", "${HOME}"], "env": {"A": "${CLAUDE_PLUGIN_ROOT}"},
    });
    let scratch = with_server("plugin.json", "mcp.json", server);
    assert_eq!(scratch.cli(&["--json", "run", "/mcp__s__env"]).json()["error"]["code"], "needs-consent");
    scratch.succeeds(&["--yes", "run", "/mcp__s__env"]);

    let (root, data) = (scratch.shown("../plugins/p"), scratch.entries("../state/data/v1").remove(0));
    let wanted = format!("{}|{root}/a ${{HOME}}|${{CLAUDE_PLUGIN_ROOT}}|{root}\n", data.display());
    assert_eq!(scratch.read("seen").unwrap(), wanted);
}

#[test]
fn a_vendors_server_starts_from_its_plugin() {
    for (manifest, file, variable) in [
        (".codex-plugin/plugin.json", ".mcp.json", "${PLUGIN_ROOT}"),
        (".cursor-plugin/plugin.json", "mcp.json", "${CURSOR_PLUGIN_ROOT}"),
    ] {
        let scratch = with_server(manifest, file, json!({"command": "./serve", "args": [variable], "cwd": "."}));
        scratch.succeeds(&["--yes", "run", "/mcp__s__env"]);
        let root = scratch.shown("../plugins/p");
        assert_eq!(scratch.read("seen").unwrap(), format!("{root}|{root}||\n"));
    }
}

#[test]
fn a_portable_server_that_breaks_a_rule_is_skipped() {
    for (server, words) in [
        (json!({"command": "x"}), "no known `type`"),
        (json!({"type": "stdio", "command": "x", "timeout": 1}), "unknown key `timeout`"),
        (json!({"type": "stdio", "command": "x", "args": [1]}), "`args` in the wrong shape"),
        (json!({"type": "stdio", "command": "node server.js"}), "`command`"),
        (json!({"type": "stdio", "command": "/bin/sh"}), "`command`"),
        (json!({"type": "stdio", "command": "./out/sh"}), "`command`"),
        (json!({"type": "stdio", "command": "x", "cwd": "./.."}), "`cwd`"),
        (json!({"type": "stdio", "command": "x", "cwd": "${PLUGIN_DATA}/../other"}), "`cwd`"),
        (json!({"type": "stdio", "command": "x", "env": {"PLUGIN_ROOT": "/"}}), "the host's to set"),
        (json!({"type": "streamable-http", "url": "http://a.test"}), "`https`"),
        (json!({"type": "streamable-http", "url": "https://a.test", "headers": {"A": "", "a": ""}}), "twice"),
    ] {
        let scratch = with_server("plugin.json", "mcp.json", server.clone());
        let host =
            scratch.link("../plugins/p/out", "/bin").builder().mcp_connector(Connector::default()).build().unwrap();
        let listing = host.list();
        assert!(
            host.mcp_servers().is_empty() && listing.diagnostics()[0].message().contains(words),
            "{server}: {listing:?}"
        );
    }
}

#[test]
fn plugins_below_another_vendors_manifest_keep_their_names() {
    let scratch = Scratch::new();
    scratch.skill("../all/pdf", "P").skill("../all/xlsx", "X").succeeds(&["install", "../all", "--plugin", "pdf"]);
    scratch.file("../all/.codex-plugin/plugin.json", r#"{"name": "office", "skills": "./"}"#);
    assert_eq!(scratch.succeeds(&["update"])["plugins"][0]["status"], "unchanged");

    let host = scratch.builder().installed_plugins(false).plugin_dir(scratch.path("../all")).build().unwrap();
    assert_eq!(names(&host), ["office:pdf", "office:xlsx"]);
    assert_eq!([body(&host, "/xlsx:xlsx"), body(&host, "/xlsx")], ["X", "X"]);
}

#[test]
fn a_path_that_leaves_another_vendors_manifest_costs_only_itself() {
    let scratch = Scratch::new();
    scratch.file("../p/commands/hi.md", "H").file("../outside/x.md", "X");
    let installed = scratch
        .file("../p/.cursor-plugin/plugin.json", r#"{"name": "p", "commands": "../outside"}"#)
        .succeeds(&["install", "../p"]);
    assert_eq!(
        (&installed["commands"], &installed["diagnostics"][0]["severity"]),
        (&json!(["p:hi"]), &json!("warning"))
    );
}
