//! What each subcommand asks of the host.

mod authoring;
mod calls;
mod installing;

use std::process::ExitCode;

use clap::CommandFactory;
use virgule::{Host, Result};

use crate::{
    options::{Options, Subcommand},
    output::Output,
};

pub fn dispatch(host: &Host, subcommand: Subcommand, yes: bool, output: &Output) -> Result<ExitCode> {
    match subcommand {
        Subcommand::Run(options) => calls::run(host, &options, output),
        Subcommand::List { for_model: false } => Ok(calls::list(host, output)),
        Subcommand::List { for_model: true } => Ok(calls::list_for_model(host, output)),
        Subcommand::Show { name } => calls::show(host, &name, output),
        Subcommand::Check { path, strict } => calls::check(host, path.as_deref(), strict, output),
        Subcommand::Complete { line } => Ok(calls::complete(host, &line, output)),
        Subcommand::Grant { name } => calls::grant(host, &name, yes, output),
        Subcommand::Revoke { name } => calls::revoke(host, &name, output),

        Subcommand::New { dir, lang, sdk } => authoring::new(host, &dir, lang.into(), sdk, output),
        Subcommand::Build { dir } => authoring::build(host, &dir, output),
        Subcommand::Test { dir, filter, pack } => {
            authoring::test(host, &dir, filter.as_deref(), pack.as_deref(), output)
        }
        Subcommand::Pack { dir, output: file } => authoring::pack(host, &dir, file, output),

        Subcommand::Install(install) => installing::install(host, install, yes, output),
        Subcommand::Update { names } => installing::update(host, names, yes, output),
        Subcommand::Uninstall { name, delete_data } => installing::uninstall(host, &name, delete_data, output),
        Subcommand::Enable { name } => installing::enable(host, &name, true, output),
        Subcommand::Disable { name } => installing::enable(host, &name, false, output),
        Subcommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Options::command(), "virgule", &mut script);
            let script = String::from_utf8_lossy(&script);
            Ok(output.result(&[], || serde_json::json!({"script": script}), || script.to_string()))
        }
        Subcommand::Plugins => Ok(installing::plugins(host, output)),
    }
}
