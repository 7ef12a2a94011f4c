// The JavaScript side of `scenarios.toml`. `drivers.py` has the protocol, and says what the application is.

import { createInterface } from "node:readline";
import { Host, VirguleError } from "virgule";

let host, step, controller;

const say = (line) => console.log(JSON.stringify(line));
const hearing = (name, answer) => async (input) => (say({ heard: name, input }), answer(input));
const camelCase = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
const optionsOf = (params) => Object.fromEntries(Object.entries(params).map(([key, value]) => [camelCase(key), value]));

function open(settings) {
  const whoami = { usage: "/whoami", description: "Names the caller", run: (_, { caller }) => caller };
  host = new Host({
    ...optionsOf(settings),
    builtins: [
      { usage: "/echo <word> [--ask]", description: "Echoes", run: async ({ word, ask }) => (ask ? { prompt: word } : word) },
      { usage: "/fail", description: "Fails", run: () => Promise.reject(new Error("it broke")) },
    ],
    sources: { db: async () => [{ name: "hello", markdown: "Greet $ARGUMENTS" }, whoami] },
    functions: { add: async ([first, second]) => first + second },
    secrets: hearing("secret", ({ name }) => (name === "TOKEN" ? "s3cret" : undefined)),
    onConsent: hearing("consent", () => step.consent),
    onAudit: hearing("audit", () => {}),
  });
  host.on("event", hearing("event", () => {}));
  host.on("progress", () => step.cancel_at_progress && controller.abort());
}

function call(method, { line, tool_input, name, source, ...params }) {
  const review = "review" in step ? hearing("review", () => step.review) : undefined;
  const options = { ...optionsOf(params), review, signal: controller.signal };
  switch (method) {
    case "run":
      return tool_input ? host.runTool(tool_input, options) : host.run(line, options);
    case "exec":
      return host.exec(params.plugin, params.words, options);
    case "complete":
      return host.complete(line, params.cursor);
    case "set_enabled":
      return host.setEnabled(name, params.enabled, options);
    default:
      return (name ?? source) ? host[camelCase(method)](name ?? source, options) : host[camelCase(method)](options);
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  step = JSON.parse(line);
  controller = new AbortController();
  try {
    say({ result: (step.method === "open" ? open(step.params) : await call(step.method, step.params)) ?? null });
  } catch (error) {
    if (!(error instanceof VirguleError)) throw error;
    say({ result: { error: { code: error.code, message: error.message }, diagnostics: error.diagnostics } });
  }
}
