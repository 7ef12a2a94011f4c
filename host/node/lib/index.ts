/** Slash commands for any application: Markdown prompts and sandboxed WebAssembly plugins. */

export { VirguleError, type ErrorCode } from "./errors";
export { Host } from "./host";
export type * from "./options";
export type * from "./results";
