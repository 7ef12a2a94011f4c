//! What a person is asked, and what an application can switch off.

use virgule::CapabilityKind;

use super::server::Site;
use crate::scratch::{Expect, Scratch};

const SECRET: &str = "secrets: [{ env: TOKEN, to: 'https://a.test', header: X-Key }]";
const SENDING: &str = "both read your files and send them to `https://a.test`";

fn question(capabilities: &str) -> String {
    Scratch::with_reach(capabilities).cli(&["run", "/p:start true"]).stderr
}

#[test]
fn the_question_names_each_program_origin_and_secret() {
    let asked = question(&format!("run: ['git log *'], net: ['https://a.test'], {SECRET}"));
    for line in
        ["run `git log *` in the sandbox", "make requests to `https://a.test`", "use your `TOKEN` at `https://a.test`"]
    {
        assert!(asked.contains(line), "{asked}");
    }
}

#[test]
fn it_says_when_a_command_can_both_read_files_and_send_them() {
    for (more, can_send) in [("", false), ("env: [A]", false), ("read: ['*.md']", true), ("run: [ls]", true)] {
        assert_eq!(question(&format!("net: ['https://a.test'], {more}")).contains(SENDING), can_send, "{more}");
    }
    assert!(!question("read: ['*.md']").contains("send"));
}

#[test]
fn an_update_that_adds_a_program_an_origin_or_a_secret_asks_again() {
    let scratch = Scratch::new();
    scratch.link_script_cache();
    let publish = |capabilities: &str, code: &str| {
        let script = format!("/*---\ncapabilities: {{ {capabilities} }}\n---*/\nexport default () => '{code}';");
        scratch.file("../q/commands/x.js", script);
    };
    publish("run: [ls], net: ['https://a.test']", "first");
    let installed = format!("{:?}", scratch.cli(&["install", "../q", "-y"]));
    assert!(installed.contains("Installed q") && !installed.contains("no network"), "{installed}");
    for (capabilities, words) in [
        ("run: [ls, 'git log *'], net: ['https://a.test']".to_owned(), "git log *"),
        ("run: [ls], net: ['https://a.test', 'https://b.test']".to_owned(), "https://b.test"),
        (format!("run: [ls], net: ['https://a.test'], {SECRET}"), "TOKEN"),
    ] {
        publish(&capabilities, "wider");
        let printed = scratch.cli(&["update"]);
        assert!(printed.status == Some(1) && format!("{printed:?}").contains(words), "{printed:?}");
        assert_eq!(scratch.cli(&["run", "/q:x"]).stdout, "first\n");
    }
    publish("run: [ls], net: ['https://a.test']", "second");
    assert_eq!((scratch.cli(&["update"]).status, &*scratch.cli(&["run", "/q:x"]).stdout), (Some(0), "second\n"));
}

#[test]
fn an_application_can_switch_each_capability_off() {
    let site = Site::start();
    let secret = format!("{{ env: TOKEN, to: {:?}, header: X-Key, optional: true }}", site.origin);
    let scratch = Scratch::with_reach(&format!("run: [ls], net: [{:?}], secrets: [{secret}]", site.origin));
    let (line, without) = (format!("/p:send wit GET {}/", site.origin), |kind| scratch.reach_builder().forbid(kind));
    for kind in [CapabilityKind::Run, CapabilityKind::Net, CapabilityKind::Secret] {
        without(kind).build().unwrap().denies(&*line, "has switched that off");
    }
    assert_eq!(site.lines(), [""; 0]);
    assert_eq!(without(CapabilityKind::Env).build().unwrap().text(line), "200||pong");
}
