// Fills `dist/` with the compiled TypeScript, the licences and this machine's addon.
// With the path of an addon that is built already, it needs no Rust.

import { execFileSync } from "node:child_process";
import { copyFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const here = fileURLToPath(new URL(".", import.meta.url));

/** @returns {string} The path of the library. */
function buildAddon() {
  const words = ["build", "--release", "--package", "virgule-node", "--message-format", "json-render-diagnostics"];
  const printed = execFileSync("cargo", words, { cwd: here, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"], maxBuffer: Infinity });
  const messages = printed.trim().split("\n").map((line) => JSON.parse(line));
  return messages.find((message) => message.target?.crate_types.includes("cdylib") && message.target.name === "virgule_node").filenames[0];
}

const addon = process.argv[2] ?? buildAddon();
rmSync(join(here, "dist"), { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve("typescript/bin/tsc")], { cwd: here, stdio: "inherit" });
copyFileSync(addon, join(here, "dist", `virgule.${process.platform}-${process.arch}.node`));
for (const licence of ["LICENSE-APACHE", "LICENSE-MIT"]) {
  copyFileSync(join(here, "../..", licence), join(here, "dist", licence));
}
