//! The built-in `/help`.

use super::Host;
use crate::{Command, Result, text::printable_line};

/// A longer name pushes its own description along, and not the whole column.
const MAX_NAME_WIDTH: usize = 32;

impl Host {
    pub(super) fn help(&self, topic: Option<&str>) -> Result<String> {
        let commands = self.catalog.commands().iter().filter(|command| command.is_user_invocable());
        let Some(topic) = topic else {
            return Ok(table(commands.collect()) + "\n`/help NAME` explains one command.");
        };
        self.find(topic).map(|command| command.help()).or_else(|unknown| {
            let of_plugin: Vec<_> = commands.filter(|command| command.source() == topic).collect();
            if of_plugin.is_empty() { Err(unknown) } else { Ok(table(of_plugin)) }
        })
    }
}

fn table(commands: Vec<&Command>) -> String {
    let width = commands.iter().map(|command| command.name().chars().count()).max().unwrap_or(0).min(MAX_NAME_WIDTH);
    let row = |command: &Command| {
        let summary = printable_line(command.description().lines().next().unwrap_or_default());
        format!("/{:width$}  {summary} ({})\n", command.name(), command.label())
    };
    commands.into_iter().map(row).collect()
}
