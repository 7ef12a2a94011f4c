// `URL`, and `node:url`.

import { native, wellFormed, withCode } from "./native.ts";
import { resolve } from "./path.ts";
import { URLSearchParams, linkToUrl } from "./search-params.ts";

const PARTS = ["href", "origin", "protocol", "username", "password", "host", "hostname", "port", "pathname", "search", "hash"];

function invalid(text: unknown): Error {
  return withCode(new TypeError(`Invalid URL: ${text}`), "ERR_INVALID_URL");
}

function partsOf(text: unknown, base: unknown): [string, string][] | undefined {
  return native.urls.parse(wellFormed(text), base === undefined ? undefined : wellFormed(base));
}

export class URL {
  declare href: string;
  declare readonly origin: string;
  declare protocol: string;
  declare username: string;
  declare password: string;
  declare host: string;
  declare hostname: string;
  declare port: string;
  declare pathname: string;
  declare search: string;
  declare hash: string;

  #parts: Record<string, string>;
  #parameters: URLSearchParams | undefined;

  static {
    for (const part of PARTS) {
      const get = function (this: URL): string {
        return this.#parts[part];
      };
      const set = function (this: URL, value: unknown): void {
        this.#change(part, value);
        this.#linkParameters();
      };
      Object.defineProperty(URL.prototype, part, { get, set: part === "origin" ? undefined : set, enumerable: true });
    }
  }

  constructor(text: string | URL, base?: string | URL) {
    const parts = partsOf(text, base);
    if (!parts) throw invalid(text);
    this.#parts = Object.fromEntries(parts);
  }

  static canParse(text: string | URL, base?: string | URL): boolean {
    return partsOf(text, base) !== undefined;
  }

  static parse(text: string | URL, base?: string | URL): URL | null {
    return URL.canParse(text, base) ? new URL(text, base) : null;
  }

  get searchParams(): URLSearchParams {
    if (!this.#parameters) {
      this.#parameters = new URLSearchParams();
      this.#linkParameters();
    }
    return this.#parameters;
  }

  toString(): string {
    return this.href;
  }

  toJSON(): string {
    return this.href;
  }

  #change(part: string, value: unknown): void {
    const parts = native.urls.change(this.href, part, wellFormed(value));
    if (!parts) throw invalid(value);
    this.#parts = Object.fromEntries(parts);
  }

  #linkParameters(): void {
    this.#parameters?.[linkToUrl](this.search.slice(1), (query) => this.#change("search", query));
  }
}

export function fileURLToPath(given: string | URL): string {
  const url = new URL(given);
  if (url.protocol !== "file:") throw withCode(new TypeError("The URL must be of scheme file"), "ERR_INVALID_URL_SCHEME");
  return decodeURIComponent(url.pathname);
}

export function pathToFileURL(path: string): URL {
  const url = new URL("file:///");
  const absolute = resolve(path) + (path.endsWith("/") ? "/" : "");
  // The setter would take these two for an escape and for a separator.
  url.pathname = absolute.replace(/^\/\/$/, "/").replaceAll("%", "%25").replaceAll("\\", "%5C");
  return url;
}

export { URLSearchParams };
export default { URL, URLSearchParams, fileURLToPath, pathToFileURL };
