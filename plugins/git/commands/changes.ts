/*---
description: Asks for a commit message for the staged changes
read-only: true
args:
  - { name: hint, many: true, description: What the message should mention }
  - { name: budget, type: int, flag: true, default: 60000, min: 0, description: The most characters of the diff }
capabilities:
  run: ["git diff *", "git log *", "git rev-parse *"]
---*/
import { type Command, prompt } from "virgule";
import { git } from "../lib/git.ts";

/** Settings can have other programs draw a diff, or colour it. */
const STAGED = ["diff", "--cached", "--no-color", "--no-ext-diff", "--no-textconv"];

const changes: Command<{ hint: string[]; budget: number }> = ({ hint, budget }, call) => {
  // Outside a repository, `git diff` would only print its usage.
  git(call, "rev-parse", "--git-dir");
  const summary = git(call, ...STAGED, "--stat=120").trimEnd();
  if (!summary) return "Nothing is staged; `git add` what you want to commit.";

  const parts = ["Write a commit message for these staged changes: a subject of at most 72 characters, and then why, if that is not plain."];
  if (hint.length > 0) parts.push(`Mention this: ${hint.join(" ")}`);

  // A new repository has no log.
  const log = call.run(["git", "log", "-10", "--no-merges", "--no-show-signature", "--format=%s"]);
  if (log.status === 0) parts.push(`Follow the style of the latest subjects:\n${log.stdout.trimEnd()}`);

  const diff = git(call, ...STAGED);
  const shown = diff.length <= budget ? diff : diff.slice(0, diff.lastIndexOf("\n", budget) + 1);
  parts.push(summary, `<diff>\n${shown}</diff>`);
  if (shown !== diff) parts.push(`The diff is cut off after ${shown.length} of its ${diff.length} characters.`);
  return prompt(parts.join("\n\n"));
};

export default changes;
