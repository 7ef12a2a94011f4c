// What a host leaves behind, what it keeps alive, and how it shares a process with V8.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Worker } from "node:worker_threads";

import { project, REPOSITORY, until } from "./project.mjs";

test("close ends its calls, and refuses more", async (t) => {
  const { host, spanHasStarted, spanHasEnded } = project(t);
  const own = host();
  const call = own.run("/wait").catch((error) => error.code);
  await spanHasStarted();
  await own[Symbol.asyncDispose]();
  assert.ok(spanHasEnded());
  assert.equal(await call, "cancelled");
  await assert.rejects(own.list(), { code: "cancelled", message: "the host is closed" });
});

test("a built-in may close its own host", async (t) => {
  const host = project(t).host({ builtins: [{ usage: "/quit", description: "", run: () => host.close() }] });
  await assert.rejects(host.run("/quit"), { code: "cancelled" });
});

test("a call keeps the process alive, and an idle host does not", async (t) => {
  const { script, workspace } = project(t);
  const mock = { command: "bash", args: [join(REPOSITORY, "tests/mcp/mock.sh"), "stubborn"] };
  const printed = await script(`
    const host = new Host({ ...settings, mcpServers: { mock: ${JSON.stringify(mock)} } });
    await host.watch();
    await host.run("/mcp mock");
    host.run("/probe:spend milliseconds 300").then(({ text }) => console.log(text));`);
  assert.equal(printed, "done\n");
  const isRunning = (pid) => {
    try {
      return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
    } catch {
      return false;
    }
  };
  await until(() => !readFileSync(join(workspace, "pids"), "utf8").trim().split("\n").some(isRunning));
});

for (const exit of ["process.exit()", "(host.close(), process.exit())"]) {
  test(`${exit} leaves no span running`, async (t) => {
    const { script, spanHasEnded } = project(t);
    await script(`
      import { existsSync } from "node:fs";
      const host = new Host(settings);
      host.run("/wait");
      setInterval(() => existsSync(settings.workspace + "/started") && ${exit}, 10);`);
    assert.ok(spanHasEnded());
  });
}

test("a host is collected though its callback refers to it, unless it watches", async (t) => {
  const printed = await project(t).script(`
    async function use(watches) {
      const host = new Host({ ...settings, builtins: [{ usage: "/x", description: "", run: async () => (await host.run("a")).text }] });
      await host.run("/x");
      if (watches) await host.watch();
      return new WeakRef(host);
    }
    const hosts = [await use(false), await use(true)];
    await new Promise((resolve) => setTimeout(resolve, 10));
    gc();
    console.log(hosts.map((host) => Boolean(host.deref())).join());`);
  assert.equal(printed, "false,true\n");
});

test("a listener's exception is uncaught, and the call goes on", async (t) => {
  const printed = await project(t).script(`
    process.on("uncaughtException", (error) => console.log(error.message));
    const host = new Host(settings).on("progress", () => { throw new Error("oops"); });
    console.log((await host.run("/probe:steps 1")).text);`);
  assert.equal(printed, "oops\nstepped\n");
});

test("a worker that is terminated leaves nothing running", async (t) => {
  const { settings, spanHasStarted, spanHasEnded } = project(t);
  const source = `
    const { Host } = require(${JSON.stringify(new URL(import.meta.resolve("virgule")).pathname)});
    const host = new Host({ ...${JSON.stringify(settings)}, builtins: [{ usage: "/hang", description: "", run: () => new Promise(() => {}) }] });
    for (const line of ["/hang", "/probe:spin", "/wait"]) host.run(line);`;
  const worker = new Worker(source, { eval: true });
  await spanHasStarted();
  await worker.terminate();
  await until(spanHasEnded);
});

// Both engines turn a fault into a trap, by one handler of signals for the whole process.
const TRAPS_IN_BOTH = `
  import assert from "node:assert/strict";
  import { writeFileSync } from "node:fs";
  import { isMainThread, Worker } from "node:worker_threads";

  // A module with one page of memory, whose \`_start\` has this code.
  const moduleOf = (...code) => new Uint8Array([
    0, 97, 115, 109, 1, 0, 0, 0,  1, 4, 1, 96, 0, 0,  3, 2, 1, 0,  5, 3, 1, 0, 1,
    7, 19, 2, 6, ...Buffer.from("memory"), 2, 0, 6, ...Buffer.from("_start"), 0, 0,
    10, code.length + 4, 1, code.length + 2, 0, ...code, 11,
  ]);
  const faults = {
    bounds: moduleOf(65, 128, 128, 8, 65, 1, 54, 2, 0),
    unreachable: moduleOf(0),
    divide: moduleOf(65, 1, 65, 0, 109, 26),
    recurse: moduleOf(16, 0),
  };
  const workers = [];
  if (isMainThread) {
    for (const [name, bytes] of Object.entries(faults)) writeFileSync(settings.workspace + "/.claude/commands/" + name + ".wasm", bytes);
    for (const _ of [1, 2]) workers.push(new Promise((resolve, reject) => new Worker(new URL(import.meta.url)).on("error", reject).on("exit", resolve)));
  }

  const host = new Host(settings);
  const recurse = () => recurse() + 1;
  for (let round = 0; round < 20; round++) {
    const guests = Object.keys(faults).map((name) => host.run("/" + name).catch((error) => error.code));
    for (const [name, bytes] of Object.entries(faults)) {
      const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes));
      assert.throws(exports._start, name === "recurse" ? RangeError : WebAssembly.RuntimeError);
    }
    assert.throws(recurse, RangeError);
    assert.deepEqual(await Promise.all(guests), ["trapped", "trapped", "trapped", "trapped"]);
  }
  await host.close();
  if (isMainThread) console.log((await Promise.all(workers)).join());`;

for (const runtime of [["node"], ["bun"], ["deno", "run", "--allow-all"]]) {
  test(`traps in guests and in ${runtime[0]} leave each other alone, in workers too`, async (t) => {
    assert.equal(await project(t).script(TRAPS_IN_BOTH, runtime), "0,0\n");
  });
}
