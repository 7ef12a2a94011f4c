// A chat loop with completion, consent and the model's tool: node chat.mjs PLUGIN-FOLDER
// `askModel` posts to $MODEL_URL, which speaks Anthropic's Messages API.

import { createInterface } from "node:readline/promises";
import { Host, VirguleError } from "virgule";

/** @param {string} line @returns {Promise<[string[], string]>} */
const completer = async (line) => [(await host.complete(line)).map((found) => found.replacement), line];
const terminal = createInterface({ input: process.stdin, output: process.stdout, completer });
const lines = terminal[Symbol.asyncIterator]();
/** @param {string} prompt @returns {Promise<string | undefined>} */
const read = async (prompt) => (terminal.setPrompt(prompt), terminal.prompt(), (await lines.next()).value);
/** A plugin's text, or a model's, must not control the terminal. @param {string} text */
const show = (text) => console.log(text.replace(/[^\P{Cc}\n\t]/gu, "\ufffd"));

const host = new Host({
  app: "myapp",
  pluginDirs: [process.argv[2] ?? "plugins"],
  async onConsent({ command, capabilities }) {
    show(`/${command} asks to:\n${capabilities.map(({ text }) => `  - ${text}`).join("\n")}`);
    return (await read("Allow it? [y/N] ")) === "y" ? "once" : "deny";
  },
});

/** @type {{ role: string, content: unknown }[]} */
const messages = [];
/** Sends one turn, and goes on while the model calls commands. @param {unknown} content */
async function askModel(content) {
  messages.push({ role: "user", content });
  const body = JSON.stringify({ model: process.env.MODEL, max_tokens: 4096, messages, tools: [await host.modelTool()] });
  const headers = { "content-type": "application/json", "anthropic-version": "2023-06-01", "x-api-key": process.env.MODEL_KEY ?? "" };
  const response = await fetch(process.env.MODEL_URL ?? "", { method: "POST", headers, body });
  if (!response.ok) throw new Error(await response.text());
  const reply = /** @type {{ content: any[] }} */ (await response.json());
  messages.push({ role: "assistant", content: reply.content });
  const results = [];
  for (const { type, text, id, input } of reply.content) {
    if (type === "text") show(text);
    if (type !== "tool_use") continue;
    const result = await host.runTool(input).then(({ text }) => ({ content: text }), (error) => ({ content: error.message, is_error: true }));
    results.push({ type: "tool_result", tool_use_id: id, ...result });
  }
  if (results.length > 0) await askModel(results);
}

for (let line; (line = await read("> ")) !== undefined; ) {
  try {
    const outcome = await host.run(line);
    await (outcome.kind === "text" ? show(outcome.text) : askModel(outcome.text));
  } catch (error) {
    show(error instanceof VirguleError ? `${error.code}: ${error.message}` : String(error));
  }
}
await host.close();
