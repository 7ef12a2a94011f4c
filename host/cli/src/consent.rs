//! Asking for consent on the terminal.

use std::io::{self, IsTerminal, Write};

use virgule::{Consent, ConsentRequest, printable_line};

use crate::{interrupt, report};

pub fn can_ask() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

pub fn ask(request: &ConsentRequest) -> Consent {
    let question = format!(
        "{}, from {}, asks to:\n{}Allow it? [y]es, this once / [a]lways / [N]o: ",
        report::strong(&format!("/{}", request.command().unwrap_or(request.name()))),
        printable_line(&request.origin().to_string_lossy()),
        report::bullets(request.capabilities()),
    );
    let mut answer = String::new();
    let asked = anstream::stderr().write_all(question.as_bytes());
    match asked.and_then(|()| interrupt::while_blocked(|| io::stdin().read_line(&mut answer))) {
        Ok(_) if matches!(answer.trim().to_lowercase().as_str(), "y" | "yes") => Consent::Once,
        Ok(_) if matches!(answer.trim().to_lowercase().as_str(), "a" | "always") => Consent::Always,
        _ => Consent::Deny,
    }
}
