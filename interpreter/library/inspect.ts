// Values as `console` shows them, close to Node's way.

import { framesOf } from "./stack.ts";

const MAX_DEPTH = 2;
const MAX_ITEMS = 100;
const LINE_WIDTH = 72;

/** Fills the `%s` and the like of a first string, and appends the other values. */
export function format(...values: unknown[]): string {
  const rest = [...values];
  const words = [];
  if (typeof values[0] === "string" && values.length > 1) {
    rest.shift();
    const fill = (mark: string): string => (mark === "%%" ? "%" : rest.length > 0 ? convert(mark, rest.shift()) : mark);
    words.push(values[0].replace(/%[%sdifjoOc]/g, fill));
  }
  return [...words, ...rest.map(asWord)].join(" ");
}

function asWord(value: unknown): string {
  return typeof value === "string" ? value : inspect(value, []);
}

function convert(mark: string, value: unknown): string {
  switch (mark) {
    case "%s":
      return asWord(value);
    case "%d":
      return inspect(typeof value === "bigint" ? value : Number(value), []);
    case "%i":
      return inspect(typeof value === "bigint" ? value : parseInt(String(value)), []);
    case "%f":
      return inspect(parseFloat(String(value)), []);
    case "%j":
      return JSON.stringify(value);
    case "%c":
      return "";
    default:
      return inspect(value, []);
  }
}

/** `around` are the objects that hold it. */
function inspect(value: unknown, around: object[]): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return describeFunction(value.name, Function.prototype.toString.call(value));
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : String(value);

  if (around.includes(value)) return "[Circular]";
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "Invalid Date" : value.toISOString();
  if (value instanceof RegExp) return String(value);
  if (value instanceof Error) return around.length > 0 ? `[${value}]` : describeError(value);

  const className: string = Object.getPrototypeOf(value)?.constructor?.name ?? "[Object: null prototype]";
  if (around.length > MAX_DEPTH) return `[${className}]`;
  const show = (item: unknown): string => inspect(item, [...around, value]);

  if (Array.isArray(value)) return block("[", limited(value, show), "]");
  if (value instanceof Set) return block(`Set(${value.size}) {`, limited([...value], show), "}");
  if (value instanceof Map) {
    return block(`Map(${value.size}) {`, limited([...value], ([key, item]) => `${show(key)} => ${show(item)}`), "}");
  }
  if (ArrayBuffer.isView(value) && !(value instanceof DataView)) {
    const items = value as Uint8Array;
    return block(`${className}(${items.length}) [`, limited(items, show), "]");
  }

  const properties = Object.keys(value).map((key) => describeProperty(value, key, show));
  // Such as a URL or a place, which keep all their state private.
  if (properties.length === 0 && "toJSON" in value && typeof value.toJSON === "function") {
    return `${className} ${show(value.toJSON())}`;
  }
  return block(className === "Object" ? "{" : `${className} {`, properties, "}");
}

function describeFunction(name: string, source: string): string {
  if (source.startsWith("class")) return `[class ${name || "(anonymous)"}]`;
  return name ? `[Function: ${name}]` : "[Function (anonymous)]";
}

function describeError(error: Error): string {
  return [String(error), ...framesOf(error)].join("\n    at ");
}

/** Showing a value must not run its getters. */
function describeProperty(object: object, key: string, show: (item: unknown) => string): string {
  const property = Object.getOwnPropertyDescriptor(object, key);
  return `${/^[A-Za-z_$][\w$]*$/.test(key) ? key : quote(key)}: ${property?.get ? "[Getter]" : show(property?.value)}`;
}

function quote(text: string): string {
  const doubled = JSON.stringify(text);
  return text.includes("'") ? doubled : `'${doubled.slice(1, -1).replaceAll('\\"', '"')}'`;
}

function limited<T>(items: ArrayLike<T>, show: (item: T) => string): string[] {
  const shown = Array.from({ length: Math.min(items.length, MAX_ITEMS) }, (_, at) => show(items[at]));
  const more = items.length - shown.length;
  return more > 0 ? [...shown, `... ${more} more item${more === 1 ? "" : "s"}`] : shown;
}

function block(opening: string, items: string[], closing: string): string {
  if (items.length === 0) return opening + closing;
  const line = `${opening} ${items.join(", ")} ${closing}`;
  if (line.length <= LINE_WIDTH && !line.includes("\n")) return line;
  return `${opening}\n  ${items.join(",\n").replaceAll("\n", "\n  ")}\n${closing}`;
}
