//! What a script's function is given, and what it may give back.

use std::sync::{Arc, Mutex};

use virgule::{ErrorCode, Event, Outcome, Request};

use super::{SCRIPT, headed, result_of};
use crate::scratch::{Expect, Scratch, notes};

#[test]
fn arguments_arrive_typed_and_by_each_spelling() {
    let keys = "args:
  - { name: file, type: path }
  - { name: rest, type: int, many: true }
  - { name: dry-run, type: bool, flag: true }
  - { name: ratio, type: float, flag: true, default: 0.5 }
  - { name: tag, flag: true, optional: true }";
    let code = "import { all } from 'virgule';
        export default (args, call) => JSON.stringify([args, args['dry-run'], args.dry_run, args.file.readText(), all(call, 'dryRun')]);";
    let scratch = Scratch::with_script(keys, code);
    let host = scratch.file("a b.txt", "A").script_host();
    assert_eq!(
        host.text("/p:x 'a b.txt' 1 2 --dry-run"),
        r#"[{"file":"a b.txt","rest":[1,2],"dryRun":true,"ratio":0.5},true,true,"A",[true]]"#
    );
    host.fails("/p:x 'a b.txt' one", ErrorCode::InvalidArguments, "`rest`");
    assert!(host.text("/p:x --help").contains("--dry-run"));
}

#[test]
fn each_kind_of_result_reaches_the_caller() {
    for (code, text) in [
        ("export default () => 42;", "42"),
        ("export default async () => { await null; return 'late'; };", "late"),
        ("const first = await Promise.resolve('top'); export default () => first;", "top"),
        ("export default () => 'a\\ud800';", "a\u{fffd}"),
        ("export default () => { console.log('printed', 1); };", "printed 1\n"),
        ("export default () => { setTimeout(() => process.stdout.write('timer'), 5); };", "timer"),
        ("export default () => setTimeout(() => process.stdout.write(require('path').sep));", "/"),
        ("export default () => process.stdout.write('short');", "short"),
        ("export default () => { setInterval(() => {}, 5).unref(); };", ""),
        ("export default () => { setInterval(() => {}, 5); return 'now'; };", "now"),
    ] {
        assert_eq!(result_of(code).unwrap(), text, "{code}");
    }
    let code =
        "import { prompt } from 'virgule'; export default () => { console.error('aside'); return prompt('ask'); };";
    let outcome = Scratch::with_script("", code).script_host().run("/p:x").unwrap();
    assert!(matches!(outcome, Outcome::Prompt(_)));
    assert_eq!((outcome.text(), notes(&outcome)), ("ask", vec!["stderr: aside".to_owned()]));
}

#[test]
fn the_call_has_all_that_the_contract_gives() {
    let code = "export default (_, call) => {
        call.data().write('count', call.data().list().length ? call.data().readText('count') + '+' : '+');
        call.log('warning', 'careful');
        call.progress(1, 2, 'half');
        const input = new TextDecoder().decode(call.input());
        return [call.command(), call.arguments().raw(), call.arguments().words().length, input, call.template(),
          call.env('SHOWN'), process.env.SHOWN, call.env('HIDDEN') ?? process.env.HIDDEN, call.assets().readText('own.txt'),
          call.data().readText('count'), call.hostCall('double', '21')].join('|');
      };";
    let scratch = Scratch::with_script("capabilities: { env: [SHOWN], host: [double] }", code);
    scratch.file("../plugins/p/own.txt", "own").file("../plugins/p/commands/x.md", "For $1");
    let progress = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&progress);
    let builder = scratch
        .script_builder()
        .module_environment([("SHOWN", "s"), ("HIDDEN", "h")].map(|(a, b)| (a.into(), b.into())));
    let builder = builder.function("double", |_, number: i32| Ok(number * 2)).on_event(move |event| {
        if let Event::Progress { done, total, message, .. } = event {
            seen.lock().unwrap().push((done, total, message.to_owned()));
        }
    });
    let host = builder.build().unwrap();

    host.text("/p:x");
    let outcome = host.run(Request::line("/p:x 'a b'").stdin("in")).unwrap();
    assert_eq!(outcome.text(), "x|'a b'|1|in|For a b|s|s||own|++|42");
    assert_eq!(notes(&outcome), ["log: careful"]);
    assert_eq!(progress.lock().unwrap()[0], (1, Some(2), "half".to_owned()));
}

#[test]
fn files_need_consent_and_meet_the_gate_by_either_way() {
    let code = "import fs from 'node:fs';
      const tried = (use) => { try { return use() ?? 'done'; } catch (error) { return error.code ?? error.payload.tag; } };
      export default ({ name }, call) => [
        () => fs.readFileSync(name, 'utf8'), () => call.workspace().readText(name),
        () => fs.writeFileSync(name, 'new'), () => call.workspace().write(name, 'new'),
      ].map(tried).join(' ');";
    let scratch =
        Scratch::with_script("args: [{ name: name }]\ncapabilities: { read: [\"**/*.txt\"], write: ['out/**'] }", code);
    scratch
        .file("in/a.txt", "A")
        .file("b.md", "B")
        .file("out/.env", "E")
        .link("l.txt", "b.md")
        .file("../home/h.txt", "H");
    scratch.unattended().build().unwrap().fails("/p:x a", ErrorCode::NeedsConsent, "`**/*.txt`");

    let host = scratch.script_host();
    assert_eq!(host.text("/p:x in/a.txt"), "A A EACCES denied");
    assert_eq!(host.text("/p:x out/new"), "ENOENT not-found done done");
    for name in ["b.md", "none.md", "out/.env", "l.txt"] {
        assert_eq!(host.text(format!("/p:x {name}")), "EACCES denied EACCES denied", "{name}");
    }
    assert!(!host.text("/p:x ../home/h.txt").contains('H'));
    assert_eq!([scratch.read("b.md").unwrap(), scratch.read("../home/h.txt").unwrap()], ["B", "H"]);
}

#[test]
fn a_listing_with_no_grant_says_why_it_is_empty() {
    for (keys, expected) in
        [("", vec!["denied: p:x sees no file of the workspace"]), ("capabilities: { read: [a] }", vec![])]
    {
        let scratch = Scratch::with_script(keys, "export default () => require('fs').readdirSync('.').length;");
        assert_eq!(notes(&scratch.script_host().run("/p:x").unwrap()), expected);
    }
}

#[test]
fn no_call_sees_the_last_ones_globals_or_random_numbers() {
    let code = "globalThis.calls = (globalThis.calls ?? 0) + 1;
        export default () => [calls, Math.random(), crypto.randomUUID(), crypto.getRandomValues(new Uint32Array(2))].join(' ');";
    let host = Scratch::with_script("", code);
    let host = host.script_host();
    let [first, second] = [host.text("/p:x"), host.text("/p:x")];
    let pairs: Vec<_> = first.split(' ').zip(second.split(' ')).collect();
    assert_eq!(pairs[0], ("1", "1"));
    assert!(pairs.len() == 4 && pairs[1..].iter().all(|(a, b)| a != b), "{pairs:?}");
    assert_eq!((pairs[2].0.len(), &pairs[2].0[14..15]), (36, "4"));
}

#[test]
fn a_completer_suggests_values_and_changes_nothing() {
    let code = "export default () => '';
      export async function complete(argument, prefix, call) {
        let wrote = 'wrote';
        try { call.data().write('x', 'x'); } catch { wrote = 'refused'; }
        return [`${prefix}-${argument}`, { value: prefix + wrote, description: 'note' }];
      }";
    let keys = "args: [{ name: tag, complete: true }]";
    let scratch = Scratch::with_script(keys, code);
    let found = scratch.script_host().complete("/p:x v");
    let found: Vec<_> = found.iter().map(|item| (item.label(), item.description())).collect();
    assert_eq!(found, [("v-tag", None), ("vrefused", Some("note"))]);

    scratch.file(SCRIPT, headed(keys, "throw new Error('broken');"));
    assert!(scratch.script_host().complete("/p:x v").is_empty());
}
