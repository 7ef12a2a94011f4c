/**
 * What a host gives back. The keys are those of `virgule --json` and of the other languages.
 * Text that came from a plugin is unchanged, control characters and all.
 */

import type { ErrorCode } from "./errors";

export type Severity = "debug" | "info" | "warning" | "error";
export type Caller = "person" | "remote" | "model";

/** A finding beside a result: a file that was skipped, a denied read, a module's log. */
export interface Diagnostic {
  severity: Severity;
  code: string;
  message: string;
  path: string | null;
  line: number | null;
  fix: string | null;
}

export interface WithDiagnostics {
  diagnostics: Diagnostic[];
}

/** A file that a prompt refers to with `@`. An image or a PDF has its bytes in `base64`. */
export interface Attachment {
  path: string;
  lines: [first: number, last: number] | null;
  text: string;
  media_type?: string;
  base64?: string;
}

/** One file that a command or an update changes. It has no `diff` if it is large, or is not text. */
export interface FileChange {
  path: string;
  kind: "create" | "modify" | "remove";
  diff: string | null;
}

export interface Hook {
  event: string;
  matcher: string | null;
  type: string;
  command: string | null;
  once: boolean;
  [key: string]: unknown;
}

interface CommandOutcome extends WithDiagnostics {
  command: string;
  text: string;
  /** What an atomic or a reviewed call has changed, or what a dry run would. */
  changes: FileChange[];
}

/** Show this to the person. If a WASI program's output is `binary`, `base64` has its bytes. */
export interface TextOutcome extends CommandOutcome {
  kind: "text";
  binary?: boolean;
  base64?: string;
}

/** Send this to the model. */
export interface PromptOutcome extends CommandOutcome {
  kind: "prompt";
  attachments: Attachment[];
  /** The messages of an MCP server's prompt, whole. */
  messages: { role: string; content: unknown }[];
  /** The tools that it asks to use without a question. Whether to honour that is the application's decision. */
  allowed_tools: string[];
  disallowed_tools: string[];
  model: string | null;
  effort: string | null;
  context: string | null;
  agent: string | null;
  hooks: Hook[] | null;
}

/** The line was no command. `text` has it unchanged. */
export interface PassthroughOutcome extends WithDiagnostics {
  kind: "passthrough";
  command: null;
  text: string;
}

export type Outcome = TextOutcome | PromptOutcome | PassthroughOutcome;

export interface Command {
  name: string;
  aliases: string[];
  kind: "prompt" | "skill" | "module" | "mcp" | "builtin" | "custom";
  label: string;
  description: string;
  argument_hint: string | null;
  allowed_tools: string[];
  model: string | null;
  path: string | null;
  model_invocable: boolean;
  user_invocable: boolean;
}

export interface Listing extends WithDiagnostics {
  commands: Command[];
}

/** One way to go on with a line. `replacement` is the whole new line, and `cursor` an index into it. */
export interface Completion {
  replacement: string;
  cursor: number;
  kind: "command" | "flag" | "value" | "file" | "folder";
  label: string;
  description: string | null;
  argument_hint: string | null;
  source: string | null;
}

export interface ModelTool {
  name: string;
  description: string;
  input_schema: { type: "object"; [key: string]: unknown };
}

export interface ModelList extends WithDiagnostics {
  text: string;
  shown: number;
  total: number;
  omitted: string[];
}

/** One thing that a command asks to do. `text` completes "it may …", and is safe for a terminal. */
export interface Capability {
  kind: string;
  value: string;
  text: string;
}

/** What a plugin asks for, to show to a person. */
export interface ConsentRequest {
  name: string;
  origin: string;
  command: string | null;
  capabilities: Capability[];
  needs_consent: Capability[];
  can_be_remembered: boolean;
  /** What it would need in place of full access, if its shell can be confined. */
  confined: Capability[] | null;
}

export interface Grant extends WithDiagnostics {
  name: string;
  origin: string;
  granted: Capability[];
}

/** A command or a plugin, explained. The manual's JSON page has the other keys. */
export interface Explanation extends WithDiagnostics {
  name: string;
  capabilities: Capability[];
  needs_consent: Capability[];
  [key: string]: unknown;
}

export interface Findings extends WithDiagnostics {
  passed: boolean;
  /** A verdict for each standard that was named. */
  standards?: Record<string, boolean>;
}

/** What a confined span or program could touch. */
export interface Reach {
  read: string[];
  write: string[];
  env: string[];
  network: boolean;
}

/** How a program ended. `status` is null after a signal. If its output is `binary`, `base64` has its bytes. */
export interface ExecOutput extends WithDiagnostics {
  status: number | null;
  text: string;
  stderr: string;
  binary: boolean;
  base64?: string;
  reach: Reach;
}

export interface McpServer {
  name: string;
  label: string;
  endpoint: string;
  state: "not-started" | "needs-consent" | "denied" | "starting" | "running" | "failed";
  problem: string | null;
  prompts: Command[];
}

export interface Plugin {
  name: string;
  kind: "installed" | "locked" | "claude-code" | "named";
  enabled: boolean;
  version: string | null;
  description: string | null;
  origin: string;
  via: string | null;
  commit: string | null;
  digest: string | null;
  path: string | null;
}

export interface PluginListing extends WithDiagnostics {
  plugins: Plugin[];
}

export interface InstalledPlugin extends Plugin {
  status: "installed" | "updated" | "unchanged";
  commands: string[];
  powers: Capability[];
  /** The powers that are new. Ask a person about these. */
  added: Capability[];
  removed: Capability[];
  /** How the files of a lock's plugin differ from the earlier ones. */
  changes?: FileChange[];
  dependencies?: (InstalledPlugin | FailedPlugin)[];
}

/** A plugin as it would be installed. */
export interface StagedPlugin extends InstalledPlugin, WithDiagnostics {
  can_be_confined: boolean;
}

/** A plugin that could not be installed or updated, while others could. */
export interface FailedPlugin {
  name: string;
  status: "failed";
  error: { code: ErrorCode; message: string };
}

export interface Updates extends WithDiagnostics {
  plugins: (InstalledPlugin | FailedPlugin)[];
  /** That of the first plugin that failed. */
  error?: FailedPlugin["error"];
}

/** What the project's lock has changed or, in a review, would change. */
export interface Sync<P = InstalledPlugin> extends WithDiagnostics {
  plugins: P[];
  unchanged: string[];
  removed: string[];
}

/** Each diagnostic is a difference from the lock. */
export interface SyncStatus extends WithDiagnostics {
  synced: boolean;
}

/** What a reload did. */
export interface Changes extends WithDiagnostics {
  added: string[];
  changed: string[];
  removed: string[];
  permissions_changed: boolean;
}

export type HostEvent =
  | { kind: "compiling"; module: string; size: number }
  | { kind: "compile-ended"; module: string }
  | { kind: "fetching"; origin: string; received: number; total: number | null }
  | { kind: "fetch-ended"; origin: string }
  | { kind: "log"; command: string; severity: Severity; message: string }
  | { kind: "progress"; command: string; done: number; total: number | null; message: string }
  | { kind: "reloaded"; changes: Changes };

/** Each event is emitted under its `kind`, and as `event`. */
export type HostEvents = { [E in HostEvent as E["kind"]]: [event: E] } & { event: [event: HostEvent] };

/** One thing that a command did, or was refused. Only shell has `confined` and `reach`. */
export interface Access {
  kind: string;
  command: string;
  target: string;
  confined?: boolean;
  reach?: Reach | null;
}

/** What one call read, wrote, ran and was denied. `started` is a Unix time in seconds. */
export interface Audit {
  command: string;
  arguments: string;
  caller: Caller;
  started: number;
  seconds: number;
  error: ErrorCode | null;
  accesses: Access[];
  omitted: number;
}
