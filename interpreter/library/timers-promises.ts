// `node:timers/promises`.

import * as timers from "./timers.ts";

export function setTimeout<T = void>(delay?: number, value?: T): Promise<T> {
  return new Promise((resolve) => timers.setTimeout(resolve, delay, value));
}

export function setImmediate<T = void>(value?: T): Promise<T> {
  return setTimeout(0, value);
}

export default { setImmediate, setTimeout };
