use virgule_guest::{Place, Result, command};

/// Greets someone.
#[command]
fn hello(
    /// Who to greet
    name: String,
) -> String {
    format!("Hello, {name}!")
}

/// Counts the words in a file.
#[command]
fn words(
    /// Naming it lets this call read it
    file: Place,
) -> Result<String> {
    Ok(format!("{} words", file.read_text()?.split_whitespace().count()))
}

#[cfg(test)]
mod tests {
    use virgule_guest::testing::Scratch;

    use super::*;

    #[test]
    fn words_are_split_on_any_space() {
        let scratch = Scratch::new().file("poem.txt", "so much\n\tdepends");
        assert_eq!(words(scratch.place("poem.txt")).unwrap(), "3 words");
    }
}
