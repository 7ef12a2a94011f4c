"""Plugins, and what installing them gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ._results import Capability, Diagnostic, FileChange


@dataclass(frozen=True, kw_only=True)
class Plugin:
    """A plugin that the host knows of, enabled or not."""

    name: str
    kind: str
    enabled: bool
    version: str | None
    description: str | None
    origin: str
    via: str | None
    commit: str | None
    digest: str | None
    path: str | None


@dataclass(frozen=True, kw_only=True)
class PluginListing:
    """Every plugin, and what is wrong with their manifests."""

    plugins: list[Plugin]
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, kw_only=True)
class FailedPlugin:
    """A plugin that could not be installed or updated, while others could. `error` has `code` and `message`."""

    name: str
    status: Literal["failed"]
    error: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class InstalledPlugin(Plugin):
    """A plugin as it is installed or, in a review, as it would be. Ask a person about the powers that are `added`."""

    status: Literal["installed", "updated", "unchanged"]
    commands: list[str]
    powers: list[Capability]
    added: list[Capability]
    removed: list[Capability]
    changes: Sequence[FileChange] = ()
    """How the files of a lock's plugin differ from the earlier ones."""
    dependencies: "Sequence[InstalledPlugin | FailedPlugin]" = ()
    can_be_confined: bool | None = None
    """It is known in a review."""
    diagnostics: Sequence[Diagnostic] = ()


@dataclass(frozen=True, kw_only=True)
class Updates:
    """What became of each plugin. `error` is that of the first that failed."""

    plugins: list[InstalledPlugin | FailedPlugin]
    error: dict[str, str] | None = None
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, kw_only=True)
class Sync:
    """What the project's lock has changed or, in a review, would change."""

    plugins: list[InstalledPlugin]
    unchanged: list[str]
    removed: list[str]
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, kw_only=True)
class SyncStatus:
    """Whether the plugins are as the lock has them. Each diagnostic is a difference."""

    synced: bool
    diagnostics: list[Diagnostic]
