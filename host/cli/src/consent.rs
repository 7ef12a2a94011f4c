//! Asking for consent on the terminal.

use std::io::{self, IsTerminal, Write};

use virgule::{Consent, ConsentRequest, printable_line};

use crate::{interrupt, report};

pub fn can_ask() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

pub fn ask(request: &ConsentRequest) -> Consent {
    let choices = if request.can_be_remembered() { "[y]es, this once / [a]lways / [N]o" } else { "[y]es / [N]o" };
    match answer(request, &format!("Allow it? {choices}: ")).as_str() {
        "y" | "yes" => Consent::Once,
        "a" | "always" => Consent::Always,
        _ => Consent::Deny,
    }
}

pub fn confirm_grant(request: &ConsentRequest) -> bool {
    matches!(answer(request, "Allow it from now on? [y]es / [N]o: ").as_str(), "y" | "yes")
}

/// In lower case; empty if the question could not be put.
fn answer(request: &ConsentRequest, question: &str) -> String {
    let asker =
        report::strong(&request.command().map_or_else(|| request.name().to_owned(), |command| format!("/{command}")));
    let origin = request.origin().to_string_lossy();
    let text = format!(
        "{asker}, from {}, asks to:\n{}{question}",
        printable_line(&origin),
        report::bullets(request.capabilities())
    );
    let mut answer = String::new();
    let read = anstream::stderr()
        .write_all(text.as_bytes())
        .and_then(|()| interrupt::while_blocked(|| io::stdin().read_line(&mut answer)));
    read.map(|_| answer.trim().to_lowercase()).unwrap_or_default()
}
