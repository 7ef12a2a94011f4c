// Calls, their errors and their callbacks. `tests/bindings` has what all languages share.

import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { Host, VirguleError } from "virgule";

import { project, PROBE, REPOSITORY } from "./project.mjs";

const never = new Promise(() => {});
const builtin = (usage, run, more) => ({ usage, description: "", run, ...more });

test("require gives the same classes as import", () => {
  const required = createRequire(import.meta.url)("virgule");
  assert.deepEqual([required.Host, required.VirguleError], [Host, VirguleError]);
});

test("the types have every error code", () => {
  const codesIn = (path, pattern) => [...readFileSync(join(REPOSITORY, path), "utf8").matchAll(pattern)].map((found) => found[1]);
  const codes = codesIn("host/virgule/src/base/error.rs", /=> "(.+)",/g);
  assert.ok(codes.includes("denied"));
  assert.deepEqual(codesIn("host/node/lib/errors.ts", /\| "(.+)"/g), codes);
});

test("an error has its code, and a stack that names the caller", async (t) => {
  const host = project(t).host();
  const someCaller = async () => await host.run("/reviw");
  await assert.rejects(someCaller(), { name: "VirguleError", code: "unknown-command", stack: /someCaller/ });
  await assert.rejects(host.run("/review", { dryrun: true }), { code: "invalid-arguments", message: /did you mean `dry_run`/ });
  await assert.rejects(host.run(7), { code: "invalid-arguments", message: /`line` is wrong/ });
  assert.throws(() => new Host({ deny: "Bash" }), { code: "invalid-arguments", message: /`deny` is wrong/ });
  assert.throws(() => new Host({ builtins: [{ usage: "/x" }] }), /needs a function `run`/);
});

test("text, bytes and paths are taken as JavaScript has them", async (t) => {
  const stdin = builtin("/stdin", (_, call) => call.stdin.join());
  const host = project(t).host({ builtins: [stdin], pluginDirs: [pathToFileURL(PROBE)], pluginBytes: { copy: readFileSync(PROBE) } });
  assert.equal((await host.run("/stdin", { stdin: new Uint8Array([9, 255, 0]).subarray(1) })).text, "255,0");
  assert.equal((await host.run(["copy:print", "it's two"])).text, (await host.run(`/probe:print "it's two"`)).text);
  assert.equal((await host.run("/review half \ud83d")).text, "Review half \ufffd");
  const [best] = await host.complete("😀 /rvw x", 7);
  assert.deepEqual([best.replacement, best.cursor], ["😀 /review x", 11]);
});

test("the event loop turns during a first compile", async (t) => {
  const { host, root } = project(t);
  const compiling = host({ cacheDir: join(root, "cache") });
  const order = [];
  compiling.on("compiling", () => setImmediate(() => order.push("turned")));
  compiling.on("compile-ended", () => order.push("ended"));
  await compiling.run("/probe:print a");
  assert.deepEqual(order, ["turned", "ended"]);
});

test("a signal ends a span and a guest, and then rejects", async (t) => {
  const { host, spanHasStarted, spanHasEnded } = project(t);
  const [own, controller] = [host(), new AbortController()];
  const calls = ["/wait", "/probe:spin"].map((line) => own.run(line, { signal: controller.signal }).catch((error) => error));
  await spanHasStarted();
  controller.abort("why");
  for (const error of [...(await Promise.all(calls)), await own.run("/review", { signal: controller.signal }).catch((error) => error)]) {
    assert.deepEqual([error.name, error.code, error.cause], ["AbortError", "cancelled", "why"]);
  }
  assert.ok(spanHasEnded());
  assert.equal((await own.run("/review a")).text, "Review a");
});

test("a callback that never answers holds up no abort and no time limit", async (t) => {
  const signals = [];
  let controller;
  const hang = (_, { signal }) => (signals.push(signal), controller?.abort(), never);
  const { host } = project(t);
  const asking = host({ builtins: [builtin("/hang", hang)], onConsent: hang, approveDeclared: false });
  for (const line of ["/hang", "/wait"]) {
    controller = new AbortController();
    await assert.rejects(asking.run(line, { signal: controller.signal }), { code: "cancelled" });
  }
  controller = undefined;
  await assert.rejects(host({ functions: { add: hang }, limits: { "call-time": "500ms" } }).run("/probe:call add 1 2"), { code: "timed-out" });
  assert.deepEqual(signals.map((signal) => signal.aborted), [true, true, true]);
});

test("what a callback throws is the cause of the error", async (t) => {
  const thrown = new RangeError("too far");
  const fail = () => Promise.reject(thrown);
  const refuse = () => Promise.reject(new VirguleError("denied", "no"));
  const builtins = [builtin("/bad", fail), builtin("/no", refuse), builtin("/odd", () => 7)];
  const { host, spanHasEnded } = project(t);
  const own = host({ builtins, functions: { add: fail } });
  await assert.rejects(own.run("/bad"), { code: "command-failed", cause: thrown });
  await assert.rejects(own.run("/probe:call add 1 2"), { code: "command-failed", cause: thrown });
  await assert.rejects(own.run("/no"), { code: "denied", message: "no" });
  await assert.rejects(own.run("/odd"), { message: /must give a string/ });

  await assert.rejects(host({ onConsent: fail, approveDeclared: false }).run("/wait"), { cause: thrown });
  await assert.rejects(host({ onConsent: () => true, approveDeclared: false }).run("/wait"), { message: /consent is "deny".* not true/ });
  assert.throws(spanHasEnded, { code: "ENOENT" });
});

test("more callbacks than threads may each call the host", async (t) => {
  const [count, everyone] = [300, Promise.withResolvers()];
  let waiting = 0;
  const outer = builtin("/outer <n>", async ({ n }) => {
    if (++waiting === count) everyone.resolve();
    await everyone.promise;
    return (await host.run(`/review ${n}`)).text;
  });
  const host = project(t).host({ builtins: [outer] });
  const outcomes = await Promise.all(Array.from({ length: count }, (_, n) => host.run(`/outer ${n}`)));
  assert.deepEqual(outcomes.map(({ text }) => text), outcomes.map((_, n) => `Review ${n}`));
});

test("a callback and a listener belong to their own call", async (t) => {
  const storage = new AsyncLocalStorage();
  const host = project(t).host({ builtins: [builtin("/who", () => storage.getStore())] });
  const texts = await Promise.all(["a", "b"].map((name) => storage.run(name, async () => (await host.run("/who")).text)));
  assert.deepEqual(texts, ["a", "b"]);

  const totals = [[], []];
  const onEvent = (at) => (event) => event.kind === "progress" && totals[at].push(event.total);
  await Promise.all([1, 2].map((count, at) => host.run(`/probe:steps ${count}`, { onEvent: onEvent(at) })));
  assert.deepEqual(totals, [[1], [2, 2]]);
});

test("a command may be hidden, and complete its values", async (t) => {
  let isOn = false;
  const host = project(t).host({ builtins: [builtin("/job <id>", () => {}, { available: async () => isOn, completers: { id: async () => ["j1"] } })] });
  await assert.rejects(host.run("/job j1"), { code: "not-invocable" });
  isOn = true;
  assert.equal((await host.complete("/job "))[0].label, "j1");
  assert.equal((await host.run("/job j1")).text, "");
});

test("a source that uses its host is refused, and does not hang", async (t) => {
  const host = project(t).host({ sources: { db: async () => (await host.list()).commands } });
  assert.match((await host.list()).diagnostics.map(({ message }) => message).join(), /a source cannot use its own host/);
});

test("a reload is an event, whose listener may call the host", async (t) => {
  const { host, write } = project(t);
  const own = host();
  await own.list();
  await own.watch({ persistent: true });
  write(".claude/commands/new.md", "New");
  const [{ changes }] = await once(own, "reloaded", { signal: AbortSignal.timeout(60_000) });
  assert.equal((await own.run(`/${changes.added[0]}`)).text, "New");
});

test("an abort does not wait for a source, and does not cut it short", async (t) => {
  const [asked, answer, controller] = [Promise.withResolvers(), Promise.withResolvers(), new AbortController()];
  const host = project(t).host({ sources: { db: () => (asked.resolve(), answer.promise) } });
  const first = host.run("/db:hello", { signal: controller.signal });
  await asked.promise;
  controller.abort();
  await assert.rejects(first, { name: "AbortError" });
  setTimeout(() => answer.resolve([{ name: "hello", markdown: "Hi" }]), 100);
  assert.equal((await host.run("/db:hello")).text, "Hi");
});

test("no restriction on a command is dropped", async (t) => {
  const { host } = project(t);
  await assert.rejects(host({ builtins: [{ name: "x", markdown: "X", available: () => false }] }).run("/x"), { code: "not-invocable" });
  assert.throws(() => host({ builtins: [builtin("/x", () => {}, { availible: false })] }), /did you mean `available`/);
  await assert.rejects(host({ limits: new Map([["memory", "2MiB"]]) }).run("/probe:spend mebibytes 4"), { code: "limit-exceeded" });
  await assert.rejects(host({ builtins: [builtin("/x", () => Promise.reject(Object.create(null)))] }).run("/x"), { code: "command-failed" });
});

test("the last of watch and unwatch wins", async (t) => {
  const { host, write } = project(t);
  const [stopped, witness] = [host(), host()];
  stopped.on("reloaded", () => assert.fail("it still watches"));
  await Promise.all([stopped.list(), witness.list()]);
  await Promise.all([stopped.watch(), stopped.unwatch(), witness.unwatch(), witness.watch({ persistent: true })]);
  for (const name of ["one", "two"]) {
    write(`.claude/commands/${name}.md`, "New");
    await once(witness, "reloaded");
  }
});
