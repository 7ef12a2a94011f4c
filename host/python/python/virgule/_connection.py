"""Calling the native half: its errors, its cancellation, its threads and its end."""

import asyncio
import contextvars
import math
import os
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from . import _native
from ._answering import Call, this_thread
from ._application import Application
from ._errors import InvalidArgumentsError, error_of
from ._native import Cancel

T = TypeVar("T")

# How long an exit waits for a host's calls to end their programs, in seconds.
_PATIENCE_AT_EXIT = 2.0


def _new_threads() -> ThreadPoolExecutor:
    # asyncio's own pool has a few threads. With those all waiting for callbacks that call the host, none would end.
    return ThreadPoolExecutor(max_workers=4096, thread_name_prefix="virgule")


_threads = _new_threads()


def _renew_threads() -> None:
    global _threads
    _threads = _new_threads()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_threads)


class Connection:
    """It closes itself when it is collected, and at exit."""

    def __init__(self, settings: dict[str, Any], application: Application) -> None:
        self.application = application
        try:
            self._binding = _native.Binding(settings | application.settings(), application.weak_callback())
        except _native.Failure as failure:
            raise error_of(failure.args[0]) from None
        weakref.finalize(self, _close_if_own, self._binding, os.getpid())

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
        cancel = cancel or this_thread.cancel
        call = Call(Cancel() if cancel is None else cancel.child(), review, on_event)
        outer, this_thread.call = this_thread.call, call
        try:
            result = self._binding.dispatch(method, params, call.cancel)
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
        self._binding.close(math.inf)


def _close_if_own(binding: _native.Binding, process: int) -> None:
    # A forked child has none of the threads that closing waits for.
    if os.getpid() == process:
        binding.close(_PATIENCE_AT_EXIT)


async def in_thread(work: Callable[[], T]) -> T:
    """The calls that `work` makes may have async callbacks, and end when the task is cancelled."""
    loop, cancel = asyncio.get_running_loop(), Cancel()

    def scoped() -> T:
        this_thread.loop, this_thread.cancel = loop, cancel
        try:
            return work()
        finally:
            this_thread.loop, this_thread.cancel = None, None

    try:
        return await loop.run_in_executor(_threads, contextvars.copy_context().run, scoped)
    finally:
        cancel.cancel()
