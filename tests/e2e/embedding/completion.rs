//! Completing names, arguments and references.

use proptest::prelude::*;
use virgule::{CompletionKind, CustomCommand, Host, Limit, Outcome};

use crate::scratch::Scratch;

fn lines(host: &Host, line: &str) -> Vec<String> {
    host.complete(line).iter().map(|found| found.replacement().to_owned()).collect()
}

fn with_commands() -> Scratch {
    let scratch = Scratch::new();
    for name in [
        "git/commands/review-pr",
        "git/commands/preview",
        "a/commands/review",
        "git/commands/revert",
        "a/commands/café",
    ] {
        scratch.file(&format!("../plugins/{name}.md"), "X");
    }
    scratch.file(".claude/commands/review.md", "---\ndescription: Reviews\nargument-hint: <file>\n---\nX");
    scratch.file(".claude/commands/revise.md", "---\nuser-invocable: false\n---\nX");
    let args = "[{ name: file, type: path }, { name: stage, choices: [dev, prod, 'pre prod'], flag: true }, { name: dry, type: bool, flag: true }]";
    scratch.file(".claude/commands/ship.md", format!("---\nargs: {args}\n---\n$1"));
    for path in ["src/main.rs", "my docs/it's.md", "Makefile", ".env", "secrets/key", "../home/notes.txt"] {
        scratch.file(path, "F");
    }
    scratch
}

#[test]
fn names_rank_exact_then_by_their_start_then_loosely() {
    let scratch = with_commands();
    let host = scratch.host();
    assert_eq!(lines(&host, "/review"), ["/review ", "/a:review ", "/git:review-pr ", "/git:preview "]);
    assert_eq!(lines(&host, "/reveiw"), ["/a:review ", "/review "]);
    assert_eq!(lines(&host, "/rvpr"), ["/git:review-pr "]);
    assert_eq!(lines(&host, "/GIT:REV")[..2], ["/git:revert ", "/git:review-pr "]);
    assert_eq!([lines(&host, "/cafe"), lines(&host, "/cafe\u{301}")], [["/a:café "]; 2]);
    assert_eq!(lines(&host, "/").len(), 8);
    assert_eq!(
        lines(&scratch.builder().limit(Limit::Completions, 2).build().unwrap(), "/review"),
        ["/review ", "/a:review "]
    );
    let best = &host.complete("/revi")[0];
    assert_eq!(
        (best.description(), best.command().unwrap().argument_hint().as_deref()),
        (Some("Reviews"), Some("<file>"))
    );
}

#[test]
fn a_name_completes_in_the_middle_of_a_line_and_a_path_is_no_name() {
    let scratch = with_commands();
    let host = scratch.host();
    assert_eq!(lines(&host, "it's time: /rvpr"), ["it's time: /git:review-pr "]);
    assert_eq!(lines(&host, "/review then /rvpr"), ["/review then /git:review-pr "]);
    let best = &host.complete_at("é /rvprxx now", 8)[0];
    assert_eq!((best.replacement(), best.replaced(), best.cursor()), ("é /git:review-pr now", 3..11, 18));
    for (line, cursor) in [(r#"/ship "my do" z"#, 9), (r"/ship my\ do z", 8)] {
        assert_eq!(host.complete_at(line, cursor)[0].replacement(), r"/ship my\ docs/ z");
    }
    for line in ["", "review", "a/review", "/usr/review", "see /review "] {
        assert_eq!(lines(&host, line), [""; 0], "{line}");
    }
}

#[test]
fn flags_choices_and_a_built_ins_own_values_complete() {
    let scratch = with_commands();
    let models = CustomCommand::new("/model <name>", "", |_| Ok(()))
        .completer("name", |_, _| vec!["small".into(), "large".into()]);
    let host = scratch.builder().builtin(models).build().unwrap();
    for (line, expected) in [
        ("/ship -", &["/ship --stage ", "/ship --dry "][..]),
        ("/ship --stg", &["/ship --stage "]),
        ("/ship --stage pr", &["/ship --stage prod ", "/ship --stage \"pre prod\" "]),
        ("/ship --stage \"pre ", &["/ship --stage \"pre prod\" "]),
        ("/ship --stage=d", &["/ship --stage=dev ", "/ship --stage=prod ", "/ship --stage=\"pre prod\" "]),
        ("/ship -- --", &[]),
        ("/model l", &["/model large ", "/model small "]),
        ("/help rvpr", &["/help git:review-pr "]),
    ] {
        assert_eq!(lines(&host, line), expected, "{line}");
    }
}

#[test]
fn paths_and_references_complete_a_folder_at_a_time_and_then_work() {
    let scratch = with_commands();
    let host = scratch.builder().deny("Read(secrets/**)").build().unwrap();
    for (line, expected) in [
        ("/ship sr", &["/ship src/"][..]),
        ("/ship src/", &["/ship src/main.rs "]),
        ("/ship .e", &["/ship .env ", "/ship .claude/"]),
        ("/ship secrets/", &[]),
        ("/ship ~/n", &["/ship ~/notes.txt "]),
        ("/ship \"my docs/i", &["/ship my\\ docs/it's.md "]),
        ("look at @my", &["look at @my\\ docs/"]),
        ("look at @my\\ docs/", &["look at @my\\ docs/it's.md "]),
        ("mail a@m", &[]),
    ] {
        assert_eq!(lines(&host, line), expected, "{line}");
    }
    assert_eq!(
        host.complete("@").iter().map(|found| found.kind()).collect::<Vec<_>>()[..2],
        [CompletionKind::File, CompletionKind::Folder]
    );
    let line = lines(&host, &lines(&host, "/review @my")[0]).remove(0);
    assert!(
        matches!(host.run(line).unwrap(), Outcome::Prompt(prompt) if prompt.attachments()[0].path() == "my docs/it's.md")
    );
    assert_eq!(lines(&scratch.builder().current_dir(scratch.path("src")).build().unwrap(), "@m"), ["@main.rs "]);
}

#[test]
fn any_line_and_cursor_change_only_the_word_at_the_cursor() {
    let scratch = with_commands();
    let host = scratch.host();
    let config = ProptestConfig {
        cases: 2000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..<_>::default()
    };
    proptest!(config, |(line in r#"(/ship |/help |/|@|é| |\\|"|“|--stage|=|s|my|\n|\u{3000}){0,6}"#, cursor in 0..30_usize)| {
        for found in host.complete_at(&line, cursor) {
            let (kept, new) = (found.replaced(), found.replacement());
            prop_assert!(kept.start <= cursor && new.starts_with(&line[..kept.start]) && new[found.cursor()..] == line[kept.end..]);
        }
    });
}

#[test]
fn no_suggestion_puts_a_control_character_in_the_line() {
    let scratch = Scratch::new();
    let header = r#"args: [{name: a, choices: ["plain", "\e[2Jloud"]}]"#;
    let host = scratch
        .file("../plugins/p/commands/x.md", format!("---\n{header}\n---\nX"))
        .file("f\x1b", "")
        .file("fine", "")
        .host();
    let labels = |line| host.complete(line).iter().map(|found| found.label().to_owned()).collect::<Vec<_>>();
    assert_eq!((labels("/p:x "), labels("@f").len()), (vec!["plain".to_owned()], 1));
}
