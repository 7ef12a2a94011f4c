//! WASI 0.2, for components.

mod cursor;
mod descriptor;
mod filesystem;
mod http;
mod sleep;
mod sockets;
mod stdio;

pub(in crate::sandbox) use self::http::Http;
use wasmtime::component::{HasData, HasSelf, Linker, ResourceTable};
use wasmtime_wasi::{
    cli::{WasiCli, WasiCliView},
    clocks::{WasiClocks, WasiClocksView},
    p2::bindings::{
        cli, clocks,
        filesystem::{preopens, types},
        io, random,
    },
    random::{WasiRandom, WasiRandomView},
};

use crate::sandbox::guest::Guest;

struct Table;

impl HasData for Table {
    type Data<'a> = &'a mut ResourceTable;
}

/// Links the stock implementation of what has no authority, and our own of the rest. `imports` says whether the
/// name of any import starts so.
pub(in crate::sandbox) fn add_to_linker(
    linker: &mut Linker<Guest>,
    imports: &dyn Fn(&str) -> bool,
) -> wasmtime::Result<()> {
    macro_rules! link {
        ($package:literal: $($data:ty, $get:expr => $($($interface:ident)::+),+;)+) => {
            if imports($package) {
                $($($($interface)::+::add_to_linker::<_, $data>(linker, $get)?;)+)+
            }
        };
    }
    link!("wasi:io/": Table, |guest| &mut guest.table => io::error, io::poll, io::streams;);
    link!("wasi:cli/":
        HasSelf<_>, |guest| guest => cli::stdout, cli::stderr;
        WasiCli, Guest::cli => cli::environment, cli::exit, cli::stdin, cli::terminal_input, cli::terminal_output,
            cli::terminal_stdin, cli::terminal_stdout, cli::terminal_stderr;
    );
    link!("wasi:clocks/":
        HasSelf<_>, |guest| guest => clocks::monotonic_clock;
        WasiClocks, Guest::clocks => clocks::wall_clock;
    );
    link!("wasi:random/": WasiRandom, Guest::random => random::random, random::insecure, random::insecure_seed;);
    link!("wasi:filesystem/": HasSelf<_>, |guest| guest => preopens, types;);
    if imports("wasi:sockets/") {
        sockets::add_to_linker(linker)?;
    }
    if imports("wasi:http/") {
        http::add_to_linker(linker)?;
    }
    Ok(())
}
