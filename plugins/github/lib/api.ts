// GitHub's REST API. The host adds the token.

import { type Call, InvalidArguments } from "virgule";

export interface Post {
  /** `null` for an account that was deleted. */
  user: { login: string } | null;
  created_at: string;
  body: string | null;
  /** For a comment on a file. */
  path?: string;
}

const API = "https://api.github.com";
const HEADERS = { Accept: "application/vnd.github+json", "X-GitHub-Api-Version": "2022-11-28" };
/** With 100 items to a page, that is all the files that GitHub lists for a pull request. */
const MAX_PAGES = 30;

/** `OWNER/NAME`. */
export function repositoryOf(given: string | undefined, call: Call): string {
  const remote = () => call.run(["git", "remote", "get-url", "origin"]).stdout.trim();
  const name = given ?? /[/@]github\.com(?::\d+)?[:/](.+?)(?:\.git)?\/?$/.exec(remote())?.[1];
  if (name === undefined) throw new InvalidArguments("no remote `origin` here is on GitHub; name the repository with `--repo OWNER/NAME`");
  // It becomes a part of a path.
  if (!/^[\w-]+\/(?!\.+$)[\w.-]+$/.test(name)) throw new InvalidArguments(`\`${name}\` is not like \`OWNER/NAME\``);
  return name;
}

export async function get<Item>(path: string): Promise<Item> {
  return (await request(API + path)).json();
}

/** Every page of a list. */
export async function getAll<Item>(path: string, call: Call): Promise<Item[]> {
  const items: Item[] = [];
  let next: string | undefined = `${API}${path}?per_page=100`;
  for (let page = 0; next && page < MAX_PAGES; page += 1) {
    const response = await request(next);
    items.push(...(await response.json()));
    next = /<([^>]+)>;\s*rel="next"/.exec(response.headers.get("link") ?? "")?.[1];
  }
  if (next) call.log("warning", `only the first ${items.length} items of ${path} are shown`);
  return items;
}

async function request(url: string): Promise<Response> {
  const response = await fetch(url, { headers: HEADERS });
  if (response.ok) return response;
  // A proxy or a failing server answers with a page, and not with JSON.
  const { message = "" } = await response.json().catch(() => ({}));
  throw new Error(explain(response, message));
}

function explain({ status, headers, url }: Response, message: string): string {
  if (status === 403 || status === 429) {
    const wait = headers.get("retry-after");
    if (wait) return `GitHub limits the rate of requests; try again in ${wait} seconds`;
    if (headers.get("x-ratelimit-remaining") === "0") {
      const reset = new Date(Number(headers.get("x-ratelimit-reset")) * 1000).toISOString().slice(11, 16);
      return `GitHub's rate limit is used up until ${reset} UTC; it is higher with a \`GITHUB_TOKEN\``;
    }
  }
  if (status === 401) return "GitHub does not accept `GITHUB_TOKEN`; it may have expired";
  // It answers so for what is private, too.
  if (status === 404) return `GitHub has no \`${new URL(url).pathname}\`, or \`GITHUB_TOKEN\` is missing or may not see it`;
  return `GitHub answered ${status}${message && `: ${message}`}`;
}
