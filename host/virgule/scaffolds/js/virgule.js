// Passes each call to its function. This file is yours to keep and to change.

/** @import { Call, Completion, Output } from "virgule:plugin/commands@0.1.0" */

/** Blames the caller's arguments. */
export class InvalidArguments extends Error {}

/**
 * Text for the model. A plain string goes to the person.
 * @param {string} text
 * @returns {Output}
 */
export function prompt(text) {
  return { tag: "prompt", val: text };
}

/**
 * All the values of an argument that takes `many`.
 * @param {Call} call
 * @param {string} name
 */
export function all(call, name) {
  const values = call.arguments().get(name);
  return values.map((value) => (value.tag === "int" ? Number(value.val) : value.val));
}

/**
 * Each function gets the arguments by name, and the call, for its `input()`, `template()`, `workspace()`, `data()`,
 * `env(name)` and `log(level, message)`.
 * @param {Record<string, (args: any, call: Call) => string | Output | void>} functions
 */
export function define(functions) {
  return {
    /**
     * @param {Call} call
     * @returns {Output}
     */
    run(call) {
      const name = call.command();
      if (!Object.hasOwn(functions, name)) throw { tag: "other", val: `no function is named \`${name}\`` };
      try {
        const args = new Proxy({}, { get: (_, key) => all(call, String(key)).at(-1) });
        const result = functions[name](args, call) ?? "";
        if (result instanceof Promise) throw new Error("a command cannot be `async`; its file calls block");
        return typeof result === "object" ? result : { tag: "text", val: String(result) };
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
