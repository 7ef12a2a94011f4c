// `AbortController` and `AbortSignal`.

import { setTimeout } from "./timers.ts";

type Listener = (event: { type: "abort" }) => void;

const abort = Symbol("abort");

export class AbortSignal {
  aborted = false;
  reason: unknown;
  /** When a signal of `timeout` is due. No timer runs during a request, so the host has to be told. */
  deadline: number | undefined;
  readonly #listeners = new Set<Listener>();

  static timeout(milliseconds: number): AbortSignal {
    const signal = new AbortSignal();
    signal.deadline = performance.now() + milliseconds;
    setTimeout(() => signal[abort](timeoutError()), milliseconds).unref();
    return signal;
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }

  addEventListener(_type: "abort", listener: Listener): void {
    this.#listeners.add(listener);
  }

  removeEventListener(_type: "abort", listener: Listener): void {
    this.#listeners.delete(listener);
  }

  [abort](reason: unknown): void {
    if (this.aborted) return;
    [this.aborted, this.reason] = [true, reason];
    for (const listener of this.#listeners) listener({ type: "abort" });
  }
}

export class AbortController {
  readonly signal = new AbortSignal();

  abort(reason: unknown = new DOMException("This operation was aborted", "AbortError")): void {
    this.signal[abort](reason);
  }
}

export function timeoutError(): Error {
  return new DOMException("The operation was aborted due to timeout", "TimeoutError");
}
