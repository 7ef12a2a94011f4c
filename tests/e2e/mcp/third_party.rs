//! Against programs from the protocol's authors, which `scripts/language-tools` installs.

use std::{path::PathBuf, process::Command, thread, time::Duration};

use serde_json::json;
use virgule::{CustomCommand, ErrorCode, Outcome};
use virgule_mcp::{Http, Server};

use super::{Listening, TOKEN};
use crate::scratch::{Expect, Printed, Scratch, tools_path};

fn node_modules() -> PathBuf {
    tools_path().split(':').find_map(|folder| folder.strip_suffix("/.bin")).unwrap().into()
}

/// It sees nothing of this process's environment.
fn tool(scratch: &Scratch, name: &str) -> Command {
    let mut command = Command::new(node_modules().join(".bin").join(name));
    command.current_dir(scratch.path("")).env_clear().env("PATH", tools_path());
    command.env("HOME", scratch.path("../home")).env("VIRGULE_HOME", scratch.path("../state"));
    command
}

#[test]
#[ignore = "needs npm"]
fn our_client_uses_the_everything_server() {
    let (scratch, script) = (Scratch::new(), node_modules().join(".bin/mcp-server-everything"));
    let loopback = xtask::repository().join("tests/mcp/loopback.mjs");
    let server =
        Listening::start(tool(&scratch, "node").arg("--import").args([&loopback, &script]).arg("streamableHttp"));
    for settings in
        [json!({"command": script, "env": {"PATH": tools_path()}}), json!({"type": "http", "url": server.url()})]
    {
        let host = scratch.connected().mcp_server("all", settings).build().unwrap();
        assert_eq!(host.text("/mcp__all__simple-prompt"), "This is a simple prompt without arguments.");
        assert_eq!(
            host.text("/mcp__all__args-prompt 'San José' New Mexico"),
            "What's weather in San José, New Mexico?"
        );
        host.fails("/mcp__all__args-prompt", ErrorCode::InvalidArguments, "<city> [state]");
        host.fails("/mcp__all__resource-prompt Blob 0", ErrorCode::CommandFailed, "Invalid resourceId");
        let outcome = host.run("/mcp__all__resource-prompt --resourceId=2 Blob").unwrap();
        let Outcome::Prompt(prompt) = outcome else { panic!("no prompt") };
        assert!(matches!(prompt.messages(), [text, blob] if text.kind() == "text" && blob.data().is_some()));
        assert_eq!(host.complete("/mcp__all__completable-prompt Sales E")[0].label(), "Eve");
        assert_eq!(host.text("/mcp").lines().count(), 5);
    }
}

#[test]
#[ignore = "needs npm"]
fn the_official_clients_use_our_server() {
    for (generation, is_http) in [("v1", false), ("v1", true), ("v2", false), ("v2", true)] {
        let scratch = Scratch::to_serve();
        let server = is_http.then(|| Listening::virgule(&scratch, &[]));
        let mut client = tool(&scratch, "node");
        client.arg(xtask::repository().join("tests/mcp/official-client.mjs")).arg(node_modules()).arg(generation);
        match &server {
            Some(server) => client.arg(server.url()).env("VIRGULE_MCP_TOKEN", TOKEN),
            None => client.args([env!("CARGO_BIN_EXE_virgule"), "mcp", "--plugin-dir", "../plugins"]),
        };
        let mut expected = json!({
            "progress": [1, 2, 3], "hasTool": true, "typed": "a b 7 None dev [\"x\"] false", "secret": "error denied",
            "any": "Ship to prod", "cancelled": true, "prompts": ["ship"], "prompt": "Ship to dev", "completion": ["prod"],
        });
        // Without a session, only the newer protocol has a way to send a notice.
        if generation == "v2" || !is_http {
            expected["changed"] = json!(["new", "ship"]);
        }
        assert_eq!(Printed::by(&mut client).json(), expected, "{generation}, HTTP: {is_http}");
    }
}

/// The others are for what Virgule does not offer: resources, logging, sampling, elicitation, images, sound and sessions.
const SERVER_SCENARIOS: [&str; 12] = [
    "server-initialize",
    "ping",
    "completion-complete",
    "tools-list",
    "tools-call-simple-text",
    "tools-call-error",
    "tools-call-with-progress",
    "prompts-list",
    "prompts-get-simple",
    "prompts-get-with-args",
    "prompts-get-embedded-resource",
    "dns-rebinding-protection",
];

/// The commands that the scenarios call.
fn fixtures() -> Vec<CustomCommand> {
    let with = |arguments: &str, body: &str| format!("---\ndescription: A fixture\nargs: [{arguments}]\n---\n{body}");
    let steps = |call: &virgule::Call<'_>| {
        for done in [0, 50, 100] {
            call.progress(done, Some(100), "working");
            thread::sleep(Duration::from_millis(50));
        }
        Ok("done")
    };
    vec![
        CustomCommand::new("/simple:text", "Answers", |_| Ok("Some text")),
        CustomCommand::new("/error:handling", "Fails", |_| Err::<String, _>("on purpose".into())),
        CustomCommand::new("/tool:with:progress", "Counts", steps),
        CustomCommand::markdown("simple:prompt", with("", "A prompt")),
        CustomCommand::markdown(
            "prompt:with:arguments",
            with("{name: arg1, type: string}, {name: arg2, type: string}", "$1 $2"),
        ),
        CustomCommand::markdown(
            "prompt:with:embedded:resource",
            with("{name: resourceUri, type: string}", "See @a.txt"),
        ),
    ]
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs npm"]
async fn the_applicable_conformance_scenarios_pass() {
    let scratch = Scratch::new();
    let server = Server::new(scratch.file("a.txt", "A").builder().source("test", || Ok(fixtures()))).unwrap();
    let http = Http::bind(([127, 0, 0, 1], 0).into(), None).unwrap();
    let url = http.url();
    tokio::spawn(async move { server.serve_http(http, std::future::pending()).await });
    let passes = |arguments: &[&str]| {
        let printed = Printed::by(tool(&scratch, "conformance").args(arguments));
        let summary = format!("{}{}", printed.stdout, printed.stderr);
        assert!(
            printed.status == Some(0) && summary.contains(" 0 failed") && !summary.contains("Passed: 0"),
            "{summary}"
        );
    };
    for scenario in SERVER_SCENARIOS {
        passes(&["server", "--url", &url, "--scenario", scenario]);
    }
    // The runner adds its server's URL to the command.
    scratch.servers(".mcp.json", json!({"s": {"url": "${URL}"}}));
    scratch.file("client.sh", format!("URL=$1 exec '{}' --yes run '/mcp s'", env!("CARGO_BIN_EXE_virgule")));
    passes(&["client", "--command", "sh client.sh", "--scenario", "initialize"]);
}
