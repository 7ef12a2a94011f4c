"""What a host gives back. Text that came from a plugin is unchanged, control characters and all."""

import base64
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args, get_origin

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    """A finding beside a result: a file that was skipped, a denied read, a module's log."""

    severity: str
    code: str
    message: str
    path: str | None
    line: int | None
    fix: str | None


@dataclass(frozen=True, kw_only=True)
class Attachment:
    """A file that a prompt refers to with `@`. `lines` is its first and last line, if it is a part.

    An image or a PDF has its bytes in `base64`, and its `text` only says what it is.
    """

    path: str
    lines: list[int] | None
    text: str
    media_type: str = "text/plain"
    base64: str | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Show a `text` to the person, and send a `prompt` to the model. A `passthrough` is a line that was no command."""

    kind: Literal["text", "prompt", "passthrough"]
    text: str
    command: str | None
    attachments: list[Attachment]
    allowed_tools: list[str]
    disallowed_tools: list[str]
    model: str | None
    effort: str | None
    context: str | None
    agent: str | None
    hooks: list[dict[str, Any]] | None
    diagnostics: list[Diagnostic]
    output: bytes | None = None
    """A WASI program's standard output, byte for byte."""


@dataclass(frozen=True, kw_only=True)
class Command:
    """A loaded command."""

    name: str
    aliases: list[str]
    kind: str
    label: str
    description: str
    argument_hint: str | None
    allowed_tools: list[str]
    model: str | None
    path: str | None
    model_invocable: bool
    user_invocable: bool


@dataclass(frozen=True, kw_only=True)
class Listing:
    """Every command that loaded, and what was wrong with the rest."""

    commands: list[Command]
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, kw_only=True)
class Completion:
    """One way to go on with a line. `replacement` is the whole new line, and `cursor` an index into it."""

    replacement: str
    cursor: int
    kind: str
    label: str
    description: str | None
    argument_hint: str | None
    source: str | None


@dataclass(frozen=True, kw_only=True)
class Capability:
    """One thing that a command asks to do. `text` completes "it may …", and is safe for a terminal."""

    kind: str
    value: str
    text: str


@dataclass(frozen=True, kw_only=True)
class ConsentRequest:
    """What a plugin asks for, to show to a person."""

    name: str
    origin: str
    command: str | None
    capabilities: list[Capability]
    needs_consent: list[Capability]
    can_be_remembered: bool


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What a reload did."""

    added: list[str]
    changed: list[str]
    removed: list[str]
    permissions_changed: bool
    diagnostics: list[Diagnostic]


def load(kind: type[T], data: Mapping[str, Any]) -> T:
    """Makes one of the classes above from its JSON."""

    def convert(annotation: Any, value: Any) -> Any:
        item = get_args(annotation)[0] if get_origin(annotation) is list else None
        return (
            [load(item, one) for one in value] if isinstance(item, type) and dataclasses.is_dataclass(item) else value
        )

    # A key that only some results have is a field with a default.
    given = [(name, annotation) for name, annotation in kind.__annotations__.items() if name in data]
    return kind(**{name: convert(annotation, data[name]) for name, annotation in given})


def output_of(data: Mapping[str, Any], text_key: str) -> bytes | None:
    """A program's standard output, from the JSON of its result or its failure."""
    if "binary" not in data:
        return None
    return base64.b64decode(data["base64"]) if data["binary"] else str(data[text_key]).encode()


def outcome_of(data: Mapping[str, Any]) -> Outcome:
    """The result of a call, from its JSON."""
    return load(Outcome, {**data, "output": output_of(data, "text")})
