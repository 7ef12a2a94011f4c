// A scratch project for one test. `scripts/test-bindings` runs these tests beside the installed package.

import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { Host } from "virgule";

export const { REPOSITORY, PROBE, BINDINGS } = process.env;

export function project(context) {
  const root = mkdtempSync(join(BINDINGS, "project-"));
  const workspace = join(root, "workspace");
  const write = (name, text) => writeFileSync(join(workspace, name), text);
  mkdirSync(join(workspace, ".claude/commands"), { recursive: true });
  write(".claude/commands/review.md", "---\ndescription: Reviews\n---\nReview $ARGUMENTS");
  write(".claude/commands/wait.md", "---\nallowed-tools: Bash\n---\n!`echo $$ > new; mv new started; exec sleep 600`");

  const folders = { workspace, homeDir: join(root, "home"), stateDir: join(root, "state"), cacheDir: join(BINDINGS, "cache") };
  const settings = { ...folders, pluginDirs: [PROBE], approveDeclared: true };
  const started = join(workspace, "started");
  return {
    root,
    workspace,
    settings,
    write,
    host(options) {
      const host = new Host({ ...settings, ...options });
      context.after(() => host.close());
      return host;
    },
    spanHasStarted: () => until(() => existsSync(started)),
    spanHasEnded: () => !existsSync(`/proc/${readFileSync(started, "utf8").trim()}`),
    /** Runs a module's source in a process of its own, which has `Host` and `settings`. It gives what that prints. */
    async script(source, runtime = [process.execPath, "--expose-gc"]) {
      const path = join(BINDINGS, `${context.name.replace(/\W/g, "-")}.mjs`);
      writeFileSync(path, `import { Host } from "virgule"; const settings = ${JSON.stringify(settings)};\n${source}`);
      const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
      return (await promisify(execFile)(runtime[0], [...runtime.slice(1), path], { timeout: 120_000, env })).stdout;
    },
  };
}

export async function until(isDone) {
  for (const deadline = Date.now() + 120_000; !(await isDone()); await sleep(10)) {
    if (Date.now() > deadline) throw new Error(`never true: ${isDone}`);
  }
}
