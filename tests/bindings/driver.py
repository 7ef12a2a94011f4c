"""The Python side of `scenarios.toml`. `drivers.py` has the protocol, and says what the application is."""

import dataclasses
import inspect
import json
import sys

import virgule
from virgule import Builtin, Markdown

step, cancel = {}, virgule.Cancel()


def plain(value):
    # Only declared fields count, so a key that a class lacks shows as a difference.
    return dataclasses.asdict(value) if dataclasses.is_dataclass(value) else value.decode(errors="replace")


def say(**line):
    sys.stdout.write(json.dumps(line, default=plain) + "\n")
    sys.stdout.flush()


def hearing(name, answer):
    return lambda given: (say(heard=name, input=given), answer(given))[1]


def fail():
    raise RuntimeError("it broke")


def on_event(event):
    if isinstance(event, virgule.Progress) and step.get("cancel_at_progress"):
        cancel.cancel()


def open_host(settings):
    whoami = Builtin("/whoami", "Names the caller", lambda: virgule.current_call().caller)
    return virgule.Host(
        **settings,
        builtins=[
            Builtin("/echo <word> [--ask]", "Echoes", lambda word, ask: virgule.Prompt(word) if ask else word),
            Builtin("/fail", "Fails", fail),
        ],
        sources={"db": lambda: [Markdown("hello", "Greet $ARGUMENTS"), whoami]},
        functions={"add": sum},
        secrets=hearing("secret", lambda request: "s3cret" if request.name == "TOKEN" else None),
        on_consent=hearing("consent", lambda _: virgule.Consent(step["consent"])),
        on_event=hearing("event", on_event),
        on_audit=hearing("audit", lambda _: None),
    )


def call(method, params):
    function = getattr(host, "run_tool" if "tool_input" in params else method)
    if "review" in step:
        params["review"] = hearing("review", lambda _: step["review"])
    if "stdin" in params:
        params["stdin"] = params["stdin"].encode()
    if "cancel" in inspect.signature(function).parameters:
        params["cancel"] = cancel
    return function(**params)


for line in sys.stdin:
    step, cancel = json.loads(line), virgule.Cancel()
    try:
        if step["method"] == "open":
            host = open_host(step["params"])
            say(result=None)
        else:
            say(result=call(step["method"], step["params"]))
    except virgule.VirguleError as error:
        say(result={"error": {"code": error.code, "message": str(error)}, "diagnostics": error.diagnostics})
