//! Showing that a plugin is being fetched, a module compiled, or a command at work.

use std::{
    io::{self, IsTerminal, Write},
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use indicatif::{HumanBytes, ProgressBar, ProgressStyle};
use virgule::{Event, printable_line};

/// A smaller module compiles in about a second, which a log need not hear of.
const WORTH_A_LINE: u64 = 4 << 20;

/// On a terminal, a spinner that leaves no trace. Elsewhere, one line for a large module.
pub fn show(event: Event<'_>) {
    let (message, is_worth_a_line) = match event {
        Event::Compiling { module, size, .. } => {
            let name = module.file_name().unwrap_or_default().display();
            (format!("compiling {name} ({}) for its first run", HumanBytes(size)), size >= WORTH_A_LINE)
        }
        Event::Fetching { origin, received, total, .. } => {
            let total = total.map(|total| format!(" of {}", HumanBytes(total))).unwrap_or_default();
            let amount = if received == 0 { String::new() } else { format!(" ({}{total})", HumanBytes(received)) };
            (format!("fetching {origin}{amount}"), false)
        }
        Event::Progress { command, done, total, message, .. } => (
            format!("{command}: {done}{} {message}", total.map(|total| format!("/{total}")).unwrap_or_default()),
            false,
        ),
        Event::CompileEnded { .. } | Event::FetchEnded { .. } => return clear(),
        _ => return,
    };
    let message = printable_line(&message).into_owned();
    if io::stderr().is_terminal() {
        spinner().get_or_insert_with(start_spinner).set_message(message);
    } else if is_worth_a_line {
        // There is nowhere to report that standard error is closed.
        let _ = writeln!(io::stderr(), "info: {message}");
    }
}

pub fn clear() {
    spinner().take().inspect(ProgressBar::finish_and_clear);
}

fn spinner() -> MutexGuard<'static, Option<ProgressBar>> {
    static SPINNER: Mutex<Option<ProgressBar>> = Mutex::new(None);
    SPINNER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn start_spinner() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {msg} {elapsed}");
    let spinner = ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
    spinner.enable_steady_tick(Duration::from_millis(100));
    spinner
}
