// What a script can use, for editors and `tsc`. It takes the place of `@types/node` and of the `dom` library.

declare module "virgule" {
  /** A file or folder that the script may use. Paths start at it and cannot leave it; no path means the place itself. */
  export interface Place {
    /** The name to show a person. It is also what the place turns into in a string. */
    display(): string;
    /** Its path for `node:fs`. */
    path(): string;
    stat(path?: string): Entry;
    read(path?: string): Uint8Array;
    /** With `\n` line ends, from UTF-8, UTF-16 or a code page. */
    readText(path?: string): string;
    readRange(path: string, offset: number, length: number): Uint8Array;
    /** The granted files that match, less those that a `.gitignore` names. `*` stops at a slash, and `**` does not. */
    glob(pattern: string): Entry[];
    glob(path: string, pattern: string, includeIgnored?: boolean): Entry[];
    list(path?: string): Entry[];
    /** Replaces the file at once, and makes its folders. */
    write(contents: string | Uint8Array): void;
    write(path: string, contents: string | Uint8Array): void;
    /** Removes a file or an empty folder. */
    remove(path?: string): void;
  }

  export interface Entry {
    path: string;
    kind: "file" | "folder";
    size: number;
  }

  /** The second parameter of a script's function. */
  export interface Call {
    command(): string;
    arguments(): {
      /** Everything after the command's name. */
      raw(): string;
      words(): string[];
      get(name: string): { tag: "text" | "int" | "float" | "flag" | "path"; val: Value | bigint }[];
    };
    /** The caller's standard input. */
    input(): Uint8Array;
    /** The expanded body of the Markdown file that has the script's name. */
    template(): string | undefined;
    /** As far as `capabilities` and path arguments open it. */
    workspace(): Place;
    /** The plugin's own folder, to read. */
    assets(): Place;
    /** A folder of the plugin's own that lasts between calls. */
    data(): Place;
    /** A variable that `capabilities.env` lists. */
    env(name: string): string | undefined;
    log(level: "debug" | "info" | "warning", message: string): void;
    progress(done: number, total?: number, message?: string): void;
    /** Calls a function of the application's that `capabilities.host` lists. The input and the result are JSON. */
    hostCall(name: string, input?: string): string;
    /** Runs a program that `capabilities.run` lists, confined and with no shell. A status other than 0 is no error. */
    run(words: string[], options?: { input?: string | Uint8Array }): ProgramOutput;
  }

  export interface ProgramOutput {
    /** `null` if a signal ended it. */
    status: number | null;
    stdout: string;
    stderr: string;
    stdoutBytes: Uint8Array;
  }

  export type Value = string | number | boolean | Place;
  export type Prompt = { tag: "prompt"; val: string };
  export type Result = string | number | boolean | Prompt | void;
  export type Suggestion = string | { value: string; description?: string };

  /** A script's default export. */
  export type Command<Arguments = Record<string, never>> = (args: Arguments, call: Call) => Result | Promise<Result>;
  /** A script's export `complete`, for the arguments that have `complete: true`. */
  export type Completer = (argument: string, prefix: string, call: Call) => Suggestion[] | Promise<Suggestion[]>;

  /** Text for the model. A plain string goes to the person. */
  export function prompt(text: string): Prompt;
  /** The values of an argument as a list, however many it takes. */
  export function all(call: Call, name: string): Value[];
  /** Blames the caller's arguments. */
  export class InvalidArguments extends Error {}
}

declare module "node:fs" {
  export type PathLike = string | import("virgule").Place | URL;
  export type Encoded = BufferEncoding | { encoding: BufferEncoding };
  type WriteOptions = BufferEncoding | { encoding?: BufferEncoding; flag?: "w" | "wx" | "a" | "ax" | "r+" };
  type Callback<Result = void> = (error: FileError | null, result: Result) => void;

  export interface FileError extends Error {
    /** Such as `ENOENT`. What the script was not granted gives `EACCES`, whether it exists or not. */
    code: string;
    errno: number;
    syscall: string;
    path: string;
  }

  interface WithKind {
    isFile(): boolean;
    isDirectory(): boolean;
    isSymbolicLink(): boolean;
  }

  export interface Stats extends WithKind {
    size: number;
    mtime: Date;
    mtimeMs: number;
  }

  export interface Dirent extends WithKind {
    name: string;
    parentPath: string;
  }

  export const constants: { F_OK: number; R_OK: number; W_OK: number; X_OK: number; COPYFILE_EXCL: number };
  export * as promises from "node:fs/promises";

  export function accessSync(path: PathLike, mode?: number): void;
  export function appendFileSync(path: PathLike, data: string | Uint8Array, options?: WriteOptions): void;
  export function copyFileSync(from: PathLike, to: PathLike, mode?: number): void;
  export function existsSync(path: PathLike): boolean;
  export function lstatSync(path: PathLike): Stats;
  export function mkdirSync(path: PathLike, options?: { recursive?: boolean }): string | undefined;
  export function mkdtempSync(prefix: string): string;
  export function readFileSync(path: PathLike | 0): Buffer;
  export function readFileSync(path: PathLike | 0, options: Encoded): string;
  export function readdirSync(path: PathLike, options: { withFileTypes: true; recursive?: boolean }): Dirent[];
  export function readdirSync(path: PathLike, options?: { recursive?: boolean }): string[];
  export function realpathSync(path: PathLike): string;
  export function renameSync(from: PathLike, to: PathLike): void;
  export function rmSync(path: PathLike, options?: { recursive?: boolean; force?: boolean }): void;
  export function rmdirSync(path: PathLike): void;
  export function statSync(path: PathLike): Stats;
  export function statSync(path: PathLike, options: { throwIfNoEntry: false }): Stats | undefined;
  export function unlinkSync(path: PathLike): void;
  export function writeFileSync(path: PathLike, data: string | Uint8Array, options?: WriteOptions): void;

  export function readFile(path: PathLike, callback: Callback<Buffer>): void;
  export function readFile(path: PathLike, options: Encoded, callback: Callback<string>): void;
  export function readdir(path: PathLike, callback: Callback<string[]>): void;
  export function stat(path: PathLike, callback: Callback<Stats>): void;
  export function writeFile(path: PathLike, data: string | Uint8Array, callback: Callback): void;
}

declare module "node:fs/promises" {
  import type * as fs from "node:fs";

  type Promised<F extends (...values: never[]) => unknown> = (...values: Parameters<F>) => Promise<ReturnType<F>>;

  export const constants: typeof fs.constants;
  export const access: Promised<typeof fs.accessSync>;
  export const appendFile: Promised<typeof fs.appendFileSync>;
  export const copyFile: Promised<typeof fs.copyFileSync>;
  export const lstat: Promised<typeof fs.lstatSync>;
  export const mkdir: Promised<typeof fs.mkdirSync>;
  export const mkdtemp: Promised<typeof fs.mkdtempSync>;
  export const realpath: Promised<typeof fs.realpathSync>;
  export const rename: Promised<typeof fs.renameSync>;
  export const rm: Promised<typeof fs.rmSync>;
  export const rmdir: Promised<typeof fs.rmdirSync>;
  export const unlink: Promised<typeof fs.unlinkSync>;
  export const writeFile: Promised<typeof fs.writeFileSync>;
  export function readFile(path: fs.PathLike): Promise<Buffer>;
  export function readFile(path: fs.PathLike, options: fs.Encoded): Promise<string>;
  export function readdir(path: fs.PathLike, options: { withFileTypes: true; recursive?: boolean }): Promise<fs.Dirent[]>;
  export function readdir(path: fs.PathLike, options?: { recursive?: boolean }): Promise<string[]>;
  export function stat(path: fs.PathLike): Promise<fs.Stats>;
}

declare module "node:path" {
  type PathLike = string | import("virgule").Place;

  export interface ParsedPath {
    root: string;
    dir: string;
    base: string;
    ext: string;
    name: string;
  }

  export const sep: "/";
  export const delimiter: ":";
  export function basename(path: PathLike, suffix?: string): string;
  export function dirname(path: PathLike): string;
  export function extname(path: PathLike): string;
  export function format(parts: Partial<ParsedPath>): string;
  export function isAbsolute(path: PathLike): boolean;
  export function join(...paths: PathLike[]): string;
  export function normalize(path: PathLike): string;
  export function parse(path: PathLike): ParsedPath;
  export function relative(from: PathLike, to: PathLike): string;
  /** The current directory is `/`, which is the workspace. */
  export function resolve(...paths: PathLike[]): string;
}

declare module "node:url" {
  const Url: typeof URL;
  const Parameters: typeof URLSearchParams;
  export { Url as URL, Parameters as URLSearchParams };
  export function fileURLToPath(url: string | URL): string;
  export function pathToFileURL(path: string): URL;
}

declare module "node:timers/promises" {
  export function setTimeout<T = void>(delay?: number, value?: T): Promise<T>;
  export function setImmediate<T = void>(value?: T): Promise<T>;
}

declare module "node:buffer" {
  export const Buffer: typeof globalThis.Buffer;
}

declare module "node:process" {
  export default process;
}

interface ImportMeta {
  url: string;
  dirname: string;
  filename: string;
}

type BufferEncoding = "utf8" | "utf-8" | "utf16le" | "latin1" | "ascii" | "base64" | "base64url" | "hex";

interface Buffer extends Uint8Array {
  toString(encoding?: BufferEncoding, start?: number, end?: number): string;
  equals(other: Uint8Array): boolean;
  copy(target: Uint8Array, targetStart?: number, start?: number, end?: number): number;
}

declare var Buffer: {
  from(value: string, encoding?: BufferEncoding): Buffer;
  from(value: ArrayBuffer | ArrayLike<number>): Buffer;
  alloc(size: number, byte?: number): Buffer;
  concat(parts: Uint8Array[], length?: number): Buffer;
  byteLength(value: string | Uint8Array, encoding?: BufferEncoding): number;
  isBuffer(value: unknown): value is Buffer;
};

declare var process: {
  /** The variables in `capabilities.env` that are set, and `TMPDIR`. */
  env: Record<string, string | undefined>;
  argv: string[];
  platform: "wasi";
  stdout: { write(data: string | Uint8Array): void };
  stderr: { write(data: string | Uint8Array): void };
  cwd(): string;
  nextTick(callback: () => void): void;
};

declare var console: Record<"log" | "info" | "debug" | "warn" | "error" | "trace" | "group", (...values: unknown[]) => void> &
  Record<"count" | "countReset" | "time" | "timeLog" | "timeEnd", (label?: string) => void> & {
    assert(condition?: unknown, ...values: unknown[]): void;
    dir(value: unknown): void;
    table(rows: unknown): void;
    groupEnd(): void;
  };

declare var crypto: {
  getRandomValues<T extends ArrayBufferView>(array: T): T;
  randomUUID(): string;
};

declare var performance: { now(): number };

interface Timer {
  ref(): this;
  unref(): this;
  hasRef(): boolean;
}

declare function setTimeout<A extends unknown[]>(callback: (...values: A) => void, delay?: number, ...values: A): Timer;
declare function setTimeout(callback: (value: void) => void, delay?: number): Timer;
declare function setInterval<A extends unknown[]>(callback: (...values: A) => void, delay?: number, ...values: A): Timer;
declare function setImmediate(callback: (value: void) => void): Timer;
declare function clearTimeout(timer: Timer | number | undefined): void;
declare function clearInterval(timer: Timer | number | undefined): void;
declare function clearImmediate(timer: Timer | undefined): void;
declare function queueMicrotask(callback: () => void): void;
declare function structuredClone<T>(value: T, options?: { transfer?: ArrayBuffer[] }): T;
declare function atob(text: string): string;
declare function btoa(text: string): string;

/** It reaches the origins in `capabilities.net`, one request at a time. */
declare function fetch(input: string | URL | Request, init?: RequestInit): Promise<Response>;

type HeadersInit = Iterable<[string, string]> | Record<string, string>;
type BodyInit = string | ArrayBuffer | ArrayBufferView | URLSearchParams | null;

interface RequestInit {
  method?: string;
  headers?: HeadersInit;
  body?: BodyInit;
  redirect?: "follow" | "manual" | "error";
  /** Only one from `AbortSignal.timeout` ends a request that is under way. */
  signal?: AbortSignal | null;
}

interface Body {
  readonly headers: Headers;
  text(): Promise<string>;
  json(): Promise<any>;
  bytes(): Promise<Uint8Array<ArrayBuffer>>;
  arrayBuffer(): Promise<ArrayBuffer>;
}

interface Request extends Body {
  readonly url: string;
  readonly method: string;
}

interface Response extends Body {
  readonly ok: boolean;
  readonly status: number;
  readonly url: string;
  readonly redirected: boolean;
}

declare var Request: new (input: string | URL | Request, init?: RequestInit) => Request;
declare var Response: new (body?: BodyInit, init?: { status?: number; headers?: HeadersInit }) => Response;

declare class Headers {
  constructor(given?: HeadersInit);
  get(name: string): string | null;
  getSetCookie(): string[];
  has(name: string): boolean;
  append(name: string, value: string): void;
  set(name: string, value: string): void;
  delete(name: string): void;
  forEach(callback: (value: string, name: string) => void): void;
  [Symbol.iterator](): IterableIterator<[string, string]>;
}

declare class AbortSignal {
  static timeout(milliseconds: number): AbortSignal;
  readonly aborted: boolean;
  readonly reason: unknown;
  throwIfAborted(): void;
  addEventListener(type: "abort", listener: () => void): void;
  removeEventListener(type: "abort", listener: () => void): void;
}

declare class AbortController {
  readonly signal: AbortSignal;
  abort(reason?: unknown): void;
}

declare class TextEncoder {
  readonly encoding: string;
  encode(text?: string): Uint8Array<ArrayBuffer>;
  encodeInto(text: string, destination: Uint8Array): { read: number; written: number };
}

declare class TextDecoder {
  constructor(label?: string, options?: { fatal?: boolean; ignoreBOM?: boolean });
  readonly encoding: string;
  decode(data?: ArrayBuffer | ArrayBufferView, options?: { stream?: boolean }): string;
}

declare class URL {
  constructor(text: string | URL, base?: string | URL);
  static canParse(text: string | URL, base?: string | URL): boolean;
  static parse(text: string | URL, base?: string | URL): URL | null;
  href: string;
  readonly origin: string;
  protocol: string;
  username: string;
  password: string;
  host: string;
  hostname: string;
  port: string;
  pathname: string;
  search: string;
  readonly searchParams: URLSearchParams;
  hash: string;
  toJSON(): string;
}

declare class URLSearchParams {
  constructor(given?: string | Iterable<[string, string]> | Record<string, string>);
  readonly size: number;
  get(name: string): string | null;
  getAll(name: string): string[];
  has(name: string, value?: string): boolean;
  append(name: string, value: string): void;
  set(name: string, value: string): void;
  delete(name: string, value?: string): void;
  sort(): void;
  forEach(callback: (value: string, name: string) => void): void;
  entries(): IterableIterator<[string, string]>;
  keys(): IterableIterator<string>;
  values(): IterableIterator<string>;
  [Symbol.iterator](): IterableIterator<[string, string]>;
}
