// What QuickJS has beyond TypeScript's own idea of the language.

interface ErrorConstructor {
  stackTraceLimit: number;
}

interface Uint8Array {
  toBase64(options?: { alphabet?: "base64" | "base64url"; omitPadding?: boolean }): string;
  toHex(): string;
}

interface Uint8ArrayConstructor {
  fromBase64(text: string): Uint8Array<ArrayBuffer>;
  fromHex(text: string): Uint8Array<ArrayBuffer>;
}

declare class DOMException extends Error {
  constructor(message: string, name: string);
}

declare const performance: { now(): number };

declare function queueMicrotask(callback: () => void): void;

/** The command's own file. */
declare module "virgule:script" {
  type Suggestion = string | { value: string; description?: string };

  const main: unknown;
  export default main;
  export const complete: ((argument: string, prefix: string, call: object) => Promise<Iterable<Suggestion>>) | undefined;
}
