// `node:buffer`: bytes that turn into text, as `node:fs` gives them.

import { missing } from "./missing.ts";
import { native, wellFormed, withCode } from "./native.ts";

interface Codec {
  encode(text: string): Uint8Array;
  decode(bytes: Uint8Array): string;
}

type Sought = number | string | Uint8Array;

/** `String.fromCharCode` takes its units on the stack. */
const UNITS_AT_ONCE = 8192;

function textOfUnits(units: Uint8Array | Uint16Array): string {
  let text = "";
  for (let at = 0; at < units.length; at += UNITS_AT_ONCE) {
    text += String.fromCharCode(...units.subarray(at, at + UNITS_AT_ONCE));
  }
  return text;
}

function unitsOf(text: string): number[] {
  return Array.from({ length: text.length }, (_, at) => text.charCodeAt(at));
}

/** As in Node, either alphabet will do, and what belongs to neither is skipped. */
function fromBase64(text: string): Uint8Array {
  const digits = text.split("=")[0].replaceAll("-", "+").replaceAll("_", "/").replace(/[^A-Za-z0-9+/]/g, "");
  return Uint8Array.fromBase64(digits.length % 4 === 1 ? digits.slice(0, -1) : digits);
}

const UTF_8: Codec = { encode: (text) => native.text.encode(wellFormed(text)), decode: native.text.decodeUtf8 };
const LATIN_1: Codec = { encode: (text) => Uint8Array.from(unitsOf(text)), decode: textOfUnits };
const UTF_16: Codec = {
  encode: (text) => new Uint8Array(Uint16Array.from(unitsOf(text)).buffer),
  decode: (bytes) => textOfUnits(new Uint16Array(Uint8Array.from(bytes).buffer, 0, bytes.length >> 1)),
};

const CODECS = new Map<string, Codec>([
  ["utf8", UTF_8],
  ["latin1", LATIN_1],
  ["binary", LATIN_1],
  ["ascii", { ...LATIN_1, decode: (bytes) => textOfUnits(Uint8Array.from(bytes, (byte) => byte & 0x7f)) }],
  ["utf16le", UTF_16],
  ["ucs2", UTF_16],
  ["base64", { encode: fromBase64, decode: (bytes) => bytes.toBase64() }],
  ["base64url", { encode: fromBase64, decode: (bytes) => bytes.toBase64({ alphabet: "base64url", omitPadding: true }) }],
  ["hex", { encode: (text) => Uint8Array.fromHex(/^(?:[\da-f]{2})*/i.exec(text)?.[0] ?? ""), decode: (bytes) => bytes.toHex() }],
]);

function codecOf(encoding: string | undefined): Codec {
  const codec = CODECS.get((encoding ?? "utf8").toLowerCase().replace("-", ""));
  if (codec) return codec;
  throw withCode(new TypeError(`Unknown encoding: ${encoding}`), "ERR_UNKNOWN_ENCODING");
}

// @ts-expect-error As in Node, `from` takes other parameters than that of `Uint8Array` does.
export class Buffer extends Uint8Array {
  static override from(value: string | ArrayBuffer | ArrayLike<number>, detail?: string | number, length?: number): Buffer {
    if (value instanceof ArrayBuffer) return new Buffer(value, detail as number | undefined, length);
    if (typeof value === "string") return new Buffer(codecOf(detail as string | undefined).encode(value));
    // `data` is what `toJSON` gives.
    if (typeof value === "object" && value !== null) return new Buffer(Object(value).data ?? value);
    throw withCode(new TypeError("`Buffer.from` takes a string, an ArrayBuffer or an array"), "ERR_INVALID_ARG_TYPE");
  }

  static alloc(size: number, filling: Sought = 0): Buffer {
    return new Buffer(size).fill(filling);
  }

  static allocUnsafe(size: number): Buffer {
    return new Buffer(size);
  }

  static isBuffer(value: unknown): value is Buffer {
    return value instanceof Buffer;
  }

  static byteLength(value: string | ArrayBufferView | ArrayBuffer, encoding?: string): number {
    return (typeof value === "string" ? codecOf(encoding).encode(value) : value).byteLength;
  }

  static concat(parts: Uint8Array[], length = parts.reduce((sum, part) => sum + part.length, 0)): Buffer {
    const whole = new Buffer(length);
    let at = 0;
    for (const part of parts) at += Buffer.prototype.copy.call(part, whole, at);
    return whole;
  }

  override toString(encoding?: string, start?: number, end?: number): string {
    return codecOf(encoding).decode(this.subarray(start, end));
  }

  toJSON(): { type: "Buffer"; data: number[] } {
    return { type: "Buffer", data: [...this] };
  }

  /** As in Node, it shares this one's memory. */
  override slice(start?: number, end?: number): Buffer {
    return this.subarray(start, end) as Buffer;
  }

  equals(other: Uint8Array): boolean {
    return this.length === other.length && this.every((byte, at) => byte === other[at]);
  }

  copy(target: Uint8Array, targetStart = 0, start = 0, end = this.length): number {
    const part = this.subarray(start, Math.min(end, start + target.length - targetStart));
    target.set(part, targetStart);
    return part.length;
  }

  override fill(filling: Sought, start = 0, end = this.length): this {
    const bytes = bytesOf(filling);
    for (let at = start; at < end; at += 1) this[at] = bytes[(at - start) % bytes.length];
    return this;
  }

  override indexOf(sought: Sought, from?: number | string, encoding?: string): number {
    return this.#search("indexOf", sought, from, encoding);
  }

  override lastIndexOf(sought: Sought, from?: number | string, encoding?: string): number {
    return this.#search("lastIndexOf", sought, from, encoding);
  }

  override includes(sought: Sought, from?: number | string, encoding?: string): boolean {
    return this.indexOf(sought, from, encoding) >= 0;
  }

  /** The encoding may stand in the place of the offset. */
  #search(method: "indexOf" | "lastIndexOf", sought: Sought, from?: number | string, encoding?: string): number {
    if (typeof from === "string") return this.#search(method, sought, undefined, from);
    const start = from !== undefined && from < 0 ? this.length + from : from;
    if (typeof sought === "number") return start === undefined ? super[method](sought) : super[method](sought, start);
    return textOfUnits(this)[method](textOfUnits(bytesOf(sought, encoding)), start);
  }
}

function bytesOf(value: Sought, encoding?: string): Uint8Array {
  return typeof value === "number" ? Uint8Array.of(value) : Buffer.from(value, encoding);
}

const NUMBERS = ["UInt16", "UInt32", "Int16", "Int32", "Float", "Double", "BigInt64", "BigUInt64"];
const SUFFIXES = ["UInt8", "Int8", ...NUMBERS.flatMap((kind) => [`${kind}LE`, `${kind}BE`])];
const ACCESSORS = SUFFIXES.flatMap((suffix) => [`read${suffix}`, `write${suffix}`]);
for (const [name, value] of Object.entries(missing("Buffer", [...ACCESSORS, "write"], "use a `DataView`, or `set`"))) {
  Object.defineProperty(Buffer.prototype, name, { value, writable: true, configurable: true });
}

export default { Buffer };
