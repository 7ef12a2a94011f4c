// `structuredClone`.

const ERRORS: Record<string, ErrorConstructor> = Object.fromEntries(
  [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError].map((kind) => [kind.name, kind]),
);
const BOXES = [Boolean, Number, String, BigInt];
const UNCLONEABLE = [Promise, WeakMap, WeakSet, WeakRef, Symbol];

export function structuredClone<T>(value: T, options?: { transfer?: ArrayBuffer[] }): T {
  const copy = clone(value, new Map());
  for (const buffer of options?.transfer ?? []) buffer.transfer(0);
  return copy as T;
}

/** `copies` keeps what is shared shared, and ends cycles. */
function clone(value: unknown, copies: Map<object, object>): unknown {
  if (typeof value === "function" || typeof value === "symbol" || UNCLONEABLE.some((kind) => value instanceof kind)) {
    throw new DOMException(`${String(value)} could not be cloned.`, "DataCloneError");
  }
  if (typeof value !== "object" || value === null) return value;
  if (copies.has(value)) return copies.get(value);

  const whole = cloneWhole(value, copies);
  const copy = whole ?? emptyLike(value);
  copies.set(value, copy);
  if (whole) return whole;

  if (value instanceof Map && copy instanceof Map) {
    for (const [key, item] of value) copy.set(clone(key, copies), clone(item, copies));
  } else if (value instanceof Set && copy instanceof Set) {
    for (const item of value) copy.add(clone(item, copies));
  } else if (value instanceof Error && copy instanceof Error) {
    copy.stack = value.stack;
    if ("cause" in value) copy.cause = clone(value.cause, copies);
  } else {
    // To assign would set the prototype for the key `__proto__`.
    for (const [key, item] of Object.entries(value)) {
      Object.defineProperty(copy, key, { value: clone(item, copies), writable: true, enumerable: true, configurable: true });
    }
  }
  return copy;
}

/** For the objects that cannot hold themselves. */
function cloneWhole(value: object, copies: Map<object, object>): object | undefined {
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof RegExp) return new RegExp(value.source, value.flags);
  if (value instanceof ArrayBuffer) return value.slice(0);
  if (BOXES.some((kind) => value instanceof kind)) return Object(value.valueOf());
  if (!ArrayBuffer.isView(value)) return undefined;

  // The tag names the built-in kind, also for a subclass such as `Buffer`.
  const View = Reflect.get(globalThis, Reflect.get(value, Symbol.toStringTag));
  const length = value instanceof DataView ? value.byteLength : (value as Uint8Array).length;
  return new View(clone(value.buffer, copies), value.byteOffset, length);
}

function emptyLike(value: object): object {
  if (value instanceof Map) return new Map();
  if (value instanceof Set) return new Set();
  if (value instanceof Error) return new (ERRORS[value.name] ?? Error)(value.message);
  return Array.isArray(value) ? Object.assign([], { length: value.length }) : {};
}
