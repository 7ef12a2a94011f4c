/** Which of the application's callbacks answers each question of the host. */

import { AsyncLocalStorage } from "node:async_hooks";

import type { Answerer, Question } from "./native";
import type { Callbacks, CustomCommand, FunctionCommand, MarkdownCommand } from "./options";
import type { HostEvent } from "./results";

/** The source that has led to the code that runs now. A timer that it starts may outlive it. */
const insideSource = new AsyncLocalStorage<{ application: Application; isOver: boolean }>();

export class Application implements Answerer {
  readonly #callbacks: Callbacks;
  readonly #emit: (event: HostEvent) => void;
  /** By source, and then by usage. The built-ins have no source. */
  readonly #commands = new Map<string | null, Map<string, CustomCommand>>();
  #sourcesUnderWay = 0;

  constructor(callbacks: Callbacks, emit: (event: HostEvent) => void) {
    this.#callbacks = callbacks;
    this.#emit = emit;
  }

  settings(): object {
    const { builtins, sources, functions, secrets, onConsent, onAudit } = this.#callbacks;
    for (const [name, callback] of Object.entries({ ...sources, ...functions, secrets, onConsent, onAudit })) {
      if (callback != null && typeof callback !== "function") throw new TypeError(`\`${name}\` must be a function`);
    }
    return {
      builtins: this.#describe(null, builtins ?? []),
      sources: Object.keys(sources ?? {}),
      functions: Object.keys(functions ?? {}),
      secrets: Boolean(secrets),
      on_consent: Boolean(onConsent),
      on_audit: Boolean(onAudit),
      on_event: true,
    };
  }

  /** The host waits for a source, so a source that used the host would wait for itself. */
  isInsideSource(): boolean {
    const run = insideSource.getStore();
    return run?.application === this && !run.isOver;
  }

  isAwaitingSource(): boolean {
    return this.#sourcesUnderWay > 0;
  }

  async answer({ name, input, options, signal }: Question): Promise<unknown> {
    const callbacks = this.#callbacks;
    const { command, caller } = input;
    switch (name) {
      case "event":
        tell(() => this.#emit(input));
        return tell(() => options?.onEvent?.(input));
      case "audit":
        return tell(() => callbacks.onAudit?.(input));
      case "command": {
        const stdin = Buffer.from(input.stdin.base64, "base64");
        return this.#command(input).run(input.arguments, { command, caller, raw: input.raw, stdin, signal });
      }
      case "available":
        return Boolean(await this.#command(input).available?.({ signal }));
      case "complete":
        return this.#command(input).completers?.[input.argument](input.typed, { signal });
      case "source":
        return this.#listSource(input.name, signal);
      case "function":
        return callbacks.functions?.[input.name](input.input, { command, caller, signal });
      case "secret":
        return callbacks.secrets?.(input, { signal });
      case "consent":
        return callbacks.onConsent?.(input, { signal });
      case "review":
        return options?.review?.(input.subject, { signal });
      default:
        throw new Error(`the application has no callback for \`${name}\``);
    }
  }

  #command({ source, usage }: { source: string | null; usage: string }): FunctionCommand {
    const command = this.#commands.get(source)?.get(usage);
    if (!command) throw new Error(`the source no longer has \`${usage}\``);
    // The host asks only for what a command has.
    return command as FunctionCommand;
  }

  async #listSource(name: string, signal: AbortSignal): Promise<object[]> {
    const run = { application: this, isOver: false };
    this.#sourcesUnderWay++;
    try {
      const commands = await insideSource.run(run, () => this.#callbacks.sources?.[name]({ signal }));
      if (!Array.isArray(commands)) throw new TypeError("a source must give an array of commands");
      return this.#describe(name, commands);
    } finally {
      run.isOver = true;
      this.#sourcesUnderWay--;
    }
  }

  #describe(source: string | null, commands: readonly CustomCommand[]): object[] {
    const byUsage = new Map<string, CustomCommand>();
    const described = commands.map((command) => {
      // A key that is not known goes to the host too, and is refused there by name.
      const { name, usage = name, run, available, completers, ...rest } = command as Partial<FunctionCommand & MarkdownCommand>;
      if (rest.markdown === undefined && typeof run !== "function") {
        throw new TypeError(`the command \`${usage}\` needs a function \`run\``);
      }
      byUsage.set(String(usage), command);
      const isInstance = rest.markdown === undefined && Object.getPrototypeOf(command) !== Object.prototype;
      // An instance of a class has fields of its own, which are none of the host's business.
      const keys = isInstance ? { description: command.description, keys: command.keys } : rest;
      return { ...keys, usage, available: Boolean(available), completes: Object.keys(completers ?? {}) };
    });
    this.#commands.set(source, byUsage);
    return described;
  }
}

/** A listener's exception is uncaught, as for any emitter, and ends no call. */
function tell(listener: () => void): void {
  try {
    listener();
  } catch (thrown) {
    queueMicrotask(() => {
      throw thrown;
    });
  }
}
