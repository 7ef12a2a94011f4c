//! The rules of `docs/architecture.md` that the compiler does not keep.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The application's callbacks are given the host that runs them. These hand it on, or spell the callbacks' types.
const EXCEPTIONS: [(&str, &[&str]); 3] =
    [("call/", &["Host"]), ("complete/", &["Host"]), ("discover/supplied.rs", &["Call", "Host", "Reply"])];

struct SourceFile {
    /// From `src/`.
    path: String,
    text: String,
    tokens: Vec<TokenTree>,
}

impl SourceFile {
    fn folder(&self) -> &str {
        self.path.split(['/', '.']).next().unwrap()
    }
}

fn sources() -> Vec<SourceFile> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = Vec::new();
    for entry in ignore::WalkBuilder::new(&root).standard_filters(false).build() {
        let path = entry.unwrap().into_path();
        let name = path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
        if name.ends_with(".rs") {
            let text = fs::read_to_string(&path).unwrap();
            files.push(SourceFile {
                path: name,
                tokens: text.parse::<TokenStream>().unwrap().into_iter().collect(),
                text,
            });
        }
    }
    files
}

fn words_of(tokens: &[TokenTree]) -> Vec<String> {
    tokens
        .iter()
        .map(|token| if let TokenTree::Group(_) = token { "{}".to_owned() } else { token.to_string() })
        .collect()
}

/// The name after each `start::`, or the first of each path in `start::{…}`, at any depth of `tokens`.
fn names_after(start: &str, tokens: &[TokenTree], names: &mut BTreeSet<String>) {
    let words = words_of(tokens);
    for (at, token) in tokens.iter().enumerate() {
        let follows_start = at >= 3 && words[at - 3..at] == [start, ":", ":"];
        match token {
            TokenTree::Group(group) => {
                let inner: Vec<_> = group.stream().into_iter().collect();
                if follows_start && group.delimiter() == Delimiter::Brace {
                    names.extend(words_of(&inner).split(|word| word == ",").filter_map(<[_]>::first).cloned());
                } else {
                    names_after(start, &inner, names);
                }
            }
            _ if follows_start => drop(names.insert(token.to_string())),
            _ => {}
        }
    }
}

/// The folders in the order of `lib.rs`, and the folder of each name that it exports.
fn outline(lib: &SourceFile) -> (Vec<String>, BTreeMap<String, String>) {
    let (mut order, mut homes) = (Vec::new(), BTreeMap::new());
    let code: String = lib.text.lines().filter(|line| !line.starts_with(['/', '#'])).collect();
    for statement in code.split(';') {
        let words: Vec<_> =
            statement.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()).collect();
        match words[..] {
            ["mod", folder] | ["pub", "mod", folder] => order.push(folder.to_owned()),
            ["pub", "use", folder, ref names @ ..] => {
                homes.extend(names.iter().map(|&name| (name.to_owned(), folder.to_owned())));
            }
            _ => {}
        }
    }
    homes.extend(order.iter().map(|folder| (folder.clone(), folder.clone())));
    (order, homes)
}

#[test]
fn a_folder_imports_only_those_above_it_in_lib_rs() {
    let files = sources();
    let (order, homes) = outline(files.iter().find(|file| file.path == "lib.rs").unwrap());
    let rank = |folder: &str| order.iter().position(|other| other == folder).unwrap();

    let (mut imports, mut wrong) = (0, Vec::new());
    for file in files.iter().filter(|file| file.path != "lib.rs") {
        let mut names = BTreeSet::new();
        names_after("crate", &file.tokens, &mut names);
        // At the top of a folder, `super` is the crate too.
        if file.path == format!("{}/mod.rs", file.folder()) || !file.path.contains('/') {
            let outside_tests = file.text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            assert!(!outside_tests.contains("super::"), "{} should say `crate::`", file.path);
        }
        // `seeded` is a helper of the tests, in `lib.rs` itself.
        for name in names.iter().filter(|name| *name != "seeded") {
            imports += 1;
            let is_exception =
                EXCEPTIONS.iter().any(|(start, names)| file.path.starts_with(start) && names.contains(&name.as_str()));
            if rank(&homes[name]) > rank(file.folder()) && !is_exception {
                wrong.push(format!("{} imports {name}", file.path));
            }
        }
    }
    assert!(imports > files.len(), "only {imports} imports were found");
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn the_two_central_types_are_implemented_in_their_own_folders() {
    let files = sources();
    for (name, home) in [("Snapshot", "snapshot"), ("Host", "host")] {
        let implements =
            |file: &&SourceFile| words_of(&file.tokens).windows(3).any(|words| words == ["impl", name, "{}"]);
        let folders: BTreeSet<_> = files.iter().filter(implements).map(SourceFile::folder).collect();
        assert_eq!(folders, BTreeSet::from([home]));
    }
}

#[test]
fn the_host_only_builds_and_delegates() {
    let lines: usize =
        sources().iter().filter(|file| file.folder() == "host").map(|file| file.text.lines().count()).sum();
    assert!((1..2_000).contains(&lines), "host/ has {lines} lines; a feature belongs in a folder of its own");
}

#[test]
fn no_name_stands_for_two_types() {
    let mut folders_of = BTreeMap::<String, BTreeSet<String>>::new();
    for file in sources() {
        for words in words_of(&file.tokens).windows(2) {
            if ["struct", "enum", "trait", "type"].contains(&words[0].as_str()) {
                folders_of.entry(words[1].clone()).or_default().insert(file.path.clone());
            }
        }
    }
    assert!(folders_of.contains_key("Snapshot"));
    // The build without `wasm` has an empty one in its place.
    folders_of.remove("OpenModules");
    folders_of.retain(|_, paths| paths.len() > 1);
    assert_eq!(folders_of, BTreeMap::new());
}
