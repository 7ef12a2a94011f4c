//! Commands that try one file operation, and fail as it does.

use virgule_guest::{Place, Result, bail, command};

/// Tries an operation in the workspace.
#[command]
fn workspace(verb: String, path: String, text: Option<String>) -> Result<String> {
    attempt(&verb, &virgule_guest::workspace().join(path), text)
}

/// Tries an operation in the plugin's folder.
#[command]
fn assets(verb: String, path: String, text: Option<String>) -> Result<String> {
    attempt(&verb, &virgule_guest::assets().join(path), text)
}

/// Tries an operation in the data folder.
#[command]
fn data(verb: String, path: String, text: Option<String>) -> Result<String> {
    attempt(&verb, &virgule_guest::data().join(path), text)
}

/// Tries an operation under a path argument.
#[command]
fn named(
    verb: String,
    #[arg(default = ".")] place: Place,
    #[arg(default = "")] path: String,
    text: Option<String>,
) -> Result<String> {
    attempt(&verb, &place.join(path), text)
}

/// Tries an operation under a path argument that may be written.
#[command]
fn output(
    verb: String,
    #[arg(write)] place: Place,
    #[arg(default = "")] path: String,
    text: Option<String>,
) -> Result<String> {
    attempt(&verb, &place.join(path), text)
}

fn attempt(verb: &str, place: &Place, text: Option<String>) -> Result<String> {
    let text = text.unwrap_or_default();
    let names = |places: Vec<Place>| places.iter().map(Place::to_string).collect::<Vec<_>>().join(" ");
    Ok(match verb {
        "read" => place.read_text()?,
        "read-by-path" => std::fs::read_to_string(place.path())?,
        "try" => place.read_text().unwrap_or_else(|error| format!("{:?}", error.kind())),
        "range" => String::from_utf8(place.read_range(text.parse()?, 3)?)?,
        "size" => place.size()?.to_string(),
        "list" => names(place.list()?),
        "glob" => names(place.glob(&text)?),
        "glob-all" => names(place.glob_with_ignored(&text)?),
        "write" => place.write(text).map(|()| "done".to_owned())?,
        "remove" => place.remove().map(|()| "done".to_owned())?,
        "fill" => loop {
            place.write([0; 1 << 16])?;
        },
        "churn" => loop {
            place.files()?;
        },
        "search-then-read" => {
            let found = place.files()?;
            virgule_guest::progress(1, 2, "searched");
            found.iter().map(|file| file.read_text().unwrap_or_else(|error| format!("{:?}", error.kind()))).collect()
        }
        "watch" => watch(place, text.parse()?),
        _ => bail!("no verb `{verb}`"),
    })
}

/// Reads again and again while a test swaps links, until it has been both served and refused often.
fn watch(place: &Place, rounds: u32) -> String {
    let mut seen = std::collections::BTreeSet::new();
    let (mut served, mut refused) = (0, 0);
    while served < rounds || refused < rounds {
        match place.read_text() {
            Ok(text) => {
                served += 1;
                seen.insert(text);
            }
            Err(_) => refused += 1,
        }
    }
    Vec::from_iter(seen).join(" ")
}
