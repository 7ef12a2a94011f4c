"""The application's own code, wrapped to take and give JSON."""

import enum
import inspect
import json
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from ._errors import VirguleError
from ._results import ConsentRequest, load

# What a callback of the current call last raised, to become the cause of that call's error.
raised: ContextVar[Exception | None] = ContextVar("raised", default=None)


class Prompt(str):
    """A built-in's text for the model. A plain `str` goes to the person."""


class Consent(enum.Enum):
    """A person's answer to a `ConsentRequest`. `ALWAYS` remembers what was shown."""

    DENY = "deny"
    ONCE = "once"
    ALWAYS = "always"


@dataclass(frozen=True)
class Builtin:
    """A command of the application's own. Nothing can take its name, and no model can call it.

    `usage` gives its name and arguments, as in `/ps [kill|logs] <id:int> [--force]`. `run` gets their checked values
    in that order, with `None` for one that was left out. It is hidden while `available` says no.
    """

    usage: str
    description: str
    run: Callable[..., str | None]
    available: Callable[[], object] | None = None

    def __post_init__(self) -> None:
        require_blocking(self.run, self.available)


def require_blocking(*callbacks: object) -> None:
    if any(map(inspect.iscoroutinefunction, callbacks)):
        raise TypeError("a callback cannot be async; in one, use asyncio.run_coroutine_threadsafe")


def _reporting(callback: Callable[[Any], object]) -> Callable[[str], str]:
    def wrapped(given: str) -> str:
        try:
            return json.dumps(callback(json.loads(given)), allow_nan=False)
        except Exception as error:  # noqa: BLE001
            raised.set(error)
            code = error.code if isinstance(error, VirguleError) else VirguleError.code
            return json.dumps({"error": {"code": code, "message": str(error) or type(error).__name__}})

    return wrapped


def wrap_builtin(builtin: Builtin) -> tuple[str, str, Callable[[str], str], Callable[[str], str] | None]:
    def run(arguments: dict[str, Any]) -> object:
        result = builtin.run(*arguments.values())
        return {"text": "" if result is None else str(result), "prompt": isinstance(result, Prompt)}

    available = builtin.available
    predicate = None if available is None else _reporting(lambda _: bool(available()))
    return builtin.usage, builtin.description, _reporting(run), predicate


def wrap_function(function: Callable[[Any], object]) -> Callable[[str], str]:
    require_blocking(function)
    return _reporting(lambda given: {"result": function(given)})


def wrap_consent(ask: Callable[[ConsentRequest], Consent]) -> Callable[[str], str]:
    require_blocking(ask)
    return lambda given: json.dumps(Consent(ask(load(ConsentRequest, json.loads(given)))).value)
