//! The security model as a person would state it, over a tree in memory. It shares no code with the gate.

use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    File(String),
    Folder,
    Link(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Is(String),
    Denied,
    Failed,
}

#[derive(Clone, Debug)]
pub struct Model {
    /// By path from the workspace.
    pub tree: BTreeMap<String, Node>,
    pub read: Vec<String>,
    pub write: Vec<String>,
    /// The paths of `Read(/…)` deny rules.
    pub deny: Vec<String>,
    /// What a path argument names.
    pub named: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Need {
    Read,
    Write,
    /// To see, or to make, a folder on the way to what may be read, or written.
    Pass {
        writing: bool,
    },
}

fn parts(path: &str) -> Vec<&str> {
    path.split('/').filter(|part| !part.is_empty()).collect()
}

fn is_within(path: &str, folder: &str) -> bool {
    parts(path).starts_with(&parts(folder))
}

/// With `partly`, a path also matches if some path inside it would.
fn matches(glob: &[&str], path: &[&str], partly: bool) -> bool {
    match (glob, path) {
        ([], rest) => rest.is_empty(),
        (_, []) => partly,
        (["**"], _) => true,
        (["**", rest @ ..], _) => matches(rest, path, partly) || matches(glob, &path[1..], partly),
        ([first, rest @ ..], [name, inner @ ..]) => {
            first.strip_prefix('*').map_or(first == name, |ending| name.ends_with(ending))
                && matches(rest, inner, partly)
        }
    }
}

/// `None` if `path` leaves the workspace.
fn normal(path: &str) -> Option<String> {
    let mut names = Vec::new();
    for name in parts(path) {
        match name {
            "." => {}
            ".." => drop(names.pop()?),
            name => names.push(name),
        }
    }
    Some(names.join("/"))
}

impl Model {
    fn allows(&self, path: &str, need: Need) -> bool {
        let (writing, partly) =
            (matches!(need, Need::Write | Need::Pass { writing: true }), matches!(need, Need::Pass { .. }));
        let has = |name| parts(path).contains(&name);
        let protected = has(".env") || has(".git");
        let mut globs = self.write.iter().chain(self.read.iter().filter(|_| !writing));
        let by_glob =
            globs.any(|glob| !(protected && glob.contains('*')) && matches(&parts(glob), &parts(path), partly));
        let by_name = self.named.as_deref().is_some_and(|named| {
            (is_within(path, named) && (!protected || path == named)) || (partly && is_within(named, path))
        });
        let forbidden = self.deny.iter().any(|denied| is_within(path, denied)) || (writing && has(".git"));
        !forbidden && (by_glob || (!writing && (by_name || (partly && path.is_empty()))))
    }

    fn node(&self, path: &str) -> Option<&Node> {
        if path.is_empty() { Some(&Node::Folder) } else { self.tree.get(path) }
    }

    /// The real path. Each path that a link turns it into must be allowed too.
    fn resolve(&self, path: &str, need: Need, follow_last: bool) -> Result<String, Answer> {
        let mut path = normal(path).ok_or(Answer::Denied)?;
        for _ in 0..=40 {
            if !self.allows(&path, need) {
                return Err(Answer::Denied);
            }
            let names = parts(&path);
            let stop = (1..=names.len()).find(|&count| self.node(&names[..count].join("/")) != Some(&Node::Folder));
            path = match stop.map(|count| (count, self.node(&names[..count].join("/")))) {
                Some((count, Some(Node::Link(target)))) if follow_last || count < names.len() => {
                    let target = normal(&format!("{}/{target}", names[..count - 1].join("/"))).ok_or(Answer::Denied)?;
                    normal(&format!("{target}/{}", names[count..].join("/"))).ok_or(Answer::Denied)?
                }
                _ => return Ok(path),
            };
        }
        Err(Answer::Failed)
    }

    /// A file that may be read, or a folder that may be seen.
    fn look(&self, path: &str) -> Result<(String, &Node), Answer> {
        let real = match (self.resolve(path, Need::Read, true), self.resolve(path, Need::Pass { writing: false }, true))
        {
            (Err(Answer::Denied), Ok(real)) => match self.node(&real) {
                Some(Node::Folder) => real,
                None if normal(path).is_some_and(|path| self.allows(&path, Need::Pass { writing: true })) => real,
                _ => return Err(Answer::Denied),
            },
            (found, _) => found?,
        };
        self.node(&real).map(|node| (real, node)).ok_or(Answer::Failed)
    }

    fn children(&self, folder: &str) -> Vec<&str> {
        let inside =
            self.tree.keys().filter(|path| is_within(path, folder) && parts(path).len() == parts(folder).len() + 1);
        inside.filter_map(|path| parts(path).pop()).collect()
    }

    fn list(&self, path: &str, real: &str) -> String {
        let shows = |name: &&str| self.look(&format!("{path}/{name}")).is_ok();
        self.children(real).into_iter().filter(shows).collect::<Vec<_>>().join(" ")
    }

    /// `None` for a write that needs a new folder, which the WIT makes and WASI does not.
    pub fn apply(&mut self, verb: &str, path: &str) -> Option<Answer> {
        let done = Answer::Is("done".to_owned());
        Some(match verb {
            "write" => match self.resolve(path, Need::Write, true) {
                Ok(real) if self.node(&real) == Some(&Node::Folder) => Answer::Failed,
                Ok(real) => {
                    self.node(real.rsplit_once('/').map_or("", |(folder, _)| folder))
                        .filter(|&node| *node == Node::Folder)?;
                    self.tree.insert(real, Node::File("new".to_owned()));
                    done
                }
                Err(answer) => answer,
            },
            "remove" => match self.resolve(path, Need::Write, false).or_else(|answer| {
                let folder = self.resolve(path, Need::Pass { writing: true }, false).ok();
                folder.filter(|real| answer == Answer::Denied && self.node(real) == Some(&Node::Folder)).ok_or(answer)
            }) {
                Ok(real) if self.children(&real).is_empty() && self.tree.remove(&real).is_some() => done,
                Ok(_) => Answer::Failed,
                Err(answer) => answer,
            },
            _ => match (verb, self.look(path)) {
                (_, Err(answer)) => answer,
                ("read", Ok((_, Node::File(text)))) => Answer::Is(text.clone()),
                ("size", Ok((_, node))) => {
                    Answer::Is(if let Node::File(text) = node { text.len() } else { 0 }.to_string())
                }
                ("list", Ok((real, Node::Folder))) => Answer::Is(self.list(path, &real)),
                _ => Answer::Failed,
            },
        })
    }
}
