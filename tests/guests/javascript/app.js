// A test guest, built with HTTP left on, that tries what it is told to.

export const commands = {
  async run(call) {
    const [verb, word] = call.arguments().words();
    if (verb === "throw") throw new Error(word);
    try {
      if (verb === "read") return { tag: "text", val: call.workspace().readText(word) };
      if (verb === "fetch") await fetch(`http://127.0.0.1:${word}/`, { method: "POST", body: "x" });
      if (verb === "sleep") await new Promise((resolve) => setTimeout(resolve, Number(word) * 1000));
      return { tag: "text", val: "done" };
    } catch (error) {
      return { tag: "text", val: `refused: ${error.payload?.tag ?? error.name}` };
    }
  },

  complete() {
    return [];
  },
};
