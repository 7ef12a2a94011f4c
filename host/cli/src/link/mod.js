// Written by `virgule link claude`. Where Claude Code runs mods, this one answers in place of the hook beside it.
// It shows a text as a command's own output, and hands the model a prompt of any length.

import link from "./link.js";

/**
 * @typedef {{ reason?: string, hookSpecificOutput?: { additionalContext?: string } }} Answer
 * @typedef {{ exitCode: number, stdout: string, stderr: string, isStdoutTruncated: boolean }} Ended
 * @typedef {{
 *   process: { run(words: string[], options: { stdin: string, timeoutMs: number }): Promise<Ended> },
 *   env: { set(name: string, value: string | undefined): Promise<void> },
 * }} Engine
 * @typedef {{ command: string, args: string, command_name: string }} Typed
 * @typedef {{ text?: string, additionalContext?: string[] }} Shown
 * @typedef {($: Engine, event: Typed, next: (event: Typed) => Promise<Shown>) => Promise<Shown>} Hook
 */

/**
 * @param {Ended} ended
 * @returns {Answer}
 */
function answerIn(ended) {
  if (ended.isStdoutTruncated) return { reason: "The result is too long for Claude Code. `virgule run` gives all of it." };
  if (ended.exitCode !== 0) return { reason: `Virgule failed: ${ended.stderr}` };
  return JSON.parse(ended.stdout);
}

/** @param {(name: string, hook: Hook) => void} on */
export function register(on) {
  /** @type {Map<string, string>} The prompts that wait for their command's expansion. */
  const prompts = new Map();

  on("command.run", async ($, event, next) => {
    if (!link.commands.includes(event.command)) return next(event);

    const stdin = JSON.stringify({ command_name: event.command, command_args: event.args });
    /** @type {Answer} */
    let answer;
    try {
      answer = answerIn(await $.process.run(link.launch, { stdin, timeoutMs: link.timeoutMs }));
    } catch (error) {
      answer = { reason: `Virgule did not run (${error}). If it has moved, run \`virgule link claude\` again.` };
    }

    const prompt = answer.hookSpecificOutput?.additionalContext;
    if (prompt === undefined) return { text: answer.reason };
    prompts.set(event.command, prompt);
    try {
      return await next(event);
    } finally {
      prompts.delete(event.command);
    }
  });

  // As the command's own text, a prompt would have Claude Code attach each file that it names with an `@`.
  on("classic.UserPromptExpansion", async ($, event, next) => {
    const prompt = prompts.get(event.command_name);
    if (prompt === undefined) return next(event);

    // The person's own hooks still run, and ours sees that the command has been run.
    await $.env.set("VIRGULE_ANSWERED", event.command_name);
    try {
      const result = await next(event);
      return { ...result, additionalContext: [...(result.additionalContext ?? []), prompt] };
    } finally {
      await $.env.set("VIRGULE_ANSWERED", undefined);
    }
  });
}
