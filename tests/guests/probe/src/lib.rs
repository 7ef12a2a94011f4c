//! A test guest that tries whatever it is told to. Tests set its capabilities in Markdown beside it.

mod application;
mod files;
mod misbehave;
mod snoop;

use virgule_guest::{Completion, InvalidArguments, Output, Place, Prompt, Result, bail, command};

/// Shows its arguments.
///
/// It has one of each type.
#[command]
fn typed(
    /// Any text.
    text: &str,
    #[arg(default = 3)] count: u8,
    #[arg(flag)] ratio: Option<f64>,
    #[arg(flag, choices = ["dev", "prod"], default = "dev")] stage: String,
    #[arg(flag, complete = tags)] tag: Vec<String>,
    dry_run: bool,
) -> String {
    format!("{text} {count} {ratio:?} {stage} {tag:?} {dry_run}")
}

/// Suggests what a completer can reach.
fn tags(prefix: &str) -> Vec<Completion> {
    let pause = prefix.strip_prefix("sleep").and_then(|amount| amount.parse().ok());
    pause.map(std::time::Duration::from_millis).into_iter().for_each(std::thread::sleep);
    let outcome = |worked: bool| if worked { "worked" } else { "refused" };
    vec![
        Completion::new(format!("{prefix}write"), outcome(virgule_guest::data().join("x").write("x").is_ok())),
        Completion::new(format!("{prefix}read"), outcome(virgule_guest::workspace().join("a.txt").read().is_ok())),
    ]
}

/// Shows one thing that its call offers.
#[command]
fn context(what: String, name: Option<String>) -> Result<Output> {
    let name = name.unwrap_or_default();
    Ok(Output::Text(match what.as_str() {
        "env" => format!("{:?} {:?}", virgule_guest::env(&name), std::env::var(&name).ok()),
        "stdin" => {
            format!("{} {}", String::from_utf8(virgule_guest::input())?, std::io::read_to_string(std::io::stdin())?)
        }
        "words" => format!("{} {:?}", virgule_guest::raw_arguments(), virgule_guest::words()),
        "template" => return Ok(Output::Prompt(format!("{:?}", virgule_guest::template()))),
        "calls" => {
            static CALLS: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(1);
            CALLS.fetch_add(1, std::sync::atomic::Ordering::Relaxed).to_string()
        }
        "fail" => bail!("the probe gave up"),
        _ => bail!(InvalidArguments::new(format!("no such thing as `{what}`"))),
    }))
}

/// Prints, logs and returns nothing.
#[command]
fn print(text: String) {
    println!("{text}");
    eprintln!("to stderr: {text}");
    virgule_guest::debug!("debug: {text}");
    virgule_guest::warn!("warning: {text}");
}

/// Quotes a file in a prompt.
#[command(disable_model_invocation)]
fn quote(file: &Place) -> Result<Prompt> {
    println!("a stray line");
    Ok(Prompt(format!("{file}: {}", file.read_text()?)))
}
