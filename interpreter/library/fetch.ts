// `fetch`, on the WIT's own. The whole exchange is done before the promise is returned, since a guest has one thread.

import { type AbortSignal, timeoutError } from "./abort.ts";
import { Headers, type HeadersInit } from "./headers.ts";
import { unavailable } from "./missing.ts";
import { native, wellFormed } from "./native.ts";
import { URLSearchParams } from "./search-params.ts";
import { bytesOf } from "./text.ts";

type BodyInit = string | ArrayBuffer | ArrayBufferView | URLSearchParams | null;

interface RequestInit {
  method?: string;
  headers?: HeadersInit;
  body?: BodyInit;
  redirect?: "follow" | "manual" | "error";
  signal?: AbortSignal | null;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const contents = Symbol("contents");

/** It can be read more than once. */
class Body {
  readonly headers: Headers;
  readonly [contents]: Uint8Array;

  constructor(body: BodyInit | undefined, headers: HeadersInit | undefined) {
    this.headers = new Headers(headers);
    const isText = typeof body === "string" || body instanceof URLSearchParams;
    if (isText && !this.headers.has("content-type")) {
      const type = typeof body === "string" ? "text/plain" : "application/x-www-form-urlencoded";
      this.headers.set("content-type", `${type};charset=UTF-8`);
    }
    if (body && !isText && !ArrayBuffer.isView(body) && !(body instanceof ArrayBuffer)) {
      throw new TypeError("a body is a string, bytes or a `URLSearchParams`; use `JSON.stringify` for an object");
    }
    this[contents] = isText ? native.text.encode(wellFormed(body)) : bytesOf(body ?? new Uint8Array());
  }

  get body(): never {
    throw unavailable("body", "a script has no streams; use `text()`, `json()` or `bytes()`");
  }

  async bytes(): Promise<Uint8Array<ArrayBuffer>> {
    return new Uint8Array(this[contents]);
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return new Uint8Array(this[contents]).buffer;
  }

  async text(): Promise<string> {
    return textOf(this[contents]);
  }

  async json(): Promise<unknown> {
    return JSON.parse(textOf(this[contents]));
  }

  clone(): this {
    return this;
  }
}

function textOf(bytes: Uint8Array): string {
  return native.text.decodeUtf8(bytes).replace(/^\uFEFF/, "");
}

export class Request extends Body {
  readonly url: string;
  readonly method: string;
  readonly redirect: "follow" | "manual" | "error";
  readonly signal: AbortSignal | undefined;

  constructor(input: string | { href: string } | Request, init: RequestInit = {}) {
    const other = input instanceof Request ? input : undefined;
    super(init.body ?? other?.[contents], init.headers ?? other?.headers);
    this.url = other?.url ?? wellFormed(input);
    this.method = wellFormed(init.method ?? other?.method ?? "GET").toUpperCase();
    this.redirect = init.redirect ?? other?.redirect ?? "follow";
    this.signal = init.signal ?? other?.signal;
  }
}

export class Response extends Body {
  readonly status: number;
  readonly statusText = "";
  url = "";
  redirected = false;

  constructor(body?: BodyInit, init: { status?: number; headers?: HeadersInit } = {}) {
    super(body, init.headers);
    this.status = init.status ?? 200;
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }
}

export async function fetch(input: string | { href: string } | Request, init?: RequestInit): Promise<Response> {
  const request = new Request(input, init);
  const { url, method, redirect, signal } = request;
  signal?.throwIfAborted();
  const timeout = signal?.deadline === undefined ? undefined : Math.max(signal.deadline - performance.now(), 0);

  let answer;
  try {
    const headers = [...request.headers];
    answer = native.call.fetch({ method, url, headers, body: request[contents], followsRedirects: redirect === "follow", timeout });
  } catch (error) {
    // As in a browser, a request that got no response is a `TypeError`.
    const { message, payload } = Object(error);
    throw payload?.tag === "timed-out" ? timeoutError() : Object.assign(new TypeError(message), { payload });
  }
  if (redirect === "error" && REDIRECTS.includes(answer.status)) throw new TypeError(`\`${url}\` redirects`);

  const response = new Response(answer.body, answer);
  response.url = answer.url;
  response.redirected = answer.url !== native.urls.parse(url, undefined)?.find(([part]) => part === "href")?.[1];
  return response;
}
