/*---
description: Hands the model an issue from GitHub, with its comments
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
import { WARNING, posts } from "../lib/posts.ts";

interface Issue extends Post {
  title: string;
  state: string;
  html_url: string;
  labels: { name: string }[];
  pull_request?: object;
}

export default async ({ number, repo }: { number: number; repo?: string }, call: Call) => {
  const path = `/repos/${repositoryOf(repo, call)}/issues/${number}`;
  const issue = await get<Issue>(path);
  // To GitHub each pull request is an issue too.
  if (issue.pull_request) call.log("info", `this is a pull request; \`/github:pr ${number}\` has its changes too`);
  const comments = await getAll<Post>(`${path}/comments`, call);

  const facts = [issue.state, ...issue.labels.map((label) => label.name)].join(", ");
  const task = `Work out what this issue asks for, and how to do that in this project. ${WARNING}`;
  return prompt([task, `# ${issue.title} (${facts})\n${issue.html_url}`, ...posts([issue, ...comments])].join("\n\n"));
};
