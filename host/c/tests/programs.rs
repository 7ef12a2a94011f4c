//! C programs, compiled against the header and linked with each library.

#![cfg(target_os = "linux")]

use std::{
    env, fs,
    path::Path,
    process::{Command, Output},
};

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

/// Compiles `source` with `linking`, and gives a command that runs it in `folder`.
fn program(source: &str, linking: &[&str], folder: &Path) -> Command {
    let test = env::current_exe().unwrap();
    let libraries = test.parent().unwrap();
    let mut cc = Command::new("cc");
    cc.current_dir(CRATE).args(["-Wall", "-Wextra", "-Werror", "-pthread", "-Iinclude", source, "-L"]).arg(libraries);
    assert!(cc.args(linking).arg("-o").arg(folder.join("program")).status().unwrap().success());
    let mut program = Command::new(folder.join("program"));
    program.current_dir(folder).env("LD_LIBRARY_PATH", libraries).env("HOME", folder.join("home"));
    program.env("VIRGULE_HOME", folder.join("state"));
    program
}

#[test]
fn the_header_is_as_the_source_gives_it() {
    let config = cbindgen::Config::from_file(format!("{CRATE}/cbindgen.toml")).unwrap();
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(format!("{CRATE}/src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut header);
    let path = format!("{CRATE}/include/virgule.h");
    if env::var_os("WRITE_HEADER").is_some() {
        fs::write(&path, &header).unwrap();
    }
    assert!(fs::read(path).unwrap() == header, "the header is stale; run this test with `WRITE_HEADER=1`");
}

#[test]
fn every_function_works_through_the_shared_library() {
    let folder = tempfile::tempdir().unwrap();
    let commands = folder.path().join(".claude/commands");
    fs::create_dir_all(&commands).unwrap();
    fs::write(commands.join("ask.md"), "---\ndescription: Asks\nallowed-tools: Bash\n---\n!`printf 'a\\0z'`").unwrap();
    fs::write(commands.join("wait.md"), "---\nallowed-tools: Bash\n---\n!`touch started; sleep 600`").unwrap();
    let output = program("tests/interface.c", &["-lvirgule_c"], folder.path()).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn the_example_runs_a_module_through_the_static_library() {
    let folder = tempfile::tempdir().unwrap();
    let mut example = program("examples/embed.c", &["-l:libvirgule_c.a", "-lm", "-ldl"], folder.path());
    example.arg(format!("{CRATE}/../../plugins")).args(["/thinking high", "/notes:add milk", "/notes:export"]);
    let Output { stdout, .. } = example.output().unwrap();
    let expected = "high\nNoted.\nIt asks to read, change and delete `NOTES.md` in the workspace\nAllow it? [y/N]\n\
        notes:export did not run: consent was refused\n";
    assert_eq!(String::from_utf8(stdout).unwrap(), expected);
}

#[test]
fn the_manual_quotes_that_example() {
    let page = fs::read_to_string(format!("{CRATE}/../../docs/guides/c.md")).unwrap();
    let quoted = page.split_once("```c\n").unwrap().1.split_once("```").unwrap().0;
    let example = fs::read_to_string(format!("{CRATE}/examples/embed.c")).unwrap();
    assert!(example.lines().map(|line| format!("{}\n", line.trim())).collect::<String>().contains(quoted));
}
