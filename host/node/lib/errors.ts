/** The one class of error. */

import { inspect } from "node:util";

import type { Diagnostic } from "./results";

export type ErrorCode =
  | "unknown-command"
  | "ambiguous-command"
  | "invalid-arguments"
  | "not-invocable"
  | "needs-consent"
  | "denied"
  | "command-failed"
  | "trapped"
  | "timed-out"
  | "cancelled"
  | "limit-exceeded"
  | "invalid-module"
  | "invalid-file"
  | "io"
  | "conflict"
  | "missing-secret";

/** Any failure of a host. A built-in may throw one to fail with its code. After an abort, its `name` is `AbortError`. */
export class VirguleError extends Error {
  override name = "VirguleError";
  readonly code: ErrorCode;
  /** Warnings, denials and logs from before the failure. */
  diagnostics: Diagnostic[] = [];
  /** The status that a WASI program exited with, if that is the failure. */
  declare status?: number;
  /** All of that program's standard output. If that is `binary`, `base64` has its bytes. */
  declare output?: string;
  declare binary?: boolean;
  declare base64?: string;
  /** All of its standard error. */
  declare stderr?: string;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** The error for the JSON of a failure. */
export function errorOf(json: string): VirguleError {
  const { error, diagnostics } = JSON.parse(json);
  const { code, message, ...ofProgram } = error;
  return Object.assign(new VirguleError(code, message), ofProgram, { diagnostics });
}

export function messageOf(thrown: unknown): string {
  if (thrown instanceof Error) return String(thrown.message || thrown.name);
  return typeof thrown === "string" ? thrown : inspect(thrown);
}
