// The operations of `node:fs`, each in its synchronous form. All go through WASI, and so through the host's gate.

import { Buffer } from "./buffer.ts";
import { type FileKind, native, wellFormed, withCode } from "./native.ts";
import { dirname, join, resolve } from "./path.ts";
import { Place } from "./place.ts";

export type PathLike = string | Place | Uint8Array | { href: string };
type TextOptions = string | { encoding?: string | null; flag?: string } | null;
type Data = string | ArrayBufferView;

const { files } = native;
const STANDARD_INPUT: unknown[] = [0, "/dev/stdin"];

/** Node's number and words for each code. */
const ERRORS: Record<string, [errno: number, words: string]> = {
  EACCES: [-13, "permission denied"],
  EEXIST: [-17, "file already exists"],
  EINVAL: [-22, "invalid argument"],
  EIO: [-5, "i/o error"],
  EISDIR: [-21, "illegal operation on a directory"],
  ENAMETOOLONG: [-36, "name too long"],
  ENOENT: [-2, "no such file or directory"],
  ENOSPC: [-28, "no space left on device"],
  ENOTDIR: [-20, "not a directory"],
  ENOTEMPTY: [-39, "directory not empty"],
  EROFS: [-30, "read-only file system"],
  EXDEV: [-18, "cross-device link not permitted"],
};

export const constants = { F_OK: 0, X_OK: 1, W_OK: 2, R_OK: 4, COPYFILE_EXCL: 1 };

function pathOf(path: PathLike): string {
  if (typeof path === "string") return wellFormed(path);
  if (path instanceof Place) return path.path();
  if (path instanceof Uint8Array) return native.text.decodeUtf8(path);
  if (typeof path?.href === "string") return native.load<typeof import("./url.ts")>("./url.ts").fileURLToPath(path.href);
  const message = `The "path" argument must be a string, a place or a URL. Received ${typeof path}`;
  throw withCode(new TypeError(message), "ERR_INVALID_ARG_TYPE");
}

/** Gives the errors of `act` the shape that they have in Node. */
function attempt<T>(syscall: string, given: PathLike, act: (path: string) => T, dest?: string): T {
  const path = pathOf(given);
  try {
    return act(path);
  } catch (error) {
    let code = (error as Error).message;
    if (!Object.hasOwn(ERRORS, code)) throw error;
    if (code === "ENOENT" && isUnderFile(path)) code = "ENOTDIR";
    const [errno, words] = ERRORS[code];
    const message = `${code}: ${words}, ${syscall} '${path}'${dest === undefined ? "" : ` -> '${dest}'`}`;
    throw Object.assign(new Error(message), { errno, code, syscall, path }, dest === undefined ? {} : { dest });
  }
}

/** The gate only says that nothing has such a path. */
function isUnderFile(path: string): boolean {
  for (let above = dirname(path); above !== dirname(above); above = dirname(above)) {
    try {
      return files.stat(above, true)[0] === "file";
    } catch {
      // It is missing too, so the cause is further up.
    }
  }
  return false;
}

function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes(Object(error).code);
}

function optionsOf(options: TextOptions | undefined): { encoding?: string | null; flag?: string } {
  return typeof options === "string" ? { encoding: options } : (options ?? {});
}

class WithKind {
  readonly #kind: FileKind;

  constructor(kind: FileKind) {
    this.#kind = kind;
  }

  isFile(): boolean {
    return this.#kind === "file";
  }

  isDirectory(): boolean {
    return this.#kind === "folder";
  }

  isSymbolicLink(): boolean {
    return this.#kind === "link";
  }
}

export class Stats extends WithKind {
  readonly mtime: Date;

  constructor(kind: FileKind, readonly size: number, readonly mtimeMs: number) {
    super(kind);
    this.mtime = new Date(mtimeMs);
  }
}

export class Dirent extends WithKind {
  constructor(kind: FileKind, readonly name: string, readonly parentPath: string) {
    super(kind);
  }

  /** Its name before Node 20.12. */
  get path(): string {
    return this.parentPath;
  }
}

export function readFile(path: PathLike | 0, options?: TextOptions): string | Buffer {
  const bytes = STANDARD_INPUT.includes(path) ? native.call.input() : attempt("open", path as PathLike, files.read);
  const [buffer, { encoding }] = [Buffer.from(bytes.buffer as ArrayBuffer), optionsOf(options)];
  return encoding ? buffer.toString(encoding) : buffer;
}

export function writeFile(path: PathLike, data: Data, options?: TextOptions): void {
  const { encoding, flag = "w" } = optionsOf(options);
  let bytes: Uint8Array;
  if (typeof data === "string") bytes = Buffer.from(data, encoding ?? undefined);
  else if (ArrayBuffer.isView(data)) bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  else throw withCode(new TypeError('The "data" argument must be a string or a Uint8Array'), "ERR_INVALID_ARG_TYPE");
  attempt("open", path, (file) => files.write(file, bytes, flag));
}

export function appendFile(path: PathLike, data: Data, options?: TextOptions): void {
  writeFile(path, data, { flag: "a", ...optionsOf(options) });
}

export function copyFile(from: PathLike, to: PathLike, mode = 0): void {
  writeFile(to, readFile(from), { flag: mode & constants.COPYFILE_EXCL ? "wx" : "w" });
}

function statOrLstat(syscall: "stat" | "lstat", path: PathLike, options?: { throwIfNoEntry?: boolean }): Stats | undefined {
  try {
    return new Stats(...attempt(syscall, path, (file) => files.stat(file, syscall === "stat")));
  } catch (error) {
    if (options?.throwIfNoEntry === false && hasCode(error, "ENOENT", "ENOTDIR")) return undefined;
    throw error;
  }
}

export function stat(path: PathLike, options?: { throwIfNoEntry?: boolean }): Stats | undefined {
  return statOrLstat("stat", path, options);
}

export function lstat(path: PathLike, options?: { throwIfNoEntry?: boolean }): Stats | undefined {
  return statOrLstat("lstat", path, options);
}

export function access(path: PathLike, mode = constants.F_OK): void {
  attempt("access", path, (file) => {
    const [kind] = files.stat(file, true);
    // Only the gate knows, so the file is opened to write, and left as it is.
    if (mode & constants.W_OK && kind === "file") files.write(file, new Uint8Array(), "r+");
  });
}

export function exists(path: PathLike): boolean {
  try {
    access(path);
    return true;
  } catch {
    return false;
  }
}

/** The gate shows a link as its target, so there is none to resolve. */
export function realpath(path: PathLike): string {
  attempt("realpath", path, (file) => files.stat(file, true));
  return resolve(pathOf(path));
}

export function readdir(given: PathLike, options?: { withFileTypes?: boolean; recursive?: boolean }): (string | Dirent)[] {
  const top = pathOf(given);
  const found = [];
  // The loop also visits the folders that it appends.
  const folders = [""];
  for (const folder of folders) {
    const path = folder ? join(top, folder) : top;
    for (const [name, kind] of attempt("scandir", path, files.list).toSorted(([a], [b]) => (a < b ? -1 : 1))) {
      found.push(options?.withFileTypes ? new Dirent(kind, name, path) : join(folder, name));
      if (options?.recursive && kind === "folder") folders.push(join(folder, name));
    }
  }
  return found;
}

/** With `recursive`, it gives the first folder that it made. */
export function mkdir(given: PathLike, options?: { recursive?: boolean }): string | undefined {
  const path = pathOf(given);
  try {
    attempt("mkdir", path, files.makeFolder);
    return options?.recursive ? path : undefined;
  } catch (error) {
    if (!options?.recursive) throw error;
    if (hasCode(error, "ENOENT") && dirname(path) !== path) {
      const first = mkdir(dirname(path), options);
      attempt("mkdir", path, files.makeFolder);
      return first ?? path;
    }
    if (exists(path) && stat(path)?.isDirectory()) return undefined;
    throw error;
  }
}

export function mkdtemp(prefix: string): string {
  const path = pathOf(prefix) + native.system.random(3).toHex();
  attempt("mkdtemp", path, files.makeFolder);
  return path;
}

export function rename(from: PathLike, to: PathLike): void {
  attempt("rename", from, (path) => files.rename(path, pathOf(to)), pathOf(to));
}

export function unlink(path: PathLike): void {
  attempt("unlink", path, files.remove);
}

export function rmdir(path: PathLike): void {
  attempt("rmdir", path, files.removeFolder);
}

export function rm(given: PathLike, options?: { recursive?: boolean; force?: boolean }): void {
  const path = pathOf(given);
  const found = lstat(path, { throwIfNoEntry: !options?.force });
  if (!found) return;
  if (!found.isDirectory()) return unlink(path);

  if (!options?.recursive) throw withCode(new Error(`Path is a directory: rm returned EISDIR (${path})`), "ERR_FS_EISDIR");
  for (const [name] of attempt("scandir", path, files.list)) rm(join(path, name), options);
  rmdir(path);
}
