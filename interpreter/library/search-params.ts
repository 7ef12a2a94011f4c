// `URLSearchParams`.

import { native, wellFormed } from "./native.ts";

type Pair = [name: string, value: string];

/** How a `URL` and its parameters keep each other up to date. */
export const linkToUrl = Symbol("linkToUrl");

export class URLSearchParams {
  #pairs: Pair[] = [];
  #onChange: ((query: string) => void) | undefined;

  constructor(given: string | Iterable<Iterable<unknown>> | Record<string, unknown> = "") {
    if (typeof given !== "object" || given === null) {
      this.#pairs = native.urls.parseQuery(wellFormed(given ?? "").replace(/^\?/, ""));
      return;
    }
    for (const pair of Symbol.iterator in given ? given : Object.entries(given)) {
      const parts = [...pair];
      if (parts.length !== 2) throw new TypeError("each parameter is a name and a value");
      this.append(parts[0], parts[1]);
    }
  }

  [linkToUrl](query: string, onChange: (query: string) => void): void {
    this.#pairs = native.urls.parseQuery(query);
    this.#onChange = onChange;
  }

  get size(): number {
    return this.#pairs.length;
  }

  get(name: unknown): string | null {
    return this.getAll(name)[0] ?? null;
  }

  getAll(name: unknown): string[] {
    return this.#pairs.filter(matching(name)).map(([, value]) => value);
  }

  has(name: unknown, value?: unknown): boolean {
    return this.#pairs.some(matching(name, value));
  }

  append(name: unknown, value: unknown): void {
    this.#pairs.push([wellFormed(name), wellFormed(value)]);
    this.#changed();
  }

  delete(name: unknown, value?: unknown): void {
    const matches = matching(name, value);
    this.#pairs = this.#pairs.filter((pair) => !matches(pair));
    this.#changed();
  }

  set(name: unknown, value: unknown): void {
    const matches = matching(name);
    const first = this.#pairs.find(matches);
    if (!first) return this.append(name, value);
    first[1] = wellFormed(value);
    this.#pairs = this.#pairs.filter((pair) => pair === first || !matches(pair));
    this.#changed();
  }

  sort(): void {
    this.#pairs.sort(([a], [b]) => (a < b ? -1 : Number(a > b)));
    this.#changed();
  }

  forEach(callback: (value: string, name: string, parameters: this) => void, self?: unknown): void {
    for (const [name, value] of this) callback.call(self, value, name, this);
  }

  *entries(): IterableIterator<Pair> {
    for (let at = 0; at < this.#pairs.length; at += 1) yield [...this.#pairs[at]];
  }

  *keys(): IterableIterator<string> {
    for (const [name] of this) yield name;
  }

  *values(): IterableIterator<string> {
    for (const [, value] of this) yield value;
  }

  [Symbol.iterator](): IterableIterator<Pair> {
    return this.entries();
  }

  toString(): string {
    return this.#pairs.map((pair) => pair.map((part) => native.urls.encodeForQuery(part)).join("=")).join("&");
  }

  #changed(): void {
    this.#onChange?.(this.toString());
  }
}

function matching(name: unknown, value?: unknown): (pair: Pair) => boolean {
  return (pair) => pair[0] === wellFormed(name) && (value === undefined || pair[1] === wellFormed(value));
}
