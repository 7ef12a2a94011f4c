// `setTimeout` and its kin.

import { native, withCode } from "./native.ts";

type Callback = (...values: never[]) => void;

/** The longest delay that Node takes. A longer one counts as none. */
const MAX_DELAY = 2 ** 31 - 1;

/** The last is due first. */
const queue: Timer[] = [];
let lastId = 0;

class Timer {
  readonly id = ++lastId;
  due = 0;
  #keepsAlive = true;

  constructor(
    readonly run: () => void,
    readonly delay: number,
    readonly repeats: boolean,
  ) {}

  ref(): this {
    this.#keepsAlive = true;
    return this;
  }

  unref(): this {
    this.#keepsAlive = false;
    return this;
  }

  hasRef(): boolean {
    return this.#keepsAlive;
  }

  [Symbol.toPrimitive](): number {
    return this.id;
  }
}

function schedule(timer: Timer): Timer {
  timer.due = performance.now() + timer.delay;
  let [low, high] = [0, queue.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (queue[middle].due > timer.due) low = middle + 1;
    else high = middle;
  }
  queue.splice(low, 0, timer);
  return timer;
}

function add(callback: Callback, delay: unknown, values: unknown[], repeats: boolean): Timer {
  if (typeof callback !== "function") throw withCode(new TypeError("a timer takes a function"), "ERR_INVALID_ARG_TYPE");
  const milliseconds = Number(delay) >= 0 && Number(delay) <= MAX_DELAY ? Number(delay) : 0;
  return schedule(new Timer(() => callback(...(values as never[])), milliseconds, repeats));
}

export function setTimeout(callback: Callback, delay?: number, ...values: unknown[]): Timer {
  return add(callback, delay, values, false);
}

export function setInterval(callback: Callback, delay?: number, ...values: unknown[]): Timer {
  return add(callback, delay, values, true);
}

export function setImmediate(callback: Callback, ...values: unknown[]): Timer {
  return add(callback, 0, values, false);
}

export function clearTimeout(timerOrId: Timer | number | undefined): void {
  const id = Number(timerOrId);
  const at = queue.findIndex((timer) => timer.id === id);
  if (at >= 0) queue.splice(at, 1);
}

export { clearTimeout as clearImmediate, clearTimeout as clearInterval };

/** Sleeps until the next timer is due, and runs it. `false` if none is worth waiting for. */
export function runNextTimer(): boolean {
  const timer = queue.some((waiting) => waiting.hasRef()) ? queue.pop() : undefined;
  if (!timer) return false;

  const wait = timer.due - performance.now();
  if (wait > 0) native.system.sleep(wait);
  // It goes back first, so that its own callback can clear it.
  if (timer.repeats) schedule(timer);
  timer.run();
  return true;
}
