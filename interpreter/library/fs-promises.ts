// `node:fs/promises`. The work is done before the promise is returned, since a guest has one thread.

import * as self from "./fs-promises.ts";
import * as base from "./fs-base.ts";
import { FOR_FILES, missing } from "./missing.ts";

function promising<Values extends unknown[], Result>(operation: (...values: Values) => Result) {
  return async (...values: Values): Promise<Result> => operation(...values);
}

export const { constants } = base;
export const access = promising(base.access);
export const appendFile = promising(base.appendFile);
export const copyFile = promising(base.copyFile);
export const lstat = promising(base.lstat);
export const mkdir = promising(base.mkdir);
export const mkdtemp = promising(base.mkdtemp);
export const readFile = promising(base.readFile);
export const readdir = promising(base.readdir);
export const realpath = promising(base.realpath);
export const rename = promising(base.rename);
export const rm = promising(base.rm);
export const rmdir = promising(base.rmdir);
export const stat = promising(base.stat);
export const unlink = promising(base.unlink);
export const writeFile = promising(base.writeFile);

export const { open, opendir, truncate } = missing("fs.promises", ["open", "opendir", "truncate"], FOR_FILES.descriptors);
export const { chmod, chown, utimes } = missing("fs.promises", ["chmod", "chown", "utimes"], FOR_FILES.modes);
export const { link, symlink, readlink } = missing("fs.promises", ["link", "symlink", "readlink"], FOR_FILES.links);
export const { cp } = missing("fs.promises", ["cp"], FOR_FILES.copying);
export const { glob } = missing("fs.promises", ["glob"], FOR_FILES.globs);
export const { watch } = missing("fs.promises", ["watch"], FOR_FILES.watching);

export default self;
