/** What a host and its methods take, with the application's callbacks. Each callback may be async. */

import type { Audit, Caller, ConsentRequest, HostEvent, PromptOutcome, StagedPlugin, TextOutcome } from "./results";

export type Awaitable<T> = T | PromiseLike<T>;
export type Path = string | URL;

/** The call that a callback serves. */
export interface CallbackContext {
  /** It aborts when that call no longer waits: it was cancelled or ran out of time, or the host was closed. */
  readonly signal: AbortSignal;
}

export interface FunctionContext extends CallbackContext {
  readonly command: string;
  /** Pass it on to `run`, so that a model's words stay a model's. */
  readonly caller: Caller;
}

export interface CommandContext extends FunctionContext {
  /** All that was typed after the command's name. */
  readonly raw: string;
  readonly stdin: Uint8Array;
}

/** A string is for the person, and a `prompt` for the model. */
export type Reply = string | { prompt: string } | void;

export interface CommandKeys {
  description?: string;
  /** It is hidden, and its calls are refused, while this says no. */
  available?(context: CallbackContext): Awaitable<boolean>;
  /** Keys as frontmatter has them, such as `model`. */
  keys?: Record<string, unknown>;
}

/** A command of the application's own. */
export interface FunctionCommand extends CommandKeys {
  /** Its name and arguments, as in `/ps [kill|logs] <id:int> [--force]`. The host checks them, and answers `--help`. */
  usage: string;
  /** `values` has each argument by its name, with `_` for `-`. One that was left out is null. */
  run(values: Record<string, any>, context: CommandContext): Awaitable<Reply>;
  /** By the name of an argument, values to suggest for what has been typed of it. */
  completers?: Record<string, (typed: string, context: CallbackContext) => Awaitable<readonly string[]>>;
}

/** A command of the application's own, with the text of a Markdown command file. */
export interface MarkdownCommand extends CommandKeys {
  name: string;
  markdown: string;
}

export type CustomCommand = FunctionCommand | MarkdownCommand;

/** `always` remembers what was shown. The last two are on offer if the request has `confined`. */
export type Consent = "deny" | "once" | "always" | "confined-once" | "confined-always";

/** A secret that `command` has consent to send to `origin`. */
export interface SecretRequest {
  name: string;
  origin: string;
  command: string;
}

export interface Callbacks {
  /** Nothing can take their names, and no model can call them. */
  builtins?: readonly CustomCommand[];
  /** Each gives the commands `/NAME:command`, when they are first needed and at each reload. It may not use the host. */
  sources?: Record<string, (context: CallbackContext) => Awaitable<readonly CustomCommand[]>>;
  /** For modules that declare them. They take and give JSON, and their input comes from a plugin. */
  functions?: Record<string, (input: any, context: FunctionContext) => unknown>;
  /** Gives secrets in place of the environment. */
  secrets?(request: SecretRequest, context: CallbackContext): Awaitable<string | null | undefined>;
  /** Asks a person. Without it, a call that needs consent fails with `needs-consent`. */
  onConsent?(request: ConsentRequest, context: CallbackContext): Awaitable<Consent>;
  /** Gets the record of each call. Without it, none is kept. */
  onAudit?(record: Audit): void;
}

/** Each setting is that of the Rust `HostBuilder`, and has its default. */
export interface HostOptions extends Callbacks {
  /** A listener for `event`. */
  onEvent?(event: HostEvent): void;
  /** Names the application, which gives it state folders of its own. */
  app?: string;
  workspace?: Path;
  /** Each is a plugin, a folder of plugins, a marketplace or one `.wasm` file. */
  pluginDirs?: readonly Path[];
  /** Plugins from modules or packs in memory, by name. */
  pluginBytes?: Record<string, Uint8Array>;
  /** Permission rules, such as `Bash(git add:*)`. */
  allow?: readonly string[];
  ask?: readonly string[];
  deny?: readonly string[];
  /** Refuses each command that declares one of these. */
  forbid?: readonly ("read" | "write" | "env" | "run" | "net" | "secret" | "host")[];
  /** By a limit's name, a value with its unit: `{ "call-time": "5s", memory: "64MiB" }`. */
  limits?: Record<string, string | number>;
  /** With `false`, shell spans stay in the prompt as written. */
  shell?: boolean;
  /** Lets a span that only reads run with no consent, in the operating system's sandbox. */
  confineReadOnly?: boolean;
  /** Confines every span, and refuses one that cannot be confined. */
  confineAll?: boolean;
  /** Makes the prompts of MCP servers commands. It is on if there are `mcpServers`. */
  mcp?: boolean;
  /** Servers that need no consent, as `.mcp.json` has them. */
  mcpServers?: Record<string, Record<string, unknown>>;
  installedPlugins?: boolean;
  /** Approves whatever commands declare, without asking or remembering. */
  approveDeclared?: boolean;
  /** Makes a person's line with an unknown name a `passthrough`, and no error. */
  passUnknown?: boolean;
  layouts?: readonly ("app" | "claude" | "builder" | "agents")[];
  /** For templates and their spans. */
  variables?: Record<string, string>;
  /** For modules and confined processes, in place of the process's environment. */
  moduleEnvironment?: Record<string, string>;
  /** How many characters the list for a model may take. */
  modelBudget?: number;
  currentDir?: Path;
  homeDir?: Path;
  stateDir?: Path;
  cacheDir?: Path;
  managedDir?: Path;
}

export interface CallOptions {
  /** Cancels the call, which then rejects with the code `cancelled`. */
  signal?: AbortSignal;
  /** Hears the events of this call alone, after the host's listeners. */
  onEvent?(event: HostEvent): void;
}

export interface ReviewOptions<Subject> extends CallOptions {
  /** Gets what would change, and says whether that may happen. `"confined"` is a yes with its shell confined. */
  review?(subject: Subject, context: CallbackContext): Awaitable<boolean | "confined">;
}

/** With `review`, a module's changes to files are held back until that has seen them. */
export interface RunOptions extends ReviewOptions<TextOutcome | PromptOutcome> {
  stdin?: string | Uint8Array;
  /** Lists the `changes` that the command would make, and makes none. */
  dryRun?: boolean;
  caller?: Caller;
}

export interface ExecOptions extends CallOptions {
  stdin?: string | Uint8Array;
}

export interface CheckOptions {
  path?: Path;
  /** A warning fails too. */
  strict?: boolean;
  standards?: readonly ("agent-skills" | "agent-plugins" | "codex" | "cursor")[];
}

export interface ProjectOption {
  /** Works on the project's lock, and not on the person's own plugins. */
  project?: boolean;
}

export interface ConfinedOption {
  /** Gives its shell the operating system's sandbox, and not full access. */
  confined?: boolean;
}

/** Without `review`, a plugin that asks for any power fails with `needs-consent`. */
export interface InstallOptions extends ReviewOptions<StagedPlugin>, ProjectOption, ConfinedOption {
  /** Picks one of an origin's plugins. */
  plugin?: string;
  ref?: string;
  subdir?: string;
  sha256?: string;
  /** Takes the name, and the data, of a plugin from another origin. */
  replace?: boolean;
}
