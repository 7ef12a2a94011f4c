// The globals that the engine lacks, and stacks that show the author's lines.

import { native, wellFormed } from "./native.ts";

const GLOBALS: Record<string, string[]> = {
  "./abort.ts": ["AbortController", "AbortSignal"],
  "./buffer.ts": ["Buffer"],
  "./clone.ts": ["structuredClone"],
  "./console.ts": ["console"],
  "./crypto.ts": ["crypto"],
  "./fetch.ts": ["Request", "Response", "fetch"],
  "./headers.ts": ["Headers"],
  "./process.ts": ["process"],
  "./search-params.ts": ["URLSearchParams"],
  "./text.ts": ["TextDecoder", "TextEncoder"],
  "./timers.ts": ["clearImmediate", "clearInterval", "clearTimeout", "setImmediate", "setInterval", "setTimeout"],
  "./url.ts": ["URL"],
};

function define(name: string, value: unknown): void {
  Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
}

// Each file is parsed when it is first used, since every call starts afresh.
for (const [file, names] of Object.entries(GLOBALS)) {
  for (const name of names) {
    const get = (): unknown => {
      const value = native.load<Record<string, unknown>>(file)[name];
      define(name, value);
      return value;
    };
    const set = (value: unknown): void => define(name, value);
    Object.defineProperty(globalThis, name, { get, set, configurable: true });
  }
}

// Packages from npm look for the global object under these names.
define("global", globalThis);
define("self", globalThis);

// A bundle of CommonJS asks for Node's modules this way.
define("require", (specifier: string): unknown => {
  const exports = native.loadForScript(wellFormed(specifier));
  return exports.default ?? exports;
});

// The engine's own methods ignore the locale and the options.
const locale = () => native.load<typeof import("./locale.ts")>("./locale.ts");
Number.prototype.toLocaleString = function (this: number, name?: unknown, options?: object): string {
  return locale().formatNumber(Number(this), name, options && { ...options });
};
String.prototype.localeCompare = function (this: string, other: string, name?: unknown, options?: object): number {
  return locale().compare(String(this), String(other), name, options && { ...options });
};
for (const method of ["toLocaleString", "toLocaleDateString", "toLocaleTimeString"] as const) {
  const engines = Date.prototype[method];
  Date.prototype[method] = function (this: Date, ...format: unknown[]): string {
    return format.length > 0 ? locale().refuseDateFormat(method) : engines.call(this);
  };
}

// The library's own frames count against the limit, and are then left out.
Error.stackTraceLimit = 20;

// A stack is rewritten when it is read. When it is made, a script that recursed too deeply has no room to do that.
const engines = Object.getOwnPropertyDescriptor(Error.prototype, "stack");
Object.defineProperty(Error.prototype, "stack", {
  ...engines,
  get(this: Error): string | undefined {
    const stack = engines?.get?.call(this);
    return stack === undefined ? stack : native.load<typeof import("./stack.ts")>("./stack.ts").rewritten(this, stack);
  },
});
