"""What the application's own code gets, and what it gives."""

import enum
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

from ._native import Cancel

T = TypeVar("T")

# A callback may be async if its call is.
Awaited: TypeAlias = T | Awaitable[T]
# Gets what would change, and says whether that may happen. "confined" is a yes with its shell confined.
Reviewer: TypeAlias = Callable[[T], Awaited[bool | Literal["confined"]]]
Caller = Literal["person", "remote", "model"]


class Prompt(str):
    """A built-in's text for the model. A plain `str` goes to the person."""


class Consent(enum.Enum):
    """A person's answer to a `ConsentRequest`. `ALWAYS` remembers what was shown.

    The last two run its shell in the operating system's sandbox. They are on offer if the request has `confined`.
    """

    DENY = "deny"
    ONCE = "once"
    ALWAYS = "always"
    CONFINED_ONCE = "confined-once"
    CONFINED_ALWAYS = "confined-always"


@dataclass(frozen=True)
class Builtin:
    """A command of the application's own. As a built-in, nothing can take its name, and no model can call it.

    `usage` gives its name and arguments, as in `/ps [kill|logs] <id:int> [--force]`. `run` gets their checked values
    in that order, with `None` for one that was left out. It is hidden while `available` says no.

    `completers` suggest values for the arguments that they are named for. `keys` are as frontmatter has them.
    """

    usage: str
    description: str
    run: Callable[..., Awaited[str | None]]
    available: Callable[[], object] | None = None
    completers: Mapping[str, Callable[[str], Awaited[Iterable[str]]]] | None = None
    keys: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Markdown:
    """A command of the application's own, with the `text` of a Markdown command file."""

    name: str
    text: str


@dataclass(frozen=True, kw_only=True)
class SecretRequest:
    """A secret that `command` has consent to send to `origin`."""

    name: str
    origin: str
    command: str


@dataclass(frozen=True, kw_only=True)
class CallInfo:
    """The call that a built-in or a function serves. Pass `caller` on to `run`, so that a model's words stay a model's."""

    command: str
    caller: Caller
    cancel: Cancel
    """It is cancelled with that call. Pass it on too."""
    raw: str = ""
    """All that was typed after a built-in's name."""
    stdin: bytes = b""


call_info: ContextVar[CallInfo] = ContextVar("call_info")


def current_call() -> CallInfo:
    """In a built-in or a function, the call that it serves. Elsewhere it raises `LookupError`."""
    return call_info.get()
