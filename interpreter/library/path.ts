// `node:path`. On every system a script's paths have `/`, and its current directory is `/`: the workspace.

import { missing, unavailable } from "./missing.ts";
import { withCode } from "./native.ts";
import { Place } from "./place.ts";

export interface ParsedPath {
  root: string;
  dir: string;
  base: string;
  ext: string;
  name: string;
}

type PathLike = string | Place;

export const sep = "/";
export const delimiter = ":";

function textOf(path: PathLike): string {
  if (path instanceof Place) return path.path();
  if (typeof path === "string") return path;
  throw withCode(new TypeError(`The "path" argument must be of type string. Received ${typeof path}`), "ERR_INVALID_ARG_TYPE");
}

/** Without `.`, and with `..` only at the start of a relative path. */
function namesIn(path: string): string[] {
  const names: string[] = [];
  for (const name of path.split("/")) {
    if (name === "" || name === ".") continue;
    if (name !== "..") names.push(name);
    else if (names.length > 0 && names.at(-1) !== "..") names.pop();
    else if (!isAbsolute(path)) names.push(name);
  }
  return names;
}

function withoutTrailingSlashes(path: string): string {
  let end = path.length;
  while (path[end - 1] === "/") end -= 1;
  return path.slice(0, end);
}

export function isAbsolute(path: PathLike): boolean {
  return textOf(path).startsWith("/");
}

export function normalize(given: PathLike): string {
  const path = textOf(given);
  const [inner, ending] = [namesIn(path).join("/"), path.endsWith("/") ? "/" : ""];
  if (isAbsolute(path)) return inner ? `/${inner}${ending}` : "/";
  return (inner || ".") + ending;
}

export function join(...paths: PathLike[]): string {
  return normalize(paths.map(textOf).filter(Boolean).join("/"));
}

export function resolve(...given: PathLike[]): string {
  const paths = given.map(textOf);
  const start = Math.max(paths.findLastIndex(isAbsolute), 0);
  return `/${namesIn(`/${paths.slice(start).join("/")}`).join("/")}`;
}

export function relative(from: PathLike, to: PathLike): string {
  const [start, end] = [namesIn(resolve(from)), namesIn(resolve(to))];
  let shared = 0;
  while (shared < start.length && start[shared] === end[shared]) shared += 1;
  return [...start.slice(shared).map(() => ".."), ...end.slice(shared)].join("/");
}

export function dirname(given: PathLike): string {
  const path = textOf(given);
  const slash = withoutTrailingSlashes(path).lastIndexOf("/");
  if (slash < 1) return isAbsolute(path) ? "/" : ".";
  return slash === 1 && isAbsolute(path) ? "//" : path.slice(0, slash);
}

export function basename(given: PathLike, suffix = ""): string {
  const path = withoutTrailingSlashes(textOf(given));
  const name = path.slice(path.lastIndexOf("/") + 1);
  if (suffix === given) return "";
  return suffix && name !== suffix && name.endsWith(suffix) ? name.slice(0, -suffix.length) : name;
}

export function extname(path: PathLike): string {
  const name = basename(path);
  const dot = name.lastIndexOf(".");
  return dot < 1 || name === ".." ? "" : name.slice(dot);
}

export function parse(given: PathLike): ParsedPath {
  const path = textOf(given);
  const [root, base, ext] = [isAbsolute(path) ? "/" : "", basename(path), extname(path)];
  const slash = withoutTrailingSlashes(path).lastIndexOf("/");
  return { root, dir: slash < 1 ? root : path.slice(0, slash), base, ext, name: base.slice(0, base.length - ext.length) };
}

export function format({ root, dir, base, ext, name }: Partial<ParsedPath>): string {
  const file = base || `${name ?? ""}${ext && !ext.startsWith(".") ? "." : ""}${ext ?? ""}`;
  const folder = dir || root;
  if (!folder) return file;
  return folder === root ? folder + file : `${folder}/${file}`;
}

export const { matchesGlob } = missing("path", ["matchesGlob"], "find the files with `call.workspace().glob(pattern)`");

const path = { basename, delimiter, dirname, extname, format, isAbsolute, join, matchesGlob, normalize, parse, relative, resolve, sep };

export const win32 = new Proxy({}, {
  get(): never {
    throw unavailable("path.win32", "a script's paths have `/` on every system");
  },
});
export const posix = Object.assign(path, { posix: path, win32 });
export default posix;
