//! What each subcommand asks of the host.

mod authoring;
mod calls;
mod installing;

use std::process::ExitCode;

use virgule::{Host, Result};

use crate::{
    options::{Options, Subcommand},
    output::Output,
};

pub fn dispatch(host: &Host, options: Options, output: &Output) -> Result<ExitCode> {
    match options.subcommand {
        Subcommand::Run(options) => calls::run(host, &options, output),
        Subcommand::List => Ok(calls::list(host, output)),
        Subcommand::Show { name } => calls::show(host, &name, output),
        Subcommand::Check { path, strict } => calls::check(host, path.as_deref(), strict, output),
        Subcommand::Complete { line } => Ok(calls::complete(host, &line, output)),
        Subcommand::Grant { name } => calls::grant(host, &name, options.yes, output),
        Subcommand::Revoke { name } => calls::revoke(host, &name, output),

        Subcommand::New { dir, lang, sdk } => authoring::new(host, &dir, lang.into(), sdk, output),
        Subcommand::Build { dir } => authoring::build(host, &dir, output),
        Subcommand::Test { dir, filter, pack } => {
            authoring::test(host, &dir, filter.as_deref(), pack.as_deref(), output)
        }
        Subcommand::Pack { dir, output: file } => authoring::pack(host, &dir, file, output),

        Subcommand::Install(install) => installing::install(host, install, options.yes, output),
        Subcommand::Update { names } => installing::update(host, names, options.yes, output),
        Subcommand::Uninstall { name, delete_data } => installing::uninstall(host, &name, delete_data, output),
        Subcommand::Enable { name } => installing::enable(host, &name, true, output),
        Subcommand::Disable { name } => installing::enable(host, &name, false, output),
        Subcommand::Plugins => Ok(installing::plugins(host, output)),
    }
}
