"""Which of the application's callbacks answers each question of the host."""

import base64
import contextvars
import weakref
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ._answering import Answering, running_loop, tell, this_thread
from ._callbacks import Awaited, Builtin, CallInfo, Consent, Markdown, Prompt, SecretRequest, call_info
from ._events import Audit, Event
from ._loading import converter_for, load
from ._native import Cancel
from ._results import ConsentRequest

Source = Callable[[], Awaited[Iterable[Builtin | Markdown]]]
_Json = dict[str, Any]

_event_of = converter_for(Event)
# The applications whose sources have led to the code that runs now.
_inside_sources: contextvars.ContextVar["tuple[_SourceRun, ...]"] = contextvars.ContextVar("sources", default=())


@dataclass
class _SourceRun:
    application: "weakref.ref[Application]"
    answering: "weakref.ref[Answering]"

    def is_under_way(self) -> bool:
        """A task that a source starts may outlive it."""
        answering = self.answering()
        return answering is not None and not answering.has_ended


@dataclass(eq=False)
class Application:
    """Only the `Host` holds this, so a callback that refers to its host makes a cycle that Python can collect."""

    builtins: list[Builtin | Markdown]
    sources: Mapping[str, Source]
    functions: Mapping[str, Callable[[Any], object]]
    on_consent: Callable[[ConsentRequest], Awaited[Consent]] | None
    secrets: Callable[[SecretRequest], Awaited[str | None]] | None
    on_event: Callable[[Event], object] | None
    on_audit: Callable[[Audit], object] | None
    home_loop: Any = field(default_factory=running_loop)
    """For the async callbacks of a watcher's or a server's thread, which no task awaits."""
    _commands: dict[str | None, dict[str, Builtin]] = field(default_factory=dict)
    """By source, and then by usage."""

    def settings(self) -> _Json:
        return {
            "builtins": self._describe(None, self.builtins),
            "sources": list(self.sources),
            "functions": list(self.functions),
            "on_consent": self.on_consent is not None,
            "secrets": self.secrets is not None,
            "on_audit": self.on_audit is not None,
            # One call may have a listener of its own.
            "on_event": True,
        }

    def weak_callback(self) -> Callable[[str, _Json], str | Answering]:
        reference = weakref.ref(self)

        def callback(name: str, question: _Json) -> str | Answering:
            application = reference()
            return "{}" if application is None else application._answer(name, question)

        return callback

    def is_inside_source(self) -> bool:
        """The host waits for a source, so a source that used the host would wait for itself."""
        return any(run.application() is self and run.is_under_way() for run in _inside_sources.get())

    def _answer(self, name: str, question: _Json) -> str | Answering:
        call = this_thread.call
        loop = this_thread.loop() if call is not None else self.home_loop
        if name in ("event", "audit"):
            Answering(lambda _: None).start(lambda: self._tell(name, question), None)
            return "{}"
        # No more of the application's code should run once it has asked to exit.
        if call is not None and call.fatal is not None:
            return '{"error": {"code": "cancelled", "message": "the callback was cancelled"}}'

        match name:
            case "command":
                return self._run_command(question, loop)
            case "function":
                function = self.functions[question["name"]]
                info = CallInfo(command=question["command"], caller=question["caller"], cancel=_cancel_of_call())
                return _serving(info, Answering(lambda result: result), lambda: function(question["input"]), loop)
            case "available":
                available = self._command(question).available
                assert available is not None
                return Answering(bool).start(available, loop)
            case "complete":
                completer = (self._command(question).completers or {})[question["argument"]]
                return Answering(list).start(lambda: completer(question["typed"]), loop)
            case "source":
                return self._list_source(question["name"], loop)
            case "consent" if ask := self.on_consent:
                answering = Answering(lambda answer: Consent(answer).value, is_fatal=True)
                return answering.start(lambda: ask(load(ConsentRequest, question)), loop)
            case "secret" if store := self.secrets:
                return Answering(lambda secret: secret).start(lambda: store(load(SecretRequest, question)), loop)
            case "review" if call is not None and (review := call.review):
                return Answering(lambda answer: answer).start(lambda: review(question["subject"]), loop)
        raise LookupError(f"the application has no callback for `{name}`")

    def _tell(self, name: str, news: _Json) -> None:
        call, loop = this_thread.call, this_thread.loop() or running_loop() or self.home_loop
        if name == "audit" and self.on_audit is not None:
            tell(self.on_audit, load(Audit, news), loop)
            return
        listeners = [listener for listener in (self.on_event, call and call.on_event) if callable(listener)]
        if listeners and _event_of is not None:
            event = _event_of(news)
            for listener in listeners:
                tell(listener, event, loop)

    def _command(self, question: _Json) -> Builtin:
        command = self._commands[question["source"]].get(question["usage"])
        if command is None:
            raise LookupError(f"the source no longer has `{question['usage']}`")
        return command

    def _run_command(self, question: _Json, loop: Any) -> str | Answering:
        def reply_of(result: object) -> object:
            return {"prompt": result} if isinstance(result, Prompt) else None if result is None else str(result)

        stdin = base64.b64decode(question["stdin"]["base64"])
        info = CallInfo(
            command=question["command"],
            caller=question["caller"],
            raw=question["raw"],
            stdin=stdin,
            cancel=_cancel_of_call(),
        )
        run = self._command(question).run
        return _serving(info, Answering(reply_of), lambda: run(*question["arguments"].values()), loop)

    def _list_source(self, name: str, loop: Any) -> str | Answering:
        answering = Answering(lambda commands: self._describe(name, commands), is_source=True)
        run = _SourceRun(weakref.ref(self), weakref.ref(answering))
        token = _inside_sources.set((*_inside_sources.get(), run))
        try:
            return answering.start(self.sources[name], loop)
        finally:
            _inside_sources.reset(token)

    def _describe(self, source: str | None, commands: Iterable[Builtin | Markdown]) -> list[_Json]:
        described: list[_Json] = []
        runnable = {}
        for command in commands:
            if isinstance(command, Markdown):
                described.append({"usage": command.name, "markdown": command.text})
                continue
            runnable[command.usage] = command
            described.append(
                {
                    "usage": command.usage,
                    "description": command.description,
                    "available": command.available is not None,
                    "completes": list(command.completers or ()),
                    "keys": dict(command.keys or {}),
                }
            )
        self._commands[source] = runnable
        return described


def _cancel_of_call() -> Cancel:
    return Cancel() if this_thread.call is None else this_thread.call.cancel.child()


def _serving(info: CallInfo, answering: Answering, callback: Callable[[], object], loop: Any) -> str | Answering:
    """Lets `callback` see `info` as the current call. A task takes its own copy of that when it is made."""
    token = call_info.set(info)
    try:
        return answering.start(callback, loop)
    finally:
        call_info.reset(token)
