//! MCP, both ways.

mod client;
mod failures;
mod http;
mod server;
mod settings;
mod third_party;

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use serde_json::{Value, json};
use virgule::{Host, HostBuilder};
use virgule_mcp::Connector;

use crate::scratch::Scratch;

const TOKEN: &str = "sixteen-letters!";

/// The settings of `tests/mcp/mock.sh`.
fn mock(arguments: &[&str]) -> Value {
    json!({"command": xtask::repository().join("tests/mcp/mock.sh"), "args": arguments})
}

fn states(host: &Host) -> Vec<String> {
    host.mcp_servers().iter().map(|server| format!("{} {}", server.name(), server.state().as_str())).collect()
}

impl Scratch {
    fn servers(&self, path: &str, servers: Value) -> &Self {
        self.file(path, json!({"mcpServers": servers}).to_string())
    }

    /// With nobody to ask for consent.
    fn connected(&self) -> HostBuilder {
        self.unattended().mcp_connector(Connector::default())
    }

    /// How many processes the mocks have started, and how many of those are left.
    fn processes(&self) -> (usize, usize) {
        let pids = self.read("pids").unwrap_or_default();
        let is_running = |pid: &&str| {
            let state = Command::new("ps").args(["-o", "stat=", "-p", pid]).output().unwrap().stdout;
            state.first().is_some_and(|&state| state != b'Z')
        };
        (pids.lines().count(), pids.lines().filter(is_running).count())
    }

    /// The probe, a prompt with a choice, and a secret.
    fn to_serve() -> Self {
        let scratch = Self::with_probe("read: ['*.txt']");
        let ship = "---\ndescription: Ships\nargs: [{ name: stage, choices: [dev, prod] }]\n---\nShip to $1";
        scratch.file(".claude/commands/ship.md", ship).file(".env", "SECRET").file("a.txt", "A");
        scratch
    }
}

/// A server that says on standard error where it listens. It is killed when it is dropped.
struct Listening {
    child: Child,
    /// `127.0.0.1:PORT`.
    address: String,
}

impl Listening {
    fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let port = lines.find_map(|line| line.trim_end_matches("/mcp").rsplit([':', ' ']).next()?.parse::<u16>().ok());
        std::thread::spawn(|| lines.for_each(drop));
        Self { child, address: format!("127.0.0.1:{}", port.expect("it never listened")) }
    }

    fn virgule(scratch: &Scratch, options: &[&str]) -> Self {
        Self::start(scratch.program(&["mcp", "--http", "0"]).args(options).env("VIRGULE_MCP_TOKEN", TOKEN))
    }

    fn url(&self) -> String {
        format!("http://{}/mcp", self.address)
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        drop((self.child.kill(), self.child.wait()));
    }
}
