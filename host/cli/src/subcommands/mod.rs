//! What each subcommand asks of the host.

mod authoring;
mod calls;
mod checking;
mod installing;
mod linking;
mod manual;
mod methods;
mod reviewing;

use std::process::ExitCode;

use clap::CommandFactory;
use virgule::{Host, Result};

use crate::{
    options::{Agent, Options, Task},
    output::Output,
};

pub fn dispatch(host: &Host, task: Task, yes: bool, output: &Output) -> Result<ExitCode> {
    use Task::{Disable, Enable, Install, Sync, Uninstall, Update};
    let changes_plugins = matches!(
        task,
        Install(_) | Update { .. } | Sync { check: false, .. } | Uninstall { .. } | Enable { .. } | Disable { .. }
    );
    let result = perform(host, task, yes, output);
    if changes_plugins && result.is_ok() {
        linking::follow(host, output);
    }
    result
}

fn perform(host: &Host, task: Task, yes: bool, output: &Output) -> Result<ExitCode> {
    if output.is_json()
        && let Some(status) = methods::print_json(host, &task, output)?
    {
        return Ok(status);
    }
    match task {
        Task::Run(options) => calls::run(host, &options, output),
        Task::Exec(options) => calls::exec(host, options, output),
        Task::List { for_model: false } => Ok(calls::list(host, output)),
        Task::List { for_model: true } => Ok(calls::list_for_model(host, output)),
        Task::Show { name } => calls::show(host, &name, output),
        Task::Check { path, strict, standard } if standard.is_empty() => {
            checking::check(host, path.as_deref(), strict, output)
        }
        Task::Check { path, strict, standard } => {
            checking::check_against(host, &path.unwrap_or_else(|| ".".into()), &standard, strict, output)
        }
        Task::Complete { line } => Ok(calls::complete(host, &line, output)),
        Task::Grant { name, confined } => calls::grant(host, &name, confined, yes, output),
        Task::Revoke { name } => calls::revoke(host, &name, output),

        Task::New { dir, lang, sdk, copy_sdk } => authoring::new(host, &dir, lang.into(), sdk, copy_sdk, output),
        Task::Build { dir } => authoring::build(host, &dir, output),
        Task::Test { dir, filter, pack } => authoring::test(host, &dir, filter.as_deref(), pack.as_deref(), output),
        Task::Pack { dir, output: file } => authoring::pack(host, &dir, file, output),

        Task::Install(install) => installing::install(host, install, yes, output),
        Task::Update { names, project } => installing::update(host, names, project, yes, output),
        Task::Sync { check: true, .. } => installing::check_sync(host, output),
        Task::Sync { check: false, confined } => installing::sync(host, confined, yes, output),
        Task::Uninstall { name, delete_data, project } => {
            installing::uninstall(host, &name, project, delete_data, output)
        }
        Task::Enable { name, project } => installing::enable(host, &name, project, true, output),
        Task::Disable { name, project } => installing::enable(host, &name, project, false, output),
        Task::Link { agent: Agent::Claude } => linking::link(host, yes, output),
        Task::Unlink { agent: Agent::Claude } => linking::unlink(host, output),
        Task::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Options::command(), "virgule", &mut script);
            let script = String::from_utf8_lossy(&script);
            Ok(output.result(&[], || serde_json::json!({"script": script}), || script.to_string()))
        }
        Task::Manual => {
            let page = manual::page();
            Ok(output.result(&[], || serde_json::json!({"page": page}), || page.clone()))
        }
        Task::Plugins => Ok(installing::plugins(host, output)),
    }
}
