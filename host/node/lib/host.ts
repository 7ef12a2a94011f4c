/** The host. */

import { EventEmitter } from "node:events";
import { fileURLToPath } from "node:url";

import { Application } from "./application";
import { VirguleError } from "./errors";
import * as native from "./native";
import type * as O from "./options";
import type * as R from "./results";

/** A host that watches has listeners to tell, though nothing else may refer to it. A persistent one has a timer. */
const watching = new Map<Host, NodeJS.Timeout | undefined>();

/**
 * Loads, routes and runs commands for one workspace.
 *
 * Every method works off the event loop, and any number may run at once. An idle host does not keep the process alive.
 */
export class Host extends EventEmitter<R.HostEvents> {
  readonly #application: Application;
  readonly #number: number;
  #closing: Promise<void> | undefined;
  /** Calls run in no order, but the last `watch` or `unwatch` has to win. */
  #lastWatchChange: Promise<unknown> = Promise.resolve();

  /** Reads settings and manifests, and no command. It throws a `VirguleError` for a mistake in `options`. */
  constructor(options: O.HostOptions = {}) {
    super();
    const { builtins, sources, functions, secrets, onConsent, onAudit, onEvent, pluginBytes, ...settings } = options;
    if (onEvent) this.on("event", onEvent);
    this.#application = new Application({ builtins, sources, functions, secrets, onConsent, onAudit }, (event) => {
      (this as EventEmitter).emit(event.kind, event);
      this.emit("event", event);
    });
    const bytes = Object.fromEntries(Object.entries(pluginBytes ?? {}).map(([name, data]) => [name, jsonOf(data)]));
    this.#number = native.open({ ...paramsOf(settings), plugin_bytes: bytes, ...this.#application.settings() }, this.#application);
  }

  /** Runs a line that a person typed, or a command's name and its words. */
  run(line: string | readonly string[], options?: O.RunOptions): Promise<R.Outcome> {
    return this.#call("run", Array.isArray(line) ? { words: line } : { line }, options);
  }

  /** Runs a model's call, from the input that it gave `modelTool()`. It never asks for consent. */
  runTool(input: unknown, options?: Omit<O.RunOptions, "caller">): Promise<R.TextOutcome | R.PromptOutcome> {
    return this.#call("run", { tool_input: input ?? null }, options);
  }

  /** Runs a program in a plugin's confinement. A status other than 0 is no error. */
  exec(plugin: string, words: readonly string[], options?: O.ExecOptions): Promise<R.ExecOutput> {
    return this.#call("exec", { plugin, words }, options);
  }

  /** Every command that is available. */
  list(options?: O.CallOptions): Promise<R.Listing> {
    return this.#call("list", {}, options);
  }

  /** The ways to finish the word at the index `cursor`, or at the end, best first. */
  async complete(line: string, cursor?: number, options?: O.CallOptions): Promise<R.Completion[]> {
    // The host counts bytes of UTF-8.
    const { completions } = await this.#call("complete", { line, cursor: Buffer.byteLength(line.slice(0, cursor)) }, options);
    for (const completion of completions as R.Completion[]) {
      completion.cursor = Buffer.from(completion.replacement).toString("utf8", 0, completion.cursor).length;
    }
    return completions;
  }

  /** The tool to offer a model. Get it again after a reload. */
  modelTool(): Promise<R.ModelTool> {
    return this.#call("model_tool");
  }

  /** The commands that a model may call, as text. */
  listForModel(): Promise<R.ModelList> {
    return this.#call("list_for_model");
  }

  /** Explains a command or a plugin. */
  show(name: string): Promise<R.Explanation> {
    return this.#call("show", { name });
  }

  /** Lints the project and the named plugins, or what is at `path`. */
  check(options?: O.CheckOptions): Promise<R.Findings> {
    return this.#call("check", {}, options);
  }

  /** Each MCP server. `start` first starts, in the background, those that have consent. */
  async mcpServers(options?: { start?: boolean }): Promise<R.McpServer[]> {
    return (await this.#call("mcp_servers", {}, options)).servers;
  }

  /** Remembers consent for all that a plugin or a command asks. Without `review`, call it on a person's word only. */
  grant(name: string, options?: O.ReviewOptions<R.ConsentRequest> & O.ConfinedOption): Promise<R.Grant> {
    return this.#call("grant", { name }, options);
  }

  /** Forgets a plugin's consent, and says whether it had any. */
  async revoke(name: string): Promise<boolean> {
    return (await this.#call("revoke", { name })).revoked;
  }

  /** Every plugin, enabled or not. */
  plugins(): Promise<R.PluginListing> {
    return this.#call("plugins");
  }

  /** Installs a plugin and those that it needs, and reloads. */
  install(source: O.Path, options?: O.InstallOptions): Promise<R.InstalledPlugin & R.WithDiagnostics> {
    return this.#call("install", { source: jsonOf(source) }, options);
  }

  /** Updates the plugins of `names`, or all. One that fails does not hold up the others. */
  update(options?: O.ReviewOptions<R.StagedPlugin> & O.ProjectOption & { names?: readonly string[] }): Promise<R.Updates> {
    return this.#call("update", {}, options);
  }

  /** Makes the project's plugins what its lock says, all at once or not at all. */
  sync(options?: O.ReviewOptions<R.Sync<R.StagedPlugin>> & O.ConfinedOption): Promise<R.Sync> {
    return this.#call("sync", {}, options);
  }

  /** Compares the project's plugins with its lock. It writes and fetches nothing. */
  checkSync(): Promise<R.SyncStatus> {
    return this.#call("check_sync");
  }

  /** Removes a plugin and its consent. It gives the folder of the data that stays, if any does. */
  async uninstall(name: string, options?: O.ProjectOption & { deleteData?: boolean }): Promise<string | null> {
    return (await this.#call("uninstall", { name }, options)).kept_data;
  }

  /** Turns a plugin on or off, and says whether that was a change. */
  async setEnabled(name: string, enabled: boolean, options?: O.ProjectOption): Promise<boolean> {
    return (await this.#call("set_enabled", { name, enabled }, options)).changed;
  }

  /** Reads commands and settings again. A command that an edit has broken stays as it was. */
  reload(): Promise<R.Changes> {
    return this.#call("reload");
  }

  /** Reloads after each change to the files, and emits `reloaded`. That keeps the process alive only if it is `persistent`. */
  async watch({ persistent = false }: { persistent?: boolean } = {}): Promise<void> {
    await this.#changeWatch("watch");
    this.#forgetWatch();
    if (!this.#closing) watching.set(this, persistent ? native.newKeepAlive() : undefined);
  }

  /** Stops watching. */
  async unwatch(): Promise<void> {
    await this.#changeWatch("unwatch");
    this.#forgetWatch();
  }

  /** Cancels its calls, stops watching and ends its MCP servers. It resolves when all of that has ended. */
  close(): Promise<void> {
    this.#forgetWatch();
    return (this.#closing ??= native.close(this.#number));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #changeWatch(method: string): Promise<unknown> {
    const change = () => this.#call(method);
    return (this.#lastWatchChange = this.#lastWatchChange.then(change, change));
  }

  #forgetWatch(): void {
    watching.get(this)?.close();
    watching.delete(this);
  }

  #call(method: string, params: object = {}, options?: object): Promise<any> {
    if (this.#application.isInsideSource()) {
      return Promise.reject(new VirguleError("invalid-arguments", "a source cannot use its own host"));
    }
    if (!options) return native.call(this.#number, method, params);

    // An option that the host does not know goes to it too, and is refused there by name.
    const { signal, onEvent, review, ...rest } = options as O.ReviewOptions<unknown>;
    const all = { ...paramsOf(rest), ...params, review: Boolean(review) };
    return native.call(this.#number, method, all, { signal, onEvent, review });
  }
}

/** The same options as the JSON layer spells them: `dryRun` is `dry_run`. */
function paramsOf(options: object): object {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const snakeCase = (key: string) => key.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
  return Object.fromEntries(given.map(([key, value]) => [snakeCase(key), jsonOf(value)]));
}

function jsonOf(value: unknown): unknown {
  if (value instanceof URL) return value.protocol === "file:" ? fileURLToPath(value) : value.href;
  // JSON would make these empty, and a limit or a rule would be lost.
  if (value instanceof Map) return Object.fromEntries(value);
  if (value instanceof Set) return [...value].map(jsonOf);
  if (ArrayBuffer.isView(value)) {
    return { base64: Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64") };
  }
  return Array.isArray(value) ? value.map(jsonOf) : value;
}
