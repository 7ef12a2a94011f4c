//! The `virgule` command line: argument parsing and printing, on the library's public API.

mod audit;
mod compiler;
mod consent;
mod findings;
mod interrupt;
mod json;
mod line;
mod link;
mod options;
mod output;
mod progress;
mod prompt;
mod report;
mod serve;
mod subcommands;

use std::process::ExitCode;

use options::{Options, Subcommand};
use output::Output;

/// The exit status for a mistake on the command line itself.
const USAGE: u8 = 2;

fn main() -> ExitCode {
    if compiler::is_this_process() {
        return virgule::run_compiler();
    }
    let options = match Options::from_env() {
        Ok(options) => options,
        Err(error) if error.use_stderr() && Options::asks_for_json() => {
            let message = error.to_string();
            Output::json().fail("invalid-arguments", message.trim().trim_start_matches("error: "), &[]);
            return USAGE.into();
        }
        Err(error) => error.exit(),
    };
    let output = options.output();
    let builder = match options.builder() {
        Ok(builder) => builder,
        Err(error) => {
            output.error(&error);
            return ExitCode::FAILURE;
        }
    };
    let result = match options.subcommand {
        None => prompt::run(builder, &output),
        // A client that can write a command's file would get whatever it declares there.
        Some(Subcommand::Mcp(_)) if options.yes => {
            output.fail("invalid-arguments", "`--yes` cannot go with `mcp`; give consent with `virgule grant`", &[]);
            return USAGE.into();
        }
        Some(Subcommand::Mcp(mcp)) => serve::run(builder, mcp, &output),
        Some(Subcommand::Answer { state_dir, cache_dir }) => {
            let answer = link::answer(builder.state_dir(state_dir).cache_dir(cache_dir));
            Ok(Output::text(false).result(&[], || serde_json::Value::Null, || json::one_line(&answer)))
        }
        Some(Subcommand::Task(task)) => match builder.build() {
            Err(error) if error.code() == virgule::ErrorCode::InvalidArguments => {
                output.error(&error);
                return USAGE.into();
            }
            built => built.and_then(|host| subcommands::dispatch(&host, task, options.yes, &output)),
        },
    };
    result.unwrap_or_else(|error| {
        output.error(&error);
        ExitCode::FAILURE
    })
}
