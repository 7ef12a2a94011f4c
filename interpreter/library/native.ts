// The functions that `src/native/` gives. Strings that go to them must be well formed.

export interface Entry {
  path: string;
  kind: "file" | "folder";
  size: number;
}

export type FileKind = "file" | "folder" | "link";

export type NativeValue =
  | { tag: "text" | "int"; val: string }
  | { tag: "float" | "path"; val: number }
  | { tag: "flag"; val: boolean };

type Pairs = [string, string][];

interface NativeRequest {
  method: string;
  url: string;
  headers: Pairs;
  body: Uint8Array;
  followsRedirects: boolean;
  /** In milliseconds. */
  timeout: number | undefined;
}

interface Native {
  job: { path: string; isCheck: boolean; arguments: { name: string; many: boolean }[] };
  /** Runs a file of the library at once, as `import()` cannot. Most calls need few of them. */
  load<Exports>(file: string): Exports;
  /** The same by the name that a script would import. It throws for any other. */
  loadForScript(specifier: string): { default?: unknown };
  /** The text of a line of one of the author's files. */
  lineOf(path: string, line: number): string | undefined;
  /** `path:line:column` as the author wrote it, unless the file is the library's. */
  asWritten(path: string, line: number, column: number): string | undefined;
  findWord(word: string): string | undefined;
  /** The library sets this, and the engine calls it. */
  onRejection(promise: object, reason: unknown, isHandled: boolean): void;

  call: {
    command(): string;
    raw(): string;
    words(): string[];
    values(name: string): NativeValue[];
    input(): Uint8Array;
    template(): string | undefined;
    workspace(): number;
    assets(): number;
    data(): number;
    env(name: string): string | undefined;
    log(level: string, message: string): void;
    progress(done: number, total: number | undefined, message: string): void;
    hostCall(name: string, input: string): string;
    run(words: string[], input: Uint8Array): [status: number | undefined, stdout: Uint8Array, stderr: Uint8Array];
    fetch(request: NativeRequest): { status: number; url: string; headers: Pairs; body: Uint8Array<ArrayBuffer> };
  };
  places: {
    display(id: number): string;
    path(id: number): string;
    stat(id: number, path: string): Entry;
    read(id: number, path: string): Uint8Array;
    readText(id: number, path: string): string;
    readRange(id: number, path: string, offset: number, length: number): Uint8Array;
    glob(id: number, path: string, pattern: string, includeIgnored: boolean): Entry[];
    list(id: number, path: string): Entry[];
    write(id: number, path: string, bytes: Uint8Array): void;
    remove(id: number, path: string): void;
  };
  files: {
    read(path: string): Uint8Array;
    write(path: string, bytes: Uint8Array, flag: string): void;
    stat(path: string, followsLinks: boolean): [kind: FileKind, size: number, modified: number];
    list(path: string): [name: string, kind: FileKind][];
    makeFolder(path: string): void;
    removeFolder(path: string): void;
    remove(path: string): void;
    rename(from: string, to: string): void;
  };
  system: {
    print(stream: "stdout" | "stderr", text: string): void;
    sleep(milliseconds: number): void;
    random(length: number): Uint8Array;
    variables(): Pairs;
  };
  text: {
    encode(text: string): Uint8Array<ArrayBuffer>;
    decodeUtf8(bytes: Uint8Array): string;
    encodingOf(label: string): string | undefined;
    decode(id: number, label: string, bytes: Uint8Array, isFatal: boolean, keepsBom: boolean, isLast: boolean): string | undefined;
  };
  urls: {
    parse(text: string, base: string | undefined): Pairs | undefined;
    change(href: string, part: string, value: string): Pairs | undefined;
    parseQuery(query: string): Pairs;
    encodeForQuery(text: string): string;
  };
}

export const native: Native = Reflect.get(globalThis, "virgule:native");

/** Any value as a string that Rust can take. */
export function wellFormed(value: unknown): string {
  return String(value).toWellFormed();
}

/** An error with one of Node's codes. */
export function withCode<E extends Error>(error: E, code: string): E & { code: string } {
  return Object.assign(error, { code });
}
