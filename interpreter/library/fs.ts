// `node:fs`, in its synchronous form and in that with callbacks.

import * as self from "./fs.ts";
import * as base from "./fs-base.ts";
import { FOR_FILES, missing } from "./missing.ts";
import { withCode } from "./native.ts";

export { Dirent, Stats, constants } from "./fs-base.ts";
export * as promises from "./fs-promises.ts";

function withCallback(operation: (...values: never[]) => unknown) {
  return (...values: unknown[]): void => {
    const callback = values.pop();
    if (typeof callback !== "function") {
      const message = `\`${operation.name}\` takes a callback; use \`${operation.name}Sync\` or \`node:fs/promises\` for a result`;
      throw withCode(new TypeError(message), "ERR_INVALID_ARG_TYPE");
    }
    try {
      const result = operation(...(values as never[]));
      queueMicrotask(() => callback(null, result));
    } catch (error) {
      queueMicrotask(() => callback(error));
    }
  };
}

export const accessSync = base.access;
export const appendFileSync = base.appendFile;
export const copyFileSync = base.copyFile;
export const existsSync = base.exists;
export const lstatSync = base.lstat;
export const mkdirSync = base.mkdir;
export const mkdtempSync = base.mkdtemp;
export const readFileSync = base.readFile;
export const readdirSync = base.readdir;
export const realpathSync = base.realpath;
export const renameSync = base.rename;
export const rmSync = base.rm;
export const rmdirSync = base.rmdir;
export const statSync = base.stat;
export const unlinkSync = base.unlink;
export const writeFileSync = base.writeFile;

export const access = withCallback(base.access);
export const appendFile = withCallback(base.appendFile);
export const copyFile = withCallback(base.copyFile);
export const lstat = withCallback(base.lstat);
export const mkdir = withCallback(base.mkdir);
export const mkdtemp = withCallback(base.mkdtemp);
export const readFile = withCallback(base.readFile);
export const readdir = withCallback(base.readdir);
export const realpath = withCallback(base.realpath);
export const rename = withCallback(base.rename);
export const rm = withCallback(base.rm);
export const rmdir = withCallback(base.rmdir);
export const stat = withCallback(base.stat);
export const unlink = withCallback(base.unlink);
export const writeFile = withCallback(base.writeFile);

export const { open, close, read, write, truncate, opendir, createReadStream, createWriteStream } = missing(
  "fs",
  ["open", "close", "read", "write", "truncate", "opendir", "createReadStream", "createWriteStream"],
  FOR_FILES.descriptors,
);
export const { openSync, closeSync, readSync, writeSync, fstatSync, truncateSync, opendirSync } = missing(
  "fs",
  ["openSync", "closeSync", "readSync", "writeSync", "fstatSync", "truncateSync", "opendirSync"],
  FOR_FILES.descriptors,
);
export const { chmod, chown, utimes, chmodSync, chownSync, utimesSync } = missing(
  "fs",
  ["chmod", "chown", "utimes", "chmodSync", "chownSync", "utimesSync"],
  FOR_FILES.modes,
);
export const { link, symlink, readlink, linkSync, symlinkSync, readlinkSync } = missing(
  "fs",
  ["link", "symlink", "readlink", "linkSync", "symlinkSync", "readlinkSync"],
  FOR_FILES.links,
);
export const { cp, cpSync } = missing("fs", ["cp", "cpSync"], FOR_FILES.copying);
export const { glob, globSync } = missing("fs", ["glob", "globSync"], FOR_FILES.globs);
export const { watch, watchFile } = missing("fs", ["watch", "watchFile"], FOR_FILES.watching);

export default self;
