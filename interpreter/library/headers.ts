// `Headers`.

import { wellFormed } from "./native.ts";

export type HeadersInit = Iterable<Iterable<unknown>> | Record<string, unknown>;

export class Headers {
  /** By their names in lower case. */
  readonly #values = new Map<string, string[]>();

  constructor(given: HeadersInit = {}) {
    for (const [name, value] of Symbol.iterator in given ? given : Object.entries(given)) this.append(name, value);
  }

  get(name: unknown): string | null {
    return this.#values.get(keyOf(name))?.join(", ") ?? null;
  }

  getSetCookie(): string[] {
    return [...(this.#values.get("set-cookie") ?? [])];
  }

  has(name: unknown): boolean {
    return this.#values.has(keyOf(name));
  }

  append(name: unknown, value: unknown): void {
    this.#values.set(keyOf(name), [...(this.#values.get(keyOf(name)) ?? []), wellFormed(value).trim()]);
  }

  set(name: unknown, value: unknown): void {
    this.delete(name);
    this.append(name, value);
  }

  delete(name: unknown): void {
    this.#values.delete(keyOf(name));
  }

  forEach(callback: (value: string, name: string, headers: this) => void): void {
    for (const [name, value] of this) callback(value, name, this);
  }

  *entries(): IterableIterator<[string, string]> {
    for (const name of [...this.#values.keys()].sort()) yield [name, this.get(name) ?? ""];
  }

  *keys(): IterableIterator<string> {
    for (const [name] of this) yield name;
  }

  *values(): IterableIterator<string> {
    for (const [, value] of this) yield value;
  }

  [Symbol.iterator](): IterableIterator<[string, string]> {
    return this.entries();
  }
}

function keyOf(name: unknown): string {
  return wellFormed(name).toLowerCase();
}
