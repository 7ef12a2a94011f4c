"""What a host gives back. Text that came from a plugin is unchanged, control characters and all."""

from dataclasses import dataclass, field
from typing import Any, Literal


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
class FileChange:
    """One file that a command or an update changes. It has no `diff` if it is large, or is not text."""

    path: str
    kind: Literal["create", "modify", "remove"]
    diff: str | None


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
    messages: list[dict[str, Any]] = field(default_factory=list)
    """The messages of an MCP server's prompt, whole."""
    changes: list[FileChange] = field(default_factory=list)
    """What an atomic or a reviewed call has changed, or what a dry run would."""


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
    confined: list[Capability] | None = None
    """What it would need in place of full access, if its shell can be confined."""


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What a reload did."""

    added: list[str]
    changed: list[str]
    removed: list[str]
    permissions_changed: bool
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, kw_only=True)
class Reach:
    """What a confined span or program could touch."""

    read: list[str]
    write: list[str]
    env: list[str]
    network: bool


@dataclass(frozen=True, kw_only=True)
class ExecOutput:
    """How a program ended. `status` is `None` after a signal, and `output` has the bytes of `text`, which may be `binary`."""

    status: int | None
    text: str
    output: bytes
    binary: bool
    stderr: str
    reach: Reach
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, kw_only=True)
class ModelList:
    """The commands that a model may call, as text within a budget."""

    text: str
    shown: int
    total: int
    omitted: list[str]
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What the linter found. `standards` has a verdict for each one that was named."""

    passed: bool
    standards: dict[str, bool] | None = None
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, kw_only=True)
class Grant:
    """The consent that is now remembered."""

    name: str
    origin: str
    granted: list[Capability]
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, kw_only=True)
class McpServer:
    """An MCP server. `problem` says why it has failed."""

    name: str
    label: str
    endpoint: str
    state: str
    problem: str | None
    prompts: list[Command]
