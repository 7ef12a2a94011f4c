//! Showing that a plugin is being fetched, or a module compiled.

use std::{
    io::{self, IsTerminal, Write},
    sync::{Mutex, PoisonError},
    time::Duration,
};

use indicatif::{HumanBytes, ProgressBar, ProgressStyle};
use virgule::{Event, printable_line};

/// A smaller module compiles in about a second, which a log need not hear of.
const WORTH_A_LINE: u64 = 4 << 20;

/// On a terminal, a spinner that leaves no trace. Elsewhere, one line for a large module.
pub fn listener() -> impl Fn(Event<'_>) + Send + Sync {
    let spinner = Mutex::new(None);
    move |event| {
        let mut spinner = spinner.lock().unwrap_or_else(PoisonError::into_inner);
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
            Event::CompileEnded { .. } | Event::FetchEnded { .. } => {
                spinner.take().inspect(ProgressBar::finish_and_clear);
                return;
            }
            _ => return,
        };
        let message = printable_line(&message).into_owned();
        if io::stderr().is_terminal() {
            spinner.get_or_insert_with(start_spinner).set_message(message);
        } else if is_worth_a_line {
            // There is nowhere to report that standard error is closed.
            let _ = writeln!(io::stderr(), "info: {message}");
        }
    }
}

fn start_spinner() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {msg} {elapsed}");
    let spinner = ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
    spinner.enable_steady_tick(Duration::from_millis(100));
    spinner
}
