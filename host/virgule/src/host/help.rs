//! The built-in `/help`.

use serde_json::json;

use crate::{Command, CustomCommand, Host, Result, base::text::printable_line};

/// A longer name pushes its own description along, and not the whole column.
const MAX_NAME_WIDTH: usize = 32;

pub(super) fn builtin() -> CustomCommand {
    let run = |call: &crate::Call<'_>| Ok(help(call.host(), call.arguments::<Option<String>>()?.as_deref())?);
    CustomCommand::new("/help [command]", "Lists the commands, or explains one", run)
        .key("args", json!([{"name": "command", "description": "The command to explain", "required": false}]))
        .completer("command", |host, _| for_people(host).iter().map(|command| command.name().to_owned()).collect())
}

fn for_people(host: &Host) -> Vec<Command> {
    host.snapshot().commands().iter().filter(|command| command.is_offered()).cloned().collect()
}

fn help(host: &Host, topic: Option<&str>) -> Result<String> {
    let Some(topic) = topic else { return Ok(table(&for_people(host)) + "\n`/help NAME` explains one command.") };
    host.find(topic).map(|command| command.help()).or_else(|unknown| {
        let mut commands = for_people(host);
        commands.retain(|command| command.source() == topic);
        if commands.is_empty() { Err(unknown) } else { Ok(table(&commands)) }
    })
}

fn table(commands: &[Command]) -> String {
    let width = commands.iter().map(|command| command.name().chars().count()).max().unwrap_or(0).min(MAX_NAME_WIDTH);
    let row = |command: &Command| {
        let summary = printable_line(command.description().lines().next().unwrap_or_default());
        format!("/{:width$}  {summary} ({})\n", command.name(), command.label())
    };
    commands.iter().map(row).collect()
}
