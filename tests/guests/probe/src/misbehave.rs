//! Commands that run into a limit, or look for authority that they were not given.

use std::{hint::black_box, thread, time::Duration};

use virgule_guest::{Result, bail, command};

/// Uses `amount` of something.
#[command]
fn spend(what: String, amount: usize) -> Result<String> {
    match what.as_str() {
        "milliseconds" => thread::sleep(Duration::from_millis(amount as u64)),
        "mebibytes" => (0..amount).for_each(|_| std::mem::forget(black_box(vec![1_u8; 1 << 20]))),
        "handles" => (0..amount).for_each(|_| std::mem::forget(virgule_guest::workspace())),
        "printed" => (0..amount).for_each(|_| println!("{}", "x".repeat(1023))),
        "logged" => (0..amount).for_each(|_| virgule_guest::info!("")),
        "returned" => return Ok("x".repeat(amount)),
        "failed" => bail!("{}", "x".repeat(amount)),
        "frames" => return Ok(recurse(amount).to_string()),
        _ => bail!("cannot spend `{what}`"),
    }
    Ok("done".to_owned())
}

fn recurse(depth: usize) -> usize {
    if depth == 0 { 0 } else { black_box(recurse(black_box(depth - 1))) + 1 }
}

/// Never returns. It first leaves a file in its data folder, to show that it has started.
#[command]
fn spin() -> Result<()> {
    virgule_guest::data().join("spinning").write("")?;
    loop {
        black_box(());
    }
}

/// Panics.
#[command]
fn panic(message: String) {
    eprintln!("last words");
    panic!("{message}");
}

/// Exits through WASI.
#[command]
fn exit() {
    eprintln!("no way on");
    std::process::exit(1);
}
