//! The library beside Node, real packages from npm, and the types for editors.
//!
//! These need `npm`: `cargo test --workspace --test e2e -- --ignored`.

use std::fs;

use xtask::repository;

use super::{SCRIPT, headed};
use crate::{
    authoring::shell,
    scratch::{Expect, Scratch, tools_path},
};

/// What `script` prints in the workspace, with Node and its tools on the path.
#[track_caller]
fn with_node(scratch: &Scratch, script: &str) -> String {
    let printed = shell(scratch, tools_path(), script);
    assert_eq!(printed.status, Some(0), "{printed:?}");
    printed.stdout
}

#[test]
#[ignore = "needs Node"]
fn generated_uses_of_the_library_give_what_node_gives() {
    let code = fs::read_to_string(repository().join("tests/guests/scripts/like-node.mjs")).unwrap();
    let (ours, nodes) = (Scratch::with_script("", ""), Scratch::new());
    let printed = ours.file("../plugins/p/commands/like.mjs", &code).script_host().text("/p:like");
    let expected =
        with_node(nodes.file("../like.mjs", &code), "node -e 'import(\"../like.mjs\").then((m) => m.default())'");

    let differing: Vec<_> =
        printed.lines().zip(expected.lines()).filter(|(ours, nodes)| ours != nodes).take(10).collect();
    assert_eq!(differing, []);
    assert_eq!(printed.lines().count(), expected.lines().count());
    assert!(printed.lines().count() > 9_000);
}

#[test]
#[ignore = "fetches packages from npm"]
fn packages_from_npm_run_once_they_are_bundled() {
    let code = r##"import YAML from "../vendor/yaml.js";
        import { marked } from "../vendor/marked.js";
        import semver from "../vendor/semver.js";
        import matter from "../vendor/gray-matter.js";
        import { z } from "../vendor/zod.js";
        export default () => {
          const release = z.object({ versions: z.array(z.string()), notes: z.string() }).parse(YAML.parse('versions: [1.2.0, 1.10.0, 2.0.0]\nnotes: "# *New*"'));
          return `${semver.maxSatisfying(release.versions, "^1")} ${matter("---\na: b\n---").data.a} ${marked.parse(release.notes)}`;
        };"##;
    let scratch = Scratch::with_script("", code);
    with_node(
        &scratch,
        "cd ../plugins/p
         npm install --silent --prefix . esbuild@0.25.10 gray-matter@4.0.3 marked@16.3.0 semver@7.7.2 yaml@2.8.1 zod@4.1.11
         for name in marked semver yaml zod; do npx esbuild $name --bundle --format=esm --outfile=vendor/$name.js; done
         npx esbuild gray-matter --bundle --format=esm --outfile=vendor/gray-matter.js --platform=node
         rm -r node_modules",
    );
    assert_eq!(scratch.script_host().text("/p:x"), "1.10.0 b <h1><em>New</em></h1>\n");
}

#[test]
#[ignore = "needs the TypeScript compiler"]
fn the_types_accept_what_runs_and_refuse_what_does_not() {
    let scratch = Scratch::with_script("", "");
    with_node(
        &scratch,
        "virgule new a --lang ts && virgule new b --lang js-script && cp $VIRGULE/examples/deps/commands/*.ts a && tsc -p a && tsc -p b",
    );
    for code in [
        "new WebSocket('x');",
        "import { watch } from 'node:fs';",
        "import type { Call } from 'virgule'; (call: Call) => call.log('x');",
    ] {
        scratch.file("a/wrong.ts", code);
        assert!(shell(&scratch, tools_path(), "tsc -p a").stdout.starts_with("a/wrong.ts(1,"), "{code}");
    }
}

#[test]
fn all_that_the_types_declare_exists() {
    let types = fs::read_to_string(repository().join("host/virgule/scaffolds/scripts/virgule.d.ts")).unwrap();
    let (mut owner, mut checks) = (String::new(), Vec::new());
    for line in types.lines() {
        let words: Vec<_> = line.split([' ', '(', '<', ':', '"']).filter(|word| !word.is_empty()).collect();
        match words[..] {
            ["declare", "module", ..] => owner = format!("(await import({}))", line.split(' ').nth(2).unwrap()),
            ["declare", "var" | "function" | "class", name, ..] => checks.push(format!("globalThis.{name}")),
            ["export", "const" | "function" | "class", name, ..] => checks.push(format!("{owner}.{name}")),
            _ => {}
        }
    }
    assert!(checks.len() > 70, "{checks:?}");

    let code: String =
        checks.iter().map(|check| format!("if ({check} === undefined) console.log(`{check}`);\n")).collect();
    let scratch = Scratch::with_script("", "");
    scratch.file(SCRIPT, headed("", &format!("export default async () => {{ {code} }};")));
    assert_eq!(scratch.script_host().text("/p:x"), "");
}
