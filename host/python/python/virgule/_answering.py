"""Running a callback for a question of the host, on its own thread or on an event loop."""

import asyncio
import concurrent.futures
import inspect
import json
import logging
import threading
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any

from ._errors import CancelledError, VirguleError
from ._native import Cancel

_BETWEEN_CHECKS = 0.01


@dataclass(slots=True)
class Call:
    """A method that is under way on this thread."""

    cancel: Cancel
    review: Callable[[dict[str, Any]], object] | None
    on_event: Callable[[Any], object] | None
    raised: Exception | None = None
    """What a callback last raised, to become the cause of the call's error."""
    fatal: BaseException | None = None
    """What the method raises in place of its result, such as `SystemExit`."""


@dataclass
class Awaiting:
    """A task that awaits the work of a thread."""

    loop: asyncio.AbstractEventLoop
    is_over: bool = False
    calls: list[Cancel] = field(default_factory=list)

    def add(self, call: Cancel) -> None:
        self.calls.append(call)
        if self.is_over:
            call.cancel()

    def end(self) -> None:
        self.is_over = True
        for call in self.calls:
            call.cancel()


class _ThisThread(threading.local):
    call: Call | None = None
    awaiting: Awaiting | None = None

    def loop(self) -> asyncio.AbstractEventLoop | None:
        return None if self.awaiting is None else self.awaiting.loop


class _NoLoopError(TypeError):
    pass


this_thread = _ThisThread()


def running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


@dataclass
class Answering:
    """One answer. `convert` turns what the callback gives into JSON."""

    convert: Callable[[Any], object]
    is_fatal: bool = False
    """Any exception is the method's own, and not the cause of a `VirguleError`."""
    is_source: bool = False
    """The host keeps a source's failure, so one that is only this call's must count as a cancellation."""
    has_ended: bool = False
    _future: "concurrent.futures.Future[object] | None" = None

    def start(self, callback: Callable[[], object], loop: asyncio.AbstractEventLoop | None) -> "str | Answering":
        """Gives the answer as text, or itself to wait on."""
        try:
            result = callback()
            if not inspect.isawaitable(result):
                return self._text(result)
            # On the loop's own thread, the wait would never end.
            if loop is None or loop is running_loop():
                _discard(result)
                raise _NoLoopError("an async callback needs `run_async`, `run_tool_async` or `in_thread`")
            self._future = asyncio.run_coroutine_threadsafe(_awaited(result), loop)
        except BaseException as error:  # noqa: BLE001
            return self._failure(error)
        return self

    def wait(self) -> "str | Answering":
        """Like `start`, after a moment."""
        assert self._future is not None
        try:
            if not concurrent.futures.wait([self._future], _BETWEEN_CHECKS).done and not self._future.cancelled():
                return self
            return self._text(self._future.result())
        except concurrent.futures.CancelledError:
            return self._failure(CancelledError("the callback was cancelled"))
        except BaseException as error:  # noqa: BLE001
            return self._failure(error)

    def cancel(self) -> None:
        """The call has given up, so the callback's task should too."""
        assert self._future is not None
        self._future.cancel()

    def _text(self, result: object) -> str:
        text = json.dumps({"answer": self.convert(result)}, allow_nan=False)
        self.has_ended = True
        return text

    def _failure(self, error: BaseException) -> str:
        call, self.has_ended = this_thread.call, True
        code = error.code if isinstance(error, VirguleError) else VirguleError.code
        is_fatal = self.is_fatal or (self.is_source and isinstance(error, _NoLoopError))
        if call is not None and isinstance(error, Exception) and not is_fatal:
            call.raised = error
        elif call is not None:
            call.fatal, code = call.fatal or error, CancelledError.code
            call.cancel.cancel()
        return json.dumps({"error": {"code": code, "message": str(error) or type(error).__name__}})


def tell(listener: Callable[[Any], object], news: object, loop: asyncio.AbstractEventLoop | None) -> None:
    """A listener's failure is logged, and ends no call. An async one becomes a task, which nothing waits for."""
    try:
        result = listener(news)
        if not inspect.isawaitable(result):
            return
        if loop is None or loop.is_closed():
            _discard(result)
            raise TypeError("an async listener needs a running event loop")
        asyncio.run_coroutine_threadsafe(_logging_failure(result), loop)
    except Exception:
        logging.getLogger("virgule").exception("a listener failed")


async def _awaited(awaitable: Awaitable[object]) -> object:
    return await awaitable


async def _logging_failure(awaitable: Awaitable[object]) -> None:
    try:
        await awaitable
    except Exception:
        logging.getLogger("virgule").exception("a listener failed")


def _discard(awaitable: object) -> None:
    """Python would warn that it was never awaited, beside the error that says why."""
    if inspect.iscoroutine(awaitable):
        awaitable.close()
