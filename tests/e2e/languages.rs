//! Guests built by the real toolchains for Python and JavaScript, and the plugins of `examples/`.
//!
//! These need `python3` and `npm`, and minutes: `cargo test --workspace --test e2e -- --ignored`.

use std::{fs, net::TcpListener, path::PathBuf, process::Command, sync::LazyLock, time::Duration};

use virgule::{ErrorCode, Host};
use xtask::repository;

use crate::{
    authoring::shell,
    reach::server::Site,
    scratch::{Expect, Scratch, notes, tools_path},
};

/// Runs `script` at the root of the checkout, with the toolchains on its path and `argument` as `$0`.
fn with_tools(script: &str, argument: PathBuf) {
    let mut command = Command::new("bash");
    command
        .args(["-c", script])
        .arg(argument)
        .current_dir(repository())
        .env("PATH", tools_path())
        .env("VIRGULE", env!("CARGO_BIN_EXE_virgule"))
        .env("PYTHONDONTWRITEBYTECODE", "1");
    assert!(command.status().unwrap().success(), "{script}");
}

fn examples() -> &'static str {
    static BUILT: LazyLock<String> = LazyLock::new(|| {
        with_tools("scripts/build-examples", PathBuf::from("bash"));
        repository().join("examples").display().to_string()
    });
    &BUILT
}

/// A test guest as `/p:x`, which may write `src/*.txt`.
fn with_guest(build: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.declare("x", "write: ['src/**/*.txt']").file("src/a.txt", "A").file("src/s.key", "S").file("b.txt", "B");
    with_tools(build, scratch.path("../plugins/p/commands/x.wasm"));
    scratch
}

/// The guest's `verb` reaches no listener, and its sleep ends with the call's time.
fn assert_confined(scratch: &Scratch, host: &Host, verb: &str, answer: &str) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let outcome = host.run(format!("/p:x {verb} {}", listener.local_addr().unwrap().port())).unwrap();
    assert_eq!(
        (outcome.text(), notes(&outcome)),
        (answer, vec!["denied: p:x may not use the network, but for HTTP to what `capabilities.net` lists".to_owned()])
    );
    listener.set_nonblocking(true).unwrap();
    assert_eq!(listener.accept().unwrap_err().kind(), std::io::ErrorKind::WouldBlock);

    assert_eq!(host.text("/p:x sleep 0.01"), "done");
    scratch.builder().timeout(Duration::from_secs(1)).build().unwrap().fails(
        "/p:x sleep 3600",
        ErrorCode::TimedOut,
        "`call-time` limit",
    );
}

#[test]
#[ignore = "needs the Python toolchain"]
fn pythons_library_meets_the_gate() {
    let scratch =
        with_guest(r#"componentize-py --quiet -d wit -w plugin componentize -p tests/guests/python app -o "$0""#);
    let host = scratch.host();
    let answers = ["read src/a.txt", "read b.txt", "read src/none.txt", "write src/a.sh X"]
        .map(|line| host.text(format!("/p:x {line}")));
    assert_eq!(answers, ["A", "PermissionError", "FileNotFoundError", "PermissionError"]);
    for (line, answer) in [
        ("write src/new/in.txt N", "done"),
        ("walk", "./src/a.txt ./src/new/in.txt"),
        ("remove-tree src/new", "done"),
        ("stage", "staged"),
    ] {
        let outcome = host.run(format!("/p:x {line}")).unwrap();
        assert_eq!((outcome.text(), notes(&outcome)), (answer, vec![]), "{line}");
    }
    let error = host.fails("/p:x dance", ErrorCode::Trapped, "");
    assert!(
        error.message().starts_with("ValueError: no verb dance (")
            && error.diagnostics().iter().all(|note| note.code() == "stderr"),
        "{error:?}"
    );
    assert_confined(&scratch, &host, "connect", "PermissionError");
}

#[test]
#[ignore = "needs the Python toolchain"]
fn python_is_built_again_only_after_a_change_and_its_interpreter_is_compiled_once() {
    let scratch = Scratch::new();
    let after = |change: &str| {
        let printed = shell(&scratch, tools_path(), &format!("unset PYTHONPATH; {change}; virgule build q"));
        assert_eq!(printed.status, Some(0), "{printed:?}");
        blake3::hash(&fs::read(scratch.path("q/commands/q.wasm")).unwrap())
    };
    let greeting = || scratch.cli(&["--plugin-dir", "q", "run", "/q:hello Ada"]).stdout;
    let cached = || {
        scratch.entries("../state/cache").into_iter().filter(|path| path.extension().is_some_and(|end| end == "code"))
    };

    let first = after("virgule new q --lang python");
    assert_eq!(after("touch q/src/app.py; echo more >> q/README.md; echo Body >> q/commands/words.md"), first);
    assert_eq!(greeting(), "Hello, Ada!\n");
    // The module's code, and the interpreter's functions.
    let files: Vec<_> = cached().map(|path| (path.metadata().unwrap().modified().unwrap(), path)).collect();
    assert_eq!(files.len(), 2);

    let edited = after("sed -i s/Hello/Howdy/ q/src/app.py");
    assert_eq!(greeting(), "Howdy, Ada!\n");
    // The functions would have been stored again if the compile had not found them.
    assert!(
        cached().count() == 3 && files.iter().all(|(time, path)| path.metadata().unwrap().modified().unwrap() == *time)
    );

    let with_package = after("mkdir -p q/.venv/lib/python3/site-packages");
    assert_ne!(with_package, edited);
    after("echo damaged > q/commands/q.wasm");
    assert!(scratch.path("q/commands/q.wasm").metadata().unwrap().len() > 1 << 20);
}

#[test]
#[ignore = "needs the Python toolchain"]
#[cfg(target_os = "linux")]
fn python_runs_programs_and_sends_requests() {
    let (scratch, site) = (Scratch::new(), Site::start());
    let run = |line: &str| shell(&scratch, tools_path(), &format!("unset PYTHONPATH; {line}"));
    assert_eq!(run("virgule new q --lang python").status, Some(0));
    let more = r#"
from virgule import fetch, run


@command
def reach(program: str, url: str) -> str:
    return (run([program], b"in ").stdout + fetch(url).body).decode()
"#;
    scratch.file("q/src/app.py", scratch.read("q/src/app.py").unwrap() + more);
    let capabilities = format!("{{ run: [cat], net: [{:?}] }}", site.origin);
    scratch.file(
        "q/commands/reach.md",
        format!("---\nmodule: true\nargs: [{{ name: program }}, {{ name: url }}]\ncapabilities: {capabilities}\n---\n"),
    );
    let printed = run("virgule build q");
    assert_eq!(printed.status, Some(0), "{printed:?}");

    let host = scratch.builder().plugin_dir(scratch.path("q")).build().unwrap();
    assert_eq!(host.text(format!("/q:reach cat {}", site.origin)), "in pong");
    host.denies(format!("/q:reach tac {}", site.origin), "`capabilities.run`");
    host.denies(format!("/q:reach cat {}", Site::start().origin), "`capabilities.net`");
}

#[test]
#[ignore = "needs the JavaScript toolchain"]
fn javascript_meets_the_gate() {
    let scratch = with_guest(
        r#"jco componentize tests/guests/javascript/app.js --wit wit -n plugin -o "$0" --disable fetch-event"#,
    );
    let host = scratch.host();
    assert_eq!([host.text("/p:x read src/a.txt"), host.text("/p:x read b.txt")], ["A", "refused: denied"]);
    host.fails("/p:x throw broke", ErrorCode::Trapped, "broke");
    assert_confined(&scratch, &host, "fetch", "refused: Error");

    // The engine's own `fetch` speaks `wasi:http`.
    let site = Site::start();
    let host = scratch.declare("x", &format!("net: [{:?}]", site.origin)).host();
    assert_eq!(host.text(format!("/p:x fetch {}", site.port)), "done");
    assert_eq!(Vec::from_iter(site.take().into_iter().map(|seen| seen.body)), [b"x"]);
}

#[test]
#[ignore = "needs the Python toolchain"]
fn the_python_example_profiles_a_table_and_shows_its_first_compile() {
    let scratch = Scratch::new();
    scratch
        .file("data/t.csv", "n,city\n1,Köln\n4,\"Köln\"\n,Bonn\n")
        .file("data/excel.csv", b"\r\nn;city\r\n1;K\xf6ln\r\n4;K\xf6ln\r\n;Bonn\r\n;\r\n");
    let run = |file| {
        scratch.cli(&["--plugin-dir", examples(), "-C", "data", "--timeout", "3", "run", "/table:profile", file])
    };
    let (first, second) = (run("t.csv"), run("excel.csv"));
    let expected = "3 rows\nn: 2 numbers from 1 to 4, mean 2.5\ncity: 3 values, 2 distinct, most often 'Köln' (2)\n";
    assert_eq!([&first.stdout, &second.stdout, &second.stderr], [expected, expected, ""], "{first:?}");
    assert!(first.stderr.starts_with("info: compiling table.wasm (") && first.stderr.lines().count() == 1, "{first:?}");
    assert!(run(".").stderr.contains("error: cannot read `.`"));
}

#[test]
#[ignore = "needs the Python toolchain"]
fn the_plain_example_finds_duplicates_among_what_it_may_see() {
    let scratch = Scratch::new();
    scratch.file("a", "same").file("in/b", "same").file("in/c", "else").file(".env", "same").link("in/loop", "..");
    let host = scratch.unattended().plugin_dir(examples()).build().unwrap();
    assert_eq!([host.text("/dupes:find"), host.text("/dupes:find in")], ["4 bytes: a, in/b\n", "No duplicates.\n"]);
}
