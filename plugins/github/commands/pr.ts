/*---
description: Asks for a review of a pull request on GitHub
read-only: true
args:
  - { name: number, type: int, min: 1 }
  - { name: repo, type: string, flag: true, description: "OWNER/NAME; by default that of the remote `origin`" }
capabilities:
  run: ["git remote get-url origin"]
  net: ["https://api.github.com"]
  secrets: [{ env: GITHUB_TOKEN, to: "https://api.github.com", header: Authorization, prefix: "Bearer ", optional: true }]
---*/
import { type Call, prompt } from "virgule";
import { type Post, get, getAll, repositoryOf } from "../lib/api.ts";
import { WARNING, posts, tagged } from "../lib/posts.ts";

interface PullRequest extends Post {
  title: string;
  state: string;
  merged: boolean;
  html_url: string;
  base: { ref: string };
  head: { ref: string };
}

interface ChangedFile {
  filename: string;
  status: string;
  additions: number;
  deletions: number;
  /** GitHub leaves it out for a binary or very large file. */
  patch?: string;
}

/** The most characters of all patches together. */
const BUDGET = 200_000;

function patches(files: ChangedFile[]): string[] {
  let room = BUDGET;
  return files.map(({ filename, status, additions, deletions, patch }) => {
    const fits = patch !== undefined && patch.length <= room;
    if (fits) room -= patch.length;
    return tagged("file", { name: filename, status, lines: `+${additions} -${deletions}` }, fits ? patch : "(no patch)");
  });
}

export default async ({ number, repo }: { number: number; repo?: string }, call: Call) => {
  const repository = `/repos/${repositoryOf(repo, call)}`;
  const request = await get<PullRequest>(`${repository}/pulls/${number}`);
  const comments = await getAll<Post>(`${repository}/issues/${number}/comments`, call);
  const onLines = await getAll<Post>(`${repository}/pulls/${number}/comments`, call);
  const files = await getAll<ChangedFile>(`${repository}/pulls/${number}/files`, call);

  const facts = `${request.merged ? "merged" : request.state}, ${request.head.ref} into ${request.base.ref}`;
  const task = `Review this pull request for bugs, and say what its discussion leaves open. ${WARNING}`;
  const discussion = posts([request, ...comments, ...onLines]);
  return prompt([task, `# ${request.title} (${facts})\n${request.html_url}`, ...discussion, ...patches(files)].join("\n\n"));
};
