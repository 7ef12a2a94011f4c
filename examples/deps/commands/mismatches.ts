/*---
description: Finds the npm packages that a monorepo asks for in more than one version
args: []
capabilities:
  read: ["**\/package.json"]
---*/
import type { Command } from "virgule";

const SECTIONS = ["dependencies", "devDependencies", "optionalDependencies"];

const mismatches: Command = (_args, call) => {
  const workspace = call.workspace();
  const wishes: { name: string; version: string; path: string }[] = [];
  for (const { path } of workspace.glob("**/package.json")) {
    if (path.split("/").includes("node_modules")) continue;
    try {
      const manifest = JSON.parse(workspace.readText(path));
      for (const section of SECTIONS) {
        for (const [name, version] of Object.entries<string>(manifest[section] ?? {})) wishes.push({ name, version, path });
      }
    } catch (error) {
      call.log("warning", `skipped ${path}: ${error}`);
    }
  }

  const lines = [];
  wishes.sort((a, b) => a.name.localeCompare(b.name));
  for (const [name, ofPackage] of Map.groupBy(wishes, (wish) => wish.name)) {
    const versions = Map.groupBy(ofPackage, (wish) => wish.version);
    if (versions.size < 2) continue;
    lines.push(name);
    for (const [version, asking] of versions) lines.push(`  ${version}: ${asking.map((wish) => wish.path).join(", ")}`);
  }
  return lines.join("\n") || "Every dependency has one version.";
};

export default mismatches;
