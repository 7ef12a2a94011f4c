//! What a script may import, and what TypeScript it may be written in.

use virgule::ErrorCode;

use super::{SCRIPT, headed, result_of};
use crate::scratch::{Expect, Scratch};

#[test]
fn files_of_the_plugin_are_found_as_bundlers_find_them_and_load_once() {
    let code = "import { count, Shape } from '../lib/a.ts';
        import { count as asCompiled } from '../lib/a.js';
        import { count as bare } from './../lib/./a';
        import index from '../lib';
        import data from '../data.json' with { type: 'json' };
        import other from './other.mjs';
        import { readFileSync } from 'fs';
        const shape: Shape = 1;
        export default async () => {
          const late = await import(`${import.meta.dirname}/../lib/a.ts`);
          const own = readFileSync(new URL('../data.json', import.meta.url), 'utf8');
          return [count(), asCompiled(), bare(), late.count(), index, data.n, other(), own.length].join();
        };";
    let scratch = Scratch::with_script("", code);
    scratch.file("../plugins/p/lib/a.ts", "let n = 0; export const count = () => ++n; export type Shape = 1;");
    scratch.file("../plugins/p/lib/index.js", "export default 'index';").file("../plugins/p/data.json", "{\"n\": 7}");
    scratch.file(
        "../plugins/p/commands/other.mjs",
        headed("capabilities: { read: ['**/a'] }", "export default () => 'other';"),
    );
    assert_eq!(scratch.script_host().text("/p:x"), "1,2,3,4,index,7,other,8");
}

#[test]
fn no_import_leaves_the_plugin_or_reaches_what_is_protected() {
    let scratch = Scratch::with_script("", "");
    let secret = "export default 'SECRET';";
    scratch.file("../plugins/q/a.js", secret).file("a.js", secret).file("../plugins/p/.git/a.js", secret);
    scratch.file("../plugins/p/.env.json", "\"SECRET\"").link("../plugins/p/link.js", "../q/a.js");
    scratch.file("../plugins/p/fine.js", "export default 'fine';").link("../plugins/p/inner.js", "fine.js");
    let importing = |specifier: &str| {
        let code = format!("import text from '{specifier}'; export default () => text;");
        scratch.file(SCRIPT, headed("capabilities: { read: ['**'] }", &code)).script_host().run("/p:x")
    };

    assert_eq!(importing("../inner.js").unwrap().text(), "fine");
    let real = scratch.path("a.js").display().to_string();
    for specifier in [
        "../../q/a.js",
        "/a.js",
        &real,
        "file:///a.js",
        "/.virgule-assets/../a.js",
        "../link.js",
        "../.git/a.js",
        "../.env.json",
        "virgule:native",
        "../none.js",
    ] {
        let error = importing(specifier).unwrap_err();
        let named = format!("commands/x.ts:4:18: cannot import `{specifier}`");
        assert!(error.message().starts_with(&named) && !format!("{error:?}").contains("SECRET"), "{error:?}");
    }
}

#[test]
fn a_projects_scripts_share_their_folder_of_commands_and_no_more() {
    let scratch = Scratch::with_script("", "");
    let importing = |specifier| headed("", &format!("import text from '{specifier}'; export default () => text;"));
    for folder in [".claude/commands", "../home/.claude/commands"] {
        scratch.file(&format!("{folder}/lib/a.ts"), format!("export default '{folder}';"));
    }
    scratch.file(".claude/commands/git/near.ts", importing("../lib/a.ts")).file(".claude/settings.json", "{}");
    scratch.file(".claude/commands/far.ts", importing("../settings.json"));
    scratch
        .file("../home/dotfiles/mine.js", importing("./lib/a.ts"))
        .link("../home/.claude/commands/mine.js", "../../dotfiles/mine.js");

    let host = scratch.script_host();
    assert_eq!([host.text("/git:near"), host.text("/mine")], [".claude/commands", "../home/.claude/commands"]);
    host.fails("/far", ErrorCode::CommandFailed, "only from its own plugin or folder of commands");
}

#[test]
fn a_failed_import_can_be_caught_and_a_bad_file_is_named() {
    let code = "export default async (_, call) => import(call.arguments().raw()).catch((error) => error.stack);";
    let scratch = Scratch::with_script("", code);
    scratch
        .file("../plugins/p/commands/throws.js", "throw new Error('own');")
        .file("../plugins/p/commands/a.json", "{\n,");
    scratch.file("../plugins/p/commands/a.txt", "").file("../plugins/p/commands/binary.js", [0, 255, 0]);
    let host = scratch.script_host();
    for (file, words) in
        [("throws.js", "own"), ("a.json", "line 2"), ("a.txt", "`call.assets()`"), ("binary.js", "not text")]
    {
        let stack = host.text(format!("/p:x ./{file}"));
        assert!(stack.contains(words) && stack.contains(&format!("commands/{file}")), "{stack}");
    }
}

#[test]
fn typescript_that_is_more_than_types_runs_too() {
    let code = "enum Color { Red, Green = 'g' }
        const enum Size { Big = 1 << 3 }
        namespace Units { export const metre = 'm'; }
        abstract class Base<T> { constructor(protected readonly value: T) {} abstract get(): T; }
        class Box extends Base<number> implements Iterable<number> {
          declare label?: string;
          override get() { return this.value!; }
          *[Symbol.iterator]() { yield <number>this.get(); }
        }
        function same(a: string): string;
        function same(a: unknown) { return a as string; }
        export default (() => [Color[0], Color.Green, Size.Big, Units.metre, ...new Box(5), same('s')].join()) satisfies () => string;";
    assert_eq!(result_of(code).unwrap(), "Red,g,8,m,5,s");
}
