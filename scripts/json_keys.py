"""Runs each subcommand with `--json` in a scratch project, and lists every key that it prints."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

PROMPT = """---
description: Has one of everything
argument-hint: <word>
allowed-tools: Bash(echo:*)
disallowed-tools: WebFetch
model: m
effort: low
context: fork
agent: a
args: [{ name: word, description: Any, type: string, choices: [a, b], default: a }]
hooks: { Stop: [{ matcher: m, hooks: [{ type: command, command: c, once: true }] }] }
---
$1 $2 @a.txt#L1-1 !`echo hi`
"""

# Preview 1 programs that write the byte 0xff to standard output, and exit with the status in place of the braces.
PROGRAM = (
    "0061736d0100000001100360047f7f7f7f017f60017f0060000002460216776173695f736e617073686f745f7072657669657731"
    "0866645f7772697465000016776173695f736e617073686f745f70726576696577310970726f635f657869740001030201020503"
    "010001071302066d656d6f72790200065f737461727400020a13011100410141004101411010001a41{:02x}10010b0b0f010041"
    "000b090800000001000000ff"
)

FILES = {
    ".git/HEAD": b"",
    "a.txt": b"A\n",
    ".claude/commands/x.md": PROMPT.encode(),
    ".claude/commands/refused.md": b"---\ndescripton: d\n---\n!`make`",
    ".claude/commands/bytes.wasm": bytes.fromhex(PROGRAM.format(0)),
    ".claude/commands/fails.wasm": bytes.fromhex(PROGRAM.format(3)),
    "failing/commands/x.md": b"X",
    "failing/tests/x.toml": b'[x]\nrun = "/failing:x"\noutput = "Y"',
}

# The keys of these are a command's own, and no part of the interface.
MAPS = {"header", "placeholders"}


def calls(plugins: Path) -> list[list[str]]:
    """In order, since a later one uses what an earlier one has made."""
    return [
        ["--yes", "--audit", "audit.jsonl", "run", "/x a"],
        ["run", "/bytes"],
        ["run", "/fails"],
        ["run", "no command"],
        ["exec", "project", "--", "printf", r"\377"],
        ["list"],
        ["list", "--for-model"],
        ["show", "x"],
        ["show", "refused"],
        ["check"],
        ["complete", "/x"],
        ["grant", "project"],
        ["revoke", "project"],
        ["new", "tidy", "--lang", "markdown"],
        ["build", "tidy"],
        ["test", "failing"],
        ["pack", "tidy"],
        ["--yes", "install", "tidy.wasm"],
        ["--yes", "install", str(plugins / "notes")],
        ["run", "--dry-run", "/notes:add milk"],
        ["show", "notes"],
        ["show", "notes:export"],
        ["--yes", "update"],
        ["plugins"],
        ["disable", "notes"],
        ["enable", "notes"],
        ["--yes", "link", "claude"],
        ["unlink", "claude"],
        ["uninstall", "notes"],
        ["check", "tidy", "--standard", "all"],
        ["--yes", "install", "failing", "--project"],
        ["update", "--project"],
        ["sync"],
        ["sync", "--check"],
        ["manual"],
    ]


def keys_of(value: object, path: str) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from keys_of(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            if key not in MAPS:
                yield from keys_of(inner, f"{path}.{key}")


def json_keys(program: Path, plugins: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(scratch, "project")
        for name, contents in FILES.items():
            (project / name).parent.mkdir(parents=True, exist_ok=True)
            (project / name).write_bytes(contents)
        environment = {"PATH": os.defpath, "HOME": scratch, "VIRGULE_HOME": str(Path(scratch, "state"))}

        for words in calls(plugins):
            # Some are meant to fail, and a failure is JSON too.
            done = subprocess.run(
                [program, "--json", *words],
                cwd=project,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                check=False,
            )
            subcommand = next(word for word in words if word.isalpha())
            yield from keys_of(json.loads(done.stdout), f"json: {subcommand} ")
        yield from keys_of(json.loads((project / "audit.jsonl").read_text()), "json: --audit ")
