//! What every build can do. CI also runs this with no features, and so with no wasmtime.

use std::fs;

use virgule::{CommandKind, CustomCommand, Host};

#[test]
fn prompts_built_ins_completion_and_reloads_need_no_modules() {
    let folder = tempfile::tempdir().unwrap();
    let commands = folder.path().join("p/commands");
    fs::create_dir_all(&commands).unwrap();
    fs::write(commands.join("links.md"), "---\ndescription: D\n---\nCheck $ARGUMENTS").unwrap();
    fs::write(commands.join("links.wasm"), include_bytes!("../../../plugins/docs/commands/links.wasm")).unwrap();
    let builder =
        Host::builder().workspace(folder.path()).home_dir(folder.path()).state_dir(folder.path().join("state"));
    let host =
        builder.plugin_dir(folder.path()).builtin(CustomCommand::new("/ping", "P", |_| Ok("pong"))).build().unwrap();

    let expected = if cfg!(feature = "wasm") { CommandKind::Module } else { CommandKind::Prompt };
    assert_eq!(host.find("links").unwrap().kind(), expected);
    assert_eq!(host.run("/ping").unwrap().text(), "pong");
    fs::write(commands.join("review.md"), "Review $ARGUMENTS").unwrap();
    assert_eq!(host.reload().unwrap().added(), ["p:review"]);
    assert_eq!(host.run(host.complete("/rvw")[0].replacement().to_owned() + "it").unwrap().text(), "Review it");
}
