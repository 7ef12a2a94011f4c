//! `virgule mcp --http`.

use std::{
    io::{Read, Write},
    net::TcpStream,
    process::Command,
};

use serde_json::{Value, json};

use super::{Listening, TOKEN};
use crate::scratch::{Printed, Scratch, is_spinning, wait_until};

impl Listening {
    /// Calls a tool with no `initialize` before it. `changes` replace the usual headers.
    fn send(&self, tool: &str, arguments: Value, changes: &[(&str, &str)]) -> TcpStream {
        let body = json!({"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": tool, "arguments": arguments}});
        let (body, bearer) = (body.to_string(), format!("Bearer {TOKEN}"));
        let usual = [
            ("Host", &*self.address),
            ("Authorization", &bearer),
            ("Content-Type", "application/json"),
            ("Accept", "application/json, text/event-stream"),
            ("Connection", "close"),
        ];
        let headers =
            usual.iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name)).chain(changes);
        let headers: String = headers.map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream
            .write_all(
                format!("POST /mcp HTTP/1.1\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes(),
            )
            .unwrap();
        stream
    }

    fn echo(&self, text: &str, changes: &[(&str, &str)]) -> String {
        answer(self.send("p_typed", json!({"text": text}), changes))
    }
}

fn answer(mut stream: TcpStream) -> String {
    let mut answer = String::new();
    // A server that refuses a body may reset the connection after its answer.
    drop(stream.read_to_string(&mut answer));
    answer
}

#[test]
fn any_replica_answers_with_no_session() {
    let scratch = Scratch::to_serve();
    for replica in [Listening::virgule(&scratch, &[]), Listening::virgule(&scratch, &[])] {
        let answer = replica.echo("hi", &[]);
        assert!(answer.contains("hi 3 None") && !answer.to_lowercase().contains("mcp-session-id"), "{answer}");
        let mut stream = TcpStream::connect(&replica.address).unwrap();
        stream.write_all(b"GET /health HTTP/1.0\r\n\r\n").unwrap();
        assert!(self::answer(stream).ends_with("\r\n\r\nok"));
    }
}

#[test]
fn origin_host_token_and_size_are_checked() {
    let scratch = Scratch::to_serve();
    let options = ["--allow-host", "mcp.example", "--allow-origin", "https://app.example", "--max-request", "2KiB"];
    let server = Listening::virgule(&scratch, &options);
    let status = |text: &str, changes: &[(&str, &str)]| server.echo(text, changes)[9..12].to_owned();
    for (name, value, expected) in [
        ("Host", "mcp.example", "200"),
        ("Host", "evil.example", "403"),
        ("Host", "localhost.evil.example", "403"),
        ("Origin", "https://app.example", "200"),
        ("Origin", &format!("http://{}", server.address), "200"),
        ("Origin", "https://app.example:444", "403"),
        ("Origin", "http://localhost:1", "403"),
        ("Origin", "null", "403"),
        ("Authorization", "", "401"),
        ("Authorization", &format!("Bearer {TOKEN}x"), "401"),
    ] {
        assert_eq!(status("a", &[(name, value)]), expected, "{name}: {value}");
    }
    assert_eq!([1_900, 2_100].map(|size| status(&"a".repeat(size), &[])), ["200", "413"]);
}

#[test]
fn only_loopback_goes_without_a_token() {
    let scratch = Scratch::to_serve();
    let refused = scratch.cli(&["mcp", "--http", "0.0.0.0:0"]);
    assert!(refused.status == Some(1) && refused.stderr.contains("VIRGULE_MCP_TOKEN"), "{refused:?}");
    assert!(
        Printed::by(scratch.program(&["mcp", "--http", "0"]).env("VIRGULE_MCP_TOKEN", "short")).stderr.contains("16")
    );
    let server = Listening::start(&mut scratch.program(&["mcp", "--http", "0"]));
    assert!(server.echo("hi", &[("Authorization", "")]).contains("hi 3 None"));
}

#[test]
fn a_call_too_many_is_refused_and_hanging_up_cancels() {
    let scratch = Scratch::to_serve();
    let server = Listening::virgule(&scratch, &["--max-calls", "1", "--timeout", "600"]);
    let spinning = server.send("p_spin", json!({}), &[]);
    wait_until(|| is_spinning(&scratch));
    assert!(server.echo("hi", &[]).contains("too many calls"));
    drop(spinning);
    wait_until(|| server.echo("hi", &[]).contains("hi 3 None"));
}

#[test]
fn a_call_under_way_finishes_when_the_server_is_told_to_stop() {
    let scratch = Scratch::to_serve();
    let span = "touch started; until test -e go; do sleep 0.1; done; echo finished";
    scratch.file("../home/.claude/commands/slow.md", format!("---\ndescription: Waits\n---\n!`{span}`"));
    let mut server = Listening::virgule(&scratch, &["--allow", "Bash"]);
    let waiting = server.send("SlashCommand", json!({"command": "/slow"}), &[]);
    wait_until(|| scratch.read("started").is_some());
    assert!(Command::new("kill").arg(server.child.id().to_string()).status().unwrap().success());
    wait_until(|| TcpStream::connect(&server.address).is_err());
    scratch.file("go", "");
    assert!(answer(waiting).contains(r#""text":"finished""#) && server.child.wait().unwrap().success());
}
