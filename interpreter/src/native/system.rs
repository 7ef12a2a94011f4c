//! The rest of WASI: streams, the clock, random bytes and the environment.

use std::{
    env,
    io::{self, Write},
    thread,
    time::Duration,
};

use rquickjs::{Ctx, Object, Result};

use super::{Bytes, functions};

pub fn functions<'js>(ctx: &Ctx<'js>) -> Result<Object<'js>> {
    functions!(ctx, {
        "print": print,
        "sleep": |milliseconds: f64| thread::sleep(Duration::try_from_secs_f64(milliseconds / 1000.0).unwrap_or_default()),
        "random": random,
        "variables": || env::vars().map(|(name, value)| vec![name, value]).collect::<Vec<_>>(),
    })
}

fn print(stream: String, text: String) -> Result<()> {
    if stream == "stderr" {
        return Ok(io::stderr().write_all(text.as_bytes())?);
    }
    // Nothing would flush it at the end of the call.
    let mut stdout = io::stdout();
    stdout.write_all(text.as_bytes())?;
    Ok(stdout.flush()?)
}

fn random(length: usize) -> Result<Bytes> {
    let mut bytes = vec![0; length];
    getrandom::fill(&mut bytes).map_err(|cause| io::Error::other(cause.to_string()))?;
    Ok(Bytes(bytes))
}
