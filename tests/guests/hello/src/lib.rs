//! The five-line plugin of the README.

/// Greets someone.
#[virgule_guest::command]
fn hello(name: String) -> String {
    format!("Hello, {name}!")
}
