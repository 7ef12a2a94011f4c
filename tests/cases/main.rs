//! Runs each case in this folder's TOML files as a test of its own. `README.md` explains the keys.

mod expect;
mod files;
mod server;

use std::{
    collections::BTreeMap,
    fs,
    io::{Read, Seek},
    path::Path,
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use libtest_mimic::{Arguments, Failed, Trial};
use serde::Deserialize;
use serde_json::Value;
use server::Server;

/// Only a hang takes this long. Each case compiles its module afresh, in a debug build, beside other tests.
const PATIENCE: Duration = Duration::from_secs(120);

/// A misspelt key would check nothing, so it is refused.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    md: Option<files::Contents>,
    plugin_md: Option<files::Contents>,
    program: Option<files::Target>,
    #[serde(default)]
    files: BTreeMap<String, files::Contents>,
    #[serde(default)]
    git: bool,
    #[serde(default)]
    before: Vec<Vec<String>>,
    flags: Option<Vec<String>>,
    #[serde(default)]
    env: BTreeMap<String, String>,
    run: Option<String>,
    argv: Option<Vec<String>>,

    text: Option<String>,
    error: Option<String>,
    exit: Option<i32>,
    #[serde(default)]
    has: Vec<String>,
    #[serde(default)]
    lacks: Vec<String>,
    json: Option<Value>,
    attached: Option<Vec<String>>,
    warns: Option<bool>,
    requests: Option<Vec<String>>,
    #[serde(default)]
    disk: BTreeMap<String, Value>,
}

struct Answer {
    status: Option<i32>,
    json: Value,
}

fn main() {
    let mut trials = Vec::new();
    for entry in xtask::repository().join("tests/cases").read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_none_or(|extension| extension != "toml") {
            continue;
        }
        let cases: BTreeMap<String, Case> = toml::from_str(&fs::read_to_string(&path).unwrap())
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        for (name, case) in cases {
            trials.push(Trial::test(format!("{}::{name}", path.file_stem().unwrap().display()), move || run(&case)));
        }
    }
    assert!(!trials.is_empty(), "no case was found");
    trials.sort_by(|a, b| a.name().cmp(b.name()));
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn run(case: &Case) -> Result<(), Failed> {
    let folder = tempfile::tempdir()?;
    let root = folder.path().canonicalize()?;
    let server = Server::start()?;
    files::lay_out(case, &root, &server.origin)?;

    for words in &case.before {
        let answer = call(case, &root, words)?;
        if answer.status != Some(0) {
            return Err(format!("{words:?} failed: {}", answer.json).into());
        }
    }
    let answer = match (&case.run, &case.argv) {
        (Some(line), None) => call(case, &root, &["run".to_owned(), line.clone()])?,
        (None, Some(words)) => call(case, &root, words)?,
        _ => return Err("a case has either `run` or `argv`".into()),
    };

    let unmet = expect::unmet(case, &root, &answer, &server.requests());
    if unmet.is_empty() {
        return Ok(());
    }
    Err(format!("unmet: {}\nexit: {:?}\ngot: {:.2000}", unmet.join(", "), answer.status, answer.json.to_string())
        .into())
}

fn call(case: &Case, root: &Path, words: &[String]) -> Result<Answer, Failed> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_virgule"));
    command.args(["--json", "--plugin-dir"]).arg(root.join("plugins"));
    command.args(case.flags.as_deref().unwrap_or(&["--yes".to_owned()]));
    command.args(words.iter().map(|word| with_root(word, root)));
    command.env_clear().env("PATH", "/usr/bin:/bin").env("LANG", "C.UTF-8");
    command.env("HOME", root.join("home")).env("VIRGULE_HOME", root.join("state")).envs(&case.env);

    // A file, because a full pipe would stop the program while this waits for its end.
    let mut stdout = tempfile::tempfile()?;
    let mut child =
        command.current_dir(root.join("project")).stdin(Stdio::null()).stdout(stdout.try_clone()?).spawn()?;
    let start = Instant::now();
    while child.try_wait()?.is_none() && start.elapsed() < PATIENCE {
        thread::sleep(Duration::from_millis(5));
    }
    let Some(status) = child.try_wait()? else {
        child.kill()?;
        child.wait()?;
        return Err(format!("{words:?} gave no answer in {PATIENCE:?}").into());
    };

    let mut printed = String::new();
    stdout.rewind()?;
    stdout.read_to_string(&mut printed)?;
    match serde_json::from_str(&printed.replace(&*root.to_string_lossy(), "<root>")) {
        Ok(json) => Ok(Answer { status: status.code(), json }),
        Err(error) => {
            Err(format!("{words:?} ended with {status}, and printed no JSON ({error}): {printed:.300}").into())
        }
    }
}

fn with_root(text: &str, root: &Path) -> String {
    text.replace("<root>", &root.to_string_lossy())
}
