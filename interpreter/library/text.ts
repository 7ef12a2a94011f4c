// `TextEncoder` and `TextDecoder`.

import { native, wellFormed, withCode } from "./native.ts";

let lastDecoder = 0;

export function bytesOf(data: ArrayBufferLike | ArrayBufferView): Uint8Array {
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  throw withCode(new TypeError("it takes an ArrayBuffer or a view of one, such as a Uint8Array"), "ERR_INVALID_ARG_TYPE");
}

export class TextEncoder {
  readonly encoding = "utf-8";

  encode(text = ""): Uint8Array<ArrayBuffer> {
    return native.text.encode(wellFormed(text));
  }

  encodeInto(text: string, destination: Uint8Array): { read: number; written: number } {
    const bytes = this.encode(text);
    let written = Math.min(bytes.length, destination.length);
    // Only whole characters are written. A byte that goes on with one starts with the bits 10.
    while (written < bytes.length && bytes[written] >> 6 === 0b10) written -= 1;
    destination.set(bytes.subarray(0, written));
    return { read: native.text.decodeUtf8(bytes.subarray(0, written)).length, written };
  }
}

export class TextDecoder {
  readonly #id = ++lastDecoder;
  readonly encoding: string;
  readonly fatal: boolean;
  readonly ignoreBOM: boolean;

  constructor(label = "utf-8", options?: { fatal?: boolean; ignoreBOM?: boolean }) {
    const encoding = native.text.encodingOf(wellFormed(label));
    if (!encoding) throw withCode(new RangeError(`there is no encoding \`${label}\``), "ERR_ENCODING_NOT_SUPPORTED");
    this.encoding = encoding.toLowerCase();
    this.fatal = Boolean(options?.fatal);
    this.ignoreBOM = Boolean(options?.ignoreBOM);
  }

  decode(data: ArrayBufferLike | ArrayBufferView = new Uint8Array(), options?: { stream?: boolean }): string {
    const text = native.text.decode(this.#id, this.encoding, bytesOf(data), this.fatal, this.ignoreBOM, !options?.stream);
    if (text !== undefined) return text;
    throw withCode(new TypeError(`the data is not valid ${this.encoding}`), "ERR_ENCODING_INVALID_ENCODED_DATA");
  }
}
