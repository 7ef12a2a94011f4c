"""Starts the driver of each language, and talks to it. `scripts/test-bindings` builds them all.

A driver reads one step from each line of JSON, and prints `{"result": …}`. A step has `method` and `params`, and may have the
answers `consent` and `review`, and `cancel_at_progress`. The methods are the JSON layer's, with `open` and `close`.

Each is the same application, written as its language would have it:

- The built-in `/echo <word> [--ask]` gives its word, as a prompt with `--ask`. `/fail` fails with "it broke".
- The source `db` has the Markdown command `hello`, and `/whoami`, which names its caller.
- The function `add` adds two numbers. The secret `TOKEN` is "s3cret", and no other is set.
- It prints each event, audit record, secret, consent and review as `{"heard": NAME, "input": …}`.
"""

import json
import os
import queue
import subprocess
import sys
import threading
from pathlib import Path

BUILT = Path(os.environ["BINDINGS"])
COMMANDS = {
    "rust": [BUILT / "rust-driver"],
    "c": [BUILT / "c-driver"],
    "python": [sys.executable, "-B", Path(__file__).with_name("driver.py")],
    "node": ["node", BUILT / "driver.mjs"],
    "bun": ["bun", BUILT / "driver.mjs"],
    "deno": ["deno", "run", "--allow-all", BUILT / "driver.mjs"],
}
# A first compile in a debug build is slow.
PATIENCE = 300


class Driver:
    def __init__(self, language, folder, home):
        environment = {"PATH": os.environ["PATH"], "HOME": str(home), "DENO_NO_UPDATE_CHECK": "1", "DO_NOT_TRACK": "1"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
        self.process = subprocess.Popen(COMMANDS[language], cwd=folder, env=environment, **pipes)
        self.lines = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        for line in self.process.stdout:
            self.lines.put(line)
        self.lines.put("null")

    def next_line(self):
        line = json.loads(self.lines.get(timeout=PATIENCE))
        assert line, f"the driver has ended, with {self.process.wait()}"
        return line

    def send(self, step):
        self.process.stdin.write(json.dumps({"params": {}} | step) + "\n")
        self.process.stdin.flush()

    def call(self, step):
        """Gives its result, and what was heard meanwhile."""
        self.send(step)
        heard = []
        while "heard" in (line := self.next_line()):
            heard.append(line)
        return line["result"], heard

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        """With its input at an end, a driver has to exit by itself, whatever host it still has."""
        self.process.stdin.close()
        try:
            assert failure or self.process.wait(30) == 0
        finally:
            self.process.kill()
