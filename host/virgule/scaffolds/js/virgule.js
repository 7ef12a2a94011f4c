// Passes each call to its function. This file is yours to keep and to change.

/** @import { Call, Completion, Output } from "virgule:plugin/commands@0.1.2" */

/** Blames the caller's arguments. */
export class InvalidArguments extends Error {}

/**
 * Text for the model. A plain string goes to the person.
 * @param {string} text
 * @returns {Output}
 */
export function prompt(text) {
  return { tag: "prompt", val: String(text) };
}

/**
 * All the values of an argument that takes `many`.
 * @param {Call} call
 * @param {string} name
 */
export function all(call, name) {
  const given = call.arguments();
  const values = given.get(name).length > 0 ? given.get(name) : given.get(kebab(name));
  return values.map((value) => (value.tag === "int" ? Number(value.val) : value.val));
}

/**
 * @param {Call} call
 * @param {string} name
 */
function one(call, name) {
  const values = all(call, name);
  if (values.length > 1) throw new Error(`\`${name}\` has several values; get them with \`all(call, "${name}")\``);
  return values[0];
}

/** @param {string} name */
function kebab(name) {
  return name.replace(/([a-z0-9])([A-Z])/g, "$1-$2").replaceAll("_", "-").toLowerCase();
}

/**
 * Lets places print as their names, write strings, and do without a path. A string would be written as no bytes at all.
 * @param {any} methods
 */
function easePlaces(methods) {
  const { read, readText, write } = methods;
  Object.assign(methods, {
    toString: methods.display,
    read(path = "") {
      return read.call(this, path);
    },
    readText(path = "") {
      return readText.call(this, path);
    },
    /** @param {any[]} given */
    write(...given) {
      const [path, contents] = given.length === 1 ? ["", given[0]] : given;
      const bytes = typeof contents === "string" ? new TextEncoder().encode(contents) : contents;
      if (!(bytes instanceof Uint8Array)) throw new TypeError("`write` takes a string or a Uint8Array");
      return write.call(this, path, bytes);
    },
  });
}

/**
 * Each function gets the arguments by name, and the call, for its `input()`, `template()`, `workspace()`, `data()`,
 * `env(name)`, `log(level, message)`, `progress(done, total, message)`, `hostCall(name, json)` and `run(words, input)`.
 * @param {Record<string, (args: any, call: Call) => string | Output | void>} functions
 */
export function define(functions) {
  return {
    /**
     * @param {Call} call
     * @returns {Output}
     */
    run(call) {
      const names = Object.keys(functions);
      const name = names.find((known) => kebab(known) === kebab(call.command()));
      if (!name) throw { tag: "other", val: `\`${call.command()}\` is none of the functions: ${names.join(", ")}` };
      easePlaces(Object.getPrototypeOf(call.workspace()));
      try {
        const result = functions[name](new Proxy({}, { get: (_, key) => one(call, String(key)) }), call) ?? "";
        if (typeof result !== "object") return { tag: "text", val: String(result) };
        if (result.tag === "prompt") return result;
        throw new TypeError("a command returns a string or `prompt(text)`, and cannot be `async`");
      } catch (error) {
        throw failure(error);
      }
    },

    /** @returns {Completion[]} */
    complete: () => [],
  };
}

/** @param {any} error */
function failure(error) {
  if (error instanceof InvalidArguments) return { tag: "invalid-arguments", val: error.message };
  // A file operation's error has the host's reason as its payload.
  const { tag, val } = error?.payload ?? {};
  return tag === "denied" || tag === "too-large" ? { tag, val } : { tag: "other", val: val ?? tag ?? String(error) };
}
