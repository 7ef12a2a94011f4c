//! The guest for Virgule.

#[path = "../logic.rs"]
mod logic;

/// Counts vowels.
#[virgule_guest::command]
fn vowels(text: &str) -> String {
    logic::count_vowels(text)
}

/// Gives its input back.
#[virgule_guest::command]
fn echo() -> String {
    logic::echo(virgule_guest::input())
}
