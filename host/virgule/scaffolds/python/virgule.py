"""Passes each call to the function that `@command` marks. This file is yours to keep and to change."""

import _strptime  # type: ignore[import-not-found]  # noqa: F401
import inspect
import sys
import traceback
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence

# Codecs and `_strptime` load when they are first used, which is too late in a module.
from encodings import ascii, cp1252, latin_1, utf_8_sig, utf_16  # noqa: F401
from pathlib import Path

from componentize_py_types import Err
from wit_world import exports
from wit_world.exports import commands
from wit_world.imports import arguments, context

_Function = typing.TypeVar("_Function", bound=Callable[..., str | None])
_functions: dict[str, Callable[..., str | None]] = {}
_calls: list[context.Call] = []


class Prompt(str):
    """Text for the model. A plain `str` goes to the person."""


class InvalidArguments(Exception):
    """Blames the caller's arguments."""


def command(function: _Function) -> _Function:
    """Makes `function` the command of its name, with `-` for `_`.

    Each parameter gets the argument of its name: a `Path` for a path, all its values if it is a `list`, and its
    default if it was left out. One that may be `None` needs no default.
    """
    if inspect.iscoroutinefunction(function):
        raise TypeError("a command cannot be `async`; its file calls block")
    _functions[function.__name__.replace("_", "-")] = function
    return function


def call() -> context.Call:
    """The current call, for its `input()`, `template()`, `data()`, `env()`, `log()`, `progress()` and `host_call()`."""
    return _calls[-1]


def run(words: Sequence[str], stdin: bytes = b"") -> context.ProgramOutput:
    """Runs a program that `capabilities.run` lists, and gives its `status`, `stdout` and `stderr`."""
    try:
        return call().run(list(words), stdin)
    except Err as error:
        raise _os_error(error.value, f"`{words[0] if words else ''}` is not installed") from None


def fetch(
    url: str, method: str = "GET", headers: Mapping[str, str] | None = None, body: bytes = b""
) -> context.Response:
    """Sends a request to an origin that `capabilities.net` lists, and gives its `status`, `headers` and `body`."""
    try:
        return call().fetch(context.Request(method, url, list((headers or {}).items()), body, True, None))
    except Err as error:
        raise _os_error(error.value, "") from None


def _os_error(cause: object, if_unavailable: str) -> OSError:
    if isinstance(cause, context.HostError_Unavailable):
        return FileNotFoundError(if_unavailable)
    is_denied = isinstance(cause, (context.HostError_Denied, context.RequestError_Denied))
    return (PermissionError if is_denied else OSError)(getattr(cause, "value", ""))


def _takes_many(annotation: object) -> bool:
    is_list = (typing.get_origin(annotation) or annotation) in (list, Sequence, Iterable)
    return is_list or any(map(_takes_many, typing.get_args(annotation)))


def _fetch(parameter: inspect.Parameter) -> object:
    given, name = call().arguments(), parameter.name
    found = given.get(name) or given.get(name.replace("_", "-"))
    values = [Path(item.value.path()) if isinstance(item, arguments.Value_Path) else item.value for item in found]
    if _takes_many(parameter.annotation):
        return values
    if len(values) > 1:
        raise TypeError(f"`{name}` has several values; annotate it as a `list`")
    if values or parameter.annotation is bool and parameter.default is parameter.empty:
        return values[0] if values else False
    if parameter.default is parameter.empty and type(None) not in typing.get_args(parameter.annotation):
        raise TypeError(f"`{name}` got no value; declare it under `args` by that name, or give it a default")
    return None if parameter.default is parameter.empty else parameter.default


def _describe(error: Exception, function: Callable[..., object]) -> str:
    """The error, with the last line of the command's own file that it passed."""
    own = inspect.unwrap(function).__code__.co_filename
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == own]
    place = f" (at {Path(own).name}:{lines[-1]})" if lines else ""
    advice = "; import it at the top of the file, and build again" if isinstance(error, ModuleNotFoundError) else ""
    return f"{type(error).__name__}: {error}{place}{advice}"


class Commands(exports.Commands):
    def run(self, call: context.Call) -> commands.Output:
        # The build's folders are gone, and a late import must not look for them in the workspace.
        sys.path.clear()
        _calls.append(call)
        function = _functions.get(call.command().replace("_", "-"))
        if function is None:
            known = ", ".join(_functions)
            raise Err(commands.Failure_Other(f"`{call.command()}` is none of the `@command` functions: {known}"))
        try:
            parameters = inspect.signature(function, eval_str=True).parameters
            result = function(**{name: _fetch(parameter) for name, parameter in parameters.items()})
        except InvalidArguments as error:
            raise Err(commands.Failure_InvalidArguments(str(error))) from error
        except PermissionError as error:
            raise Err(commands.Failure_Denied(str(error))) from error
        except Exception as error:
            raise Err(commands.Failure_Other(_describe(error, function))) from error
        if isinstance(result, Prompt):
            return commands.Output_Prompt(result)
        sys.stdout.flush()
        return commands.Output_Text("" if result is None else str(result))

    def complete(self, call: context.Call, argument: str, prefix: str) -> list[commands.Completion]:
        return []
