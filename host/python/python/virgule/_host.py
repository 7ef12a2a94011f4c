"""The host."""

import asyncio
import builtins as python
import json
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from . import _native
from ._callbacks import Builtin, Consent, raised, wrap_builtin, wrap_consent, wrap_function
from ._errors import error_of
from ._native import Cancel
from ._results import Changes, Completion, ConsentRequest, Listing, Outcome, load, outcome_of

_Path = str | os.PathLike[str]


def _checked(text: str) -> dict[str, Any]:
    result: dict[str, Any] = json.loads(text)
    cause = raised.get()
    raised.set(None)
    if "error" in result:
        error = error_of(result)
        # A module may have got over a callback's failure, and then failed for another reason.
        raise error from (cause if str(cause) in str(error) else None)
    return result


def _each(values: _Path | Iterable[_Path]) -> list[str]:
    return [os.fspath(value) for value in ([values] if isinstance(values, str | os.PathLike) else values)]


class Host:
    """Loads, routes and runs commands for one workspace.

    Any number of threads may use it at once. It releases the GIL while it works, and Ctrl-C ends a call. Callbacks run
    on the thread that made the call.
    """

    def __init__(
        self,
        *,
        app: str = "virgule",
        workspace: _Path | None = None,
        plugin_dirs: _Path | Iterable[_Path] = (),
        builtins: Iterable[Builtin] = (),
        functions: Mapping[str, Callable[[Any], object]] | None = None,
        on_consent: Callable[[ConsentRequest], Consent] | None = None,
        allow: Iterable[str] = (),
        ask: Iterable[str] = (),
        deny: Iterable[str] = (),
        limits: Mapping[str, str] | None = None,
        shell: bool = True,
        installed_plugins: bool = True,
        approve_declared: bool = False,
        pass_unknown: bool = False,
        current_dir: _Path | None = None,
        home_dir: _Path | None = None,
        state_dir: _Path | None = None,
        managed_dir: _Path | None = None,
    ) -> None:
        """Finds the sources of commands. Each setting is that of the Rust `HostBuilder`.

        `functions` are offered to modules, and take and give what `json` does. Without `on_consent`, a call that needs
        consent raises `NeedsConsentError`. `limits` maps a limit's name to a value such as `"5s"` or `"64MiB"`.
        """
        folders = {
            "workspace": workspace,
            "current-dir": current_dir,
            "home-dir": home_dir,
            "state-dir": state_dir,
            "managed-dir": managed_dir,
        }
        lists = {"plugin-dir": plugin_dirs, "allow": allow, "ask": ask, "deny": deny}
        switches = {
            "shell": shell,
            "installed-plugins": installed_plugins,
            "approve-declared": approve_declared,
            "pass-unknown": pass_unknown,
        }
        settings = [
            ("app", app),
            *((key, os.fspath(path)) for key, path in folders.items() if path is not None),
            *((key, value) for key, values in lists.items() for value in _each(values)),
            *((key, json.dumps(bool(on))) for key, on in switches.items()),
            *((name, str(value)) for name, value in (limits or {}).items()),
        ]
        host, result = _native.build(
            settings,
            [wrap_builtin(builtin) for builtin in builtins],
            [(name, wrap_function(function)) for name, function in (functions or {}).items()],
            None if on_consent is None else wrap_consent(on_consent),
        )
        if host is None:
            raise error_of(json.loads(result))
        self._host = host

    def run(self, line: str, *, stdin: bytes = b"", cancel: Cancel | None = None) -> Outcome:
        """Runs a line that a person typed, and waits for its end."""
        return outcome_of(_checked(self._host.run(line, False, stdin, (cancel or Cancel()).child())))

    def run_tool(self, tool_input: Mapping[str, Any], *, cancel: Cancel | None = None) -> Outcome:
        """Runs a model's call, from the input that it gave `model_tool()`. It never asks for consent."""
        given = json.dumps(dict(tool_input) if isinstance(tool_input, Mapping) else None)
        return outcome_of(_checked(self._host.run(given, True, b"", (cancel or Cancel()).child())))

    async def run_async(self, line: str, *, stdin: bytes = b"") -> Outcome:
        """Like `run`, on a thread of asyncio's. Cancelling the task cancels the call."""
        return await _in_thread(lambda cancel: self.run(line, stdin=stdin, cancel=cancel))

    async def run_tool_async(self, tool_input: Mapping[str, Any]) -> Outcome:
        """Like `run_tool`, on a thread of asyncio's. Cancelling the task cancels the call."""
        return await _in_thread(lambda cancel: self.run_tool(tool_input, cancel=cancel))

    def list(self) -> Listing:
        """Every command that is available."""
        return load(Listing, _checked(self._host.list()))

    def complete(self, line: str, cursor: int | None = None) -> python.list[Completion]:
        """The ways to finish the word at the index `cursor`, or at the end, best first."""
        found = _checked(self._host.complete(line, len(line[:cursor].encode())))["completions"]
        for one in found:
            one["cursor"] = len(one["replacement"].encode()[: one["cursor"]].decode())
        return [load(Completion, one) for one in found]

    def model_tool(self) -> dict[str, Any]:
        """The tool to offer a model, with `name`, `description` and `input_schema`."""
        return _checked(self._host.model_tool())

    def reload(self) -> Changes:
        """Reads commands and settings again. A command that an edit has broken stays as it was."""
        return load(Changes, _checked(self._host.reload()))


async def _in_thread(call: Callable[[Cancel], Outcome]) -> Outcome:
    cancel = Cancel()
    try:
        return await asyncio.to_thread(call, cancel)
    finally:
        cancel.cancel()
