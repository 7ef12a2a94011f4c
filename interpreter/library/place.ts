// A file or folder that the script may use: the WIT's `place`.

import { type Entry, native, wellFormed } from "./native.ts";

const { places } = native;

export class Place {
  readonly #id: number;

  constructor(id: number) {
    this.#id = id;
  }

  display(): string {
    return places.display(this.#id);
  }

  toString(): string {
    return this.display();
  }

  toJSON(): string {
    return this.display();
  }

  path(): string {
    return places.path(this.#id);
  }

  stat(path = ""): Entry {
    return places.stat(this.#id, wellFormed(path));
  }

  read(path = ""): Uint8Array {
    return places.read(this.#id, wellFormed(path));
  }

  readText(path = ""): string {
    return places.readText(this.#id, wellFormed(path));
  }

  readRange(path: string, offset: number | bigint, length: number): Uint8Array {
    return places.readRange(this.#id, wellFormed(path), Number(offset), length);
  }

  glob(...given: [pattern: string] | [path: string, pattern: string, includeIgnored?: boolean]): Entry[] {
    const [path, pattern, includeIgnored] = given.length === 1 ? ["", given[0], false] : given;
    return places.glob(this.#id, wellFormed(path), wellFormed(pattern), Boolean(includeIgnored));
  }

  list(path = ""): Entry[] {
    return places.list(this.#id, wellFormed(path));
  }

  write(...given: [contents: string | Uint8Array] | [path: string, contents: string | Uint8Array]): void {
    const [path, contents] = given.length === 1 ? ["", given[0]] : given;
    const bytes = typeof contents === "string" ? native.text.encode(wellFormed(contents)) : contents;
    if (!(bytes instanceof Uint8Array)) throw new TypeError("`write` takes a string or a Uint8Array");
    places.write(this.#id, wellFormed(path), bytes);
  }

  remove(path = ""): void {
    places.remove(this.#id, wellFormed(path));
  }
}
