//! Asking for consent on the terminal.

use std::io::{self, IsTerminal, Write};

use virgule::{Consent, ConsentRequest, json::Decision, printable_line};

use crate::{interrupt, line, report};

pub fn can_ask() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

pub fn ask(request: &ConsentRequest) -> Consent {
    let choices = match (request.confined(), request.can_be_remembered()) {
        (Some(_), _) => "[c]onfined, this once / [k]eep it confined / full access: [y]es, this once / [a]lways / [N]o",
        (None, true) => "[y]es, this once / [a]lways / [N]o",
        (None, false) => "[y]es / [N]o",
    };
    match answer(&format!("{}Allow it? {choices}: ", wishes(request))).as_str() {
        "c" | "confined" => Consent::ConfinedOnce,
        "k" | "keep" => Consent::ConfinedAlways,
        "y" | "yes" => Consent::Once,
        "a" | "always" => Consent::Always,
        _ => Consent::Deny,
    }
}

pub fn confirm_grant(request: &ConsentRequest) -> Decision {
    choose(&format!("{}Allow it from now on?", wishes(request)), request.confined().is_some())
}

/// `question` must be safe for a terminal.
pub fn choose(question: &str, offers_confined: bool) -> Decision {
    let choices = if offers_confined { "[c]onfined / with full access: [y]es / [N]o" } else { "[y]es / [N]o" };
    match answer(&format!("{question} {choices}: ")).as_str() {
        "c" | "confined" if offers_confined => Decision::Confined,
        "y" | "yes" => Decision::Yes,
        _ => Decision::No,
    }
}

fn wishes(request: &ConsentRequest) -> String {
    let asker =
        report::strong(&request.command().map_or_else(|| request.name().to_owned(), |command| format!("/{command}")));
    let origin = request.origin();
    let asked =
        format!("{asker}, from {}, asks to:\n{}", printable_line(&origin), report::bullets(request.capabilities()));
    match request.confined() {
        Some(confined) => format!("{asked}Confined, it could only:\n{}", report::bullets(confined.capabilities())),
        None => asked,
    }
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
