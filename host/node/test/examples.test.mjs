// The README's example, and the chat loop against a mock of a model.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { promisify } from "node:util";

import { BINDINGS, project, REPOSITORY } from "./project.mjs";

test("the README's example runs the main job, with no Rust on the PATH", async (t) => {
  const example = readFileSync(join(REPOSITORY, "host/node/README.md"), "utf8").split("```js\n")[1].split("```")[0];
  const env = { PATH: "", VIRGULE_HOME: project(t).root };
  const source = example.replace('from "virgule"', `from "${import.meta.resolve("virgule")}"`);
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", source], { cwd: REPOSITORY, env });
  assert.match(stdout, /cart.py:5: FIXME/);
});

test("the chat loop asks for consent, and runs the model's calls", async (t) => {
  const model = createServer(async (request, response) => {
    const { messages, tools } = await json(request);
    const last = messages.at(-1).content;
    const call = { type: "tool_use", id: "1", name: tools[0].name, input: { command: "/notes:list" } };
    response.end(JSON.stringify({ content: [typeof last === "string" ? call : { type: "text", text: `\x1bYou have ${last[0].content}` }] }));
  }).listen(0, "127.0.0.1");
  t.after(() => model.close());
  await once(model, "listening");

  const { root, workspace } = project(t);
  const env = { HOME: root, VIRGULE_HOME: join(root, "state"), MODEL_URL: `http://127.0.0.1:${model.address().port}` };
  const chat = promisify(execFile)(process.execPath, [join(BINDINGS, "examples/chat.mjs"), join(REPOSITORY, "plugins")], { cwd: workspace, env });
  chat.child.stdin.write("/notes:add milk\n/notes:export\ny\nWhat do I need?\n");
  chat.child.stdout.on("data", (text) => text.includes("You have") && chat.child.stdin.end());
  assert.match((await chat).stdout, /Noted.*asks to:.*NOTES.md.*Wrote 1 note.*\ufffdYou have .*milk/s);
});
