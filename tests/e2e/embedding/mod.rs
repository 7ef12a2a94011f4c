//! What an application adds to a host, and what it hears from one.

mod builtins;
mod completion;
mod functions;
mod futures;
mod models;
mod observing;
mod reload;
mod sources;

use virgule::Host;

fn names(host: &Host) -> Vec<String> {
    host.list().commands().iter().map(|command| command.name().to_owned()).collect()
}
