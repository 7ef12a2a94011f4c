//! `virgule mcp`.

use std::{env, process::ExitCode, time::Duration};

use virgule::{Error, ErrorCode, HostBuilder, Result};
use virgule_mcp::{Http, Server};

use crate::{interrupt, options::Mcp, output::Output};

/// A flag would show in the list of processes.
const TOKEN: &str = "VIRGULE_MCP_TOKEN";

/// `builder` must have nobody to ask and no connector: its input is the protocol, and the project may list this very server.
pub fn run(builder: HostBuilder, options: Mcp, output: &Output) -> Result<ExitCode> {
    let stop = interrupt::cancel_handle();
    let http = options.http.map(|address| bind(address, &options)).transpose()?;
    let server = Server::new(builder)?.max_calls(options.max_calls).spare_arguments(!options.no_spare_arguments);
    output.interim_diagnostics("virgule", server.host().list().diagnostics());
    let stopped = async {
        while !stop.is_cancelled() {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|cause| Error::new(ErrorCode::Io, format!("cannot start a runtime: {cause}")))?;
    let result = runtime.block_on(async {
        match http {
            Some(http) => {
                output.advise(&format!("serving MCP at {}", http.url()));
                server.serve_http(http, stopped).await
            }
            None => server.serve_stdio(stopped).await,
        }
    });
    // A read of standard input may never end.
    runtime.shutdown_background();
    result.map(|()| ExitCode::SUCCESS)
}

fn bind(address: std::net::SocketAddr, options: &Mcp) -> Result<Http> {
    let token = env::var(TOKEN).ok().filter(|token| !token.is_empty());
    let http = Http::bind(address, token.as_deref().map(str::trim)).map_err(|error| match error.code() {
        ErrorCode::InvalidArguments => Error::new(error.code(), format!("{error}; set it in `{TOKEN}`")),
        _ => error,
    })?;
    let http = options.allow_host.iter().fold(http, Http::allow_host);
    Ok(options.allow_origin.iter().fold(http, Http::allow_origin).max_request(options.max_request))
}
