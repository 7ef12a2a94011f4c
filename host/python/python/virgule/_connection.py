"""Calling the native half: its errors, its cancellation, its threads and its end."""

import asyncio
import contextvars
import json
import math
import os
import threading
import weakref
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any, TypeVar

from . import _native
from ._answering import Awaiting, Call, this_thread
from ._application import Application
from ._errors import InvalidArgumentsError, error_of
from ._native import Cancel

T = TypeVar("T")

# How long an exit waits for a host's calls to end their programs, in seconds.
_PATIENCE_AT_EXIT = 2.0


def _as_dict(value: object) -> dict[Any, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"a {type(value).__name__} is no JSON")
    return dict(value)


_json_of = json.JSONEncoder(default=_as_dict).encode


class Connection:
    """It closes itself when it is collected, and at exit."""

    def __init__(self, settings: dict[str, Any], application: Application) -> None:
        self.application = application
        try:
            self._binding = _native.Binding(_json_of(settings | application.settings()), application.weak_callback())
        except _native.Failure as failure:
            raise error_of(failure.args[0]) from None
        self._process = os.getpid()
        weakref.finalize(self, _close_if_own, self._binding, self._process, _PATIENCE_AT_EXIT)

    def call(
        self,
        method: str,
        params: dict[str, Any],
        cancel: Cancel | None = None,
        review: Callable[[dict[str, Any]], object] | None = None,
        on_event: Callable[[Any], object] | None = None,
    ) -> dict[str, Any]:
        if self.application.sources and self.application.is_inside_source():
            raise InvalidArgumentsError("a source cannot use its own host")
        if review is not None:
            params["review"] = True

        # A callback's `SystemExit` ends this call, and not the others that the caller's handle serves.
        call = Call(Cancel() if cancel is None else cancel.child(), review, on_event)
        if this_thread.awaiting is not None:
            this_thread.awaiting.add(call.cancel)
        outer, this_thread.call = this_thread.call, call
        try:
            result = self._binding.dispatch(method, _json_of(params), call.cancel)
        except _native.Failure as failure:
            if call.fatal is not None:
                raise call.fatal from call.fatal.__cause__
            error = error_of(failure.args[0])
            # A module may have got over a callback's failure, and then failed for another reason.
            raise error from (call.raised if str(call.raised) in str(error) else None)
        finally:
            this_thread.call = outer
        if call.fatal is not None:
            raise call.fatal
        return result

    def close(self) -> None:
        _close_if_own(self._binding, self._process, math.inf)


def _close_if_own(binding: _native.Binding, process: int, patience: float) -> None:
    if os.getpid() == process:
        binding.close(patience)
    else:
        # A forked child has none of the threads that closing waits for, so there it must not even be freed.
        binding.abandon()


async def in_thread(work: Callable[[], T]) -> T:
    """The calls that `work` makes may have async callbacks, and end when the task is cancelled."""
    awaiting = Awaiting(asyncio.get_running_loop())
    future: Future[T] = Future()

    def run() -> None:
        this_thread.awaiting = awaiting
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:  # noqa: BLE001
                future.set_exception(error)

    # In a pool, calls whose callbacks call the host could take every thread. An exit would also wait for each of them.
    threading.Thread(target=contextvars.copy_context().run, args=[run], name="virgule", daemon=True).start()
    try:
        return await asyncio.wrap_future(future)
    finally:
        awaiting.end()
