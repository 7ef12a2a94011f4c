//! Showing that a module is being compiled.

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
        spinner.take().inspect(ProgressBar::finish_and_clear);
        let Event::Compiling { module, size, .. } = event else { return };
        let name = module.file_name().unwrap_or_default().to_string_lossy();
        let message = format!("compiling {} ({}) for its first run", printable_line(&name), HumanBytes(size));
        if io::stderr().is_terminal() {
            let style = ProgressStyle::with_template("{spinner} {msg} {elapsed}")
                .unwrap_or_else(|_| ProgressStyle::default_spinner());
            spinner
                .insert(ProgressBar::new_spinner().with_style(style).with_message(message))
                .enable_steady_tick(Duration::from_millis(100));
        } else if size >= WORTH_A_LINE {
            // There is nowhere to report that standard error is closed.
            let _ = writeln!(io::stderr(), "info: {message}");
        }
    }
}
