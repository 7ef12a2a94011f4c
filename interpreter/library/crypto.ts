// The random values of `crypto`.

import { unavailable } from "./missing.ts";
import { native } from "./native.ts";

/** The standard's limit for one call. */
const MAX_BYTES = 65536;

export const crypto = {
  getRandomValues<T extends ArrayBufferView>(array: T): T {
    if (!ArrayBuffer.isView(array)) throw new TypeError("`getRandomValues` takes an array of integers, such as a Uint8Array");
    if (array.byteLength > MAX_BYTES) throw new DOMException(`it fills at most ${MAX_BYTES} bytes`, "QuotaExceededError");
    new Uint8Array(array.buffer, array.byteOffset, array.byteLength).set(native.system.random(array.byteLength));
    return array;
  },

  randomUUID(): string {
    const bytes = native.system.random(16);
    // These bits say that it is of version 4.
    bytes[6] = (bytes[6] & 0x0f) | 0x40;
    bytes[8] = (bytes[8] & 0x3f) | 0x80;
    return bytes.toHex().replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  },

  get subtle(): never {
    throw unavailable("crypto.subtle", "bundle a package such as `@noble/hashes`");
  },
};
