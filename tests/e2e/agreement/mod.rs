//! On random trees, grants and paths, the WIT, both kinds of WASI and a simple model give the same
//! answers and leave the same files.

mod model;
mod pending;

use std::{cell::RefCell, collections::BTreeMap, fs, path::Path};

use model::{Answer, Model, Node};
use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
use virgule::{ErrorCode, Host, Outcome, Request};

use crate::scratch::{Scratch, built, programs};

const NAME: &str = r"a|a|b|b|x\.rs|y\.txt|\.env|\.git";

fn path_of(name: &'static str, parts: std::ops::Range<usize>) -> impl Strategy<Value = String> {
    vec(name, parts).prop_map(|names| names.join("/"))
}

fn trees() -> impl Strategy<Value = BTreeMap<String, Node>> {
    let target =
        prop_oneof![4 => path_of(r"a|b|x\.rs|y\.txt|\.env|\.\.|\.\.", 1..4), 1 => Just("../home/outside".to_owned())];
    let node =
        prop_oneof![3 => "[A-Z]{1,6}".prop_map(Node::File), 1 => Just(Node::Folder), 2 => target.prop_map(Node::Link)];
    vec((path_of(NAME, 1..4), node), 6..24).prop_map(|nodes| {
        let mut tree = BTreeMap::from([(".git".to_owned(), Node::Folder)]);
        for (path, node) in nodes {
            let mut folders = path.match_indices('/').map(|(at, _)| path[..at].to_owned());
            if folders.all(|folder| *tree.entry(folder).or_insert(Node::Folder) == Node::Folder) {
                tree.entry(path).or_insert(node);
            }
        }
        tree
    })
}

fn models() -> impl Strategy<Value = Model> {
    let globs = || {
        vec(
            path_of(r"a|b|\*|\*\*|\*\*|\*\.rs|x\.rs|\.env|\.git", 1..4)
                .prop_filter("no `**` twice running", |glob| !glob.contains("**/**")),
            0..3,
        )
    };
    (trees(), globs(), globs(), vec(path_of(NAME, 1..3), 0..2), any::<Option<Index>>()).prop_map(
        |(tree, read, write, deny, named)| {
            // A rule on a link denies its target too, which has a test of its own.
            let passes_link = |denied: &String| {
                tree.iter().any(|(path, node)| matches!(node, Node::Link(_)) && Path::new(denied).starts_with(path))
            };
            let deny: Vec<_> = deny.into_iter().filter(|denied| !passes_link(denied)).collect();
            // What a person cannot name at all is refused before any guest starts, and has its own tests.
            let is_nameable = |(path, node): &(&String, &Node)| {
                let is_secret_folder = **node == Node::Folder && (path.contains(".env") || path.contains(".git"));
                !matches!(node, Node::Link(_))
                    && !is_secret_folder
                    && !deny.iter().any(|denied| Path::new(path).starts_with(denied))
            };
            let nameable: Vec<_> = tree.iter().filter(is_nameable).map(|(path, _)| path.clone()).collect();
            let named = named.filter(|_| !nameable.is_empty()).map(|index| index.get(&nameable).clone());
            Model { tree, read, write, deny, named }
        },
    )
}

/// One way to the files, with a tree of its own.
struct Guest {
    scratch: Scratch,
    host: Host,
}

impl Guest {
    fn new(module: &[u8], model: &Model, state: &Path) -> Self {
        let scratch = Scratch::new();
        scratch.file("../home/outside", "OUTSIDE");
        for (path, node) in &model.tree {
            match node {
                Node::File(text) => drop(scratch.file(path, text)),
                Node::Link(target) => drop(scratch.link(path, target)),
                Node::Folder => fs::create_dir_all(scratch.path(path)).unwrap(),
            }
        }
        let args = "[{ name: verb }, { name: path }, { name: text }, { name: also, type: path, flag: true }]";
        let header =
            format!("---\nargs: {args}\ncapabilities: {{ read: {:?}, write: {:?} }}\n---", model.read, model.write);
        scratch.file("../plugins/p/commands/workspace.wasm", module).file("../plugins/p/commands/workspace.md", header);
        let builder = model
            .deny
            .iter()
            .fold(scratch.builder().state_dir(state), |builder, path| builder.deny(format!("Read(/{path})")));
        Self { host: builder.build().unwrap(), scratch }
    }

    fn apply(&self, verb: &str, path: &str, named: Option<&String>) -> Answer {
        let words = [verb, path].into_iter().chain((verb == "write").then_some("new")).map(str::to_owned);
        let request = Request::words("p:workspace", words.chain(named.map(|named| format!("--also={named}"))));
        answer_of(self.host.run(request).as_ref().map(Outcome::text))
    }

    fn tree(&self, folder: &str) -> BTreeMap<String, Node> {
        let mut tree = BTreeMap::new();
        for entry in self.scratch.entries(folder) {
            let path = entry.strip_prefix(self.scratch.path("")).unwrap().to_str().unwrap().to_owned();
            let node = match fs::read_link(&entry) {
                Ok(target) => Node::Link(target.to_str().unwrap().to_owned()),
                Err(_) if entry.is_dir() => Node::Folder,
                Err(_) => Node::File(fs::read_to_string(&entry).unwrap()),
            };
            tree.extend(if node == Node::Folder { self.tree(&path) } else { BTreeMap::new() });
            tree.insert(path, node);
        }
        tree
    }
}

fn answer_of(result: Result<&str, &virgule::Error>) -> Answer {
    match result {
        // The WIT's guest lists whole paths, and WASI's lists names.
        Ok(text) => {
            Answer::Is(text.split(' ').filter_map(|path| path.rsplit('/').next()).collect::<Vec<_>>().join(" "))
        }
        Err(error) if error.code() == ErrorCode::Denied || error.message().contains("PermissionDenied") => {
            Answer::Denied
        }
        Err(error) if error.code() == ErrorCode::CommandFailed => Answer::Failed,
        Err(error) => panic!("{error:?}"),
    }
}

#[test]
fn wit_wasi_and_the_model_agree() {
    let ([component, preview_1], state) = (programs(), tempfile::tempdir().unwrap());
    let modules = [built("probe"), component, preview_1];
    let seen = RefCell::new(BTreeMap::<_, usize>::new());
    // A step starts at something in the tree, or nowhere, and goes on at random.
    let step = (
        "read|read|size|list|write|remove",
        any::<Option<Index>>(),
        path_of(r"a|b|x\.rs|y\.txt|\.env|\.\.", 0..2),
        path_of(NAME, 1..3),
    );
    let config = ProptestConfig {
        cases: 60,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..ProptestConfig::default()
    };
    proptest!(config, |(mut model in models(), steps in vec(step, 30..31))| {
        let guests = modules.each_ref().map(|module| Guest::new(module, &model, state.path()));
        let starts: Vec<_> = model.tree.keys().cloned().collect();
        for (verb, start, rest, elsewhere) in steps {
            let path = [start.map_or(elsewhere, |index| index.get(&starts).clone()), rest].join("/").trim_end_matches('/').to_owned();
            model.named.take_if(|named| !model.tree.contains_key(named));
            let Some(expected) = model.apply(&verb, &path) else { continue };
            let answers = guests.each_ref().map(|guest| guest.apply(&verb, &path, model.named.as_ref()));
            prop_assert!(answers.iter().all(|answer| *answer == expected), "{verb} {path}: the model says {expected:?}, and the guests {answers:?}");
            let kind = format!("{expected:?}").split('(').next().unwrap().to_owned();
            *seen.borrow_mut().entry((verb, kind)).or_default() += 1;
        }
        for guest in &guests {
            prop_assert_eq!((&guest.tree(""), guest.scratch.read("../home/outside").unwrap()), (&model.tree, "OUTSIDE".to_owned()));
        }
    });
    // Agreement on nothing but refusals would prove little.
    let seen = seen.into_inner();
    assert!(seen.len() == 15 && seen.values().all(|&count| count >= 5), "{seen:?}");
}
