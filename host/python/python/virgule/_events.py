"""What listeners hear. Text that came from a plugin is unchanged, control characters and all."""

from dataclasses import dataclass
from typing import Literal

from ._results import Changes, Reach


@dataclass(frozen=True, kw_only=True)
class Compiling:
    """A call has begun to wait for a module that is not in the cache."""

    kind: Literal["compiling"]
    module: str
    size: int


@dataclass(frozen=True, kw_only=True)
class CompileEnded:
    """That wait is over, whether the module compiled or not."""

    kind: Literal["compile-ended"]
    module: str


@dataclass(frozen=True, kw_only=True)
class Fetching:
    """A plugin is being downloaded or checked out. It repeats as a download goes on."""

    kind: Literal["fetching"]
    origin: str
    received: int
    total: int | None


@dataclass(frozen=True, kw_only=True)
class FetchEnded:
    """That fetch is over, whether it worked or not."""

    kind: Literal["fetch-ended"]
    origin: str


@dataclass(frozen=True, kw_only=True)
class Log:
    """A module has logged a message."""

    kind: Literal["log"]
    command: str
    severity: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A command has said how far it is."""

    kind: Literal["progress"]
    command: str
    done: int
    total: int | None
    message: str


@dataclass(frozen=True, kw_only=True)
class Reloaded:
    """A reload has changed something, or found something wrong."""

    kind: Literal["reloaded"]
    changes: Changes


Event = Compiling | CompileEnded | Fetching | FetchEnded | Log | Progress | Reloaded


@dataclass(frozen=True, kw_only=True)
class Access:
    """One thing that a command did, or was refused. Only shell has `confined` and `reach`."""

    kind: str
    command: str
    target: str
    confined: bool | None = None
    reach: Reach | None = None


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What one call read, wrote, ran and was denied. `started` is a Unix time, and `error` a code."""

    command: str
    arguments: str
    caller: str
    started: float
    seconds: float
    error: str | None
    accesses: list[Access]
    omitted: int
