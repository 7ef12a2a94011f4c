//! Commands that reach the application.

use virgule_guest::{Result, call_host, command, info, progress};

/// Calls a function of the application's with two numbers.
#[command(host = ["add", "absent"])]
fn call(#[arg(complete = attempt)] name: String, a: i64, b: i64) -> Result<String> {
    Ok(call_host::<i64>(&name, &(a, b))?.to_string())
}

/// Suggests what became of a completer's call of a function.
fn attempt(_: &str) -> Vec<String> {
    vec![call_host::<i64>("add", &(1, 2)).map_or_else(|error| format!("{:?}", error.kind()), |sum| sum.to_string())]
}

/// Reports each of its steps.
#[command]
fn steps(count: u64, #[arg(flag, default = 0)] pause: u64) -> String {
    info!("starting");
    for done in 1..=count {
        progress(done, count, "stepping");
        std::thread::sleep(std::time::Duration::from_millis(pause));
    }
    "stepped".to_owned()
}
