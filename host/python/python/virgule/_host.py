"""The host."""

import builtins as python
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, ParamSpec, Self, TypeVar

from ._answering import running_loop, this_thread
from ._application import Application, Source
from ._callbacks import Awaited, Builtin, Caller, Consent, Markdown, Reviewer, SecretRequest
from ._connection import Connection, in_thread
from ._events import Audit, Event
from ._loading import json_of_bytes, load, outcome_of, output_of
from ._native import Cancel
from ._plugins import InstalledPlugin, PluginListing, Sync, SyncStatus, Updates
from ._results import (
    Changes,
    Completion,
    ConsentRequest,
    ExecOutput,
    Findings,
    Grant,
    Listing,
    McpServer,
    ModelList,
    Outcome,
)

_Path = str | os.PathLike[str]
P = ParamSpec("P")
T = TypeVar("T")


def _each(values: _Path | Iterable[_Path]) -> list[str]:
    return [os.fspath(value) for value in ([values] if isinstance(values, str | os.PathLike) else values)]


def _reviewing(review: Reviewer[T] | None, kind: type[T]) -> Callable[[dict[str, Any]], object] | None:
    return None if review is None else lambda subject: review(load(kind, subject))


class Host:
    """Loads, routes and runs commands for one workspace.

    Any number of threads may use it at once. It releases the GIL while it works, and Ctrl-C ends a call. Callbacks run
    on the thread that made the call, and async ones on the loop that awaits it.
    """

    def __init__(
        self,
        *,
        app: str = "virgule",
        workspace: _Path | None = None,
        plugin_dirs: _Path | Iterable[_Path] = (),
        plugin_bytes: Mapping[str, bytes] | None = None,
        builtins: Iterable[Builtin | Markdown] = (),
        sources: Mapping[str, Source] | None = None,
        functions: Mapping[str, Callable[[Any], object]] | None = None,
        secrets: Callable[[SecretRequest], Awaited[str | None]] | None = None,
        on_consent: Callable[[ConsentRequest], Awaited[Consent]] | None = None,
        on_event: Callable[[Event], object] | None = None,
        on_audit: Callable[[Audit], object] | None = None,
        allow: Iterable[str] = (),
        ask: Iterable[str] = (),
        deny: Iterable[str] = (),
        forbid: Iterable[str] = (),
        limits: Mapping[str, str] | None = None,
        shell: bool = True,
        confine_read_only: bool = False,
        confine_all: bool = False,
        mcp: bool | None = None,
        mcp_servers: Mapping[str, Mapping[str, Any]] | None = None,
        installed_plugins: bool = True,
        approve_declared: bool = False,
        pass_unknown: bool = False,
        layouts: Iterable[Literal["app", "claude", "builder", "agents"]] | None = None,
        variables: Mapping[str, str] | None = None,
        module_environment: Mapping[str, str] | None = None,
        model_budget: int | None = None,
        current_dir: _Path | None = None,
        home_dir: _Path | None = None,
        state_dir: _Path | None = None,
        cache_dir: _Path | None = None,
        managed_dir: _Path | None = None,
    ) -> None:
        """Finds the sources of commands. Each setting is that of the Rust `HostBuilder`.

        `functions` are offered to modules, and take and give what `json` does. Without `on_consent`, a call that needs
        consent raises `NeedsConsentError`. `limits` maps a limit's name to a value such as `"5s"` or `"64MiB"`. `mcp` makes
        the prompts of MCP servers commands, and is on if there are `mcp_servers`.
        """
        folders = {
            "workspace": workspace,
            "current_dir": current_dir,
            "home_dir": home_dir,
            "state_dir": state_dir,
            "cache_dir": cache_dir,
            "managed_dir": managed_dir,
        }
        lists = {
            "plugin_dirs": plugin_dirs,
            "allow": allow,
            "ask": ask,
            "deny": deny,
            "forbid": forbid,
            "layouts": layouts,
        }
        switches = {
            "shell": shell,
            "confine_read_only": confine_read_only,
            "confine_all": confine_all,
            "installed_plugins": installed_plugins,
            "approve_declared": approve_declared,
            "pass_unknown": pass_unknown,
        }
        settings = {
            "app": app,
            **{key: os.fspath(path) for key, path in folders.items() if path is not None},
            **{key: _each(values) for key, values in lists.items() if values is not None},
            **{key: bool(on) for key, on in switches.items()},
            "mcp": mcp,
            "limits": {name: str(value) for name, value in (limits or {}).items()},
            "plugin_bytes": {name: json_of_bytes(data) for name, data in (plugin_bytes or {}).items()},
            "mcp_servers": mcp_servers,
            "variables": variables,
            "module_environment": module_environment,
            "model_budget": model_budget,
        }
        application = Application(
            [*builtins], dict(sources or {}), dict(functions or {}), on_consent, secrets, on_event, on_audit
        )
        self._connection = Connection(settings, application)

    def run(
        self,
        line: str,
        *,
        stdin: bytes = b"",
        cancel: Cancel | None = None,
        caller: Caller | None = None,
        dry_run: bool = False,
        review: Reviewer[Outcome] | None = None,
        on_event: Callable[[Event], object] | None = None,
    ) -> Outcome:
        """Runs a line that a person typed, and waits for its end.

        With `review`, a module's changes to files are held back until that has seen them. A `dry_run` only lists them.
        """
        params: dict[str, Any] = {"line": line}
        # Most calls have none of these, and each key costs a little.
        if stdin or caller or dry_run:
            params |= {"stdin": json_of_bytes(stdin), "caller": caller, "dry_run": bool(dry_run)}
        reviewer = None if review is None else lambda subject: review(outcome_of(subject))
        return outcome_of(self._connection.call("run", params, cancel, reviewer, on_event))

    def run_tool(
        self,
        tool_input: Mapping[str, Any],
        *,
        cancel: Cancel | None = None,
        review: Reviewer[Outcome] | None = None,
        on_event: Callable[[Event], object] | None = None,
    ) -> Outcome:
        """Runs a model's call, from the input that it gave `model_tool()`. It never asks for consent."""
        params = {"tool_input": dict(tool_input) if isinstance(tool_input, Mapping) else None}
        reviewer = None if review is None else lambda subject: review(outcome_of(subject))
        return outcome_of(self._connection.call("run", params, cancel, reviewer, on_event))

    async def run_async(
        self,
        line: str,
        *,
        stdin: bytes = b"",
        caller: Caller | None = None,
        dry_run: bool = False,
        review: Reviewer[Outcome] | None = None,
        on_event: Callable[[Event], object] | None = None,
    ) -> Outcome:
        """Like `run`, by `in_thread`."""
        return await self.in_thread(
            self.run, line, stdin=stdin, caller=caller, dry_run=dry_run, review=review, on_event=on_event
        )

    async def run_tool_async(
        self,
        tool_input: Mapping[str, Any],
        *,
        review: Reviewer[Outcome] | None = None,
        on_event: Callable[[Event], object] | None = None,
    ) -> Outcome:
        """Like `run_tool`, by `in_thread`."""
        return await self.in_thread(self.run_tool, tool_input, review=review, on_event=on_event)

    async def in_thread(self, method: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """Awaits any method, as in `await host.in_thread(host.install, url)`.

        Its callbacks may be async, and run on this loop. Cancelling the task cancels the call.
        """
        return await in_thread(lambda: method(*args, **kwargs))

    def exec(
        self, plugin: str, words: Iterable[_Path], *, stdin: bytes = b"", cancel: Cancel | None = None
    ) -> ExecOutput:
        """Runs a program in a plugin's confinement. A status other than 0 is no error."""
        encoded = [json_of_bytes(os.fsencode(word)) for word in _each(words)]
        result = self._connection.call(
            "exec", {"plugin": plugin, "words": encoded, "stdin": json_of_bytes(stdin)}, cancel
        )
        return load(ExecOutput, result | {"output": output_of(result, "text")})

    def list(self) -> Listing:
        """Every command that is available."""
        return load(Listing, self._connection.call("list", {}))

    def complete(self, line: str, cursor: int | None = None) -> python.list[Completion]:
        """The ways to finish the word at the index `cursor`, or at the end, best first."""
        found = self._connection.call("complete", {"line": line, "cursor": len(line[:cursor].encode())})["completions"]
        for one in found:
            one["cursor"] = len(one["replacement"].encode()[: one["cursor"]].decode())
        return [load(Completion, one) for one in found]

    def model_tool(self) -> dict[str, Any]:
        """The tool to offer a model, with `name`, `description` and `input_schema`."""
        return self._connection.call("model_tool", {})

    def list_for_model(self) -> ModelList:
        """The commands that a model may call, as text."""
        return load(ModelList, self._connection.call("list_for_model", {}))

    def show(self, name: str) -> dict[str, Any]:
        """Explains a command or a plugin, with the keys of `virgule --json show`."""
        return self._connection.call("show", {"name": name})

    def check(self, path: _Path | None = None, *, strict: bool = False, standards: Iterable[str] = ()) -> Findings:
        """Lints the project and the named plugins, or what is at `path`. With `strict`, a warning fails too."""
        params = {"path": path and json_of_bytes(os.fsencode(path)), "strict": strict, "standards": _each(standards)}
        return load(Findings, self._connection.call("check", params))

    def mcp_servers(self, *, start: bool = False) -> python.list[McpServer]:
        """Each MCP server. `start` first starts, in the background, those that have consent."""
        return [load(McpServer, server) for server in self._connection.call("mcp_servers", {"start": start})["servers"]]

    def grant(self, name: str, *, confined: bool = False, review: Reviewer[ConsentRequest] | None = None) -> Grant:
        """Remembers consent for all that a plugin or a command asks. Without `review`, call it on a person's word only."""
        params = {"name": name, "confined": confined}
        return load(Grant, self._connection.call("grant", params, None, _reviewing(review, ConsentRequest)))

    def revoke(self, name: str) -> bool:
        """Forgets a plugin's consent, and says whether it had any."""
        return bool(self._connection.call("revoke", {"name": name})["revoked"])

    def plugins(self) -> PluginListing:
        """Every plugin, enabled or not."""
        return load(PluginListing, self._connection.call("plugins", {}))

    def install(
        self,
        source: _Path,
        *,
        plugin: str | None = None,
        ref: str | None = None,
        subdir: str | None = None,
        sha256: str | None = None,
        project: bool = False,
        replace: bool = False,
        confined: bool = False,
        review: Reviewer[InstalledPlugin] | None = None,
        cancel: Cancel | None = None,
    ) -> InstalledPlugin:
        """Installs a plugin and those that it needs, and reloads. With `project`, that goes into the project's lock.

        Without `review`, a plugin that asks for any power raises `NeedsConsentError`.
        """
        origin = {"source": os.fspath(source), "plugin": plugin, "ref": ref, "subdir": subdir, "sha256": sha256}
        params = {**origin, "project": project, "replace": replace, "confined": confined}
        return load(
            InstalledPlugin, self._connection.call("install", params, cancel, _reviewing(review, InstalledPlugin))
        )

    def update(
        self,
        names: Iterable[str] = (),
        *,
        project: bool = False,
        review: Reviewer[InstalledPlugin] | None = None,
        cancel: Cancel | None = None,
    ) -> Updates:
        """Updates these plugins, or all. One that fails is a `FailedPlugin`, and does not hold up the others."""
        params = {"names": _each(names), "project": project}
        return load(Updates, self._connection.call("update", params, cancel, _reviewing(review, InstalledPlugin)))

    def sync(
        self, *, confined: bool = False, review: Reviewer[Sync] | None = None, cancel: Cancel | None = None
    ) -> Sync:
        """Makes the project's plugins what its lock says, all at once or not at all."""
        return load(Sync, self._connection.call("sync", {"confined": confined}, cancel, _reviewing(review, Sync)))

    def check_sync(self) -> SyncStatus:
        """Compares the project's plugins with its lock. It writes and fetches nothing."""
        return load(SyncStatus, self._connection.call("check_sync", {}))

    def uninstall(self, name: str, *, project: bool = False, delete_data: bool = False) -> str | None:
        """Removes a plugin and its consent. It gives the folder of the data that stays, if any does."""
        params = {"name": name, "project": project, "delete_data": delete_data}
        kept: str | None = self._connection.call("uninstall", params)["kept_data"]
        return kept

    def set_enabled(self, name: str, enabled: bool, *, project: bool = False) -> bool:
        """Turns a plugin on or off, and says whether that was a change."""
        return bool(
            self._connection.call("set_enabled", {"name": name, "enabled": enabled, "project": project})["changed"]
        )

    def reload(self) -> Changes:
        """Reads commands and settings again. A command that an edit has broken stays as it was."""
        return load(Changes, self._connection.call("reload", {}))

    def watch(self) -> None:
        """Reloads after each change to the files, until `unwatch` or `close`. `on_event` hears of it on another thread."""
        application = self._connection.application
        application.home_loop = running_loop() or this_thread.loop() or application.home_loop
        self._connection.call("watch", {})

    def unwatch(self) -> None:
        """Stops watching."""
        self._connection.call("unwatch", {})

    def close(self) -> None:
        """Cancels its calls and waits for them, stops watching, and ends its MCP servers. Collecting it does so too."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
