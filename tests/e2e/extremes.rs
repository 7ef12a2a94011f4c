//! Each limit just under and far over, in a process that has 2 GiB of address space and a minute of a processor.

use std::{fs::File, process::Command};

use serde_json::json;
use virgule::Limit;

use crate::{
    bad_modules::component_with,
    installing::server::Server,
    reach::server::Site,
    scratch::{Printed, Scratch, built},
};

const MIB: u64 = 1 << 20;
const HUGE: u64 = 1 << 36;

/// What the program prints as JSON. Running into the cap would kill it, and fail the test.
fn capped(scratch: &Scratch, words: &[&str]) -> Printed {
    let (plain, mut command) = (scratch.program(words), Command::new("/bin/sh"));
    command.args(["-c", "ulimit -v 2097152 && ulimit -t 60 && exec \"$0\" --json --yes --allow Bash \"$@\""]);
    command.arg(plain.get_program()).args(plain.get_args()).current_dir(scratch.path("")).env_clear();
    let printed = Printed::by(command.envs(plain.get_envs().filter_map(|(name, value)| Some((name, value?)))));
    assert!(matches!(printed.status, Some(0 | 1)) && printed.json().is_object(), "{printed:?}");
    printed
}

/// A file of this size. Past 8 MiB it is a hole.
fn sized(scratch: &Scratch, path: &str, size: u64) {
    scratch.file(path, "x".repeat(size.min(8 * MIB) as usize));
    File::options().write(true).open(scratch.path(path)).unwrap().set_len(size).unwrap();
}

/// A module that takes seconds to compile for each thousand.
fn slow_to_compile(functions: u64) -> Vec<u8> {
    component_with(&function_of(200).repeat(functions as usize))
}

/// The compiler holds a whole function in memory at once.
fn one_long_function(steps: usize) -> Vec<u8> {
    component_with(&function_of(steps))
}

fn function_of(steps: usize) -> String {
    let step = "(local.set 0 (i32.mul (local.get 0) (local.get 0))) (br_if 0 (local.get 0))";
    format!("(func (param i32) (loop {}))", step.repeat(steps))
}

/// Sets the scene for using `amount` of what the limit is on, and gives the program's words.
fn trial(scratch: &Scratch, limit: Limit, amount: u64) -> Vec<String> {
    let count = amount as usize;
    let run = |line: String| vec!["run".to_owned(), line];
    let command = |text: String| (scratch.file(".claude/commands/x.md", text), run("/x".to_owned())).1;
    let install = |source: &str| vec!["install".to_owned(), source.to_owned()];
    let mock = |mode| {
        let server = json!({"command": xtask::repository().join("tests/mcp/mock.sh"), "args": [mode]});
        scratch.file(".mcp.json", json!({"mcpServers": {"m": server}}).to_string());
        run("/mcp__m__a_b".to_owned())
    };
    let fetch = |times: u64, path: String, body: u64| {
        let origin = Site::start().origin;
        let code = format!(
            "/*---\ncapabilities: {{ net: ['{origin}'] }}\n---*/
            const init = {body} ? {{ method: 'POST', body: new Uint8Array({body}) }} : {{}};
            export default async () => {{ for (let at = 0; at < {times}; at++) await fetch('{origin}/{path}', init); }}"
        );
        (scratch.file("../plugins/q/commands/x.js", code), run("/q:x".to_owned())).1
    };
    match limit {
        Limit::CallTime => run(format!("/p:spend milliseconds {amount}")),
        Limit::CompletionTime => vec!["complete".to_owned(), format!("/p:typed a --tag sleep{amount}")],
        Limit::CompileTime => {
            (scratch.file("../plugins/q/commands/x.wasm", slow_to_compile(amount)), run("/q:x".to_owned())).1
        }
        Limit::CompileMemory => {
            (scratch.file("../plugins/q/commands/x.wasm", one_long_function(count)), run("/q:x".to_owned())).1
        }
        Limit::Memory => run(format!("/p:spend mebibytes {amount}")),
        Limit::Stack => run(format!("/p:spend frames {amount}")),
        Limit::Output => run(format!("/p:spend printed {amount}")),
        Limit::Read => (sized(scratch, "a", amount), run("/p:named read a".to_owned())).1,
        Limit::Written if amount == HUGE => run("/p:data fill a".to_owned()),
        Limit::Written => run(format!("/p:data write a {}", "x".repeat(count))),
        Limit::Handles => run(format!("/p:spend handles {amount}")),
        Limit::OpenFiles => {
            scratch.file("../plugins/q/commands/x.wasm", built("program")).file("a", "");
            scratch.file("../plugins/q/commands/x.md", "---\ncapabilities: { read: [a] }\n---\n");
            run(format!("/q:x hold a {amount}"))
        }
        Limit::CommandFile => (sized(scratch, ".claude/commands/x.md", amount), run("/x".to_owned())).1,
        Limit::Frontmatter => command(format!("---\na: {}\n---\nX", "[".repeat(count - 4))),
        Limit::ModuleFile if amount == HUGE => {
            (sized(scratch, "../plugins/q/commands/x.wasm", amount), run("/q:x".to_owned())).1
        }
        Limit::ModuleFile => run("/p:typed a".to_owned()),
        Limit::Completions => {
            (0..amount).for_each(|at| _ = scratch.file(&format!("many/{at}"), ""));
            vec!["complete".to_owned(), "@many/".to_owned()]
        }
        Limit::PluginSize => (sized(scratch.file("q/commands/x.md", "X"), "q/a", amount), install("q")).1,
        Limit::PluginFiles => {
            ((0..amount).for_each(|at| _ = scratch.file(&format!("q/commands/x{at}.md"), "X")), install("q")).1
        }
        Limit::FetchTime => {
            let server = Server::start(false);
            (amount < HUGE).then(|| server.offer(&built("hello")));
            install(&format!("{}/hello.wasm", server.address))
        }
        Limit::FolderDepth => {
            (scratch.file(&format!(".claude/commands/{}x.md", "d/".repeat(count)), "X"), vec!["list".to_owned()]).1
        }
        Limit::SpanTime => command(format!("!`sleep {amount}`")),
        Limit::SpanOutput => command(format!("!`yes | head -c {amount}`")),
        Limit::Spans => (scratch.file("../plugins/q/commands/y.md", "Y"), command("!`/q:y`\n".repeat(count))).1,
        Limit::NestedCalls => {
            (0..amount).for_each(|at| {
                _ = scratch.file(&format!("../plugins/q/commands/x{at}.md"), format!("!`/q:x{}`", at + 1))
            });
            (scratch.file(&format!("../plugins/q/commands/x{amount}.md"), "X"), run("/q:x0".to_owned())).1
        }
        Limit::Attachments => {
            command((0..amount).map(|at| (scratch.file(&format!("f{at}"), "F"), format!("@f{at} ")).1).collect())
        }
        Limit::AttachmentSize => (sized(scratch, "a", amount), command("@a".to_owned())).1,
        Limit::MediaSize => {
            scratch.file("a.pdf", "%PDF-1.7");
            File::options().write(true).open(scratch.path("a.pdf")).unwrap().set_len(amount).unwrap();
            command("@a.pdf".to_owned())
        }
        Limit::ServerTime => mock(if amount == HUGE { "silent" } else { "plain" }),
        Limit::ServerPrompts => mock(if amount == HUGE { "endless-pages" } else { "plain" }),
        Limit::SearchedFiles => {
            for at in 0..amount {
                scratch.file(&format!("many/{at}"), "");
            }
            scratch.file("../plugins/q/commands/x.md", "---\nconfine: true\n---\n!`cat many/*`");
            run("/q:x".to_owned())
        }
        Limit::Requests => fetch(amount, String::new(), 0),
        Limit::Redirects => fetch(1, format!("hops/{amount}"), 0),
        Limit::Sent => fetch(amount, String::new(), MIB),
        Limit::Received => fetch(amount, format!("bytes/{MIB}"), 0),
        _ => panic!("there is no trial of {limit:?}"),
    }
}

#[test]
#[ignore = "takes a minute"]
fn every_limit_holds_just_under_and_far_over() {
    let probe = format!("{}B", built("probe").len());
    // Each has its default unless a value is given.
    let trials = [
        (Limit::CallTime, Some("3s"), 2_000, 1 << 31),
        (Limit::CompletionTime, None, 1_000, 1 << 31),
        (Limit::CompileTime, Some("2s"), 2, 20_000),
        (Limit::CompileMemory, Some("64MiB"), 2, 400_000),
        (Limit::Memory, None, 250, 1 << 31),
        (Limit::Stack, None, 5_000, 1 << 30),
        (Limit::Output, None, (16 << 10) - 1, 1 << 31),
        (Limit::Read, Some("8MiB"), 8 * MIB, HUGE),
        (Limit::Written, Some("64KiB"), 60 << 10, HUGE),
        (Limit::Handles, None, 9_990, 1 << 31),
        (Limit::OpenFiles, None, 128, 1 << 20),
        (Limit::CommandFile, None, 4 * MIB, HUGE),
        (Limit::Frontmatter, None, 64 << 10, 3 * MIB),
        (Limit::ModuleFile, Some(&*probe), 0, HUGE),
        (Limit::Completions, None, 199, 20_000),
        (Limit::PluginSize, Some("8MiB"), 8 * MIB - 1, HUGE),
        (Limit::PluginFiles, Some("100"), 100, 10_000),
        (Limit::FetchTime, Some("3s"), 0, HUGE),
        (Limit::FolderDepth, None, 16, 500),
        (Limit::SpanTime, Some("3s"), 2, HUGE),
        (Limit::SpanOutput, None, MIB, HUGE),
        (Limit::Spans, None, 1_000, 300_000),
        (Limit::NestedCalls, None, 8, 2_000),
        (Limit::Attachments, None, 100, 10_000),
        (Limit::AttachmentSize, None, MIB, HUGE),
        (Limit::MediaSize, None, 20 * MIB, HUGE),
        (Limit::ServerTime, Some("3s"), 0, HUGE),
        (Limit::ServerPrompts, Some("9"), 9, HUGE),
        (Limit::SearchedFiles, Some("100"), 90, 20_000),
        (Limit::Requests, None, 200, HUGE),
        (Limit::Redirects, None, 10, HUGE),
        (Limit::Sent, None, 16, HUGE),
        (Limit::Received, None, 64, HUGE),
    ];
    assert!(Limit::ALL.iter().all(|limit| trials.iter().any(|(tried, ..)| tried == limit)));
    let cache = Scratch::new();
    for (limit, value, under, over) in trials {
        for (amount, is_over) in [(under, false), (over, true)] {
            let scratch = Scratch::with_probe("");
            scratch.link("../state/cache", cache.path(""));
            let setting = value.map(|value| format!("--limit={}={value}", limit.name()));
            let words = trial(&scratch, limit, amount);
            let printed = capped(&scratch, &setting.iter().chain(&words).map(String::as_str).collect::<Vec<_>>());
            let completions = printed.json()["completions"].as_array().map(Vec::len);
            let was_stopped = match limit {
                Limit::CompletionTime => completions == Some(0),
                Limit::Completions => completions == Some(200),
                _ => printed.stdout.contains(&format!("`{}` limit", limit.name())),
            };
            assert!(
                was_stopped == is_over && (is_over || printed.status == Some(0)),
                "{limit:?} at {amount}: {:.600}",
                printed.stdout
            );
        }
    }
}

#[test]
fn bombs_in_headers_manifests_and_modules_are_refused() {
    let level = |at: usize| format!("a{}: &a{0} [{}]\n", at + 1, format!("*a{at},").repeat(9));
    let aliases = format!("---\na0: &a0 [x]\n{}description: D\n---\nX", (0..30).map(level).collect::<String>());
    let globals = "(global (mut i64) (i64.const 0))".repeat(50_000);
    let instances = |count| {
        let more = "(core instance (instantiate $large))".repeat(count);
        crate::bad_modules::component("0.1.0", &format!("(core module $large {globals}) {more}"), "")
    };
    for (path, contents, outcome) in [
        ("commands/x.md", aliases.into_bytes(), r#""text":"X""#),
        ("commands/x.md", format!("---\na:\n{}x\n---\nX", "- ".repeat(30_000)).into_bytes(), r#""text":"X""#),
        ("commands/x.md", format!("!`echo $1 {}`", "$(".repeat(30_000)).into_bytes(), "nests too deeply"),
        (".claude-plugin/plugin.json", "[".repeat(4 << 20).into_bytes(), "recursion limit"),
        ("commands/x.wasm", instances(3), r#""text":"""#),
        ("commands/x.wasm", instances(900), "instance count too high"),
    ] {
        let scratch = Scratch::new();
        let printed = capped(scratch.file(&format!("../plugins/q/{path}"), contents), &["run", "/q:x"]);
        assert!(printed.json().to_string().contains(outcome), "{path}: {:.600}", printed.stdout);
    }
}
