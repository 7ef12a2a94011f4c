"""A test guest that tries what it is told to with Python's standard library."""

import os
import shutil
import socket
import tempfile
import time
from encodings import idna  # noqa: F401
from pathlib import Path

from wit_world import exports
from wit_world.exports import commands


def attempt(verb, *words):
    if verb == "read":
        return Path(words[0]).read_text()
    if verb == "walk":
        return " ".join(sorted(os.path.join(folder, name) for folder, _, names in os.walk(".") for name in names))
    if verb == "write":
        os.makedirs(os.path.dirname(words[0]), exist_ok=True)
        Path(words[0]).write_text(words[1])
    elif verb == "stage":
        os.makedirs(os.environ["VIRGULE_PLUGIN_DATA"], exist_ok=True)
        with tempfile.NamedTemporaryFile("w", delete=False) as file:
            file.write("staged")
        return Path(shutil.move(file.name, os.environ["VIRGULE_PLUGIN_DATA"])).resolve(strict=True).read_text()
    elif verb == "remove-tree":
        shutil.rmtree(words[0])
    elif verb == "connect":
        socket.socket().connect(("127.0.0.1", int(words[0])))
    elif verb == "sleep":
        time.sleep(float(words[0]))
    else:
        raise ValueError(f"no verb {verb}")
    return "done"


class Commands(exports.Commands):
    def run(self, call):
        try:
            return commands.Output_Text(attempt(*call.arguments().words()))
        except OSError as error:
            return commands.Output_Text(type(error).__name__)

    def complete(self, call, argument, prefix):
        return []
