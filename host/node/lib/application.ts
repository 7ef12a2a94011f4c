/** Which of the application's callbacks answers each question of the host. */

import { AsyncLocalStorage } from "node:async_hooks";

import type { Answerer, Question } from "./native";
import type { Callbacks, CustomCommand, FunctionCommand } from "./options";
import type { HostEvent } from "./results";

/** The source that has led to the code that runs now. A timer that it starts may outlive it. */
const insideSource = new AsyncLocalStorage<{ application: Application; isOver: boolean }>();

export class Application implements Answerer {
  readonly #callbacks: Callbacks;
  readonly #emit: (event: HostEvent) => void;
  /** By source, and then by usage. The built-ins have no source. */
  readonly #commands = new Map<string | null, Map<string, FunctionCommand>>();

  constructor(callbacks: Callbacks, emit: (event: HostEvent) => void) {
    this.#callbacks = callbacks;
    this.#emit = emit;
  }

  settings(): object {
    const { builtins, sources, functions, secrets, onConsent, onAudit } = this.#callbacks;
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
        return Boolean(await this.#command(input).available?.());
      case "complete":
        return this.#command(input).completers?.[input.argument](input.typed);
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
    return command;
  }

  async #listSource(name: string, signal: AbortSignal): Promise<object[]> {
    const run = { application: this, isOver: false };
    try {
      const commands = await insideSource.run(run, () => this.#callbacks.sources?.[name]({ signal }));
      if (!Array.isArray(commands)) throw new TypeError("a source must give an array of commands");
      return this.#describe(name, commands);
    } finally {
      run.isOver = true;
    }
  }

  #describe(source: string | null, commands: CustomCommand[]): object[] {
    const runnable = new Map<string, FunctionCommand>();
    const described = commands.map((command) => {
      if ("markdown" in command) return { usage: command.name, markdown: command.markdown };
      const { usage, description, keys, available, completers } = command;
      if (typeof command.run !== "function") throw new TypeError(`the command \`${usage}\` needs a function \`run\``);
      runnable.set(usage, command);
      return { usage, description, keys, available: Boolean(available), completes: Object.keys(completers ?? {}) };
    });
    this.#commands.set(source, runnable);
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
