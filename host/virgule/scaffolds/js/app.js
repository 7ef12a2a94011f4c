// Each command is a function here, and a file in commands/ that describes its arguments.

/** @import { Place } from "virgule:plugin/files@0.1.2" */

import { define } from "./virgule.js";

export const commands = define({
  /** @param {{ name: string }} args */
  hello: ({ name }) => `Hello, ${name}!`,

  /** @param {{ file: Place }} args */
  words: ({ file }) => `${file.readText("").match(/\S+/g)?.length ?? 0} words`,
});
