/*---
description: Lists the commits since a tag, as a changelog
read-only: true
args:
  - { name: since, type: string, required: false, description: "A tag or any other commit; by default the latest tag" }
capabilities:
  run: ["git describe *", "git log *"]
---*/
import { type Call, InvalidArguments } from "virgule";
import { git } from "../lib/git.ts";

const BREAKING = "Breaking changes";
const OTHER = "Other changes";
/** By the types of Conventional Commits. */
const HEADINGS = new Map([["feat", "Features"], ["fix", "Fixes"], ["perf", "Performance"], ["docs", "Documentation"]]);

function latestTag(call: Call): string | undefined {
  const { status, stdout } = call.run(["git", "describe", "--tags", "--abbrev=0"]);
  return status === 0 ? stdout.trim() : undefined;
}

/** `commit` has its short hash, its subject and its body, each on a new line. */
function entryOf(commit: string): { heading: string; line: string } {
  const [hash, subject, ...body] = commit.split("\n");
  const [, type = "", scope, mark, text] = /^(\w+)(?:\((.+?)\))?(!)?: (.+)$/.exec(subject) ?? [];
  const isBreaking = mark !== undefined || body.some((line) => /^BREAKING[ -]CHANGE: /.test(line));
  const heading = isBreaking ? BREAKING : (HEADINGS.get(type.toLowerCase()) ?? OTHER);
  const words = heading === OTHER || !text ? subject : `${scope ? `**${scope}:** ` : ""}${text}`;
  return { heading, line: `- ${words} (${hash})` };
}

export default ({ since }: { since?: string }, call: Call) => {
  // Git would take it for an option.
  if (since?.startsWith("-")) throw new InvalidArguments(`\`${since}\` is no tag or commit`);
  const start = since ?? latestTag(call);
  const log = git(call, "log", "-z", "--no-merges", "--no-show-signature", "--format=%h%n%s%n%b", start ? `${start}..HEAD` : "HEAD", "--");
  const entries = Map.groupBy(log.split("\0").filter(Boolean).map(entryOf), (entry) => entry.heading);
  if (entries.size === 0) return `Nothing has changed since ${start}.`;

  const parts = [start ? `## Since ${start}` : "## All changes"];
  for (const heading of [BREAKING, ...HEADINGS.values(), OTHER]) {
    const lines = entries.get(heading)?.map((entry) => entry.line);
    if (lines) parts.push(`### ${heading}`, lines.join("\n"));
  }
  return parts.join("\n\n");
};
