//! The built-in `/mcp`.

use std::{thread, time::Instant};

use crate::{
    BoxError, Call, Caller, CustomCommand, Error, ErrorCode, Limit, McpServer, McpState,
    base::{
        context::TICK,
        text::{printable_line, quoted_list},
    },
    format::endpoint::normal_name,
    mcp::PREFIX,
};

pub(crate) fn builtin() -> CustomCommand {
    CustomCommand::new("/mcp [server]", "Shows the MCP servers and their prompts, or starts one", run)
        .completer("server", |host, _| host.mcp_servers().iter().map(|server| server.name().to_owned()).collect())
}

fn run(call: &Call<'_>) -> Result<String, BoxError> {
    let (host, wanted) = (call.host(), call.arguments::<Option<String>>()?.as_deref().map(normal_name));
    let now = host.snapshot();
    if let Some(name) = &wanted {
        let links = &now.servers().links;
        let link = links.iter().find(|link| link.server.name == *name).ok_or_else(|| {
            let known = if links.is_empty() {
                "none".to_owned()
            } else {
                quoted_list(links.iter().map(|link| &link.server.name))
            };
            Error::new(ErrorCode::InvalidArguments, format!("there is no MCP server `{name}`; there are {known}"))
        })?;
        if !now.is_denied(link) {
            now.start_for(link, &format!("{PREFIX}{name}"), &<_>::default(), Caller::Person, call.context)?;
        }
    } else {
        // One slow server should not keep a person from seeing the others.
        let (began, patience) = (Instant::now(), now.limits.duration(Limit::CompletionTime) * 2);
        host.start_mcp_servers();
        let is_starting = || now.servers().links.iter().any(|link| link.state() == McpState::Starting);
        while began.elapsed() < patience && is_starting() {
            call.context.check()?;
            thread::sleep(TICK);
        }
    }
    let shown =
        host.mcp_servers().into_iter().filter(|server| wanted.as_ref().is_none_or(|name| name == server.name()));
    let notes = now
        .servers()
        .diagnostics
        .iter()
        .filter(|_| wanted.is_none())
        .map(|note| format!("{}: {note}\n", note.severity().as_str()));
    let text: String = shown.map(|server| describe(&server)).chain(notes).collect();
    Ok(if text.is_empty() { "There are no MCP servers. A project lists them in `.mcp.json`.".to_owned() } else { text })
}

fn describe(server: &McpServer) -> String {
    let name = server.name();
    let state = match (server.state(), server.problem()) {
        (_, Some(problem)) => problem.message().to_owned(),
        (McpState::NeedsConsent, _) => format!("needs consent; `/mcp {name}` asks for it"),
        (McpState::Starting, _) => format!("still starting; `/mcp {name}` waits for it"),
        (McpState::Running, _) if server.prompts().is_empty() => "running, with no prompts".to_owned(),
        (state, _) => state.as_str().replace('-', " "),
    };
    let prompts = server
        .prompts()
        .iter()
        .map(|prompt| format!("  {}  {}", prompt.usage(), prompt.description().lines().next().unwrap_or_default()));
    let lines = [format!("{name} ({}, {}): {state}", server.label(), server.endpoint())].into_iter().chain(prompts);
    lines.map(|line| format!("{}\n", printable_line(line.trim_end()))).collect()
}
