//! The built-in `/mcp`.

use std::{thread, time::Instant};

use crate::{
    BoxError, Call, Caller, CustomCommand, Error, ErrorCode, Limit, McpServer, McpState,
    base::{
        context::{CallContext, TICK},
        text::{printable_line, quoted_list},
    },
    call::kind,
    format::endpoint::normal_name,
    mcp::PREFIX,
    snapshot::Snapshot,
};

pub(super) fn builtin() -> CustomCommand {
    CustomCommand::new("/mcp [server]", "Shows the MCP servers and their prompts, or starts one", run)
        .completer("server", |host, _| host.mcp_servers().iter().map(|server| server.name().to_owned()).collect())
}

fn run(call: &Call<'_>) -> Result<String, BoxError> {
    let (host, snapshot) = (call.host(), call.host().snapshot());
    let wanted = call.arguments::<Option<String>>()?.as_deref().map(normal_name);
    match &wanted {
        Some(name) => start_one(&snapshot, name, call.context)?,
        None => start_all(&snapshot, call.context)?,
    }

    let mut text = String::new();
    for server in host.mcp_servers() {
        if wanted.as_ref().is_none_or(|name| name == server.name()) {
            text += &describe(&server);
        }
    }
    if wanted.is_none() {
        for note in &snapshot.servers().diagnostics {
            text += &format!("{}: {note}\n", note.severity().as_str());
        }
    }
    Ok(if text.is_empty() { "There are no MCP servers. A project lists them in `.mcp.json`.".to_owned() } else { text })
}

fn start_one(snapshot: &Snapshot, name: &str, context: &CallContext) -> crate::Result<()> {
    let servers = snapshot.servers();
    let Some(handle) = servers.handles.iter().find(|handle| handle.server.name == name) else {
        let names = servers.handles.iter().map(|handle| &handle.server.name);
        let known = if servers.handles.is_empty() { "none".to_owned() } else { quoted_list(names) };
        let message = format!("there is no MCP server `{name}`; there are {known}");
        return Err(Error::new(ErrorCode::InvalidArguments, message));
    };
    // Its state says that it is denied, which is the answer.
    if servers.is_denied(handle, &snapshot.rules) {
        return Ok(());
    }
    kind::mcp::start(snapshot, handle, &format!("{PREFIX}{name}"), &<_>::default(), Caller::Person, context)
}

fn start_all(snapshot: &Snapshot, context: &CallContext) -> crate::Result<()> {
    let servers = snapshot.servers();
    // One slow server should not keep a person from seeing the others.
    let (began, patience) = (Instant::now(), context.limits.duration(Limit::CompletionTime) * 2);
    servers.start_idle(&snapshot.rules, &snapshot.config.consents);
    while began.elapsed() < patience && servers.handles.iter().any(|handle| handle.state() == McpState::Starting) {
        context.check()?;
        thread::sleep(TICK);
    }
    Ok(())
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
