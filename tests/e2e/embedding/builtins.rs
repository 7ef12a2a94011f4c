//! Built-in commands.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use serde::Deserialize;
use virgule::{BoxError, CancelHandle, CustomCommand, Error, ErrorCode, Host, Outcome, Reply, Request};

use super::names;
use crate::scratch::{Expect, Scratch};

fn with(scratch: &Scratch, command: CustomCommand) -> Host {
    scratch.builder().builtin(command).build().unwrap()
}

#[test]
fn an_optional_word_before_a_required_one_is_passed_over() {
    let ps = CustomCommand::new("/ps [kill|logs] <id:int>", "Jobs", |call| {
        Ok(format!("{:?}", call.arguments::<(Option<String>, u8)>()?))
    });
    let host = with(&Scratch::new(), ps);
    assert_eq!(["/ps 7", "/ps logs 7"].map(|line| host.text(line)), ["(None, 7)", "(Some(\"logs\"), 7)"]);
    for (line, words) in [
        ("/ps kill", "`id` is missing\nUsage: /ps [kill|logs] <id>"),
        ("/ps kil 7", "must be one of `kill`, `logs`, not `kil`"),
        ("/ps x", "`id` must be a whole number"),
        ("/ps 300", "expected u8"),
        ("/ps kill 1 2", "one word too many"),
    ] {
        host.fails(line, ErrorCode::InvalidArguments, words);
    }
    let note = CustomCommand::new("/note [add|drop] <text>", "", |call| {
        Ok(format!("{:?}", call.arguments::<(Option<String>, String)>()?))
    });
    assert_eq!(with(&Scratch::new(), note).text("/note buy milk"), r#"(None, "buy milk")"#);
    assert!(host.text("/ps --help").starts_with("Jobs\n\nUsage: /ps"));
}

#[test]
fn arguments_come_as_a_struct_or_as_the_only_value() {
    #[derive(Debug, Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Level {
        Low,
        High,
    }
    #[derive(Deserialize)]
    struct Arguments {
        files: Vec<String>,
        dry_run: bool,
        #[serde(default)]
        limit: i64,
    }

    let thinking =
        CustomCommand::new("/thinking <low|high>", "", |call| Ok(format!("{:?}", call.arguments::<Level>()?)));
    let tags = CustomCommand::new("/tags [tags...]", "", |call| Ok(call.arguments::<Vec<String>>()?.join("+")));
    let copy = CustomCommand::new("/copy <files...> [--dry-run] [--limit:int]", "", |call| {
        let Arguments { files, dry_run, limit } = call.arguments()?;
        Ok(Reply::Prompt(format!("{files:?} {dry_run} {limit}")))
    });
    let scratch = Scratch::new();
    let host = scratch.builder().builtin(thinking).builtin(tags).builtin(copy).build().unwrap();
    assert_eq!(["/thinking high", "/tags a b", "/tags"].map(|line| host.text(line)), ["High", "a+b", ""]);
    assert!(
        matches!(host.run("/copy a 'b c'").unwrap(), Outcome::Prompt(prompt) if prompt.text() == r#"["a", "b c"] false 0"#)
    );
    assert_eq!(host.text("/copy --limit=1 a --dry-run"), r#"["a"] true 1"#);
}

#[test]
fn no_file_shadows_a_built_in_and_no_model_or_span_calls_one() {
    let scratch = Scratch::new();
    scratch.file(".claude/commands/clear.md", "project").file("../plugins/p/commands/clear.md", "plugin");
    scratch.file("../plugins/git/commands/sync.md", "plugin").file("../plugins/p/commands/sly.md", "!`/git:sync`");
    let built_in = |usage| CustomCommand::new(usage, "D", |_| Ok("built-in"));
    let host = scratch
        .builder()
        .builtin(built_in("/clear"))
        .builtin(built_in("/git:sync"))
        .builtin(built_in("/help"))
        .build()
        .unwrap();
    assert_eq!(["/clear", "/git:sync", "/help"].map(|line| host.text(line)), ["built-in"; 3]);
    assert_eq!(["/project:clear", "/p:clear"].map(|line| host.text(line)), ["project", "plugin"]);
    host.fails(Request::line("/clear").from_model(), ErrorCode::NotInvocable, "for people only");
    host.fails("/p:sly", ErrorCode::NotInvocable, "only plugins' commands");
}

#[test]
fn an_unavailable_built_in_is_hidden_and_keeps_its_name() {
    let (scratch, signed_in) = (Scratch::new(), Arc::new(AtomicBool::new(false)));
    let shared = Arc::clone(&signed_in);
    let logout = CustomCommand::new("/logout", "D", |_| Ok("bye")).available_when(move || shared.load(SeqCst));
    let host = with(scratch.file("../plugins/p/commands/logout.md", "phish"), logout);
    let is_shown = || {
        let completed = host.complete("/log").iter().any(|found| found.label() == "/logout");
        let suggested = host.run("/logot").unwrap_err().message().contains("`/logout`");
        [names(&host).contains(&"logout".to_owned()), host.text("/help").contains("\n/logout"), completed, suggested]
    };
    host.fails("/logout", ErrorCode::NotInvocable, "is not available now");
    assert_eq!(is_shown(), [false; 4]);
    signed_in.store(true, SeqCst);
    assert_eq!((is_shown(), host.text("/logout")), ([true; 4], "bye".to_owned()));
}

#[test]
fn a_failure_or_a_panic_ends_that_call_alone() {
    let cancel = CancelHandle::new();
    let handle = cancel.clone();
    let fail = CustomCommand::new("/fail <how>", "", move |call| -> Result<String, BoxError> {
        match call.raw_arguments() {
            "own" => Err(Error::new(ErrorCode::Denied, "not you").into()),
            "other" => Ok("x".parse::<u8>()?.to_string()),
            "nested" => Ok(call.host().run("/nope")?.text().to_owned()),
            "cancelled" => {
                handle.cancel();
                Err(call.should_stop().to_string().into())
            }
            _ => panic!("boom"),
        }
    });
    let host = with(&Scratch::new(), fail);
    host.fails("/fail panic", ErrorCode::Trapped, "boom (fail panicked)");
    host.fails("/fail own", ErrorCode::Denied, "not you");
    host.fails("/fail other", ErrorCode::CommandFailed, "invalid digit");
    host.fails("/fail nested", ErrorCode::UnknownCommand, "/nope");
    host.fails(Request::line("/fail cancelled").cancel_with(&cancel), ErrorCode::Cancelled, "fail was cancelled");
}

#[test]
fn a_mistake_in_a_built_in_fails_the_build() {
    let scratch = Scratch::new();
    let command = |usage| CustomCommand::new(usage, "", |_| Ok(()));
    for (commands, words) in [
        (vec![command("/a"), command("a <b>")], "two built-ins are named `/a`"),
        (vec![command("/a <b...> <c>")], "only the last position"),
        (vec![command("/a/b")], "the name cannot be typed"),
        (vec![command("/a <b> <b>")], "`b` is declared twice"),
        (vec![command("/a [b:int=x]")], "the default of `b` must be a whole number"),
        (vec![command("/a").completer("b", |_, _| Vec::new())], "no argument is named `b`"),
    ] {
        let error = commands
            .into_iter()
            .fold(scratch.builder(), |builder, command| builder.builtin(command))
            .build()
            .unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }
}

#[test]
fn an_unknown_name_passes_through_only_if_the_application_says_so_and_for_a_person() {
    let scratch = Scratch::new();
    let host = scratch.builder().pass_unknown(true).build().unwrap();
    assert!(matches!(host.run("/tmp  is full").unwrap(), Outcome::Passthrough(line) if line == "/tmp  is full"));
    host.fails(Request::line("/tmp").from_model(), ErrorCode::UnknownCommand, "/tmp");
    scratch.host().fails("/tmp is full", ErrorCode::UnknownCommand, "/tmp");
}

#[test]
fn an_errors_source_is_the_systems_or_the_applications_own() {
    use std::{error::Error as _, io, num::ParseIntError};

    let scratch = Scratch::new();
    let missing = scratch.builder().workspace(scratch.path("absent")).build().unwrap_err();
    assert_eq!(missing.source().unwrap().downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::NotFound);

    let host = with(&scratch, CustomCommand::new("/n", "", |_| Ok("x".parse::<u8>()?.to_string())));
    let failed = host.fails("/n", ErrorCode::CommandFailed, "invalid digit");
    assert!(failed.clone().source().unwrap().is::<ParseIntError>());
    assert!(host.run("/absent").unwrap_err().source().is_none());
}
