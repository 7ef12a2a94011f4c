// What scripts do not have, and what to use in its place.

import { withCode } from "./native.ts";

const NO_COMMONJS = "scripts are ES modules; use `import` and `export default`";
const NO_STREAMS = "a script has no streams; use strings and `Uint8Array`";

const FOR_GLOBALS: [names: string[], advice: string][] = [
  [["WebSocket", "XMLHttpRequest", "EventSource"], "use `fetch`"],
  [["FormData"], "use `URLSearchParams`, or JSON"],
  [["module", "exports"], NO_COMMONJS],
  [["__dirname", "__filename"], "use `import.meta.dirname` or `import.meta.filename`"],
  [["Intl"], "scripts have no locale data; format it yourself, as with `toFixed` or `toISOString`"],
  [["ReadableStream", "WritableStream", "TransformStream", "CompressionStream", "DecompressionStream", "Blob", "File"], NO_STREAMS],
  [["Event", "EventTarget", "MessageChannel", "Worker"], "a script has one thread and no events; use promises or callbacks"],
  [["WebAssembly"], "put the `.wasm` file in `commands/`, where it is a command of its own"],
  [["window", "document", "navigator", "location"], "a script runs in no browser; use `globalThis`"],
  [["localStorage", "sessionStorage"], "keep files in `call.data()`"],
  [["Deno", "Bun"], "use `node:fs`, `node:path` and `call`"],
  [["prompt", "all", "InvalidArguments"], 'import it from "virgule"'],
];

export function adviceForGlobal(name: string): string | undefined {
  return FOR_GLOBALS.find(([names]) => names.includes(name))?.[1];
}

export function unavailable(name: string, advice: string): Error {
  return withCode(new Error(`\`${name}\` is not available to scripts; ${advice}`), "ENOSYS");
}

/** For each of `names`, a function that says so. Importing one is no error, since a package may never call it. */
export function missing<Name extends string>(owner: string, names: Name[], advice: string): Record<Name, () => never> {
  const refuse = (name: Name) =>
    function (): never {
      throw unavailable(`${owner}.${name}`, advice);
    };
  return Object.fromEntries(names.map((name) => [name, refuse(name)])) as Record<Name, () => never>;
}

/** For the parts of `node:fs` that both of its modules lack. */
export const FOR_FILES = {
  descriptors: "read or write the whole file, or a part with a place's `readRange`",
  modes: "a script cannot change modes, owners or times",
  links: "a script makes no links, and sees each as its target",
  copying: "use `readdir`, `mkdir` and `copyFile`",
  globs: "use `call.workspace().glob(pattern)`",
  watching: "a call ends when its function returns",
};
