/** The addon, with promises for its calls. `src/lib.rs` is the other side. */

import { AsyncResource } from "node:async_hooks";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setInterval } from "node:timers";

import { errorOf, messageOf, VirguleError } from "./errors";
import type { CallbackContext, ReviewOptions } from "./options";

type MessageKind = "result" | "failure" | "question" | "abandoned";

interface Hosts {
  open(host: number, settings: string): string | null;
  start(host: number, call: number, method: string, params: string): void;
  cancel(call: number): void;
  answer(question: number, answer: string): void;
  close(host: number, call: number): void;
  closeAll(): void;
}

/** What the host asks of the application. `docs/reference/methods.md` has each name. */
export interface Question extends CallbackContext {
  readonly name: string;
  readonly input: any;
  /** The options of the call that asks. A watcher and an MCP server have none. */
  readonly options: ReviewOptions<any> | undefined;
}

export interface Answerer {
  answer(question: Question): unknown;
  /** Whether the host's calls may be waiting for a source, which nothing interrupts. */
  isAwaitingSource(): boolean;
}

interface Call {
  options: ReviewOptions<any> | undefined;
  /** It keeps the host from being collected while the call runs. */
  answerer: Answerer | undefined;
  /** Callbacks run in the async context of their call, as `AsyncLocalStorage` expects. */
  resource: AsyncResource;
  /** What a callback last threw, to become the cause of the call's error. */
  thrown?: { value: unknown };
  settle(kind: MessageKind, json: string): void;
}

const calls = new Map<number, Call>();
/** Weakly, so that a host that nobody has closed can still be collected. */
const answerers = new Map<number, WeakRef<Answerer>>();
const openQuestions = new Map<number, AbortController>();
let lastNumber = 0;

const hosts = loadAddon();
const collected = new FinalizationRegistry<number>((host) => void close(host).catch(() => {}));
/** It keeps the process alive while a call runs. */
const keepAlive = newKeepAlive().unref();
process.once("exit", () => hosts.closeAll());

/** The addon never keeps the process alive, but a timer can. */
export function newKeepAlive(): NodeJS.Timeout {
  return setInterval(() => {}, 2 ** 30);
}

function loadAddon(): Hosts {
  const platform = `${process.platform}-${process.arch}`;
  const path = join(__dirname, `virgule.${platform}.node`);
  if (!existsSync(path)) {
    throw new Error(`this package of Virgule was not built for ${platform}; build it from its source there`);
  }
  return new (require(path).Hosts)(deliver);
}

/** Gives the new host's number. */
export function open(settings: object, answerer: Answerer): number {
  const host = ++lastNumber;
  const failure = hosts.open(host, stringify(settings));
  if (failure) throw errorOf(failure);
  answerers.set(host, new WeakRef(answerer));
  collected.register(answerer, host, answerer);
  return host;
}

export async function call(host: number, method: string, params: object, options?: ReviewOptions<any>): Promise<any> {
  const signal = options?.signal;
  if (signal?.aborted) throw aborted(new VirguleError("cancelled", `${method} was cancelled`), signal);

  const [number, text] = [++lastNumber, stringify(params)];
  const answerer = answerers.get(host)?.deref();
  const cancel = () => {
    hosts.cancel(number);
    if (!answerer?.isAwaitingSource()) return;
    deliver("failure", number, stringify({ error: { code: "cancelled", message: `${method} was cancelled` }, diagnostics: [] }));
  };
  signal?.addEventListener("abort", cancel);
  hosts.start(host, number, method, text);
  const { kind, json, thrown } = await ending(number, options, answerer);
  signal?.removeEventListener("abort", cancel);
  if (kind === "result") return JSON.parse(json);

  // It is made here, after an `await`, so that its stack names the caller.
  const error = errorOf(json);
  if (signal?.aborted && error.code === "cancelled") throw aborted(error, signal);
  // A module may have got over a callback's failure, and then failed for another reason.
  if (thrown && error.message.includes(messageOf(thrown.value))) error.cause = thrown.value;
  throw error;
}

export async function close(host: number): Promise<void> {
  const [number, answerer] = [++lastNumber, answerers.get(host)?.deref()];
  if (answerer) collected.unregister(answerer);
  hosts.close(host, number);
  const { kind, json } = await ending(number, undefined, answerer);
  answerers.delete(host);
  if (kind === "failure") throw errorOf(json);
}

/** Text that was cut in the middle of a pair of surrogates is no Unicode, so each half becomes U+FFFD. */
function stringify(value: object): string {
  // Only a lone surrogate is escaped like this. An escaped backslash is matched too, so that it starts no escape.
  return JSON.stringify(value).replace(/\\(?:\\|ud[89a-f]..)/g, (escape) => (escape.length === 2 ? escape : "\ufffd"));
}

function aborted(error: VirguleError, signal: AbortSignal): VirguleError {
  return Object.assign(error, { name: "AbortError", cause: signal.reason });
}

function ending(number: number, options: Call["options"], answerer: Call["answerer"]) {
  return new Promise<{ kind: MessageKind; json: string; thrown: Call["thrown"] }>((resolve) => {
    const call: Call = {
      options,
      answerer,
      resource: new AsyncResource("VirguleCall"),
      settle: (kind, json) => resolve({ kind, json, thrown: call.thrown }),
    };
    calls.set(number, call);
    keepAlive.ref();
  });
}

function deliver(kind: MessageKind, number: number, json: string): void {
  if (kind === "question") {
    const { host, call: callNumber, name, input } = JSON.parse(json);
    const call = calls.get(callNumber);
    const ask = () => void answer(number, answerers.get(host)?.deref(), call, name, input);
    return call ? call.resource.runInAsyncScope(ask) : ask();
  }
  if (kind === "abandoned") return openQuestions.get(number)?.abort();

  calls.get(number)?.settle(kind, json);
  calls.delete(number);
  if (calls.size === 0) keepAlive.unref();
}

async function answer(number: number, answerer: Answerer | undefined, call: Call | undefined, name: string, input: unknown) {
  const controller = new AbortController();
  openQuestions.set(number, controller);
  // A callback that ignores its signal may never return, and must leave nothing here.
  controller.signal.addEventListener("abort", () => openQuestions.delete(number));
  try {
    const answer = await answerer?.answer({ name, input, options: call?.options, signal: controller.signal });
    hosts.answer(number, stringify({ answer }));
  } catch (thrown) {
    if (call) call.thrown = { value: thrown };
    const code = thrown instanceof VirguleError ? thrown.code : "command-failed";
    hosts.answer(number, stringify({ error: { code, message: messageOf(thrown) } }));
  } finally {
    openQuestions.delete(number);
  }
}
