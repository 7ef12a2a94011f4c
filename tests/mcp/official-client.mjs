// Drives a server with an official TypeScript SDK, and prints what it saw as JSON.
//
//     node official-client.mjs NODE_MODULES v1|v2 URL
//     node official-client.mjs NODE_MODULES v1|v2 PROGRAM ARGUMENT...
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";

const [modules, generation, target, ...args] = process.argv.slice(2);
const load = (name) => createRequire(`${modules}/`)(`@modelcontextprotocol/${name}`);
const isNew = generation === "v2";
const isHttp = target.startsWith("http");
const paths = isNew ? ["client", "client/stdio"] : ["index", "stdio", "streamableHttp"].map((file) => `sdk/client/${file}.js`);
const sdk = Object.assign({}, ...paths.map(load));

const { promise: changed, resolve } = Promise.withResolvers();
const client = new sdk.Client(
  { name: "official", version: "1" },
  {
    versionNegotiation: { mode: { pin: "2026-07-28" } },
    listChanged: { prompts: { onChanged: (_, prompts) => resolve(prompts.map((prompt) => prompt.name)) } },
  },
);
const headers = { Authorization: `Bearer ${process.env.VIRGULE_MCP_TOKEN}` };
await client.connect(
  isHttp
    ? new sdk.StreamableHTTPClientTransport(new URL(target), { requestInit: { headers } })
    : new sdk.StdioClientTransport({ command: target, args, env: process.env }),
);

const call = (name, values, options) => client.callTool({ name, arguments: values }, ...(isNew ? [] : [undefined]), options);
const text = (result) => `${result.isError ? "error " : ""}${result.content[0].text}`;
const seen = { progress: [] };
seen.hasTool = (await client.listTools()).tools.some((tool) => tool.name === "p_typed");
seen.typed = text(await call("p_typed", { text: "a b", count: 7, tag: ["x"] }));
seen.secret = text(await call("p_named", { verb: "read", place: ".env" })).split(":")[0];
seen.any = text(await call("SlashCommand", { command: "/ship prod" }));
await call("p_steps", { count: 3, pause: 50 }, { onprogress: (step) => seen.progress.push(step.progress) });
seen.cancelled = await call("p_spin", {}, { signal: AbortSignal.timeout(500) }).then(text, () => true);
seen.prompts = (await client.listPrompts()).prompts.map((prompt) => prompt.name);
seen.prompt = (await client.getPrompt({ name: "ship", arguments: { stage: "dev" } })).messages[0].content.text;
const ref = { type: "ref/prompt", name: "ship" };
seen.completion = (await client.complete({ ref, argument: { name: "stage", value: "p" } })).completion.values;
if (client.getServerCapabilities().prompts.listChanged) {
  writeFileSync(".claude/commands/new.md", "New");
  seen.changed = await changed;
}
await client.close();
console.log(JSON.stringify(seen));
