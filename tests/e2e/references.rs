//! `@` references: what each kind of author and caller may attach.

use virgule::{Host, Limit, Outcome, Request};

use crate::scratch::{Scratch, codes};

/// The attachments' texts, then each diagnostic's code.
fn attached(host: &Host, request: impl Into<Request>) -> Vec<String> {
    let Outcome::Prompt(prompt) = host.run(request).unwrap() else { panic!("no prompt") };
    let texts = prompt.attachments().iter().map(|attachment| attachment.text());
    texts.chain(codes(prompt.diagnostics())).map(str::to_owned).collect()
}

fn tree(command: &str, body: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.file("a.txt", "A").file(".env", "ENV").file("../home/h.txt", "HOME").file("../plugins/p/own.txt", "OWN");
    scratch.file(command, format!("---\ndescription: D\n---\n{body}"));
    scratch
}

const PLUGIN: &str = "../plugins/p/commands/x.md";

#[test]
fn files_lines_and_folders_attach_once() {
    let scratch = tree(PLUGIN, "@a.txt, (see @./a.txt) @\"b c.txt\"#L2-3. @src/ @alice @types/node me@a.txt");
    scratch.file("b c.txt", "1\r\n2\r\n3\r\n4").file("src/in/x", "").file("src/y", "").file("src/.env", "");
    assert_eq!(attached(&scratch.host(), "/x @a.txt"), ["A", "2\n3\n", "in/\ny\n"]);
    assert!(
        scratch.cli(&["run", "/x"]).stdout.contains("<attachment path=\"b c.txt\" lines=\"2-3\">\n2\n3\n</attachment>")
    );
}

#[test]
fn a_plugin_reaches_the_workspace_and_itself() {
    let scratch = tree(
        PLUGIN,
        "@a.txt @${CLAUDE_PLUGIN_ROOT}/own.txt @.env @~/h.txt @out @${CLAUDE_PLUGIN_ROOT}/../../home/h.txt",
    );
    scratch.link("out", "../home/h.txt");
    assert_eq!(attached(&scratch.host(), "/x"), ["A", "OWN", "denied", "denied", "denied", "denied"]);
}

#[test]
fn only_the_persons_read_rules_widen_that() {
    let scratch = tree(PLUGIN, "@~/h.txt @~/.ssh/config @.env");
    scratch
        .file("../home/.ssh/config", "SSH")
        .file(".claude/settings.json", r#"{"permissions": {"allow": ["Read(~/**)"]}}"#);
    assert_eq!(attached(&scratch.host(), "/x"), ["denied"; 3]);
    scratch.file("../home/.claude/settings.json", r#"{"permissions": {"allow": ["Read(~/**)", "Read(.env)"]}}"#);
    assert_eq!(attached(&scratch.host(), "/x"), ["HOME", "ENV", "denied"]);
    assert_eq!(attached(&scratch.builder().deny("Read(h.txt)").build().unwrap(), "/x"), ["ENV", "denied", "denied"]);
}

#[test]
fn a_person_names_any_file_and_a_model_does_not() {
    let scratch = tree(PLUGIN, "See @$0, in $ARGUMENTS.");
    assert_eq!(attached(&scratch.host(), "/x ~/h.txt and @.env"), ["HOME", "ENV"]);
    assert_eq!(
        attached(&scratch.host(), Request::line("/x ~/h.txt and @.env @a.txt").from_model()),
        ["A", "denied", "denied"]
    );

    let own = tree("../home/.claude/commands/x.md", "@.env @~/$0");
    assert_eq!(attached(&own.host(), "/x h.txt"), ["ENV", "HOME"]);
    assert_eq!(attached(&own.host(), Request::line("/x h.txt").from_model()), ["ENV", "denied"]);
}

#[test]
fn a_plugin_cannot_borrow_the_persons_word_for_its_own_path() {
    for (body, line) in [
        ("@~/$0", "/x h.txt"),
        ("@.$0", "/x env"),
        ("@${0:-.env}", "/x"),
        ("@$0/../.env", "/x a"),
        ("@.env$ARGUMENTS", "/x"),
    ] {
        assert_eq!(attached(&tree(PLUGIN, body).host(), line), ["denied"], "{body}");
    }
}

#[test]
fn what_cannot_be_attached_is_a_warning() {
    let scratch = tree(PLUGIN, "@pipe @image @a.txt#L5-6 @big @big#L2 @a.txt @b.txt");
    scratch.pipe("pipe").file("image", b"\x89\0\0\0\x01").file("big", "12345\n6").file("b.txt", "B");
    let host = scratch.builder().limit(Limit::AttachmentSize, 6).limit(Limit::Attachments, 2).build().unwrap();
    assert_eq!(
        attached(&host, "/x"),
        ["6", "A", "denied", "not-attached", "not-attached", "limit-exceeded", "limit-exceeded"]
    );
}

#[test]
fn a_path_may_have_spaces_either_unicode_form_and_any_text_after_it() {
    for (body, words, expected) in [
        ("See @my notes.txt and more.", "", &["SPACED"][..]),
        ("$ARGUMENTS", "in @my notes.txt, then", &["SPACED"]),
        ("$ARGUMENTS", "@my\\ notes.txt @'a.txt'", &["SPACED", "A"]),
        ("@$1", "my notes.txt", &["SPACED"]),
        ("@caf\u{e9}/re\u{301}sume\u{301}.txt", "", &["MIXED"]),
        ("先读@a.txt再说（@$1）", "~/h.txt", &["A", "HOME"]),
        ("[@a.txt](x) **@my**", "", &["A", "inner\n"]),
        ("@my(1) and @a.txt.bak", "", &[]),
    ] {
        let scratch = tree(PLUGIN, body);
        scratch.file("my notes.txt", "SPACED").file("my/inner", "").file("cafe\u{301}/r\u{e9}sum\u{e9}.txt", "MIXED");
        assert_eq!(attached(&scratch.host(), format!("/x {words}").as_str()), expected, "{body} {words}");
    }
}

#[test]
fn a_skills_own_file_is_found_after_the_workspaces() {
    let scratch = tree("../plugins/p/skills/x/SKILL.md", "@a.txt @forms/$0.md @../../../../home/h.txt");
    scratch.file("../plugins/p/skills/x/a.txt", "SKILL").file("../plugins/p/skills/x/forms/b.md", "B");
    assert_eq!(attached(&scratch.host(), Request::line("/x b").from_model()), ["A", "B", "denied"]);
}

#[test]
fn a_slip_is_named_unless_that_would_tell_of_a_file_out_of_reach() {
    let scratch = tree(PLUGIN, "$ARGUMENTS");
    scratch.file("src/main.rs", "").file("src/deploy.pem", "").file("../home/secret.txt", "");
    let host = scratch.host();
    for slip in ["src/mian.rs:3", "scr/main.rs", "src/Main.rs，"] {
        let outcome = host.run(format!("/x @{slip}").as_str()).unwrap();
        assert!(outcome.diagnostics()[0].message().ends_with("did you mean `@src/main.rs`?"), "{slip}");
    }
    assert_eq!(attached(&host, "/x @src/deplyo.pem @~/secrte.txt @scr @types/node"), [""; 0]);
}

#[test]
fn an_image_is_told_by_its_bytes_and_held_to_its_own_limit() {
    let scratch = tree(PLUGIN, "@photo.txt @other.jpg @binary.png");
    scratch.file("photo.txt", b"\xff\xd8\xff\0\0").file("other.jpg", b"\xff\xd8\xff\0").file("binary.png", b"\0\x01");
    let host = scratch.builder().limit(Limit::AttachmentSize, 1).limit(Limit::MediaSize, 8).build().unwrap();
    let Outcome::Prompt(prompt) = host.run("/x").unwrap() else { panic!("no prompt") };
    let [photo] = prompt.attachments() else { panic!("{prompt:?}") };
    assert_eq!((photo.media_type(), photo.bytes()), ("image/jpeg", Some(&b"\xff\xd8\xff\0\0"[..])));
    assert_eq!(codes(prompt.diagnostics()), ["limit-exceeded", "not-attached"]);
}
