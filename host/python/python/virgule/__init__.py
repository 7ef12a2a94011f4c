"""Slash commands for any application: Markdown prompts and sandboxed WebAssembly plugins.

host = virgule.Host(app="myapp", plugin_dirs=["plugins"])
print(host.run("/code:todos src").text)
"""

from ._callbacks import Builtin, Consent, Prompt
from ._errors import (
    AmbiguousCommandError,
    CancelledError,
    CommandFailedError,
    ConflictError,
    DeniedError,
    InvalidArgumentsError,
    InvalidFileError,
    InvalidModuleError,
    IoError,
    LimitExceededError,
    MissingSecretError,
    NeedsConsentError,
    NotInvocableError,
    TimedOutError,
    TrappedError,
    UnknownCommandError,
    VirguleError,
)
from ._host import Host
from ._native import Cancel
from ._results import (
    Attachment,
    Capability,
    Changes,
    Command,
    Completion,
    ConsentRequest,
    Diagnostic,
    Listing,
    Outcome,
)

__all__ = [
    "AmbiguousCommandError",
    "Attachment",
    "Builtin",
    "Cancel",
    "CancelledError",
    "Capability",
    "Changes",
    "Command",
    "CommandFailedError",
    "Completion",
    "ConflictError",
    "Consent",
    "ConsentRequest",
    "DeniedError",
    "Diagnostic",
    "Host",
    "InvalidArgumentsError",
    "InvalidFileError",
    "InvalidModuleError",
    "IoError",
    "LimitExceededError",
    "Listing",
    "MissingSecretError",
    "NeedsConsentError",
    "NotInvocableError",
    "Outcome",
    "Prompt",
    "TimedOutError",
    "TrappedError",
    "UnknownCommandError",
    "VirguleError",
]
