import type { Call } from "virgule";

/** What git prints. If it fails, so does the command, with git's own words. */
export function git(call: Call, ...words: string[]): string {
  const { status, stdout, stderr } = call.run(["git", ...words]);
  if (status !== 0) throw new Error(`git ${words[0]}: ${stderr.trim().split("\n")[0]}`);
  return stdout;
}
