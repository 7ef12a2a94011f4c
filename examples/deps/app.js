// /deps:mismatches, which reads the files that `capabilities` in mismatches.md opens.

/** @import { Call, Completion, Output } from "virgule:plugin/commands@0.1.1" */

const SECTIONS = ["dependencies", "devDependencies", "optionalDependencies"];

/**
 * Each dependency's versions, and the manifests that ask for each.
 * @param {Call} call
 * @returns {Map<string, Map<string, string[]>>}
 */
function collect(call) {
  const workspace = call.workspace();
  const found = new Map();
  for (const { path } of workspace.glob("", "**/package.json", false)) {
    if (path.split("/").includes("node_modules")) continue;
    try {
      const manifest = JSON.parse(workspace.readText(path));
      for (const [name, version] of SECTIONS.flatMap((section) => Object.entries(manifest[section] ?? {}))) {
        const versions = found.get(name) ?? new Map();
        found.set(name, versions.set(version, [...(versions.get(version) ?? []), path]));
      }
    } catch (error) {
      call.log("warning", `skipped ${path}: ${error}`);
    }
  }
  return found;
}

export const commands = {
  /**
   * @param {Call} call
   * @returns {Output}
   */
  run(call) {
    const lines = [...collect(call)]
      .filter(([, versions]) => versions.size > 1)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([name, versions]) => [name, ...[...versions].map(([version, paths]) => `  ${version}: ${paths.join(", ")}`)]);
    return { tag: "text", val: lines.join("\n") || "Every dependency has one version." };
  },

  /** @returns {Completion[]} */
  complete() {
    return [];
  },
};
