// The two parameters of a script's function: its arguments by name, and the WIT's `call`.

import { type NativeValue, native, wellFormed } from "./native.ts";
import type { Place } from "./place.ts";

export type Value = string | number | bigint | boolean | Place;
type Tagged = { tag: NativeValue["tag"]; val: Value };

const LEVELS = ["debug", "info", "warning"];
/** Each place is a handle, and those are limited. So none is asked for twice. */
const roots = new Map<string, Place>();
const given = new Map<string, Tagged[]>();

function placeOf(id: number): Place {
  const { Place } = native.load<typeof import("./place.ts")>("./place.ts");
  return new Place(id);
}

function root(name: "workspace" | "assets" | "data"): Place {
  const place = roots.get(name) ?? placeOf(native.call[name]());
  roots.set(name, place);
  return place;
}

function taggedValues(name: string): Tagged[] {
  const convert = ({ tag, val }: NativeValue): Tagged => {
    if (tag === "path") return { tag, val: placeOf(val) };
    return { tag, val: tag === "int" ? BigInt(val) : val };
  };
  const values = given.get(name) ?? native.call.values(wellFormed(name)).map(convert);
  given.set(name, values);
  return [...values];
}

export const call = {
  command: (): string => native.call.command(),
  arguments: () => ({ raw: () => native.call.raw(), words: () => native.call.words(), get: taggedValues }),
  input: (): Uint8Array => native.call.input(),
  template: (): string | undefined => native.call.template(),
  workspace: (): Place => root("workspace"),
  assets: (): Place => root("assets"),
  data: (): Place => root("data"),
  env: (name: string): string | undefined => native.call.env(wellFormed(name)),
  hostCall: (name: string, input = "null"): string => native.call.hostCall(wellFormed(name), wellFormed(input)),

  run(words: unknown[], options?: { input?: string | Uint8Array }) {
    if (!Array.isArray(words)) throw new TypeError('`run` takes a list of words, such as `["git", "status"]`, and no shell reads them');
    const input = options?.input ?? "";
    const bytes = typeof input === "string" ? native.text.encode(wellFormed(input)) : input;
    const [status = null, stdoutBytes, stderr] = native.call.run(words.map(wellFormed), bytes);
    return { status, stdout: native.text.decodeUtf8(stdoutBytes), stderr: native.text.decodeUtf8(stderr), stdoutBytes };
  },

  log(level: string, message: string): void {
    if (!LEVELS.includes(level)) throw new TypeError(`\`log\` takes a level first: ${LEVELS.join(", ")}`);
    native.call.log(level, wellFormed(message));
  },

  progress(done: number | bigint, total?: number | bigint, message = ""): void {
    native.call.progress(Number(done), total === undefined ? undefined : Number(total), wellFormed(message));
  },
};

export type Call = typeof call;

/** `dryRun` for `dry-run`. */
export function camelCase(name: string): string {
  const [first, ...rest] = name.split("-").flatMap((part) => part.split("_"));
  return first + rest.map((part) => part.charAt(0).toUpperCase() + part.slice(1)).join("");
}

export function valuesOf(name: string): Value[] {
  return taggedValues(name).map(({ tag, val }) => (tag === "int" ? Number(val) : val));
}

export function argumentsByName(): Record<string, Value | Value[] | undefined> {
  const args = {};
  for (const { name, many } of native.job.arguments) {
    const values = valuesOf(name);
    const property = { value: many ? values : values[0], writable: true, configurable: true };
    // The other spellings work too, and are not listed.
    for (const spelling of [name, name.replaceAll("-", "_")]) Object.defineProperty(args, spelling, property);
    Object.defineProperty(args, camelCase(name), { ...property, enumerable: true });
  }
  return args;
}
