//! Loads folders of plugins, expands every command with shell spans off, and counts how it went.
//!
//!     cargo run --release -p virgule --example survey -- FOLDER...
//!
//! It prints a table, then each exception. It fails if a command does not expand. No span is run.

use std::{collections::BTreeMap, env, error::Error, fs, path::Path, process::ExitCode};

use virgule::{CommandKind, Host, Request, Severity, SpanStatus};

const COLUMNS: [&str; 8] = ["Commands", "Skills", "Expand", "Spans", "Parse", "Allowed", "Conditional", "Confined"];

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let (mut exceptions, mut total) = (Vec::new(), BTreeMap::new());
    let row = |name: &str, counts: &BTreeMap<&str, usize>| {
        println!("| {name} | {} |", COLUMNS.map(|column| counts.get(column).unwrap_or(&0).to_string()).join(" | "));
    };
    println!("| Folder | {} |", COLUMNS.join(" | "));
    for folder in env::args().skip(1) {
        let mut counts = BTreeMap::new();
        for column in survey(&folder, &mut exceptions)? {
            *counts.entry(column).or_default() += 1;
            *total.entry(column).or_default() += 1;
        }
        row(&Path::new(&folder).file_name().unwrap_or_default().to_string_lossy(), &counts);
    }
    row("Total", &total);
    exceptions.iter().for_each(|line| println!("{}", virgule::printable_line(line)));

    let count = |column| total.get(column).copied().unwrap_or(0);
    let all_expand = count("Expand") > 0 && count("Expand") == count("Commands") + count("Skills");
    Ok(if all_expand { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// A column's name for each thing that counts in it.
fn survey(folder: &str, exceptions: &mut Vec<String>) -> Result<Vec<&'static str>, Box<dyn Error>> {
    // With an empty home and workspace, the only rules are the commands' own.
    let empty = tempfile::tempdir()?;
    let [workspace, home] = ["workspace", "home"].map(|name| empty.path().join(name));
    [&workspace, &home].into_iter().try_for_each(fs::create_dir)?;
    let builder = Host::builder().workspace(workspace).home_dir(home).state_dir(empty.path().join("state"));
    let host = builder.plugin_dir(folder).shell(false).confine_read_only(true).build()?;
    let listing = host.list();
    exceptions.extend(
        listing
            .diagnostics()
            .iter()
            .filter(|note| note.severity() > Severity::Info)
            .map(|note| format!("load: {note}")),
    );

    let mut tally = Vec::new();
    for command in listing.commands().iter().filter(|command| command.kind() != CommandKind::Builtin) {
        tally.push(if command.kind() == CommandKind::Skill { "Skills" } else { "Commands" });
        let request = Request::words(command.name(), ["one", "two", "three"]);
        match host.run(if command.is_user_invocable() { request } else { request.from_model() }) {
            Ok(_) => tally.push("Expand"),
            Err(error) => exceptions.push(format!("expand: {}: {error}", command.name())),
        }
        for span in host.explain(command).spans() {
            tally.push("Spans");
            tally.extend(span.parses().then_some("Parse"));
            tally.extend(match span.status() {
                SpanStatus::Allowed => Some("Allowed"),
                SpanStatus::Conditional => Some("Conditional"),
                _ => None,
            });
            tally.extend(span.reach().map(|_| "Confined"));
            let reason = span.reason().or((!span.parses()).then_some("it cannot be parsed"));
            exceptions.extend(reason.map(|reason| format!("span: {}:{}: {reason}", command.name(), span.line())));
        }
    }
    Ok(tally)
}
