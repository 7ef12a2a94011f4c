"""Passes each call to the function that `@command` marks. This file is yours to keep and to change."""

import inspect
import sys
import traceback
import typing
from collections.abc import Callable

# Codecs load when they are first used, which is too late in a module.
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
    default or `None` if it was left out.
    """
    _functions[function.__name__.replace("_", "-")] = function
    return function


def call() -> context.Call:
    """The current call, for its `input()`, `template()`, `data()`, `env(name)` and `log(level, message)`."""
    return _calls[-1]


def _fetch(parameter: inspect.Parameter) -> object:
    given = call().arguments()
    found = given.get(parameter.name) or given.get(parameter.name.replace("_", "-"))
    values = [Path(item.value.path()) if isinstance(item, arguments.Value_Path) else item.value for item in found]
    if list in (parameter.annotation, typing.get_origin(parameter.annotation)):
        return values
    if values:
        return values[-1]
    return None if parameter.default is parameter.empty else parameter.default


class Commands(exports.Commands):
    def run(self, call: context.Call) -> commands.Output:
        # The build's folders are gone, and a late import must not look for them in the workspace.
        sys.path.clear()
        _calls.append(call)
        function = _functions.get(call.command())
        if function is None:
            raise Err(commands.Failure_Other(f"no function marked `@command` is named `{call.command()}`"))
        try:
            parameters = inspect.signature(function, eval_str=True).parameters
            result = function(**{name: _fetch(parameter) for name, parameter in parameters.items()})
        except InvalidArguments as error:
            raise Err(commands.Failure_InvalidArguments(str(error))) from error
        except PermissionError as error:
            raise Err(commands.Failure_Denied(str(error))) from error
        except Exception as error:
            frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
            place = f"{Path(frame.f_code.co_filename).name}:{line}"
            raise Err(commands.Failure_Other(f"{type(error).__name__}: {error} (at {place})")) from error
        if isinstance(result, Prompt):
            return commands.Output_Prompt(result)
        sys.stdout.flush()
        return commands.Output_Text("" if result is None else str(result))

    def complete(self, call: context.Call, argument: str, prefix: str) -> list[commands.Completion]:
        return []
