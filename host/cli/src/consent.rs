//! Asking for consent on the terminal.

use std::io::{self, IsTerminal, Write};

use virgule::{Consent, ConsentRequest, printable_line};

use crate::{interrupt, line, report};

pub fn can_ask() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

pub fn ask(request: &ConsentRequest) -> Consent {
    let choices = if request.can_be_remembered() { "[y]es, this once / [a]lways / [N]o" } else { "[y]es / [N]o" };
    match answer(&format!("{}Allow it? {choices}: ", wishes(request))).as_str() {
        "y" | "yes" => Consent::Once,
        "a" | "always" => Consent::Always,
        _ => Consent::Deny,
    }
}

pub fn confirm_grant(request: &ConsentRequest) -> bool {
    confirm(&format!("{}Allow it from now on? [y]es / [N]o: ", wishes(request)))
}

/// `question` must be safe for a terminal.
pub fn confirm(question: &str) -> bool {
    matches!(answer(question).as_str(), "y" | "yes")
}

fn wishes(request: &ConsentRequest) -> String {
    let asker =
        report::strong(&request.command().map_or_else(|| request.name().to_owned(), |command| format!("/{command}")));
    let origin = request.origin();
    format!("{asker}, from {}, asks to:\n{}", printable_line(&origin), report::bullets(request.capabilities()))
}

/// In lower case; empty if the question could not be put.
fn answer(question: &str) -> String {
    let read = || {
        line::discard_typed()?;
        if interrupt::is_at_prompt() {
            let (above, last) = question.split_at(question.rfind('\n').map_or(0, |at| at + 1));
            return anstream::stderr().write_all(above.as_bytes()).and_then(|()| line::ask(last));
        }
        let mut answer = String::new();
        anstream::stderr().write_all(question.as_bytes())?;
        interrupt::while_blocked(|| io::stdin().read_line(&mut answer)).map(|_| answer)
    };
    read().map(|answer| answer.trim().to_lowercase()).unwrap_or_default()
}
