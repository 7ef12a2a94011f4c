// Times a small call through Virgule's package and through Extism's, by turns. `src/bindings.rs` runs it.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import createPlugin from "@extism/extism";
import { Host } from "virgule";

const [ROUNDS, TURN_MS] = [21, 60];

/** The elapsed and the processor seconds. */
async function meanTimes(work) {
  const [start, usedBefore] = [performance.now(), process.cpuUsage()];
  let count = 0;
  for (; performance.now() - start < TURN_MS; count++) {
    if ((await work()) !== "3") throw new Error("it counted wrongly");
  }
  const { user, system } = process.cpuUsage(usedBefore);
  return [(performance.now() - start) / count / 1e3, (user + system) / count / 1e6];
}

/** The SDK keeps each call's memory until a reset, and fails once it has some thousands. */
function reusing(plugin) {
  let calls = 0;
  return async () => {
    if (++calls % 1000 === 0) await plugin.reset();
    return (await plugin.call("vowels", "hello-world")).text();
  };
}

const [folder, wasm] = [process.argv[2], new Uint8Array(readFileSync(process.argv[3]))];
const host = new Host({ workspace: folder, homeDir: folder, stateDir: join(folder, "state"), pluginDirs: [join(folder, "plugins")] });
const plugins = await Promise.all([false, true].map((runInWorker) => createPlugin({ wasm: [{ data: wasm }] }, { runInWorker })));
const contenders = [
  async () => (await host.run("/b:vowels hello-world")).text,
  ...plugins.map(reusing),
];

const times = contenders.map(() => []);
for (let round = 0; round <= ROUNDS; round++) {
  for (const [at, work] of contenders.entries()) times[at].push(await meanTimes(work));
}
for (const own of times) console.log(own.slice(1).sort(([a], [b]) => a - b)[ROUNDS >> 1].join(" "));
await Promise.all(plugins.map((plugin) => plugin.close()));
